"""DICOM waveforms. pydicom parses the data set, and the samples are scaled here."""

from __future__ import annotations

import io
import math
import re
import struct
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from spikebeat.dsp.runs import find_runs
from spikebeat.formats import fields, identities, lead_names, problems, units
from spikebeat.formats.archives import Unpacker
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.content import CHUNK_BYTES, Content, chunks, open_bytes
from spikebeat.formats.fields import Start
from spikebeat.formats.files import File, Input
from spikebeat.formats.problems import invalid_file, unsupported
from spikebeat.formats.samples import LazySamples, Packing, Samples, blocks, scaled
from spikebeat.formats.text import quote
from spikebeat.recording import DicomStudy, Identity
from spikebeat.result.references import normalise_text

if TYPE_CHECKING:  # pydicom takes time and memory, which the other formats need not pay
    from pydicom import Dataset

_PREAMBLE_BYTES = 132
_MAX_META_BYTES = 65536
_ITEM, _UNDEFINED = (0xFFFE, 0xE000), 0xFFFFFFFF  # a tag, and a length
_WAVEFORMS, _WAVEFORM_DATA = 0x54000100, 0x54001010
_ELEMENT_BYTES = 2000  # generous for what pydicom makes of an element or an item
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_SAMPLE_TYPES |= {"SV": "i8", "UV": "u8"}
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")  # SCP-ECG's scheme, and MDC's
_SINGLE_BEAT = re.compile("median|average|representative|template", re.IGNORECASE)
_LONGEST_BEAT_S = 2.0
_UNUSABLE = ("TEST DATA", "INVALID", "DISCONNECTED")  # of a channel's status
_DOUBTFUL = (*_UNUSABLE, "QUESTIONABLE")
# No live lead stays on one value for this long within a recording, or at either end of it.
_PADDING_RUN_S = 2.0
_PADDING_EDGE_RUN_S = 0.25


def recognises(file: File) -> bool:
    start = file.content[:1024]
    # What an archive hands out may lack the preamble, and start at group 2 or 8.
    is_bare = start[:2] in (b"\2\0", b"\x08\0") and b"1.2.840.10008." in start
    return start[128:_PREAMBLE_BYTES] == b"DICM" or is_bare


def read(source: Input) -> Parsed:
    with problems.muted(), problems.library_errors("DICOM file"):
        content, order, dataset, groups = _parse(source)
        groups, pieces = _rhythm_groups(groups), []
        for number, group in enumerate(groups):
            pieces += _pieces(group, _counts(group, content, order, source, number), source)
        if doubt := _status_doubt(groups):
            source.warnings.add("channel_status", doubt)
        if not pieces:
            raise problems.no_leads(doubt)
        return joined(pieces, source, _start(dataset), _identity(dataset))


def _parse(source: Input) -> tuple[Content, str, Dataset, list[Dataset]]:
    """The bytes of the data set, their order, the data set and its waveform groups.

    `dcmread` is not used, as it would inflate and load the samples however many they are.
    """
    from pydicom import uid
    from pydicom.filereader import read_dataset

    content, start = source.content, io.BytesIO(source.content[:_MAX_META_BYTES])
    start.seek(_PREAMBLE_BYTES if content[128:_PREAMBLE_BYTES] == b"DICM" else 0)
    meta = read_dataset(start, False, True, stop_when=lambda tag, *_: tag >> 16 != 2)
    if (syntax := meta.get("TransferSyntaxUID")) == uid.DeflatedExplicitVRLittleEndian:
        unpacker = Unpacker(source.scratch, source.limits, "dicom")
        content = unpacker.inflate(chunks(content, start.tell()), "DICOM file", has_header=False)
        start.seek(0)
    order = ">" if syntax == uid.ExplicitVRBigEndian else "<"
    # Each item and element becomes an object, so a flood of them is refused before it is parsed.
    limits, groups = source.limits.in_memory(), list[Any]()
    objects = count(source.remember("items", int, partial(_count_items, content, order)))

    def is_at_waveforms(tag: int, *_: object) -> bool:
        limits.check_unpacked(next(objects) * _ELEMENT_BYTES)
        return tag >= _WAVEFORMS and dataset is None

    with open_bytes(content) as stream:
        stream.seek(start.tell())
        read = partial(read_dataset, stream, stop_when=is_at_waveforms, defer_size=CHUNK_BYTES)
        dataset = None
        dataset = read(syntax in (None, uid.ImplicitVRLittleEndian), order == "<")
        if stream.read(4) == struct.pack(f"{order}2H", *divmod(_WAVEFORMS, 1 << 16)):
            kind = stream.read(4)  # without an explicit type, this was the sequence's size
            stream.read(4 if kind in (b"SQ\0\0", b"UN\0\0") else 0)
            read = partial(read, parent_encoding=dataset.original_character_set)
            while (item := stream.read(8))[:4] == struct.pack(f"{order}2H", *_ITEM):
                [size] = struct.unpack_from(f"{order}I", item, 4)
                groups.append(read(kind != b"SQ\0\0", order == "<", size % _UNDEFINED or None))
    return content, order, dataset, groups


def _count_items(content: Content, order: str) -> int:
    halves = (
        np.frombuffer(c, f"{order}u2", (len(c) - at) // 2, at)
        for c in chunks(content)
        for at in (0, 1)
    )
    return sum(
        int(np.count_nonzero(each[1:][each[:-1] == _ITEM[0]] == _ITEM[1])) for each in halves
    )


def _rhythm_groups(groups: list[Dataset]) -> list[Dataset]:
    if not groups:
        raise unsupported(
            "The DICOM file holds no waveform. It is cut short, or is an image or a PDF, and "
            "pictures cannot be analysed. Export the ECG as a DICOM waveform."
        )
    groups = [g for g in groups if not _SINGLE_BEAT.search(_text(g, "MultiplexGroupLabel"))]
    if not groups:
        raise problems.no_rhythm("DICOM file")
    # The label is optional, so a median beat also has to be told by its length and its origin.
    long = [g for g in groups if g.NumberOfWaveformSamples / _rate_hz(g) > _LONGEST_BEAT_S]
    groups = long or groups
    return [g for g in groups if g.get("WaveformOriginality") != "DERIVED"] or groups


def _rate_hz(group: Dataset) -> float:
    return fields.positive(group.get("SamplingFrequency"), "the sampling frequency")


def _counts(group: Dataset, content: Content, order: str, source: Input, n: int) -> list[Samples]:
    """Of each channel of the `n`th group, with NaN for padding."""
    channel_count, sample_count = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    source.limits.check_signals(channel_count, sample_count, _rate_hz(group))
    if (kind := str(group.WaveformSampleInterpretation)) not in _SAMPLE_TYPES:
        raise unsupported(f"DICOM samples of the kind {quote(kind)} are not read. Use SS.")
    packing = Packing.of(order + _SAMPLE_TYPES[kind])
    size_bytes = channel_count * sample_count * packing.group_bytes
    data: Any = group.get_item(_WAVEFORM_DATA, keep_deferred=True)
    held_bytes = min(data.length, len(content) - data.value_tell)
    if held_bytes not in (size_bytes, size_bytes + size_bytes % 2):
        raise invalid_file(
            f"The DICOM waveform has {held_bytes} bytes where its channels and samples need "
            f"{size_bytes}. Send the whole file."
        )
    counts = packing.signals(content, data.value_tell, sample_count, [1] * channel_count)
    if not (padding := group.get("WaveformPaddingValue")):
        return counts
    value, name = int(packing.unpack(padding[: packing.group_bytes])[0]), f"padding{n}"
    are_near = source.remember(name, list[bool], lambda: [_is_near(c, value) for c in counts])
    return [_unpadded(*each, value, _rate_hz(group)) for each in zip(counts, are_near, strict=True)]


def _pieces(group: Dataset, counts: Sequence[Samples], source: Input) -> list[Piece]:
    """One piece for each time at which channels start."""
    rate_hz = _rate_hz(group)
    requested = {lead_names.normalise(lead).casefold() for lead in source.leads}
    by_delay: dict[int, list[Channel]] = defaultdict(list)
    for definition, samples in zip(group.ChannelDefinitionSequence, counts, strict=True):
        channel = _scaled_channel(definition, samples, rate_hz)
        is_requested = lead_names.normalise(channel.name).casefold() in requested
        if is_requested or not _status(definition).intersection(_UNUSABLE):
            by_delay[_delay_samples(definition, rate_hz)].append(channel)
    offset_ms = fields.number(group.get("MultiplexGroupTimeOffset"), "a time offset", default=0)
    return [Piece(offset_ms / 1000 + delay / rate_hz, each) for delay, each in by_delay.items()]


def _delay_samples(definition: Dataset, rate_hz: float) -> int:
    """From the group's start. The skew is mostly less than a sample, which is ignored."""
    offset_s, skew_s, skew_samples = (
        fields.number(definition.get(keyword), keyword, default=0)
        for keyword in ("ChannelOffset", "ChannelTimeSkew", "ChannelSampleSkew")
    )
    return round(offset_s * rate_hz) + int(skew_s * rate_hz or skew_samples)


def _status(definition: Dataset) -> set[str]:
    terms = definition.get("ChannelStatus") or []
    return {str(term).strip().upper() for term in ([terms] if isinstance(terms, str) else terms)}


def _status_doubt(groups: list[Dataset]) -> str:
    marked = ", ".join(
        f"{quote(lead_names.normalise(_name(definition)))} as {term}"
        for group in groups
        for definition in group.ChannelDefinitionSequence
        for term in _DOUBTFUL
        if term in _status(definition)
    )
    return marked and (
        f"The file marks {marked}. Test data and invalid or disconnected channels are read only "
        "if `leads` names them."
    )


def _scaled_channel(definition: Dataset, counts: Samples, rate_hz: float) -> Channel:
    def field(keyword: str, default: float) -> float:
        return fields.number(definition.get(keyword), keyword, default=default)

    scale = field("ChannelSensitivity", 1) * field("ChannelSensitivityCorrectionFactor", 1)
    unit = _first_item(definition, "ChannelSensitivityUnitsSequence").get("CodeValue")
    # Without a sensitivity, the standard says that the units are arbitrary.
    has_scale = definition.get("ChannelSensitivity") and "UNCALIBRATED" not in _status(definition)
    is_counted = not has_scale and units.may_be_voltage(str(unit or ""))
    baseline, unit = field("ChannelBaseline", 0), units.COUNTS if is_counted else str(unit or "")
    samples = scaled(counts, scale, -baseline / scale if scale else 0)
    return Channel(_name(definition), samples, rate_hz, unit or None)


def _name(definition: Dataset) -> str:
    source = _first_item(definition, "ChannelSourceSequence")
    meaning, label = source.get("CodeMeaning"), definition.get("ChannelLabel")
    if code := _LEAD_CODE.fullmatch(str(source.get("CodeValue", ""))):
        return lead_names.from_code(int(code[1])) or str(label or meaning or "")
    return str(meaning or label or "")


def _first_item(dataset: Dataset, keyword: str) -> Any:
    return next(iter(dataset.get(keyword) or []), {})


def _is_near(counts: Samples, value: int) -> bool:
    """Whether the signal itself may take this value."""
    others = (block[block != value] for block in blocks(counts))
    ends = [int(end) for each in others if len(each) for end in (each.min(), each.max())]
    margin = (max(ends) - min(ends)) / 10 if ends else 0
    return bool(ends) and min(ends) - margin <= value <= max(ends) + margin


def _unpadded(counts: Samples, is_near: bool, value: int, rate_hz: float) -> Samples:
    """A value far from the signal is always padding. One that the signal crosses, only in runs."""

    def read(start: int, stop: int) -> NDArray[np.float64]:
        reach = math.ceil(_PADDING_RUN_S * rate_hz)
        values = counts[(first := max(start - reach, 0)) : stop + reach].astype(np.float64)
        starts, ends = find_runs(is_padding := values == value).T + first
        at_edge = (starts == 0) | (ends == len(counts))
        is_long = ends - starts >= np.where(at_edge, _PADDING_EDGE_RUN_S, _PADDING_RUN_S) * rate_hz
        is_padding[is_padding] = np.repeat(is_long | (not is_near), ends - starts)
        return np.where(is_padding, np.nan, values)[start - first : stop - first]

    return LazySamples(len(counts), read)


def _start(dataset: Dataset) -> Start:
    clock, zone = _text(dataset, "ContentTime"), _text(dataset, "TimezoneOffsetFromUTC")
    stamp = _text(dataset, "AcquisitionDateTime") or _text(dataset, "ContentDate") + clock
    start = fields.compact_time(stamp + zone) or fields.compact_time(stamp)
    return start or fields.time_of_day(clock)


def _identity(dataset: Dataset) -> Identity:
    def of_order(keyword: str) -> str:
        sequences = ("RequestAttributesSequence", "ReferencedRequestSequence")
        places = (dataset, *(_first_item(dataset, name) for name in sequences))
        return next(filter(None, (_text(place, keyword) for place in places)), "")

    issuer = _first_item(dataset, "IssuerOfPatientIDQualifiersSequence")
    study = DicomStudy(
        study_instance_uid=_text(dataset, "StudyInstanceUID"),
        study_id=_text(dataset, "StudyID"),
        study_date=_text(dataset, "StudyDate"),
        study_time=_text(dataset, "StudyTime"),
        referring_physician=_text(dataset, "ReferringPhysicianName"),
        patient_name=re.sub(r"[\0-\x1f]", "", str(dataset.get("PatientName") or "")[:1000]),
        patient_id=_text(dataset, "PatientID"),
        series_instance_uid=_text(dataset, "SeriesInstanceUID"),
        sop_class_uid=_text(dataset, "SOPClassUID"),
        sop_instance_uid=_text(dataset, "SOPInstanceUID"),
    )
    return identities.of(
        patient_id=study.patient_id,
        patient_id_authority=_text(dataset, "IssuerOfPatientID"),
        patient_id_system=_text(issuer, "UniversalEntityID"),
        name=study.patient_name.lstrip("=").partition("=")[0],  # the first of its scripts
        birth_date=_text(dataset, "PatientBirthDate"),
        age=_text(dataset, "PatientAge"),
        sex=_text(dataset, "PatientSex"),
        order_id=of_order("PlacerOrderNumberImagingServiceRequest"),
        accession_number=of_order("AccessionNumber"),
        study=study if study.study_instance_uid else None,
    )


def _text(dataset: Dataset, keyword: str) -> str:
    return normalise_text(str(dataset.get(keyword) or "")[:1000])
