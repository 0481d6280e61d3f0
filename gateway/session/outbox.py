"""What is waiting to be written to one connection."""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Final

REPLAY_SLICE: Final = 500


class Outbox:
    def __init__(self, on_ready: Callable[[], None]) -> None:
        self.closing = False
        """The connection ends once all is written."""
        self.replay: Iterator[bytes] | None = None
        """A resend in progress. It is made as the peer reads, so its size does not matter."""
        self.behind_replay = 0
        """The bytes that wait for it to end."""
        self._frames: list[bytes] = []
        self._on_ready = on_ready

    def put(self, frame: bytes) -> None:
        if self.replay is not None:
            self.behind_replay += len(frame)
            self._on_ready()
        elif not self._frames:
            self._on_ready()
        self._frames.append(frame)

    def put_replay(self, frames: Iterator[bytes]) -> None:
        self.replay = chain(self._frames, frames)
        self._frames = []
        self._on_ready()

    def wake(self) -> None:
        """Has the connection looked at, as its deadline has moved."""
        self._on_ready()

    def close(self) -> None:
        self.closing = True
        self.replay = None
        self._on_ready()

    def take(self) -> list[bytes]:
        """New frames wait behind a replay."""
        frames: list[bytes] = []
        if self.replay is not None:
            frames = list(islice(self.replay, REPLAY_SLICE))
            if len(frames) == REPLAY_SLICE:
                return frames
            self.replay = None
        self.behind_replay = 0
        frames += self._frames
        self._frames = []
        return frames
