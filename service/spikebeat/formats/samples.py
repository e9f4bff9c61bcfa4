"""A signal's samples: an array, or something that decodes a slice when it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikebeat.formats.content import Content

BLOCK_SAMPLES = 1 << 16  # few enough to stay in the processor's cache
_STEP_SAMPLES = 1 << 18  # of all the signals of a file, decoded at a time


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
    return LazySamples(len(sources[0]), lambda a, b: function(*(each[a:b] for each in sources)))


def stored_floats(content: Content) -> Samples:
    """float64 values that a reader has put in its scratch space."""
    if isinstance(content, bytes):
        return np.frombuffer(content)
    return LazySamples(len(content) // 8, lambda a, b: np.frombuffer(content[8 * a : 8 * b]))


def placed(parts: Sequence[tuple[int, Samples]], count: int) -> Samples:
    """Each part from its position on, with NaN between them. Where two overlap, the first wins."""
    if len(parts) == 1 and (parts[0][0], len(parts[0][1])) == (0, count):
        return parts[0][1]
    starts, stops = np.array([(at, at + len(part)) for at, part in parts]).T

    def read(start: int, stop: int) -> NDArray[np.float32]:
        values = np.full(stop - start, np.nan, dtype=np.float32)
        for index in np.flatnonzero((starts < stop) & (stops > start)).tolist():
            at, samples = parts[index]
            part = samples[max(start - at, 0) : stop - at]
            target = values[max(at - start, 0) :][: len(part)]
            np.copyto(target, part, where=np.isnan(target))
        return values

    return LazySamples(count, read)


def scaled(counts: Samples, step: float, zero: float = 0, missing: int | None = None) -> Samples:
    """Counts from `zero`, each worth `step`. The count `missing` marks a missing sample."""

    def convert(part: NDArray[Any]) -> NDArray[np.float32]:
        if (step, zero, missing) == (1, 0, None):
            return part.astype(np.float32)
        # float32 holds 24 bits, which wider counts may need for their offset alone.
        values: NDArray[Any] = part.astype("f4" if part.itemsize <= 2 else "f8")
        values -= zero
        values *= step
        if missing is not None and (is_missing := part == missing).any():
            values[is_missing] = np.nan
        return values.astype(np.float32, copy=False)

    return mapped(convert, counts)


def spread(samples: Samples, firsts: NDArray[np.int64], positions: NDArray[np.int64]) -> Samples:
    """Open the gaps in a signal: its stretch from `firsts[i]` on belongs at `positions[i]`."""
    if len(firsts) == 1:
        return samples
    ends = np.append(firsts[1:], len(samples))

    def read(start: int, stop: int) -> NDArray[np.float32]:
        values = np.full(stop - start, np.nan, dtype=np.float32)
        first, last = np.searchsorted(positions, [start, stop - 1], side="right")
        reached = slice(max(first - 1, 0), last)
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


class Packing(NamedTuple):
    """How integers are stored: so many samples in a group of so many bytes."""

    group_bytes: int
    group_samples: int
    unpack: Callable[[bytes], NDArray[Any]]

    @classmethod
    def of(cls, sample_type: str) -> "Packing":
        """For one of NumPy's types."""
        return cls(int(sample_type[-1]), 1, partial(np.frombuffer, dtype=sample_type))

    def count_in(self, size_bytes: int) -> int:
        return max(size_bytes, 0) * self.group_samples // self.group_bytes

    def signals(
        self, content: Content, offset_bytes: int, frame_count: int, sizes: Sequence[int]
    ) -> list[Samples]:
        """Signals interleaved from `offset_bytes` on. Signal i has `sizes[i]` samples a frame."""
        frame_size = sum(sizes)
        step = _STEP_SAMPLES // frame_size

        def stored(start: int, stop: int) -> NDArray[Any]:
            first_group, skipped = divmod(start, self.group_samples)
            size_bytes = -((start - skipped - stop) // self.group_samples) * self.group_bytes
            at = offset_bytes + first_group * self.group_bytes
            values = self.unpack(content[at : at + size_bytes].ljust(size_bytes, b"\0"))
            return values[skipped : skipped + stop - start]

        def read(first: int, size: int, start: int, stop: int) -> NDArray[Any]:
            low, high, parts = start // size, -(-stop // size), []
            for n in range(low, high, step or 1):
                skipped, wanted = max(start - n * size, 0), stop - n * size
                if step:
                    frames = stored(n * frame_size, min(n + step, high) * frame_size)
                    part = frames.reshape(-1, frame_size)[:, first : first + size].reshape(-1)
                    parts.append(part[skipped:wanted])
                else:  # an EDF record may hold hours
                    origin = n * frame_size + first
                    parts.append(stored(origin + skipped, origin + min(wanted, size)))
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        places = zip(accumulate(sizes, initial=0), sizes, strict=False)
        return [LazySamples(frame_count * size, partial(read, at, size)) for at, size in places]


# Each sample is the upper three bytes of a word that starts one byte early.
INT_24 = Packing(3, 1, lambda raw: np.ndarray(len(raw) // 3, "<i4", b"\0" + raw, strides=(3,)) >> 8)
