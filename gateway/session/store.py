"""What one session has sent, by number, for resends."""

from collections.abc import Iterator


class Store:
    def __init__(self) -> None:
        self.next_seq = 1
        self.frames: list[bytes] = []
        """The latest, up to `next_seq`. What is never resent is empty."""

    def between(self, first: int, last: int) -> Iterator[tuple[int, bytes]]:
        """The application messages, each with its number."""
        for seq in range(first, last + 1):
            if frame := self.frames[seq - 1]:
                yield seq, frame
