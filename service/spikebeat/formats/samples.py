"""A signal's samples: an array, or something that decodes a slice when it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikebeat.formats.content import Content

BLOCK_SAMPLES = 1 << 16  # few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class LazySamples:
    count: int
    read: Callable[[int, int], NDArray[Any]]  # called with 0 <= start < stop <= count

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, part: slice) -> NDArray[Any]:
        start, stop, _ = part.indices(self.count)
        return self.read(start, stop) if start < stop else np.empty(0, dtype=np.float32)


Samples = NDArray[Any] | LazySamples


def blocks(samples: Samples, multiple_of: int = 1) -> Iterator[NDArray[Any]]:
    size = max(BLOCK_SAMPLES // multiple_of, 1) * multiple_of
    return (samples[start : start + size] for start in range(0, len(samples), size))


def mapped(function: Callable[..., NDArray[Any]], *sources: Samples) -> LazySamples:
    """`function` works sample by sample, on a slice of each source."""
    return LazySamples(
        len(sources[0]), lambda start, stop: function(*(each[start:stop] for each in sources))
    )


def stored_floats(content: Content) -> Samples:
    """float64 values that a reader has put in its scratch space."""
    if isinstance(content, bytes):
        return np.frombuffer(content)
    return LazySamples(
        len(content) // 8, lambda start, stop: np.frombuffer(content[8 * start : 8 * stop])
    )


def placed(parts: Sequence[Samples], positions: Sequence[int], count: int) -> LazySamples:
    """Parts that follow each other, each from its position on, with NaN between them."""
    starts = np.array(positions)

    def read(start: int, stop: int) -> NDArray[np.float32]:
        values = np.full(stop - start, np.nan, dtype=np.float32)
        for index in _reaching_into(starts, start, stop):
            first = max(start, positions[index])
            part = parts[index][first - positions[index] : stop - positions[index]]
            values[first - start :][: len(part)] = part
        return values

    return LazySamples(count, read)


def spread(samples: Samples, firsts: NDArray[np.int64], positions: NDArray[np.int64]) -> Samples:
    """Open the gaps in a signal: its stretch from `firsts[i]` on belongs at `positions[i]`."""
    if len(firsts) == 1:
        return samples
    ends = np.append(firsts[1:], len(samples))

    def read(start: int, stop: int) -> NDArray[np.float32]:
        values = np.full(stop - start, np.nan, dtype=np.float32)
        reached = _reaching_into(positions, start, stop)
        shifts = positions[reached] - firsts[reached]
        lows = np.clip(start - shifts, firsts[reached], ends[reached]).tolist()
        highs = np.minimum(stop - shifts, ends[reached]).tolist()
        source = samples[lows[0] : highs[-1]]
        for low, high, shift in zip(lows, highs, shifts.tolist(), strict=True):
            if low < high:
                part = source[low - lows[0] : high - lows[0]]
                values[low + shift - start : high + shift - start] = part
        return values

    return LazySamples(int(positions[-1] + ends[-1] - firsts[-1]), read)


def _reaching_into(positions: NDArray[np.int64], start: int, stop: int) -> range:
    first, last = np.searchsorted(positions, [start, stop - 1], side="right")
    return range(max(first - 1, 0), last)
