"""Runs cases by turns, so that a change in the machine's load falls on all alike.

Each has a process of its own, so that none pays for another's heap. They share one processor, as
two of a virtual machine's can differ in speed by half.
"""

import logging
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import structlog

T = TypeVar("T")
Case = Callable[[Path], Iterator[T]]
"""Given an empty folder, it yields what each of its turns found."""

_turns: Iterator[Any]


def by_turns(turns: int, *cases: Case[T]) -> list[list[T]]:
    """For each case, its findings."""
    with ExitStack() as stack:
        processes = []
        for case in cases:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="pillar-sim-bench-")))
            process = ProcessPoolExecutor(1, get_context("spawn"), _begin, (case, folder))
            processes.append(stack.enter_context(process))
        rounds = [[each.submit(_take_turn).result() for each in processes] for _ in range(turns)]
    return [list(findings) for findings in zip(*rounds, strict=True)]


def _begin(case: Case[Any], folder: Path) -> None:
    global _turns
    if hasattr(os, "sched_setaffinity"):
        processors = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {max(processors)})
        os.register_at_fork(after_in_child=lambda: os.sched_setaffinity(0, processors))
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.WARNING))
    _turns = case(folder)


def _take_turn() -> Any:
    return next(_turns)
