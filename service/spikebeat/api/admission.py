"""Bounds on costly requests: how many are in hand, and whose turn it is. For one event loop."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future
from contextlib import asynccontextmanager, contextmanager
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from anyio import to_thread
from starlette.requests import HTTPConnection, Request

from spikebeat.api.problems import RequestError

_Result = TypeVar("_Result")

_MODEST_SHARE = 1 / 8
_BATCH_SIZE, _BATCH_S = 16, 0.05


def _overloaded() -> RequestError:
    return RequestError("overloaded", "The service is busy. Try again after Retry-After.")


class Admission:
    """Beyond `limit`, as many places again are kept for callers who hold few."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._held: Counter[str] = Counter()

    @contextmanager
    def place(self, connection: HTTPConnection) -> Iterator[None]:
        caller = connection.state.caller.id
        is_modest = self._held[caller] < _MODEST_SHARE * self._limit
        if self._held.total() >= self._limit * (2 if is_modest else 1):
            raise _overloaded()
        self._held[caller] += 1
        try:
            yield
        finally:
            self._held -= Counter([caller])


class FairLimiter:
    """`width` requests work at a time. Callers take turns, however many each has waiting."""

    def __init__(
        self, width: int, max_wait_s: float | None = None, each: int | None = None
    ) -> None:
        """One caller may take `each` of the places, or else all."""
        self._each, self._max_wait_s = each or width, max_wait_s
        self._shared = asyncio.Semaphore(width)
        self._own: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()

    @asynccontextmanager
    async def turn(self, request: Request) -> AsyncIterator[None]:
        """Refused if the wait is too long, or the client has left. The body must have been read."""
        own = self._own.get(request.state.caller.id, self._shared)
        must_wait = self._shared.locked() or own.locked()
        try:
            async with asyncio.timeout(self._max_wait_s) as waiting, self._slot(request):
                waiting.reschedule(None)
                if must_wait and await request.is_disconnected():
                    raise _overloaded()
                yield
        except TimeoutError:
            if waiting.expired():
                raise _overloaded() from None
            raise

    async def run(self, request: Request, work: Callable[[], _Result]) -> _Result:
        async with self.turn(request):
            return await to_thread.run_sync(work)

    async def pieces(self, request: Request, chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
        """Each is made in a turn of its own. An answer that has begun cannot be refused."""
        while True:
            async with self._slot(request):
                chunk = await to_thread.run_sync(next, chunks, None)
            if chunk is None:
                return
            yield chunk

    @asynccontextmanager
    async def _slot(self, request: Request) -> AsyncIterator[None]:
        # Only `each` of a caller's requests stand in the shared line, so the next caller is near.
        own = self._own.setdefault(request.state.caller.id, asyncio.Semaphore(self._each))
        async with own, self._shared:
            yield


class BatchLimiter(FairLimiter):
    """For short work. One thread does several in a row, and then they are answered together.

    A strip is many small calls that need the GIL. A second thread would only slow it, and so would
    an event loop that woke after each, since the two would empty each other's processor caches.
    """

    def __init__(self) -> None:
        super().__init__(_BATCH_SIZE)
        self._thread = asyncio.Lock()
        self._waiting: deque[tuple[Callable[[], Any], Future[Any]]] = deque()

    async def run(self, request: Request, work: Callable[[], _Result]) -> _Result:
        outcome: Future[_Result] = Future()
        async with self.turn(request):
            self._waiting.append((work, outcome))
            async with self._thread:
                while not outcome.done():  # unless it was in the batch of an earlier request
                    await to_thread.run_sync(self._work_batch)
        return outcome.result()

    def _work_batch(self) -> None:
        end_s = time.thread_time() + _BATCH_S
        for _ in range(len(self._waiting)):
            work, outcome = self._waiting.popleft()
            try:
                outcome.set_result(work())
            except BaseException as error:  # which a panic of a library in Rust is
                outcome.set_exception(error)
            if time.thread_time() > end_s:
                return
