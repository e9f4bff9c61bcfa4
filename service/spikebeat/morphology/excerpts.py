"""Read a recording of any length in pieces, and tell where its waves cannot be measured."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, Mask, kernel
from spikebeat.clinical.spans import touches
from spikebeat.dsp.cleaning import CleaningParameters, clean_lead
from spikebeat.dsp.faults import FaultParameters, find_faults
from spikebeat.dsp.runs import find_runs
from spikebeat.recording import MAX_LEADS, ReadableRecording

_PIECE_S = 300.0
_MARGIN_S = 6.0  # holds a beat's waves, and lets the filters settle
_FAULTS = FaultParameters()


def split_by_time(times_s: Doubles) -> list[slice]:
    """Slices of sorted times, each of a few minutes at most."""
    starts = np.flatnonzero(np.diff(times_s // _PIECE_S, prepend=-1)).tolist()
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(times_s)], strict=False)]


@dataclass(frozen=True)
class Excerpt:
    start_s: float
    rate_hz: float
    signals_mv: Floats
    faulty: Mask

    @classmethod
    def read(
        cls,
        recording: ReadableRecording,
        first_s: float,
        last_s: float,
        rows: list[int] | None = None,
    ) -> "Excerpt":
        """The leads in `rows`, or else all that are analysed, with a margin on both sides."""
        rate_hz = recording.sampling_rate_hz
        start = max(math.floor((first_s - _MARGIN_S) * rate_hz), 0)
        signals_mv = recording.excerpt_mv(start, math.ceil((last_s + _MARGIN_S) * rate_hz))
        signals_mv = np.ascontiguousarray(signals_mv[rows or slice(MAX_LEADS)])
        faults = [find_faults(lead_mv, rate_hz, _FAULTS) for lead_mv in signals_mv]
        return cls(start / rate_hz, rate_hz, signals_mv, np.array(faults, dtype=np.bool_))

    def clean(self, lead: int, parameters: CleaningParameters) -> Floats:
        return clean_lead(self.signals_mv[lead], self.faulty[lead], self.rate_hz, parameters)

    def clean_all(self, parameters: CleaningParameters) -> Floats:
        return np.stack([self.clean(lead, parameters) for lead in range(len(self.signals_mv))])

    def is_sound(self, starts_s: Doubles, ends_s: Doubles) -> Mask:
        """(lead, *span): whether the lead is free of faults throughout."""
        return ~np.array([touches(spans_s, starts_s, ends_s) for spans_s in self._faulty_s])

    @cached_property
    def _faulty_s(self) -> list[Doubles]:
        return [self.start_s + find_runs(lead) / self.rate_hz for lead in self.faulty]


def cut(signals_mv: Floats, centres: Indices, first_lag: int, count: int) -> Floats:
    """(beat, lead, lag). Beyond the signal's ends, its first and last samples are held."""
    return _cut(signals_mv, centres + first_lag, count, True)


def cut_known(signals_mv: Floats, centres: Indices, first_lag: int, count: int) -> Floats:
    """As `cut`, but NaN beyond the ends."""
    return _cut(signals_mv, centres + first_lag, count, False)


@kernel
def _cut(signals_mv: Floats, starts: Indices, count: int, holds_ends: bool) -> Floats:
    leads, length = signals_mv.shape
    windows_mv = np.empty((len(starts), leads, count), dtype=np.float32)
    for beat, start in enumerate(starts):
        for lead in range(leads):
            if 0 <= start <= length - count:  # several times quicker
                for lag in range(count):
                    windows_mv[beat, lead, lag] = signals_mv[lead, np.uint64(start + lag)]
                continue
            for lag in range(count):
                sample = min(max(start + lag, 0), length - 1)
                is_known = holds_ends or sample == start + lag
                windows_mv[beat, lead, lag] = signals_mv[lead, sample] if is_known else np.nan
    return windows_mv
