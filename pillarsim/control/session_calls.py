"""What a session has said, and how its client is judged."""

import asyncio

from aiohttp import web

from gateway.session.session import Session
from gateway.transcript import Chunk
from pillarsim.certification.lines import LineReader
from pillarsim.control.calls import Calls, NotFoundError
from pillarsim.service.simulator import Simulator


def routes(simulator: Simulator) -> list[web.RouteDef]:
    calls = SessionCalls(simulator)
    return [
        web.get("/sessions", calls.sessions),
        web.get("/sessions/{comp_id}/messages", calls.messages),
    ]


class SessionCalls(Calls):
    """A transcript is parsed on a thread, so that trading goes on meanwhile."""

    async def sessions(self, request: web.Request) -> web.Response:
        sessions = self._simulator.gateway.sessions.values()
        return web.json_response({"sessions": [_summary(session) for session in sessions]})

    async def messages(self, request: web.Request) -> web.Response:
        transcript = self._simulator.fix.transcripts.of(self._session(request).account.comp_id)
        complete = not transcript.forgotten
        messages = await asyncio.to_thread(_messages, transcript.since(0))
        return web.json_response({"messages": messages, "complete": complete})

    def _session(self, request: web.Request) -> Session:
        comp_id = request.match_info["comp_id"]
        session = self._simulator.gateway.sessions.get(comp_id)
        if session is None:
            raise NotFoundError(f"no session is called {comp_id!r}: GET /sessions lists them")
        return session


def _summary(session: Session) -> dict[str, object]:
    account = session.account
    return {
        "comp_id": account.comp_id,
        "role": account.role.value,
        "profile": account.profile.value,
        "mpid": account.mpid,
        "logged_on": session.outbox is not None,
        "next_inbound": session.next_inbound,
        "next_outbound": session.next_outbound,
    }


def _messages(chunks: list[Chunk]) -> list[dict[str, str]]:
    return [line.shown() for line in LineReader().read(chunks) if line.raw]
