"""Threads for the passes over a whole solution, which happen outside the sweeps."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from blockip.runtime.address_space import threads_with_room

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

#: Numbers that a thread must get for its start to pay.
WORTH_A_THREAD = 200_000

_THREADS = ContextVar("threads", default=1)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let the code within use so many threads."""
    token = _THREADS.set(count)
    try:
        yield
    finally:
        _THREADS.reset(token)


def threads_for(numbers: int) -> int:
    """How many threads a pass over so many numbers should use."""
    wanted = max(1, min(_THREADS.get(), numbers // WORTH_A_THREAD))
    return wanted if wanted == 1 else threads_with_room(wanted)


def share_out(
    work: Callable[[Item], Outcome], items: Sequence[Item], threads: int
) -> list[Outcome]:
    """Each item's outcome, in order. `work` should spend its time without the GIL."""
    if threads == 1:
        return [work(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
