"""One JSON call to the control API, and what can go wrong with it."""

import http.client
import re
from collections.abc import Callable
from contextlib import closing
from decimal import Decimal
from typing import Any, Final, TypeVar, cast
from urllib.parse import quote, urlencode, urlsplit

import msgspec

from pillarsim.client.replies import Refusal
from pillarsim.errors import ClientError

__tracebackhide__ = True  # pytest then shows an error at the line of the test that called

T = TypeVar("T")

_DEFAULT_PORT: Final = 8080


class ControlError(ClientError):
    """A control call failed. `status` is the HTTP status, or None if there was no answer."""

    def __init__(self, text: str, status: int | None = None) -> None:
        super().__init__(text)
        self.status = status


class Endpoint:
    """Each call has a connection of its own, so threads may share it. No proxy is used."""

    def __init__(self, url: str, token: str, timeout: float) -> None:
        self.host, self.port = split_address(url.removeprefix("http://"), _DEFAULT_PORT)
        self.url = f"http://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"
        if re.fullmatch(r"[!-~]*", token) is None:
            raise ControlError("the token must be ASCII characters with no spaces")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._timeout = timeout
        self.on_reply: Callable[[bytes], None] = lambda data: None

    def call(
        self, reply: type[T], method: str, /, *parts: str, query: Any = None, **body: object
    ) -> T:
        """`parts` make the path. A `reply` of str takes the text as it is."""
        path = "".join(f"/{quote(str(part), safe='')}" for part in parts)
        path += f"?{urlencode(query)}" if query else ""
        body = {key: f"{v:f}" if isinstance(v, Decimal) else v for key, v in body.items()}
        try:
            payload = msgspec.json.encode(body) if body else None
        except TypeError as error:
            raise ControlError(f"{method} {path}: {error}") from None
        status, data = self._exchange(method, path, payload)
        self.on_reply(data)
        try:
            if status < 300 and reply is str:
                return cast(T, data.decode(errors="replace"))
            if status < 300:
                return msgspec.json.decode(data, type=reply)
            problem = msgspec.json.decode(data, type=Refusal).error
        except msgspec.DecodeError as error:
            problem = (
                f"{self.url} gave status {status} and a strange reply ({error}): "
                "check that it is the control port, of this release of pillar-sim"
            )
        if status == 401:
            problem = "the token is missing or wrong: set PILLAR_SIM_TOKEN to the simulator's"
        raise ControlError(f"{method} {path}: {problem.removeprefix(f'{method} {path}: ')}", status)

    def _exchange(self, method: str, path: str, payload: bytes | None) -> tuple[int, bytes]:
        try:
            with closing(
                http.client.HTTPConnection(self.host, self.port, timeout=self._timeout)
            ) as link:
                link.request(method, path, payload, self._headers)
                response = link.getresponse()
                return response.status, response.read()
        except TimeoutError:
            why = f"no answer within {self._timeout:g} seconds"
        except http.client.HTTPException:
            why = "no HTTP answer"
        except (OSError, UnicodeError) as error:
            why = getattr(error, "strerror", None) or str(error)
        raise ControlError(
            f"{method} {self.url}{path}: {why}: is the simulator running, with this control port?"
        )


def split_address(text: str, default_port: int) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{text}")
        if parts.hostname and re.fullmatch(r"[\w.:\[\]-]+/?", text):
            return parts.hostname, default_port if parts.port is None else parts.port
    except ValueError:
        pass
    raise ControlError(f"{text!r} is not an address such as 127.0.0.1:{default_port}")
