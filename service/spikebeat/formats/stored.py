"""From a reader's channels to a recording in mV, which is decoded as it is asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import partial
from typing import Any

import numpy as np

from spikebeat.arrays import Floats, Mask
from spikebeat.errors import InputError
from spikebeat.formats import lead_names, units
from spikebeat.formats.channels import Channel, Parsed, choose_leads
from spikebeat.formats.files import Input
from spikebeat.formats.samples import BLOCK_SAMPLES, Samples
from spikebeat.formats.text import quote_some
from spikebeat.recording import ReadableRecording, Recording, check_rate, check_values

_UNKNOWN_SCALE = (
    "The values are taken for a converter's counts of unknown gain, so no amplitude is given. "
    "If they are a voltage, give `units`."
)
_IN_TURN = (
    "The leads were recorded in turn. Where a lead holds only a filling value, its samples were "
    "taken as missing."
)
_MIN_LEADS_IN_TURN, _MAX_STRIP_S = 6, 30  # a cart's page is 6 by 2 or 3 by 4 leads, over 10 s


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredRecording(ReadableRecording):
    signals: tuple[Samples, ...] = field(repr=False)
    mv_per_unit: Floats

    @property
    def sample_count(self) -> int:
        return len(self.signals[0])

    def excerpt_mv(self, start: int, stop: int) -> Floats:
        signals = _decoded(self.signals, *slice(start, stop).indices(self.sample_count)[:2])
        return np.multiply(signals, self.mv_per_unit[:, None], out=signals)


def open_parsed(parsed: Parsed, source: Input, format: str) -> ReadableRecording:
    """Everything that can be refused is refused here, and not when an excerpt is read."""
    source.limits.check_channels(len(parsed.channels))
    leads = choose_leads(parsed, source.leads, warnings := source.warnings)
    rate_hz = source.rate_hz(stated_hz := leads[0].sampling_rate_hz)
    source.limits.check_duration(len(leads[0].samples), rate_hz)
    if not len(leads[0].samples):
        raise InputError("too_short", "The file ends before its first sample. Send all of it.")
    check_rate(rate_hz)
    signals: Any = [lead.samples for lead in leads]
    may_be_in_turn = len(leads) >= _MIN_LEADS_IN_TURN and leads[0].duration_s <= _MAX_STRIP_S
    if may_be_in_turn or not source.scratch.on_disk:  # else they are decoded as they are needed
        signals = _decoded(signals, 0, len(signals[0]))
    if may_be_in_turn and (is_filling := _filling_between_turns(signals, rate_hz)).any():
        signals[is_filling] = np.nan
        warnings.add("padding", _IN_TURN)
    amplitudes = source.remember(
        "amplitudes", list[units.Amplitude], lambda: [units.measure(s, stated_hz) for s in signals]
    )
    mv_per_unit, has_scale = _scales(leads, amplitudes, source)
    largest = np.array([amplitude.largest for amplitude in amplitudes])
    check_values(largest * np.maximum(mv_per_unit, 1))  # before and after scaling
    if unused := quote_some(source.unused()):
        message = f"These files are no part of the recording, and were not read: {unused}."
        warnings.add("files_ignored", message)
    start = parsed.start
    make: Callable[..., ReadableRecording]
    if isinstance(signals, np.ndarray):
        make = partial(Recording, signals_mv=np.multiply(signals, mv_per_unit[:, None], signals))
    else:
        make = partial(StoredRecording, signals=tuple(signals), mv_per_unit=mv_per_unit)
    return make(
        has_scale=has_scale,
        sampling_rate_hz=rate_hz,
        leads=tuple(lead.name for lead in leads),
        format=parsed.format or format,
        start_time=start if isinstance(start, datetime) else None,
        # Without a date, midnight is what anonymisers and unset clocks write.
        start_time_of_day=start if isinstance(start, time) and start != time() else None,
        identity=parsed.identity,
        file_name=source.main.name,
        warnings=tuple(warnings),
    )


def _decoded(signals: Sequence[Samples], start: int, stop: int) -> Floats:
    rows = np.empty((len(signals), max(stop - start, 0)), dtype=np.float32)
    for first in range(start, stop, BLOCK_SAMPLES):
        last = min(first + BLOCK_SAMPLES, stop)
        for row, samples in zip(rows, signals, strict=True):
            row[first - start : last - start] = samples[first:last]
    return rows


def _filling_between_turns(signals: Floats, rate_hz: float) -> Mask:
    """Where leads stand still before and after their turn, as in a page of 3 by 4 leads.

    Each turn must begin as another ends. Leads that go flat together are left as they are, as
    that may be an asystole.
    """
    length = signals.shape[1]
    levels = np.where(np.isnan(signals), np.inf, signals)
    moves = levels != np.hstack([levels[:, :1], levels[:, :-1]])
    starts, stops = moves.argmax(axis=1), length - moves[:, ::-1].argmax(axis=1)
    is_short = stops - starts <= 0.55 * length
    if 2 * is_short.sum() < len(signals):
        return np.zeros(1, dtype=bool)
    # The last change of value is the step to the filling, unless the turn ends with the strip.
    starts, stops = np.where(starts > 1, starts, 0), np.where(stops < length, stops - 1, length)
    in_turn = (np.arange(length) >= starts[:, None]) & (np.arange(length) < stops[:, None])
    is_covered = np.count_nonzero(~in_turn[is_short].any(axis=0)) < rate_hz
    return np.asarray(~in_turn & is_short[:, None] & ~np.isnan(signals) & is_covered)


def _scales(
    leads: list[Channel], amplitudes: list[units.Amplitude], source: Input
) -> tuple[Floats, bool]:
    """Each lead's factor to mV, and whether all of them are known."""
    given = source.options.units
    stated = [_unit(c) if given is None else units.require_voltage_unit(given) for c in leads]
    factors, has_scale = {}, True
    # Leads with one stated unit are judged together, so that a loose electrode keeps its scale.
    for group in dict.fromkeys(stated):
        live = [a for a, each in zip(amplitudes, stated, strict=True) if each == group and a.swing]
        swing = sorted(amplitude.swing for amplitude in live)[len(live) // 2] if live else 0.0
        if group in units.MV_PER_UNIT:
            unit, doubt = units.settle_unit(swing, group, binding=given is not None)
        elif not group and (guess := units.guess_unit(swing, live)):
            unit = guess
            doubt = f"The file states no units, so {unit} was assumed. Give `units` to be sure."
        else:
            unit, doubt, has_scale = units.COUNTS, _UNKNOWN_SCALE, False
        factors[group] = units.MV_PER_UNIT.get(unit) or units.nominal_factor(swing)
        if doubt:
            source.warnings.add("units_assumed", doubt)
    return np.array([factors[group] for group in stated], dtype=np.float32), has_scale


def _unit(lead: Channel) -> str:
    is_counts = units.is_counts(lead.units) or lead_names.names_counts(lead.name)
    return units.stated_voltage(lead.units or "") or (units.COUNTS if is_counts else "")
