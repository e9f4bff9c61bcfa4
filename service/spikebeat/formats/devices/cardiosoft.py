"""GE CardioSoft and CASE XML: strips of ten seconds, and the full disclosure of a longer test."""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.formats import fields, identities, units
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.decimals import sample_list
from spikebeat.formats.fields import text_at
from spikebeat.formats.files import Input
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import invalid_file, no_rhythm
from spikebeat.formats.samples import scaled
from spikebeat.recording import Identity

_NO_SAMPLE = -32768
_LONG_S = 60  # a shorter full disclosure only holds the wait for a resting strip
_STRIP_LENGTH = "StripData/ChannelSampleCountTotal"
_DATE, _CLOCK = ("Year", "Month", "Day"), ("Hour", "Minute", "Second")


def read(root: Element, source: Input) -> Parsed:
    """A resting ECG is one strip. An exercise test has several, each with its time."""
    group = root.find("StripData")
    strips = [] if group is None else list(_strips(group, source.limits))
    disclosure = _full_disclosure(root.find("FullDisclosure"), source.limits)
    disclosed_s = disclosure.channels[0].duration_s if disclosure else 0
    if disclosure and (len(strips) != 1 or disclosed_s >= _LONG_S):
        return joined([disclosure], source, _start(root), _identity(root))
    if not strips:
        raise no_rhythm("CardioSoft file")
    announced = fields.number(text_at(root, _STRIP_LENGTH), "a length", default=0)
    for lead in (lead for strip in strips for lead in strip.channels):
        if len(lead.samples) < announced:
            source.warnings.wrong_length(lead.duration_s, announced / lead.sampling_rate_hz)
    if disclosed_s > strips[0].channels[0].duration_s:
        message = "The resting strip was read, and not the full disclosure of under a minute."
        source.warnings.add("data_ignored", message)
    return joined(strips, source, _start(root), _identity(root))


def _strips(group: Element, limits: Limits) -> Iterator[Piece]:
    for strip in (group, *group.iterfind("Strip")):
        if leads := [lead for lead in strip.iterfind("WaveformData") if text_at(lead, ".")]:
            limits.check_channels(len(leads))
            rate_hz = _rate_hz(group)
            counts = (sample_list(lead.text or "", rate_hz, limits, commas=True) for lead in leads)
            names = [lead.get("lead", "") for lead in leads]
            yield Piece(_elapsed_s(strip, "Time"), _channels(group, names, counts))


def _full_disclosure(group: Element | None, limits: Limits) -> Piece | None:
    if group is None or (data := group.find("FullDisclosureData")) is None:
        return None
    if not (text := " ".join(filter(None, [data.text, *(child.tail for child in data)])).strip()):
        return None
    names = text_at(group, "LeadOrder").rstrip(",").split(",")
    limits.check_channels(count := len(names))
    if text_at(group, "NumberOfChannels") not in ("", str(count)):
        raise invalid_file("LeadOrder does not name NumberOfChannels leads. Export the file again.")
    rate_hz = _rate_hz(group)
    values = sample_list(text, rate_hz * count, limits, commas=True)
    # GE's manual has the leads take turns by the sample, and exports have them do so by the
    # second. Nothing in the file says which, but the wrong order is far rougher.
    orders = [
        values[: len(values) // (count * turn) * count * turn]
        .reshape(-1, count, turn)
        .swapaxes(0, 1)
        .reshape(count, -1)
        for turn in (1, max(round(rate_hz), 1))
        if len(values) >= count * turn
    ]
    if not orders:
        return None
    leads = min(orders, key=lambda leads: np.nansum(np.abs(np.diff(leads))) / leads.size)
    return Piece(_elapsed_s(group, "StartTime"), _channels(group, names, leads))


def _rate_hz(group: Element) -> float:
    return fields.positive(text_at(group, "SampleRate"), "SampleRate")


def _channels(group: Element, names: list[str], leads: Iterable[Doubles]) -> list[Channel]:
    step, unit = 1.0, units.COUNTS
    if resolution := text_at(group, "Resolution"):  # such as 5 uVperLsb
        step = fields.positive(resolution, "Resolution")
        unit = text_at(group, "Resolution/@units").casefold().removesuffix("perlsb") or "uV"
    names = [f"ECG {name.strip()}" if name.strip().isdigit() else name for name in names]  # I,2,3
    return [
        Channel(name, scaled(counts, step, missing=_NO_SAMPLE), _rate_hz(group), unit)
        for name, counts in zip(names, leads, strict=True)
    ]


def _start(root: Element) -> fields.Start:
    return fields.time_of(_integers(root, "ObservationDateTime", _DATE + _CLOCK))


def _elapsed_s(parent: Element, path: str) -> float:
    minutes, seconds = _integers(parent, path, ("Minute", "Second"))
    return 60 * max(minutes, 0) + max(seconds, 0)


def _integers(parent: Element, path: str, names: tuple[str, ...]) -> list[int]:
    """-1 for what is not stated."""
    texts = (text_at(parent, f"{path}/{name}") for name in names)
    return [int(text) if text.isdecimal() and len(text) < 9 else -1 for text in texts]


def _identity(root: Element) -> Identity:
    return identities.of(
        patient_id=text_at(root, "PatientInfo/PID"),
        family_name=text_at(root, "PatientInfo/Name/FamilyName"),
        given_name=text_at(root, "PatientInfo/Name/GivenName"),
        birth_date=fields.date_of(*_integers(root, "PatientInfo/BirthDateTime", _DATE)),
        age=text_at(root, "PatientInfo/Age") + text_at(root, "PatientInfo/Age/@units"),
        sex=text_at(root, "PatientInfo/Gender"),
        order_id=text_at(root, "PatientVisit/OrderNumber"),
    )
