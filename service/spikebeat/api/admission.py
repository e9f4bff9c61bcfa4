"""Bounds the requests in hand, so that overload gets a prompt refusal and not a long wait."""

from collections.abc import Iterator
from contextlib import contextmanager

from spikebeat.api.problems import RequestError


class Admission:
    """For one event loop."""

    def __init__(self, limit: int) -> None:
        self._free = limit

    @contextmanager
    def place(self) -> Iterator[None]:
        if not self._free:
            raise RequestError("overloaded", "The service is busy. Try again after Retry-After.")
        self._free -= 1
        try:
            yield
        finally:
            self._free += 1
