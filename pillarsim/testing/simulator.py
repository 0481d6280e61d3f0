"""A running simulator, as a test sees it."""

from collections.abc import Mapping
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Final, Self

from pillarsim.client import Client, ClientError, Control
from pillarsim.client.endpoint import split_address
from pillarsim.testing.child import Child, Logon

_CONTROL_PORT: Final = 8080
_FIX_PORT: Final = 9878
_VENUE: Final = Path(__file__).with_name("venue.toml")
_QUOTES: Final = {"ACME": ("49.90", "50.10"), "CRUX": ("12.20", "12.30")}
"""Of that venue's one Away Market."""


class Simulator:
    """Made by `start` or `attach`, and closed by `close` or by leaving a `with` block."""

    def __init__(
        self, control: Control, fix: tuple[str, int], target_comp_id: str, child: Child | None
    ) -> None:
        self.control = control
        self.host, self.fix_port = fix
        self.target_comp_id = target_comp_id
        self.counterparty_id = "FIRM2"
        self._child = child
        self._quotes: Mapping[str, tuple[str, str]] = {}
        self._clients: list[Client] = []
        self._counterparty: Client | None = None

    @classmethod
    def start(cls, config: PathLike[str] | str | None = None, *, feeds: bool = False) -> Self:
        """Runs one on free loopback ports. `feeds` turns on each feed that the config lacks."""
        child = Child(_VENUE if config is None else Path(config), feeds)
        control = Control(f"127.0.0.1:{child.ports.control_port}", token=child.venue.token or "")
        simulator = cls(control, ("127.0.0.1", child.ports.fix_port), child.venue.mic, child)
        if config is None:
            simulator._quotes = _QUOTES
            simulator._quote()
        return simulator

    @classmethod
    def attach(cls, url: str, fix: str | None = None, *, token: str | None = None) -> Self:
        """Uses one that runs already. `url` is its control API, and `fix` its HOST:PORT."""
        control = Control(url, token=token)
        host, port = split_address(control.url.removeprefix("http://"), _CONTROL_PORT)
        if fix is None and port != _CONTROL_PORT:
            # The usual FIX port might well be another simulator's.
            raise ClientError(f"{url} is not on the usual port, so give its FIX address too")
        address = (host, _FIX_PORT) if fix is None else split_address(fix, _FIX_PORT)
        target = next((session.target_comp_id for session in control.sessions()), "")
        return cls(control, address, target, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops a simulator that `start` ran. One that was attached to runs on."""
        if self._child is not None:
            self._child.stop()
        self._close_clients()

    def reset(self, start: datetime | str | None = None) -> None:
        """Back to the first moment, or to `start`. Every FIX connection is closed."""
        self.control.reset(start)
        self._close_clients()
        self._quote()

    @property
    def counterparty(self) -> Client:
        """The other side of a test's trades. It logs on when first used after a reset."""
        if self._counterparty is None:
            self._counterparty = self.client(self.counterparty_id)
        return self._counterparty

    def client(self, comp_id: str, password: str | None = None) -> Client:
        """Logs a session on, until the next reset. Only an attached one needs its `password`."""
        logons = self._logons()
        if (logon := logons.get(comp_id)) is None:
            mend = ", or name another counterparty" if comp_id == self.counterparty_id else ""
            known = ", ".join(logons) or "none"
            raise ClientError(f"no session is called {comp_id} (there are {known}): add it{mend}")
        client = Client(
            comp_id,
            host=self.host,
            port=self.fix_port,
            target_comp_id=self.target_comp_id,
            profile=logon.profile,
            password=password or logon.password,
            mpid=logon.mpid,
        )
        self._clients.append(client)
        return client

    def ending(self) -> str | None:
        """How its process ended, if it is ours and has."""
        return None if self._child is None else self._child.ending()

    def _logons(self) -> Mapping[str, Logon]:
        if self._child is not None:
            return self._child.venue.logons
        return {each.comp_id: Logon(each.profile, each.mpid) for each in self.control.sessions()}

    def _quote(self) -> None:
        for symbol, (bid, ask) in self._quotes.items():
            self.control.quote_away("XNAS", symbol, bid, ask)

    def _close_clients(self) -> None:
        self._counterparty = None
        while self._clients:
            self._clients.pop().close()
