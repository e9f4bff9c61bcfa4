"""What a reader returns: a file's channels, on one time axis, with what it says about them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import InputError
from spikebeat.formats import fields, lead_names, units
from spikebeat.formats.fields import Start
from spikebeat.formats.files import Input
from spikebeat.formats.problems import Warnings, no_leads
from spikebeat.formats.samples import Samples, mapped, placed
from spikebeat.formats.text import quote
from spikebeat.recording import DERIVED_LEADS, Identity

_NOBODY = Identity()
_OVERLAP = (
    "The file holds different signals for one lead at one time, and the first was used. "
    "Send one recording at a time."
)
_NAME_CHARACTERS = 64


@dataclass(eq=False)
class Channel:
    """One signal as its file holds it. An empty name or no units mean that none is stated."""

    name: str
    samples: Samples
    sampling_rate_hz: float
    units: str | None
    is_nameless: bool = False  # its name was made up

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.sampling_rate_hz


@dataclass(eq=False)
class Parsed:
    """A file's content before the leads are chosen and the units are settled."""

    channels: Sequence[Channel]
    start: Start = None
    identity: Identity = _NOBODY
    needs_ecg_name: bool = False  # only a channel that is named as an ECG is one
    format: str = ""  # if it is not that of the reader's row in `FORMATS`


class Piece(NamedTuple):
    """Channels that start together."""

    start_s: float
    channels: Sequence[Channel]


def joined(
    pieces: Sequence[Piece], source: Input, origin: Start = None, identity: Identity = _NOBODY
) -> Parsed:
    """One channel for each name and rate, with NaN wherever no piece covers it.

    The pieces' times count from `origin`.
    """
    tracks: dict[tuple[str, float, int], list[tuple[float, Channel]]] = defaultdict(list)
    for piece in pieces:
        seen: Counter[str] = Counter()  # namesakes within a piece are different channels
        for channel in piece.channels:
            seen[name := lead_names.normalise(channel.name)] += 1
            tracks[name, channel.sampling_rate_hz, seen[name]].append((piece.start_s, channel))
    if not tracks:
        raise InputError("empty_input", "The file holds no samples. Send a recording.")
    start_s = min(piece.start_s for piece in pieces)
    end_s = max(p.start_s + max((c.duration_s for c in p.channels), default=0) for p in pieces)
    source.limits.check_span(end_s - start_s, [rate_hz for _, rate_hz, _ in tracks])
    channels = []
    for (_, rate_hz, _), track in tracks.items():
        first = track[0][1]
        parts = [(round((at_s - start_s) * rate_hz), _in_units_of(first, c)) for at_s, c in track]
        samples = placed(parts, round((end_s - start_s) * rate_hz))
        spans = sorted((at, at + len(part)) for at, part in parts)
        # One sample in common is only the rounding of a start time.
        if any(later[0] < earlier[1] - 1 for earlier, later in pairwise(spans)):
            source.limits.in_memory().check_samples(len(samples) * len(tracks))
            samples = samples[:]
            if any(_differ(samples[at:], part[:]) for at, part in parts):
                source.warnings.add("data_ignored", _OVERLAP)
        channels.append(replace(first, samples=samples))
    start = fields.later(origin, start_s) if isinstance(origin, datetime) else origin
    return Parsed(channels, start, identity)


def _differ(kept: NDArray[Any], part: NDArray[Any]) -> bool:
    kept, part = kept[: len(part)], part[: len(kept)]
    return int(np.count_nonzero(~np.isclose(kept, part) & ~np.isnan(part))) > 1


def _in_units_of(first: Channel, channel: Channel) -> Samples:
    if not (units.may_be_voltage(channel.units) or units.may_be_voltage(first.units)):
        return channel.samples
    factor = units.conversion_factor(channel.units, first.units)
    return channel.samples if factor == 1 else mapped(lambda part: part * factor, channel.samples)


def choose_leads(parsed: Parsed, names: Sequence[str], warnings: Warnings) -> list[Channel]:
    """The channels that `names` asks for or, without any, those that are an ECG."""
    _name_uniquely(channels := parsed.channels)
    aliases = lead_names.twelve_lead_aliases(channel.name for channel in channels)
    for channel in channels:
        channel.name = aliases.get(channel.name.casefold(), channel.name)
    if names:
        return _requested(channels, [aliases.get(name.casefold(), name) for name in names])
    leads = _ecg_leads(channels, parsed.needs_ecg_name)
    if ignored := [channel for channel in channels if channel not in leads]:
        fault = f"Left out as no ECG, or as slower than the ECG: {_names(ignored)}"
        warnings.add("channels_ignored", f"{fault}. Give `leads` to choose the channels.")
    return leads


def _name_uniquely(channels: Sequence[Channel]) -> None:
    taken = set()
    for number, channel in enumerate(channels, start=1):
        text = lead_names.normalise(channel.name[:_NAME_CHARACTERS])
        stem = "".join(c if c.isprintable() else "?" for c in text) or f"lead {number}"
        names = (f"{stem} ({copy})" if copy > 1 else stem for copy in count(1))
        channel.name = next(name for name in names if name.casefold() not in taken)
        channel.is_nameless = not text
        taken.add(channel.name.casefold())


def _requested(channels: Sequence[Channel], names: Sequence[str]) -> list[Channel]:
    by_name = {channel.name.casefold(): channel for channel in channels}
    chosen: list[Channel] = []
    for name in names:
        standard = lead_names.normalise(name[:_NAME_CHARACTERS])
        channel = by_name.get(standard.casefold()) or _derived_limb_lead(standard, by_name)
        if channel is None:
            raise InputError(
                "unknown_lead",
                f"The file has no lead {quote(name)}. Choose `leads` from: {_names(channels)}.",
            )
        if all(channel.name != other.name for other in chosen):
            chosen.append(channel)
    if len({channel.sampling_rate_hz for channel in chosen}) > 1:
        raise InputError(
            "sampling_rate_conflict",
            f"{_names(chosen)} are sampled at different rates. Choose `leads` of one rate.",
        )
    return chosen


def _derived_limb_lead(name: str, by_name: dict[str, Channel]) -> Channel | None:
    first, second = by_name.get("i"), by_name.get("ii")
    if name not in DERIVED_LEADS or first is None or second is None:
        return None
    if (first.sampling_rate_hz, first.units) != (second.sampling_rate_hz, second.units):
        return None
    first_weight, second_weight = DERIVED_LEADS[name]
    samples = mapped(
        lambda i, ii: first_weight * i + second_weight * ii, first.samples, second.samples
    )
    return replace(first, name=name, samples=samples)


def _ecg_leads(channels: Sequence[Channel], needs_ecg_name: bool) -> list[Channel]:
    possible = [c for c in channels if not lead_names.is_other_signal(c.name)]
    named = [c for c in possible if lead_names.is_ecg(c.name) and not c.is_nameless]
    # Beside a channel that is called an ECG, one that is not is most likely something else.
    leads = [c for c in named if units.may_be_voltage(c.units)]
    leads = leads or [c for c in named if not units.is_other_quantity(c.units or "")]
    # One without any name goes with the leads whose unit it shares.
    lead_units = {lead.units for lead in leads}
    leads = [c for c in possible if c in leads or (c.is_nameless and c.units in lead_units)]
    # Among the channels of an EEG, only a name makes one an ECG.
    signals = (channel.name for channel in channels if channel.units != units.NO_SIGNAL)
    if not leads and not needs_ecg_name and not any(map(lead_names.is_scalp_signal, signals)):
        leads = [c for c in possible if units.may_be_voltage(c.units)]
    if any(lead.name == "ECG" for lead in leads):  # a wearable's axes, and not Frank's leads
        leads = [lead for lead in leads if lead.name not in ("X", "Y", "Z")]
    if not leads:
        raise no_leads(
            f"No channel is an ECG by its name and units: {_names(channels)}. "
            "Send an ECG, or name its channels in `leads`."
        )
    fastest_hz = max(lead.sampling_rate_hz for lead in leads)
    return [lead for lead in leads if not lead.sampling_rate_hz < fastest_hz]


def _names(channels: Sequence[Channel]) -> str:
    return ", ".join(quote(channel.name) for channel in channels) or "(none)"
