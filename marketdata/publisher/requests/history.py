"""A channel's latest messages, kept for retransmission."""

from collections import deque
from typing import Final

from marketdata.xdp.packets import split_messages

KEPT_MESSAGES: Final = 1_000_000
_BLOCK: Final = 250
"""Messages are joined in blocks, as an object each would double the memory."""


class History:
    def __init__(self, keeps: bool) -> None:
        """Without `keeps` it only counts."""
        self._keeps = keeps
        self.first = 1
        """The oldest number that is kept."""
        self.next = 1
        self._blocks: deque[bytes] = deque()
        self._latest: list[bytes] = []

    def add(self, messages: list[bytes]) -> None:
        self.next += len(messages)
        if not self._keeps:
            return
        self._latest += messages
        while len(self._latest) >= _BLOCK:
            self._blocks.append(b"".join(self._latest[:_BLOCK]))
            del self._latest[:_BLOCK]
            if (len(self._blocks) - 1) * _BLOCK >= KEPT_MESSAGES:
                self._blocks.popleft()
                self.first += _BLOCK

    def read(self, begin: int, end: int) -> list[bytes]:
        """Both ends are included, and both are kept."""
        found: list[bytes] = []
        first_block, skipped = divmod(begin - self.first, _BLOCK)
        for block in range(first_block, (end - self.first) // _BLOCK + 1):
            is_joined = block < len(self._blocks)
            found += split_messages(self._blocks[block]) if is_joined else self._latest
        return found[skipped : skipped + end - begin + 1]
