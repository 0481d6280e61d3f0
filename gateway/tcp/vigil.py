"""Keeps the event loop awake for a firm that sends again as soon as it is answered.

Waking a processor that has gone idle can take longer than the order does.
"""

import asyncio
import os
import time


class Vigil:
    def __init__(self, seconds: float) -> None:
        """With one processor it never polls, as the firm could not run meanwhile."""
        self._seconds = seconds if _processors() > 1 else 0.0
        self._until = 0.0
        self._is_kept = False

    def note_read(self, began: float) -> None:
        """Once it is answered. Only a read that polling would have caught begins the polling."""
        was_prompt, self._until = began < self._until, time.monotonic() + self._seconds
        if was_prompt and not self._is_kept:
            self._is_kept = True
            asyncio.get_running_loop().call_soon(self._keep)

    def _keep(self) -> None:
        """While a callback is ready, the loop polls its sockets instead of sleeping on them."""
        self._is_kept = time.monotonic() < self._until
        if self._is_kept:
            os.sched_yield()
            asyncio.get_running_loop().call_soon(self._keep)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
