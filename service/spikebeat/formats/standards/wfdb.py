"""PhysioNet's WFDB: a text header, and the data files that it names.

The wfdb library is not used: it reads only from paths, opens whatever a header names, URLs
included, and takes longer over a strip than its analysis does. The tests compare the two.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate, groupby, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import kernel
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.content import Content, Scratch, open_bytes
from spikebeat.formats.files import Input
from spikebeat.formats.problems import invalid_file, no_leads, unsupported
from spikebeat.formats.samples import INT_24, Packing, Samples, blocks, placed, scaled
from spikebeat.formats.standards.wfdb_header import Header, Signal, parse_header
from spikebeat.formats.text import quote

_Stored = list[tuple[Signal, Samples]]  # the integers that a header's checksums are about

_NULL_FORMAT = 0  # of a signal that has no samples
_SURPLUS = (
    "The header describes more signals than its first line counts, and the others were not read. "
    "Correct the count if they belong to the record."
)
_DIFFERENCES = 8
_FLAC_FORMATS = (508, 516, 524)
_FLAC_BLOCK_SAMPLES = 1 << 16
_FLAC_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
# The lowest value of a format marks a missing sample. Differences have no such mark.
_BITS = {80: 8, 508: 8, 310: 10, 311: 10, 212: 12, 24: 24, 524: 24, 32: 32}
_BITS |= dict.fromkeys([16, 61, 160, 516], 16)
_UNDECODABLE = (
    "The data cannot be decoded as the header describes them. "
    "Check that the files are whole and belong together."
)


def read(source: Input) -> Parsed:
    header, stored = parse_header(source.content, source.limits), _Stored()
    if header.surplus:
        _count_surplus(header, source)
    channels = (_read_segments if header.segments else _read_signals)(header, source, stored)
    if not source.remember("checksums", bool, lambda: all(starmap(_matches_checksum, stored))):
        source.warnings.wrong_checksum("The data do not match the header's checksum")
    return Parsed(channels, header.start_time, header.identity)


def _count_surplus(header: Header, source: Input) -> None:
    """Signal lines beyond the stated count are used if the data file's size shows it holds them."""
    name, counted = header.signals[-1].file_name, []
    more = [signal for signal in header.surplus if signal.file_name == name]
    if more and header.frame_count and more[0].storage_format != _NULL_FORMAT:
        together = [signal for signal in header.signals if signal.file_name == name] + more
        if _held_frames(source.companion(name), together) == header.frame_count:
            header.signals += (counted := more)
    if len(counted) < len(header.surplus):
        source.warnings.add("data_ignored", _SURPLUS)


def _read_segments(header: Header, source: Input, stored: _Stored) -> Sequence[Channel]:
    """Segments follow each other in time, and each may hold other signals at another gain."""
    rate_hz = header.frame_rate_hz or source.rate_hz()
    *starts, total = accumulate((count for _, count in header.segments), initial=0)
    if header.frame_count not in (None, total):
        raise invalid_file(
            f"The segments add up to {total} samples, but the header announces "
            f"{header.frame_count}. Correct the header."
        )
    source.limits.check_signals(1, total, rate_hz)
    # A gap may come first or last, so empty pieces mark both ends.
    pieces, decoded_count = [Piece(0, ()), Piece(total / rate_hz, ())], 0
    for start, (name, count) in zip(starts, header.segments, strict=True):
        if name == "~" or not count:  # a gap, or a segment that only lists the others' signals
            continue
        part = parse_header(source.companion(f"{name}.hea"), source.limits)
        is_alike = part.frame_count in (None, count) and part.frame_rate_hz in (None, rate_hz)
        if part.segments or not is_alike:
            raise invalid_file(
                f"The segment {quote(name)} differs from the record's header in length or "
                "rate, or has segments itself. Send the files of one record."
            )
        part.frame_count, part.frame_rate_hz = count, rate_hz
        decoded_count += count * sum(signal.samples_per_frame for signal in part.signals)
        source.limits.check_samples(decoded_count)
        if any(signal.storage_format != _NULL_FORMAT for signal in part.signals):
            pieces.append(Piece(start / rate_hz, _read_signals(part, source, stored)))
    return joined(pieces, source).channels


def _read_signals(header: Header, source: Input, stored: _Stored) -> list[Channel]:
    """It also adds to `stored`."""
    if not (signals := [each for each in header.signals if each.storage_format != _NULL_FORMAT]):
        raise no_leads(
            "Each signal has format 0, which holds no samples. If this is the layout header of "
            "a record in segments, send the record's own header with all of its files."
        )
    # The header's rate counts frames, and a frame may hold several samples of one signal.
    sizes = [signal.samples_per_frame for signal in signals]
    frame_rate_hz = header.frame_rate_hz or source.rate_hz() / max(sizes)

    def check_length(count: int) -> None:  # a small FLAC file can hold gigabytes
        source.limits.check_duration(count * max(sizes), frame_rate_hz * max(sizes))
        source.limits.check_samples(count * sum(sizes))

    check_length(header.frame_count or 0)
    data: dict[str, tuple[Content, list[Signal]]] = {}
    for name, group in groupby(signals, key=lambda signal: signal.file_name):
        storage_format, *others = {s.storage_format for s in signals if s.file_name == name}
        if name in data or others:
            raise invalid_file(
                f"The signals in {quote(name)} are not listed together and in one storage "
                "format. Correct the header."
            )
        if storage_format not in (*PACKINGS, *_FLAC_FORMATS):
            raise unsupported(f"WFDB storage format {storage_format} is not read. Use format 16.")
        data[name] = source.companion(name), list(group)
    held = {name: n for name, file in data.items() if (n := _held_frames(*file)) is not None}
    frame_count = header.frame_count or min(held.values(), default=0)
    if short := [name for name in held if held[name] < frame_count]:
        raise invalid_file(
            f"{quote(short[0])} holds {held[short[0]]} samples a signal, but the header announces "
            f"{frame_count}. Send the whole file, or correct the header."
        )
    if any(signal.skew_frames >= frame_count for signal in signals):
        raise invalid_file(
            "The record has no samples, or its header gives no usable length or skew. "
            "Send a header that states the number of samples, with its data."
        )
    check_length(frame_count)
    for content, own in data.values():
        counts = _stored_signals(content, own, frame_count, source.scratch, f"wfdb{len(stored)}")
        # Without a stated length, a checksum is of no known samples.
        checked = own if header.frame_count else [signal._replace(checksum=0) for signal in own]
        stored += zip(checked, counts, strict=True)
    return [_channel(signal, counts, frame_rate_hz) for signal, counts in stored[-len(signals) :]]


def _held_frames(content: Content, signals: Sequence[Signal]) -> int | None:
    """None for FLAC, whose size says nothing."""
    if (packing := PACKINGS.get(signals[0].storage_format)) is None:
        return None
    size_bytes = len(content) - signals[0].offset_bytes
    # In format 310, the second sample of a group reaches into its fourth byte.
    size_bytes -= signals[0].storage_format == 310 and size_bytes % 4 == 3
    return packing.count_in(size_bytes) // sum(signal.samples_per_frame for signal in signals)


def _stored_signals(
    content: Content, signals: Sequence[Signal], frame_count: int, scratch: Scratch, name: str
) -> list[Samples]:
    """The file's signals as integers. `name` is the file's own in `scratch`."""
    storage_format, offset_bytes = signals[0].storage_format, signals[0].offset_bytes
    if storage_format in (_DIFFERENCES, *_FLAC_FORMATS):
        # These can only be decoded from their start, so that is done once.
        decode = _summed_frames if storage_format == _DIFFERENCES else _flac_frames
        parts = (block.astype("<i4").tobytes() for block in decode(content, signals, frame_count))
        content, storage_format, offset_bytes = scratch.stored(name, parts), 32, 0
    sizes = [signal.samples_per_frame for signal in signals]
    return PACKINGS[storage_format].signals(content, offset_bytes, frame_count, sizes)


def _channel(signal: Signal, counts: Samples, frame_rate_hz: float) -> Channel:
    bits = _BITS.get(signal.storage_format)
    samples = scaled(counts, 1 / signal.gain, signal.baseline, bits and -(1 << bits - 1))
    skewed = placed([(-signal.skew_frames * signal.samples_per_frame, samples)], len(samples))
    return Channel(signal.name, skewed, frame_rate_hz * signal.samples_per_frame, signal.units)


def _matches_checksum(signal: Signal, stored: Samples) -> bool:
    # Many writers put 0 for "not computed", and a skewed signal is not read from end to end.
    if signal.checksum == 0 or signal.skew_frames:
        return True
    total = sum(int(block.sum(dtype=np.int16)) for block in blocks(stored))
    return (total - signal.checksum) % 2**16 == 0


def _summed_frames(
    content: Content, signals: Sequence[Signal], frame_count: int
) -> Iterator[NDArray[Any]]:
    sizes = [signal.samples_per_frame for signal in signals]
    [stream] = PACKINGS[_DIFFERENCES].signals(
        content, signals[0].offset_bytes, frame_count, [sum(sizes)]
    )
    levels = [signal.first_value for signal in signals]
    for block in blocks(stream, sum(sizes)):
        steps = np.split(block.reshape(-1, sum(sizes)), np.cumsum(sizes[:-1], dtype=int), axis=1)
        sums = [
            s.cumsum(dtype=int).reshape(s.shape) + at for at, s in zip(levels, steps, strict=True)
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
    step_frames = max(_FLAC_BLOCK_SAMPLES // per_frame, 1)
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


def _unpack_ten_bits(raw: bytes, is_310: bool) -> NDArray[np.int32]:
    w = np.frombuffer(raw, "<i4")
    in_turn = (w >> 1, w >> 17, w >> 11 & 31 | w >> 27 << 5) if is_310 else (w, w >> 10, w >> 20)
    return np.asarray(np.stack(in_turn, axis=1).ravel() << 22 >> 22)


PACKINGS = {
    _DIFFERENCES: Packing.of("i1"),
    16: Packing.of("<i2"),
    24: INT_24,
    32: Packing.of("<i4"),
    61: Packing.of(">i2"),
    80: Packing(1, 1, lambda raw: np.frombuffer(raw, "i1") ^ np.int8(-128)),
    160: Packing(2, 1, lambda raw: np.frombuffer(raw, "<i2") ^ np.int16(-32768)),
    212: Packing(3, 2, _unpack_212),
    310: Packing(4, 3, partial(_unpack_ten_bits, is_310=True)),
    311: Packing(4, 3, partial(_unpack_ten_bits, is_310=False)),
}
