import asyncio
from types import SimpleNamespace

import pytest

from gateway.tcp import vigil


@pytest.mark.uncompiled
@pytest.mark.parametrize(
    ("processors", "pause", "polls"), [(2, 0.5, True), (2, 1.5, False), (1, 0.5, False)]
)
async def test_it_polls_only_after_a_prompt_read_and_only_for_its_time(
    monkeypatch, processors, pause, polls
):
    clock, turns = SimpleNamespace(now=10.0), []
    monkeypatch.setattr(vigil, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(vigil, "os", SimpleNamespace(sched_yield=lambda: turns.append(clock.now)))
    monkeypatch.setattr(vigil, "_processors", lambda: processors)
    watch = vigil.Vigil(1.0)
    for _ in range(2):
        watch.note_read(clock.now)
        clock.now += pause
    for _ in range(4):
        await asyncio.sleep(0)
        clock.now += 1
    assert turns == [11.0] * polls
