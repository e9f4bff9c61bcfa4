"""PhysioNet's WFDB: a text header, and the data files that it names.

The wfdb library decodes the samples. It opens whatever a header names, URLs included, so it
only ever sees a header of our writing, in a scratch folder, with file names of our choosing.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import UnsupportedFormatError
from spikebeat.formats.channels import Channel, build_recording
from spikebeat.formats.notices import checksum_mismatch
from spikebeat.formats.options import Limits, ReadOptions
from spikebeat.formats.source import Source
from spikebeat.formats.text import invalid_file, quote
from spikebeat.formats.timeline import Piece, join
from spikebeat.formats.wfdb_header import Header, Segment, Signal, is_header, parse_header
from spikebeat.recording import Recording
from spikebeat.result import Notice

_BYTES_PER_SAMPLE = (
    dict.fromkeys([8, 80], Fraction(1))
    | dict.fromkeys([16, 61, 160], Fraction(2))
    | dict.fromkeys([310, 311], Fraction(4, 3))
    | {212: Fraction(3, 2), 24: Fraction(3), 32: Fraction(4)}
)
_FLAC_FORMATS = (508, 516, 524)


def recognises(content: bytes) -> bool:
    return is_header(content)


def read(source: Source, options: ReadOptions) -> Recording:
    header = parse_header(source.main.content, options.limits)
    read_channels = _read_segments if header.segments else _read_signals
    channels, warnings = read_channels(header, source, options)
    return build_recording(
        channels, options, format="wfdb", start_time=header.start_time, warnings=warnings
    )


def _read_segments(
    header: Header, source: Source, options: ReadOptions
) -> tuple[list[Channel], list[Notice]]:
    """Segments follow each other in time, and each may hold other signals at another gain."""
    frame_rate_hz = header.frame_rate_hz or options.settle_rate_hz(None)
    frame_count = sum(segment.frame_count for segment in header.segments)
    if header.frame_count not in (None, frame_count):
        raise invalid_file(
            f"The segments add up to {frame_count} samples, but the header announces "
            f"{header.frame_count}. Correct the header."
        )
    options.limits.check_signals(1, frame_count, frame_rate_hz)
    pieces, warnings = [], []
    start_frame = decoded_count = 0
    for segment in header.segments:
        # "~" is a gap, and a segment of no length only lists the signals of the others.
        if segment.name != "~" and segment.frame_count:
            part = _segment_header(segment, frame_rate_hz, source, options.limits)
            decoded_count += segment.frame_count * sum(s.samples_per_frame for s in part.signals)
            options.limits.check_samples(decoded_count)
            channels, notices = _read_signals(part, source, ReadOptions(limits=options.limits))
            pieces.append(Piece(start_frame / frame_rate_hz, channels))
            warnings += notices
        start_frame += segment.frame_count
    channels, _ = join(pieces, options.limits, span_s=(0, frame_count / frame_rate_hz))
    return channels, warnings[:1]


def _segment_header(
    segment: Segment, frame_rate_hz: float, source: Source, limits: Limits
) -> Header:
    header = parse_header(source.companion(f"{segment.name}.hea", limits).content, limits)
    if (
        header.segments
        or header.frame_count not in (None, segment.frame_count)
        or header.frame_rate_hz not in (None, frame_rate_hz)
    ):
        raise invalid_file(
            f"The segment {quote(segment.name)} differs from the record's header in length or "
            "rate, or has segments itself. Send the files of one record."
        )
    return replace(header, frame_count=segment.frame_count, frame_rate_hz=frame_rate_hz)


def _read_signals(
    header: Header, source: Source, options: ReadOptions
) -> tuple[list[Channel], list[Notice]]:
    # The header's rate counts frames, and a frame may hold several samples of one signal.
    most_per_frame = max(signal.samples_per_frame for signal in header.signals)
    frame_rate_hz = header.frame_rate_hz or options.settle_rate_hz(None) / most_per_frame
    _check_length(header, header.frame_count or 0, frame_rate_hz, options.limits)
    files = _data_files(header, source, options.limits)
    frame_count = _frame_count(header, files)
    _check_length(header, frame_count, frame_rate_hz, options.limits)

    stored, physical = _decode(header, files, frame_count)
    channels = [
        Channel(
            name=signal.name,
            samples=samples,
            sampling_rate_hz=frame_rate_hz * signal.samples_per_frame,
            units=signal.units,
        )
        for signal, samples in zip(header.signals, physical, strict=True)
    ]
    if header.frame_count and not all(map(_matches_checksum, header.signals, stored)):
        return channels, [checksum_mismatch("The data do not match the header's checksum")]
    return channels, []


def _check_length(header: Header, frame_count: int, frame_rate_hz: float, limits: Limits) -> None:
    per_frame = [signal.samples_per_frame for signal in header.signals]
    limits.check_duration(frame_count * max(per_frame), frame_rate_hz * max(per_frame))
    limits.check_samples(frame_count * sum(per_frame))  # a small FLAC file can hold gigabytes


def _data_files(header: Header, source: Source, limits: Limits) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for name, signals in groupby(header.signals, key=lambda signal: signal.file_name):
        storage_format, *others = {signal.storage_format for signal in signals}
        if name in files or others:
            raise invalid_file(
                f"The signals in {quote(name)} are not listed together and in one storage "
                "format. Correct the header."
            )
        if storage_format not in (*_BYTES_PER_SAMPLE, *_FLAC_FORMATS):
            raise UnsupportedFormatError(
                "unsupported_format",
                f"WFDB storage format {storage_format} is not read. Write the data in format 16.",
            )
        files[name] = source.companion(name, limits).content
    return files


def _frame_count(header: Header, files: dict[str, bytes]) -> int:
    """The header's count once the files are known to hold it, or else what they hold."""
    held = {}
    for name, content in files.items():
        signals = [signal for signal in header.signals if signal.file_name == name]
        if sample_bytes := _BYTES_PER_SAMPLE.get(signals[0].storage_format):
            frame_bytes = sample_bytes * sum(signal.samples_per_frame for signal in signals)
            held[name] = max(0, (len(content) - signals[0].offset_bytes) // frame_bytes)
    frame_count = header.frame_count or min(held.values(), default=0)
    for name, frames in held.items():
        if frames < frame_count:
            raise invalid_file(
                f"{quote(name)} holds {frames} samples a signal, but the header announces "
                f"{frame_count}. Send the whole file, or correct the header."
            )
    if any(signal.skew_frames >= frame_count for signal in header.signals):
        raise invalid_file(
            "The record has no samples, or its header gives no usable length or skew. "
            "Send a header that states the number of samples, with its data."
        )
    return frame_count


def _decode(
    header: Header, files: dict[str, bytes], frame_count: int
) -> tuple[list[NDArray[Any]], list[NDArray[np.float32]]]:
    """Each signal as stored, and in its physical units with NaN for a missing sample."""
    import wfdb  # brings pandas with it, which the other formats need not wait for

    header, files = _as_little_endian(header, files)
    scratch_names = {name: f"data{number}.dat" for number, name in enumerate(files)}
    lines = [f"record {len(header.signals)} 1 {frame_count}"] + [
        f"{scratch_names[s.file_name]} {s.storage_format}x{s.samples_per_frame}:{s.skew_frames}"
        f"+{s.offset_bytes} {s.gain!r}({s.baseline})/mV 0 0 {s.first_value} 0 0 signal{number}"
        for number, s in enumerate(header.signals)
    ]
    with TemporaryDirectory(prefix="spikebeat-") as scratch:
        Path(scratch, "record.hea").write_text("\n".join(lines), encoding="ascii")
        for name, content in files.items():
            Path(scratch, scratch_names[name]).write_bytes(content)
        try:
            record = wfdb.rdrecord(
                str(Path(scratch, "record")), physical=False, smooth_frames=False, return_res=32
            )
            with np.errstate(all="ignore"):
                physical = record.dac(expanded=True, return_res=32)
        except Exception as error:  # the library raises many types, bare Exception among them
            raise invalid_file(
                "The data cannot be decoded as the header describes them. "
                "Check that the files are whole and belong together."
            ) from error
    return record.e_d_signal, physical


def _as_little_endian(header: Header, files: dict[str, bytes]) -> tuple[Header, dict[str, bytes]]:
    """Format 61 as format 16, because the library fails on big-endian samples."""
    offsets = {s.file_name: s.offset_bytes for s in header.signals[::-1] if s.storage_format == 61}
    swapped = {}
    for name, offset in offsets.items():
        count = (len(files[name]) - offset) // 2
        swapped[name] = np.frombuffer(files[name], ">i2", count, offset).astype("<i2").tobytes()
    signals = tuple(
        replace(s, storage_format=16, offset_bytes=0) if s.file_name in swapped else s
        for s in header.signals
    )
    return replace(header, signals=signals), files | swapped


def _matches_checksum(signal: Signal, stored: NDArray[Any]) -> bool:
    # Many writers put 0 for "not computed", and a skewed signal is not read from end to end.
    if signal.checksum == 0 or signal.skew_frames:
        return True
    return (int(stored.sum(dtype=np.int64)) - signal.checksum) % 2**16 == 0
