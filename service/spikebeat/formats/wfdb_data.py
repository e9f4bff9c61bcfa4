"""A WFDB data file to the samples of its signals."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import UnsupportedFormatError
from spikebeat.formats import interleaved
from spikebeat.formats.content import Content, open_bytes
from spikebeat.formats.samples import BLOCK_SAMPLES, LazySamples, Samples, blocks, mapped, placed
from spikebeat.formats.scratch import Scratch
from spikebeat.formats.text import invalid_file
from spikebeat.formats.wfdb_header import Signal

_DIFFERENCES = 8
_PACKINGS = {
    _DIFFERENCES: interleaved.INT8,
    16: interleaved.INT16,
    24: interleaved.INT24,
    32: interleaved.INT32,
    61: interleaved.INT16_BIG_ENDIAN,
    80: interleaved.OFFSET8,
    160: interleaved.OFFSET16,
    212: interleaved.WFDB_212,
    310: interleaved.WFDB_310,
    311: interleaved.WFDB_311,
}
_FLAC_FORMATS = (508, 516, 524)
_FLAC_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
# The lowest value of a format marks a missing sample. Differences have no such mark.
_BITS = {80: 8, 508: 8, 310: 10, 311: 10, 212: 12, 24: 24, 524: 24, 32: 32} | dict.fromkeys(
    [16, 61, 160, 516], 16
)
_UNDECODABLE = (
    "The data cannot be decoded as the header describes them. "
    "Check that the files are whole and belong together."
)


def check_format(storage_format: int) -> None:
    if storage_format not in (*_PACKINGS, *_FLAC_FORMATS):
        raise UnsupportedFormatError(
            "unsupported_format",
            f"WFDB storage format {storage_format} is not read. Write the data in format 16.",
        )


def held_frames(content: Content, signals: Sequence[Signal]) -> int | None:
    """None for FLAC, whose size says nothing."""
    if (packing := _PACKINGS.get(signals[0].storage_format)) is None:
        return None
    stream = interleaved.unpacked(content, signals[0].offset_bytes, packing)
    return len(stream) // sum(signal.samples_per_frame for signal in signals)


def stored_signals(
    content: Content, signals: Sequence[Signal], frame_count: int, scratch: Scratch, name: str
) -> list[LazySamples]:
    """The file's signals as integers. `name` is the file's own in `scratch`."""
    storage_format, offset_bytes = signals[0].storage_format, signals[0].offset_bytes
    if storage_format == _DIFFERENCES or storage_format in _FLAC_FORMATS:
        # These are decoded from their start, so that is done once.
        decode = _summed_frames if storage_format == _DIFFERENCES else _flac_frames

        def transcode() -> bool:
            with scratch.writing(name) as append:
                for block in decode(content, signals, frame_count):
                    append(block.astype("<i4").tobytes())
            return True

        scratch.remember(name, bool, transcode)
        stream = interleaved.unpacked(scratch.content(name), 0, interleaved.INT32)
    else:
        stream = interleaved.unpacked(content, offset_bytes, _PACKINGS[storage_format])
    sizes = [signal.samples_per_frame for signal in signals]
    return [
        interleaved.signal_in(
            stream,
            frame_count=frame_count,
            frame_samples=sum(sizes),
            first=sum(sizes[:index]),
            per_frame=size,
        )
        for index, size in enumerate(sizes)
    ]


def physical(signal: Signal, stored: Samples) -> Samples:
    """In the signal's units, with NaN for a missing sample."""
    bits = _BITS.get(signal.storage_format)

    def convert(counts: NDArray[Any]) -> NDArray[np.float32]:
        values = counts.astype(np.float32)
        values -= signal.baseline
        values /= signal.gain
        if bits and counts.min() == -(1 << bits - 1):
            values[counts == -(1 << bits - 1)] = np.nan
        return values

    samples = mapped(convert, stored)
    if not (skew := signal.skew_frames * signal.samples_per_frame):
        return samples
    return placed([samples], [-skew], len(samples))


def matches_checksum(signal: Signal, stored: Samples) -> bool:
    # Many writers put 0 for "not computed", and a skewed signal is not read from end to end.
    if signal.checksum == 0 or signal.skew_frames:
        return True
    total = sum(int(block.sum(dtype=np.int16)) for block in blocks(stored))
    return (total - signal.checksum) % 2**16 == 0


def _summed_frames(
    content: Content, signals: Sequence[Signal], frame_count: int
) -> Iterator[NDArray[Any]]:
    sizes = [signal.samples_per_frame for signal in signals]
    stream = interleaved.unpacked(content, signals[0].offset_bytes, interleaved.INT8)
    levels = [signal.first_value for signal in signals]
    for block in blocks(LazySamples(frame_count * sum(sizes), stream.read), sum(sizes)):
        steps = np.split(block.reshape(-1, sum(sizes)), np.cumsum(sizes[:-1], dtype=int), axis=1)
        sums = [
            (level + each.cumsum(dtype=np.int64)).reshape(each.shape)
            for level, each in zip(levels, steps, strict=True)
        ]
        levels = [each[-1, -1] for each in sums]
        yield np.hstack(sums)


def _flac_frames(
    content: Content, signals: Sequence[Signal], frame_count: int
) -> Iterator[NDArray[Any]]:
    # It loads a C library, which the other formats need not wait for.
    import soundfile  # type: ignore[import-untyped, unused-ignore]

    per_frame, *others = {signal.samples_per_frame for signal in signals}
    if others or content[:4] != b"fLaC":  # libsndfile would try its many other decoders
        raise invalid_file(_UNDECODABLE)
    step_frames = max(BLOCK_SAMPLES // per_frame, 1)
    try:
        with open_bytes(content) as stream, soundfile.SoundFile(stream) as sound:
            bits = _FLAC_BITS.get(sound.subtype, 32)
            needed_count = signals[0].offset_bytes + frame_count * per_frame
            is_too_fine = bits > _BITS[signals[0].storage_format]
            if is_too_fine or sound.channels != len(signals) or sound.frames < needed_count:
                raise invalid_file(_UNDECODABLE)
            sound.seek(signals[0].offset_bytes)  # in FLAC it counts samples
            for start in range(0, frame_count, step_frames):
                count = min(step_frames, frame_count - start)
                block = sound.read(count * per_frame, dtype="int32") >> 32 - bits
                yield block.reshape(count, per_frame, len(signals)).transpose(0, 2, 1)
    except (soundfile.SoundFileError, ValueError) as error:
        raise invalid_file(_UNDECODABLE) from error
