"""Faults in a FIX session."""

from aiohttp import web

from gateway.session.session import Session
from pillarsim.control.calls.batch import Calls, read_body
from pillarsim.faults.sessions import OPTIONS, SessionFault, apply_fault, clear_faults
from pillarsim.service.simulator import Simulator


def routes(simulator: Simulator) -> list[web.RouteDef]:
    calls, path = SessionFaultCalls(simulator), "/sessions/{comp_id}/faults"
    return [web.post(path, calls.add), web.get(path, calls.show), web.delete(path, calls.clear)]


class SessionFaultCalls(Calls):
    async def add(self, request: web.Request) -> web.Response:
        fault = await read_body(request, SessionFault)
        with self._batch() as simulator:
            session = self._session(request)
            apply_fault(simulator, session.account.comp_id, fault)
            return web.json_response(_view(session))

    async def show(self, request: web.Request) -> web.Response:
        with self._batch():
            return web.json_response(_view(self._session(request)))

    async def clear(self, request: web.Request) -> web.Response:
        with self._batch() as simulator:
            session = self._session(request)
            clear_faults(simulator, session.account.comp_id)
            return web.json_response(_view(session))


def _view(session: Session) -> dict[str, object]:
    return {
        "faults": [
            {key: getattr(fault, key) for key in ("kind", *OPTIONS[fault.kind])}
            for fault in session.faults.armed.values()
        ],
        "fired": [
            {"kind": kind, "seq" if isinstance(subject, int) else "cl_ord_id": subject}
            for _, kind, subject in session.faults.fired
        ],
        "held": [held.message.fields["ClOrdID"] for held in session.held],
        "withheld": len(session.line.withheld),
        "silent": session.line.silent_until is not None,
    }
