"""How far the running work has come. Work says how that can be asked, and a thread of the log asks."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

from riskset.frozen import frozen

T = TypeVar("T")

LEAST_SHARE = 0.01  # below this, the time left would be a wild guess


@frozen
class Progress:
    share: float
    seconds_left: float | None


@dataclass(frozen=True, eq=False)
class _Work:
    share_done: Callable[[], float | None]
    started: float = field(default_factory=time.monotonic)


_running: list[_Work] = []


@contextmanager
def measuring(share_done: Callable[[], float | None]) -> Iterator[None]:
    """Another thread calls `share_done`, which gives None while it cannot tell."""
    _running.append(work := _Work(share_done))
    try:
        yield
    finally:
        _running.remove(work)


def counting_off(items: Collection[T]) -> Iterator[T]:
    """For pieces of work of about the same size. A single one is left to speak for itself."""
    if len(items) < 2:
        yield from items
        return
    done = 0
    with measuring(lambda: done / len(items)):
        for item in items:
            yield item
            done += 1


def progress() -> Progress | None:
    """Of the outermost work that is being measured."""
    for work in _running[:1]:
        if (share := work.share_done()) is not None:
            share, seconds = min(share, 1.0), time.monotonic() - work.started
            return Progress(share, seconds * (1 - share) / share if share >= LEAST_SHARE else None)
    return None
