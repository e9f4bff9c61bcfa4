"""EDF, EDF+ and BDF. edfio decodes the signals once the header is known to fit the limits."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import edfio
import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import InputError
from spikebeat.formats import fields, notices
from spikebeat.formats.channels import Channel, build_recording
from spikebeat.formats.libraries import decoding
from spikebeat.formats.options import Limits, ReadOptions
from spikebeat.formats.source import Source
from spikebeat.formats.text import invalid_file
from spikebeat.recording import Recording
from spikebeat.result import Notice

_EDF, _BDF = b"0       ", b"\xffBIOSEMI"
_BLOCK_BYTES = 256  # the header has one for the file, and one for each signal
_MAX_SIGNALS = 9999  # all that four digits can say, though "1e14" fits the field too
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_ONSET = re.compile(rb"[-+]\d{1,12}(\.\d{0,30})?(?=[\x14\x15])")


@dataclass(frozen=True, kw_only=True)
class _Layout:
    """Where the data records lie. edfio keeps their onsets and the annotation signal private."""

    header_bytes: int
    record_bytes: int
    record_s: float
    announced_records: int
    samples_per_record: list[int]
    onset_offset_bytes: int | None


def recognises(content: bytes) -> bool:
    # A table of right-padded numbers starts like EDF, but has line ends and no size here.
    is_edf = content.startswith(_EDF) and b"\n" not in content[:_BLOCK_BYTES]
    return content.startswith(_BDF) or (is_edf and content[184:192].strip().isdigit())


def read(source: Source, options: ReadOptions) -> Recording:
    content = source.main.content
    is_bdf = content.startswith(_BDF)
    layout = _layout(content, 3 if is_bdf else 2, options.limits)
    record_count = (len(content) - layout.header_bytes) // layout.record_bytes
    warnings = []
    if 0 < layout.announced_records != record_count:  # -1 while a recorder is still writing
        held_s, announced_s = (
            n * layout.record_s for n in (record_count, layout.announced_records)
        )
        warnings.append(notices.length_mismatch(held_s, announced_s))
        record_count = min(record_count, layout.announced_records)
    if record_count < 1:
        raise invalid_file("The EDF file ends before its first data record. Send the whole file.")
    _check_length(layout, record_count * layout.record_s, options.limits)
    onsets_s = None
    if content[192:197] in (b"EDF+D", b"BDF+D"):
        onsets_s = _onsets_s(content, layout, record_count)
        _check_length(layout, onsets_s[-1] + layout.record_s, options.limits)
        warnings += _gap_notices(onsets_s, layout)

    data = content[: layout.header_bytes + record_count * layout.record_bytes]
    with decoding("EDF file"):
        read_file = edfio.read_bdf if is_bdf else edfio.read_edf
        file = read_file(data, header_encoding="latin-1")
        channels = [
            _channel(signal) for signal in file.signals if signal.label.encode() not in _ANNOTATIONS
        ]
        start_time = _start_time(file)
    if onsets_s is not None:
        channels = [_at_true_times(channel, onsets_s) for channel in channels]
    return build_recording(
        channels,
        options,
        format="bdf" if is_bdf else "edf",
        start_time=start_time,
        warnings=warnings,
    )


def _layout(content: bytes, sample_bytes: int, limits: Limits) -> _Layout:
    def number(offset: int, size: int, what: str) -> float:
        return fields.number(content[offset : offset + size].decode("latin-1").strip(), what)

    count = int(number(252, 4, "the number of signals"))
    header_bytes = _BLOCK_BYTES * (count + 1)
    if not 0 < count <= _MAX_SIGNALS or number(184, 8, "the header's size") != header_bytes:
        raise invalid_file("The EDF header's size does not fit its signals. Export the file again.")
    labels = [
        content[_BLOCK_BYTES + 16 * i : _BLOCK_BYTES + 16 * (i + 1)].strip() for i in range(count)
    ]
    limits.check_channels(sum(label not in _ANNOTATIONS for label in labels))
    sizes = [
        int(number(_BLOCK_BYTES + 216 * count + 8 * i, 8, "a signal's samples per record"))
        for i in range(count)
    ]
    if min(sizes) < 1:
        raise invalid_file("An EDF signal has no samples per record. Export the file again.")
    annotations = [i for i, label in enumerate(labels) if label in _ANNOTATIONS]
    if len(annotations) == count:
        raise InputError("no_ecg_leads", "The file holds only annotations. Send the signals.")
    return _Layout(
        header_bytes=header_bytes,
        record_bytes=sum(sizes) * sample_bytes,
        record_s=fields.positive(number(244, 8, "a record's duration"), "a record's duration"),
        announced_records=int(number(236, 8, "the number of records")),
        samples_per_record=[size for i, size in enumerate(sizes) if i not in annotations],
        onset_offset_bytes=sum(sizes[: annotations[0]]) * sample_bytes if annotations else None,
    )


def _check_length(layout: _Layout, duration_s: float, limits: Limits) -> None:
    rates_hz = [size / layout.record_s for size in layout.samples_per_record]
    limits.check_duration(duration_s * max(rates_hz) - 0.5, max(rates_hz))
    limits.check_samples(duration_s * sum(rates_hz))


def _onsets_s(content: bytes, layout: _Layout, record_count: int) -> NDArray[np.float64]:
    """When each record starts, from the first. Each begins its annotations with that time."""
    if layout.onset_offset_bytes is None:
        raise invalid_file(
            "The EDF+D file has no annotations to time its records. Export it again."
        )
    onsets_s = np.empty(record_count)
    for record in range(record_count):
        offset = layout.header_bytes + record * layout.record_bytes + layout.onset_offset_bytes
        if (onset := _ONSET.match(content, offset)) is None:
            raise invalid_file(f"EDF+D record {record + 1} has no onset. Export the file again.")
        onsets_s[record] = float(onset[0])
    if (overlaps := np.diff(onsets_s) < layout.record_s - _sample_s(layout)).any():
        raise InputError(
            "irregular_time",
            f"EDF+D record {np.argmax(overlaps) + 2} starts before the one before it ends. "
            "Export the file again.",
        )
    return onsets_s - float(onsets_s[0])


def _sample_s(layout: _Layout) -> float:
    return layout.record_s / max(layout.samples_per_record)


def _gap_notices(onsets_s: NDArray[np.float64], layout: _Layout) -> list[Notice]:
    pauses_s = np.diff(onsets_s) - layout.record_s
    gaps_s = pauses_s[pauses_s > _sample_s(layout) / 2]
    return [notices.time_gaps(len(gaps_s), gaps_s.sum())] if len(gaps_s) else []


def _channel(signal: edfio.EdfSignal | edfio.BdfSignal) -> Channel:
    try:
        ranges = (signal.digital_range, signal.physical_range)
        is_calibrated = all(low != high for low, high in ranges)
    except ValueError:
        is_calibrated = False  # edfio then hands back the stored numbers
    return Channel(
        name=signal.label.strip(" \0"),
        samples=signal.data.astype(np.float32),
        sampling_rate_hz=float(f"{signal.sampling_frequency:.9g}"),
        units=(signal.physical_dimension.strip(" \0") or None) if is_calibrated else None,
    )


def _at_true_times(channel: Channel, onsets_s: NDArray[np.float64]) -> Channel:
    records = channel.samples.reshape(len(onsets_s), -1)
    starts = np.rint(onsets_s * channel.sampling_rate_hz).astype(int).tolist()
    samples = np.full(starts[-1] + records.shape[1], np.nan, dtype=np.float32)
    for start, record in zip(starts, records, strict=True):
        samples[start : start + len(record)] = record
    return replace(channel, samples=samples)


def _start_time(file: edfio.Edf | edfio.Bdf) -> datetime | None:
    try:
        return file.startdatetime
    except (ValueError, IndexError, OverflowError):  # anonymised or malformed
        return None
