"""EDF, EDF+ and BDF: a header in text, then records that each hold a stretch of every signal."""

import io
import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import partial
from itertools import islice
from math import nan
from typing import NamedTuple

import numpy as np

from spikebeat.arrays import Doubles, Floats
from spikebeat.errors import InputError
from spikebeat.formats import fields, identities, lead_names, units
from spikebeat.formats.channels import Channel, Parsed
from spikebeat.formats.content import CHUNK_BYTES, Content
from spikebeat.formats.fields import DOCUMENT_COPIES, Start
from spikebeat.formats.files import File, Input
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import invalid_file, no_leads
from spikebeat.formats.samples import INT_24, LazySamples, Packing, Samples, blocks, scaled, spread
from spikebeat.formats.text import decoded
from spikebeat.recording import Identity

BDF = b"\xffBIOSEMI"
_BLOCK_BYTES = 256  # the header has one for the file, and one for each signal
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)  # each is there for every signal before the next
_MAX_SIGNALS = 9999  # all that four digits can say, though "1e14" fits the field too
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_ONSET = re.compile(rb"[-+]\d{1,12}(\.\d{0,30})?(?=[\x14\x15])")
# MNE's annotation of what was not recorded: an onset, a duration, and texts.
_NOT_RECORDED = re.compile(
    rb"([-+]\d{1,12}\.?\d{0,30})\x15(\d{1,12}\.?\d{0,30})\x14(?:[^\0\x14]{0,999}\x14){0,9}?"
    rb"(?i:BAD_ACQ_SKIP)\x14"
)
_MAX_SKIPS = 100_000
_MIN_PADDING_S = 0.25  # no live signal stays on one value for this long
_PATIENT = re.compile(r"(\S+) +([FMX]) +(X|\d\d?-\w{3}-\d{4})(?: +(\S+).*)?", re.IGNORECASE)
_INVESTIGATION = re.compile(r"Startdate \S+ (\S+)")
_NUMBERED = re.compile(
    r"([ck]h?an+[ae]l|ch|chan|signal|sig|[a-z]{1,3})?[ _.#-]*\d+|", re.IGNORECASE
)
_MAX_DESCRIBED_LEADS, _MAX_NUMBERED_LEADS = 3, 16
_NO_DATE = date(1985, 1, 1)  # what the specification has an anonymiser write
_ONSETS_IGNORED = (
    "The records' onsets are missing or overlap. As the header says that the recording is "
    "continuous, the records were taken to follow each other."
)


class _Signal(NamedTuple):
    label: str
    unit: str
    limits: Sequence[str]  # the physical minimum and maximum, then the digital ones
    size: int  # its samples in a record
    rate_hz: float


def recognises(file: File) -> bool:
    start = file.content[:_BLOCK_BYTES]
    # A table of right-padded numbers starts like EDF, but has line ends and no size here.
    return start[:8] == b"0       " and b"\n" not in start and start[184:192].strip().isdigit()


def read(source: Input) -> Parsed:
    content, header = source.content, source.content[:_BLOCK_BYTES]
    packing = INT_24 if header.startswith(BDF) else Packing.of("<i2")
    record_s = fields.positive(header[244:252].decode("latin-1"), "a record's duration")
    signals = _signals(content, record_s, source.limits)
    rates_hz = [signal.rate_hz for signal in signals if signal.label not in _ANNOTATIONS]
    if not rates_hz:
        raise no_leads("The file holds only annotations. Send the signals.")
    data_start, sizes = _BLOCK_BYTES * (len(signals) + 1), [signal.size for signal in signals]
    count = packing.count_in(len(content) - data_start) // sum(sizes)
    # It announces -1 while a recorder is still writing.
    announced = int(fields.number(header[236:244].decode("latin-1"), "the number of records"))
    if 0 < announced != count:
        source.warnings.wrong_length(count * record_s, announced * record_s)
        count = min(count, announced)
    if count < 1:
        raise invalid_file("The EDF file ends before its first data record. Send the whole file.")
    source.limits.check_span(count * record_s, rates_hz)

    byte_sizes = [size * packing.group_bytes for size in sizes]
    as_bytes = Packing.of("u1").signals(content, data_start, count, byte_sizes)
    notes = [each for s, each in zip(signals, as_bytes, strict=True) if s.label in _ANNOTATIONS]
    if not notes and header[193:197] == b"DF+D":
        raise invalid_file("The EDF+D file has no annotations with its times. Export it again.")
    source.limits.in_memory().check_unpacked(sum(map(len, notes)) // count * DOCUMENT_COPIES)
    onset = _ONSET.match(bytes(notes[0][:50])) if notes else None
    onset_s, stretches = float(onset[0]) if onset else 0, np.zeros((1, 2))
    is_timed = notes and header[193:197] in (b"DF+C", b"DF+D")
    if is_timed and source.remember(
        "gaps", bool, lambda: _find_gaps(notes[0], count, record_s, onset_s, {*rates_hz}, source)
    ):
        stretches = np.frombuffer(source.scratch.content("stretches")[:]).reshape(-1, 2)

    pairs = zip(signals, packing.signals(content, data_start, count, sizes), strict=True)
    held = [(signal, counts) for signal, counts in pairs if signal.label not in _ANNOTATIONS]
    end_s = stretches[-1, 1] + (count - stretches[-1, 0]) * record_s
    source.limits.check_span(end_s, rates_hz)
    skips_s = source.remember("skips", list[list[float]], partial(_skips_s, notes, count, onset_s))
    spans_s = np.array([*skips_s, [end_s - _padding_s(held), end_s]]).clip(0, end_s)
    if len(spans_s := spans_s[spans_s[:, 0] < spans_s[:, 1]]):
        message = f"Samples that were filled in, from {spans_s.min():g} s on, count as missing."
        source.warnings.add("padding", message)
    channels = [_channel(signal, counts, stretches, spans_s) for signal, counts in held]
    is_polygraphy = _is_polygraphy([channel.name for channel in channels])
    return Parsed(channels, _start(header, onset_s), _identity(header), is_polygraphy)


def _signals(content: Content, record_s: float, limits: Limits) -> list[_Signal]:
    count = int(fields.number(content[252:256].decode("latin-1"), "the number of signals"))
    header_bytes = _BLOCK_BYTES * (count + 1)
    stated_bytes = fields.number(content[184:192].decode("latin-1"), "the header's size")
    if not 0 < count <= _MAX_SIGNALS or stated_bytes != header_bytes:
        raise invalid_file("The EDF header's size does not fit its signals. Export the file again.")
    header = io.StringIO(content[_BLOCK_BYTES:header_bytes].decode("latin-1"), newline="")
    columns = [[header.read(size).strip(" \0") for _ in range(count)] for size in _FIELD_BYTES]
    limits.check_channels(sum(label not in _ANNOTATIONS for label in columns[0]))
    signals = []
    for label, _, unit, *ends, _, stated_size in zip(*columns, strict=True):
        if (size := int(fields.number(stated_size, "a signal's samples per record"))) < 1:
            raise invalid_file("An EDF signal has no samples per record. Export the file again.")
        signals.append(_Signal(label, unit, ends, size, float(f"{size / record_s:.9g}")))
    return signals


def _find_gaps(
    notes: Samples, count: int, record_s: float, first_s: float, rates: set[float], source: Input
) -> bool:
    """Whether the onsets count. If so, "stretches" has each record that follows a jump."""
    is_continuous, size = source.content[193:197] == b"DF+C", len(notes) // count
    sample_s, record, last_s, gap_count, total_s = 1 / max(rates), 0, -record_s, 0, 0.0
    with source.scratch.writing("stretches") as append:
        append(np.zeros(2))
        for text in map(bytes, blocks(notes, size)):
            onsets = [_ONSET.match(text, at) for at in range(0, len(text), size)]
            onsets_s = np.array([last_s, *(float(o[0]) - first_s if o else nan for o in onsets)])
            pauses_s = np.diff(onsets_s) - record_s
            if len(faults := np.flatnonzero(~(pauses_s >= -sample_s))):
                if not is_continuous:
                    raise _misplaced(record + faults[0] + 1, overlaps=bool(onsets[faults[0]]))
                source.warnings.add("time_uneven", _ONSETS_IGNORED)
                return False
            moves = [np.diff(np.rint(onsets_s * hz)) != round(hz * record_s) for hz in rates]
            moved = np.flatnonzero(np.any(moves, axis=0))
            append(np.column_stack([record + moved, onsets_s[moved + 1]]))
            gap_count += len(gaps_s := pauses_s[pauses_s > sample_s / 2])
            record, last_s, total_s = record + len(onsets), onsets_s[-1], total_s + gaps_s.sum()
    if gap_count:
        source.warnings.gaps(gap_count, total_s)
    return bool(gap_count) or not is_continuous


def _misplaced(record: int, *, overlaps: bool) -> InputError:
    fault = "starts before the one before it ends" if overlaps else "has no onset"
    code = "irregular_time" if overlaps else "invalid_file"
    return InputError(code, f"EDF+D record {record} {fault}. Export the file again.")


def _skips_s(notes: list[Samples], count: int, first_s: float) -> list[list[float]]:
    texts = (bytes(block) for each in notes for block in blocks(each, len(each) // count))
    skips = (skip for text in texts if b"\x15" in text for skip in _NOT_RECORDED.finditer(text))
    onsets = ((float(skip[1]) - first_s, float(skip[2])) for skip in islice(skips, _MAX_SKIPS))
    return [[onset_s, onset_s + duration_s] for onset_s, duration_s in onsets]


def _padding_s(held: Sequence[tuple[_Signal, Samples]]) -> float:
    """A writer fills up the last record of every signal, with zeros or with the last value.

    A flat line that began before that record may be an asystole, and is kept.
    """
    lengths_s = []
    for signal, counts in held:
        last_record = counts[-min(signal.size, CHUNK_BYTES) :]
        if run := int(np.argmax(last_record[::-1] != last_record[-1])):
            lengths_s.append(run / signal.rate_hz)
    return min(lengths_s) if min(lengths_s, default=0) >= _MIN_PADDING_S else 0.0


def _channel(signal: _Signal, counts: Samples, stretches: Doubles, missing_s: Doubles) -> Channel:
    try:
        physical_low, physical_high, low, high = map(float, signal.limits)
        step = (physical_high - physical_low) / (high - low)
        samples, unit = scaled(counts, step, high - physical_high / step), signal.unit
    except (ValueError, ZeroDivisionError):
        samples, unit = scaled(counts, 1), units.COUNTS  # uncalibrated
    positions = np.rint(stretches[:, 1] * signal.rate_hz).astype(np.int64)
    samples = spread(samples, stretches[:, 0].astype(np.int64) * signal.size, positions)
    missing = np.rint(missing_s * signal.rate_hz).astype(np.int64)

    def read(start: int, stop: int) -> Floats:
        values = samples[start:stop]
        for first, last in missing[(missing[:, 0] < stop) & (missing[:, 1] > start)] - start:
            values[max(first, 0) : last] = nan
        return values

    return Channel(signal.label, LazySamples(len(samples), read), signal.rate_hz, unit or None)


def _is_polygraphy(labels: list[str]) -> bool:
    """EDF holds any signal. An ECG recorder has few channels, and names or numbers them."""
    described = [label for label in labels if not _NUMBERED.fullmatch(label)]
    possible = [label for label in described if not lead_names.is_other_signal(label)]
    return len(possible) > _MAX_DESCRIBED_LEADS or len(labels) > _MAX_NUMBERED_LEADS


def _start(header: bytes, first_onset_s: float) -> Start:
    """EDF+ states the date again, with its century, or withholds it as X."""
    parts = [int(part) for part in re.findall(rb"\d\d?", header[168:184])]
    if len(parts) != 6:
        return None
    day = fields.date_of(parts[2] + (1900 if parts[2] >= 85 else 2000), parts[1], parts[0])
    if stated := re.match(r"Startdate (\S+)", header[88:168].decode("latin-1")):
        day = None if stated[1] == "X" else fields.certain_date(stated[1]) or day
    clock = fields.time_of_day("{}:{}:{}".format(*parts[3:]))
    start = fields.on_day(None if day == _NO_DATE else day, clock)
    return fields.later(start, first_onset_s) if isinstance(start, datetime) else start


def _identity(header: bytes) -> Identity:
    """From the subfields of EDF+. Plain EDF has free text here, which may say anything."""
    if (patient := _PATIENT.fullmatch(decoded(header[8:88]).strip())) is None:
        return Identity()
    investigation = _INVESTIGATION.match(decoded(header[88:168]))
    return identities.of(
        patient_id=patient[1],
        sex=patient[2],
        birth_date=patient[3],
        name=(patient[4] or "").replace("_", " "),
        accession_number=investigation[1] if investigation else "",
    )
