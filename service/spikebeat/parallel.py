"""Work through the chunks of a long recording on several threads, in order."""

import ctypes
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Self, TypeVar

_LARGEST_BLOCK_BYTES = 16 << 20
_LONG_S = 3 * 3600
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def trim_heap() -> None:
    """glibc keeps what lies between blocks in use, unless it is asked."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def make_room(duration_s: float) -> None:
    """Between two steps of a long recording, whose arrays would not fit into each other's gaps."""
    if duration_s > _LONG_S:
        trim_heap()


@cache
def keep_heap() -> None:
    """glibc keeps twice as much free memory as the largest block that it was given back.

    With less, every chunk gets fresh pages from the system, which takes a twelfth of the time.
    """
    bytes(_LARGEST_BLOCK_BYTES)


class Workers:
    """A number of threads that several maps can share. With one, the caller does the work."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            trim_heap()  # what a thread has freed is of no use to another

    def map(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item]
    ) -> Iterator[_Result]:
        """In order. It runs only a little ahead of its reader, so memory does not grow."""
        if self._pool is None:
            yield from map(function, items)
            return
        pending: deque[Future[_Result]] = deque()
        for item in items:
            pending.append(self._pool.submit(function, item))
            if len(pending) > self._threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
