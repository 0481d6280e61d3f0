"""The latest of an endless series of byte strings, in bounded memory.

They are copied into large pages, which are used again in turn. An object for each would
spread over the heap, and slow all other work by more than the copy costs.
"""

import mmap
from array import array
from collections import deque
from collections.abc import Iterator
from typing import Final

_PAGES: Final = 128


class _Page:
    def __init__(self, memory: mmap.mmap) -> None:
        self.memory, self.size, self.used = memory, len(memory), 0
        self.ends = array("Q")
        self.labels: dict[int, str] = {}
        """By the end of the entry."""
        self.is_lent = False


class Pages:
    def __init__(self, kept_bytes: int) -> None:
        self.is_whole = True
        """Nothing has been forgotten yet."""
        self._kept_bytes = kept_bytes
        self._latest = _Page(_new_memory(kept_bytes // _PAGES))
        self._pages = deque([self._latest])

    def write(self, data: bytearray, label: str = "") -> None:
        if self._latest.used + len(data) > self._latest.size:
            self._turn(max(len(data), self._kept_bytes // _PAGES))
        page = self._latest
        page.memory.write(data)
        page.used += len(data)
        page.ends.append(page.used)
        if label:
            page.labels[page.used] = label

    def read(self) -> list[Iterator[tuple[str, bytes]]]:
        """The newest page first, each from its oldest entry. Later writes do not change these."""
        for page in self._pages:
            page.is_lent = True
        return [_entries(page, len(page.ends)) for page in reversed(self._pages)]

    def _turn(self, size: int) -> None:
        spare: mmap.mmap | None = None
        while self._pages and sum(page.size for page in self._pages) + size > self._kept_bytes:
            oldest, self.is_whole = self._pages.popleft(), False
            if oldest.size == size and not oldest.is_lent:
                spare = oldest.memory
                spare.seek(0)
        self._latest = _Page(_new_memory(size) if spare is None else spare)
        self._pages.append(self._latest)


def _entries(page: _Page, count: int) -> Iterator[tuple[str, bytes]]:
    start = 0
    for end in page.ends[:count]:
        yield page.labels.get(end, ""), page.memory[start:end]
        start = end


def _new_memory(size: int) -> mmap.mmap:
    """Populated in one go where the system can, which is cheaper than a fault for every 4 KB."""
    return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | getattr(mmap, "MAP_POPULATE", 0))
