"""One signal out of a file in which several take turns, in frames of one size."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import kernel
from spikebeat.formats.content import Content
from spikebeat.formats.samples import LazySamples, Samples

_STEP_SAMPLES = 1 << 18  # of all signals, decoded at a time


@dataclass(frozen=True)
class Packing:
    """How integers are stored: so many samples in a group of so many bytes."""

    group_bytes: int
    group_samples: int
    unpack: Callable[[bytes], NDArray[Any]]


def _plain(sample_type: str) -> Packing:
    return Packing(np.dtype(sample_type).itemsize, 1, lambda raw: np.frombuffer(raw, sample_type))


def _unpack_24(raw: bytes) -> NDArray[np.int32]:
    # Each sample is the upper three bytes of a word that starts one byte early.
    words: NDArray[np.int32] = np.ndarray(len(raw) // 3, "<i4", b"\0" + raw, strides=(3,))
    return words >> 8


def _unpack_212(raw: bytes) -> NDArray[np.int16]:
    counts = np.empty(len(raw) // 3 * 2, dtype=np.int16)
    _unpack_pairs(np.frombuffer(raw, np.uint8), counts)
    return counts


@kernel
def _unpack_pairs(raw: NDArray[np.uint8], counts: NDArray[np.int16]) -> None:
    for pair in range(len(counts) // 2):
        # Unsigned indices need no check for a negative one, so the loop vectorises.
        low, shared = raw[np.uint64(3 * pair)], np.int32(raw[np.uint64(3 * pair + 1)])
        high = raw[np.uint64(3 * pair + 2)]
        counts[np.uint64(2 * pair)] = (((shared & 15) << 8 | low) ^ 2048) - 2048
        counts[np.uint64(2 * pair + 1)] = (((shared >> 4) << 8 | high) ^ 2048) - 2048


def _unpack_310(raw: bytes) -> NDArray[np.int32]:
    words = np.frombuffer(raw, "<i4")
    return _ten_bits(words >> 1, words >> 17, words >> 11 & 31 | words >> 27 << 5)


def _unpack_311(raw: bytes) -> NDArray[np.int32]:
    words = np.frombuffer(raw, "<i4")
    return _ten_bits(words, words >> 10, words >> 20)


def _ten_bits(*in_turn: NDArray[Any]) -> NDArray[np.int32]:
    counts: NDArray[np.int32] = np.stack(in_turn, axis=1).ravel()
    return counts << 22 >> 22


INT8, INT16, INT32 = _plain("i1"), _plain("<i2"), _plain("<i4")
INT16_BIG_ENDIAN = _plain(">i2")
INT24 = Packing(3, 1, _unpack_24)
OFFSET8 = Packing(1, 1, lambda raw: np.frombuffer(raw, "i1") ^ np.int8(-128))
OFFSET16 = Packing(2, 1, lambda raw: np.frombuffer(raw, "<i2") ^ np.int16(-32768))
WFDB_212 = Packing(3, 2, _unpack_212)
WFDB_310 = Packing(4, 3, _unpack_310)
WFDB_311 = Packing(4, 3, _unpack_311)


def unpacked(content: Content, offset_bytes: int, packing: Packing) -> LazySamples:
    """Every integer from `offset_bytes` on, in the order of the file."""
    size_bytes = max(len(content) - offset_bytes, 0)
    if packing is WFDB_310 and size_bytes % 4 == 3:
        size_bytes -= 1  # its second sample reaches into the fourth byte

    def read(start: int, stop: int) -> NDArray[Any]:
        first_group, skipped = divmod(start, packing.group_samples)
        wanted_bytes = -((start - skipped - stop) // packing.group_samples) * packing.group_bytes
        first_byte = offset_bytes + first_group * packing.group_bytes
        raw = content[first_byte : first_byte + wanted_bytes].ljust(wanted_bytes, b"\0")
        return packing.unpack(raw)[skipped : skipped + stop - start]

    return LazySamples(size_bytes * packing.group_samples // packing.group_bytes, read)


def signal_in(
    stream: Samples, *, frame_count: int, frame_samples: int, first: int, per_frame: int
) -> LazySamples:
    """The signal that has `per_frame` samples in each frame, from the frame's `first` on."""
    step_frames = _STEP_SAMPLES // frame_samples

    def within_frame(frame: int, start: int, stop: int) -> NDArray[Any]:
        origin = frame * frame_samples + first
        return stream[origin + max(start, 0) : origin + min(stop, per_frame)]

    def of_frames(start: int, stop: int) -> NDArray[Any]:
        frames = stream[start * frame_samples : stop * frame_samples].reshape(-1, frame_samples)
        return frames[:, first : first + per_frame].flatten()

    def read(start: int, stop: int) -> NDArray[Any]:
        low, high = start // per_frame, -(-stop // per_frame)
        if not step_frames:  # an EDF record may hold hours
            return np.concatenate(
                [
                    within_frame(n, start - n * per_frame, stop - n * per_frame)
                    for n in range(low, high)
                ]
            )
        parts = [of_frames(n, min(n + step_frames, high)) for n in range(low, high, step_frames)]
        whole = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return whole[start - low * per_frame : stop - low * per_frame]

    return LazySamples(frame_count * per_frame, read)
