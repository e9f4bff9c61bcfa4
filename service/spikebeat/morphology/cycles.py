"""Estimate the ECG as a cyclic random process, and report its mean and variance."""

from dataclasses import dataclass

import numpy as np
import scipy

from spikebeat.arrays import Doubles, Floats, Indices, Mask
from spikebeat.dsp.cleaning import CleaningParameters
from spikebeat.models.model import Context
from spikebeat.morphology.excerpts import Excerpt, split_by_time
from spikebeat.morphology.variability import MV2_DIGITS, MV_DIGITS, time_moments
from spikebeat.morphology.zones import Zoning, phase_times_s
from spikebeat.recording import ReadableRecording
from spikebeat.result import Label
from spikebeat.result.variability import (
    MAX_LISTED_CYCLES,
    AmplitudeMoments,
    Cycle,
    Cycles,
    LeadCycle,
    Zone,
    ZoneAmplitudes,
)

MIN_CYCLES = 3
# The high-pass only takes the offset away. The trend is left to least squares.
_SMOOTHING = CleaningParameters(rate_hz=250.0, high_pass_hz=0.05)
_TREND_KNOT_CYCLES = 1.5  # close enough to follow breathing, too far apart to follow a heartbeat
_TREND_BLOCK_SAMPLES = 10
_KEPT_CYCLES = 256
NO_CYCLES = Cycles(
    label=None, cycle_count=0, phases_ms=[], zones=[], leads=[], representative=None, series=[]
)


@dataclass(frozen=True)
class PhaseSums:
    """Running sums that give the mean and variance of (lead, phase)."""

    counts: Indices  # (lead, 1)
    values: Doubles
    squares: Doubles

    @classmethod
    def of(cls, cycles_mv: Doubles) -> "PhaseSums":
        """`cycles_mv` is (cycle, lead, phase), and NaN in a faulty lead."""
        counts = np.isfinite(cycles_mv[:, :, :1]).sum(axis=0)
        return cls(counts, np.nansum(cycles_mv, axis=0), np.nansum(cycles_mv**2, axis=0))

    def __add__(self, other: "PhaseSums") -> "PhaseSums":
        return PhaseSums(
            self.counts + other.counts, self.values + other.values, self.squares + other.squares
        )

    @property
    def mean(self) -> Doubles:
        return np.asarray(self.values / np.maximum(self.counts, 1))

    @property
    def variance(self) -> Doubles:
        spread = (self.squares - self.values * self.mean).clip(0)
        return np.asarray(spread / np.maximum(self.counts - 1, 1))


@dataclass(frozen=True)
class CycleModel:
    leads: tuple[str, ...]
    zoning: Zoning
    phases: Doubles
    amplitudes: PhaseSums
    changes: PhaseSums  # from the cycle before
    examples_mv: Doubles  # some cycles from all over, to show which phases and leads vary together

    @property
    def sound_leads(self) -> Mask:
        return np.asarray(self.amplitudes.counts[:, 0] >= MIN_CYCLES)

    @property
    def mean_mv(self) -> Doubles:
        """The mean cycle, counted from its level at the onset of the QRS."""
        onset = np.searchsorted(self.phases, self.zoning.names.index("QRS"))
        return np.asarray(self.amplitudes.mean - self.amplitudes.mean[:, onset, None])


def fit_cycles(context: Context, zoning: Zoning) -> CycleModel | None:
    """None if there are too few cycles."""
    recording, count = context.recording, len(zoning.knots_s)
    if count < MIN_CYCLES:
        return None
    phases, adjoins, usual_s = zoning.phases(), zoning.adjoins, zoning.usual_cycle_s
    kept = np.zeros(count, dtype=np.bool_)
    kept[np.linspace(0, count - 1, _KEPT_CYCLES).astype(int)] = True

    def measure(piece: slice) -> tuple[PhaseSums, PhaseSums, Doubles]:
        # The cycle before the piece is read too, if the first one is to be compared with it.
        first = piece.start - int(piece.start > 0 and adjoins[piece.start - 1])
        cycles_mv = resample_cycles(recording, zoning.knots_s[first : piece.stop], phases, usual_s)
        changes_mv = np.diff(cycles_mv, axis=0)[adjoins[first : piece.stop - 1]]
        own_mv = cycles_mv[piece.start - first :]
        return PhaseSums.of(own_mv), PhaseSums.of(changes_mv), own_mv[kept[piece]]

    pieces = split_by_time(zoning.knots_s[:, 0])
    amplitudes = changes = PhaseSums.of(np.empty((0, 1, 1)))
    examples = []
    for piece, measured in zip(pieces, context.workers.map(measure, pieces), strict=True):
        amplitudes, changes = amplitudes + measured[0], changes + measured[1]
        examples.append(measured[2])
        context.on_progress(piece.stop / count)
    leads = recording.leads[: len(amplitudes.counts)]
    model = CycleModel(leads, zoning, phases, amplitudes, changes, np.concatenate(examples))
    return model if model.sound_leads.any() else None


def resample_cycles(
    recording: ReadableRecording, knots_s: Doubles, phases: Doubles, usual_cycle_s: float
) -> Doubles:
    """(cycle, lead, phase) of the smooth signal without its trend. NaN in a faulty lead."""
    excerpt = Excerpt.read(recording, knots_s[0, 0], knots_s[-1, -1])
    signals_mv = remove_trend(
        excerpt.clean_all(_SMOOTHING), _TREND_KNOT_CYCLES * usual_cycle_s * _SMOOTHING.rate_hz
    )
    positions = (phase_times_s(knots_s, phases) - excerpt.start_s) * _SMOOTHING.rate_hz
    samples = np.arange(signals_mv.shape[1])
    cycles_mv = np.stack([np.interp(positions, samples, lead) for lead in signals_mv], axis=1)
    cycles_mv[~excerpt.is_sound(knots_s[:, 0], knots_s[:, -1]).T] = np.nan
    return cycles_mv


def remove_trend(signals_mv: Floats, knot_spacing_samples: float) -> Doubles:
    """Subtract the least-squares cubic spline. It is fitted to block means, which is quicker."""
    leads, length = signals_mv.shape
    blocks = length // _TREND_BLOCK_SAMPLES
    means_mv = (
        signals_mv[:, : blocks * _TREND_BLOCK_SAMPLES].reshape(leads, blocks, -1).mean(axis=2)
    )
    middles = (np.arange(blocks) + 0.5) * _TREND_BLOCK_SAMPLES - 0.5
    inner = np.linspace(0, length, max(int(length / knot_spacing_samples), 1) + 1)
    trend = scipy.interpolate.make_lsq_spline(middles, means_mv.T, np.pad(inner, 3, mode="edge"))
    return np.asarray(signals_mv - trend(np.arange(length)).T)


def report_cycles(model: CycleModel, label: Label) -> Cycles:
    zoning = model.zoning
    names = list(dict.fromkeys(zoning.names))
    edges = [*map(zoning.names.index, names), len(zoning.names)]
    boundaries_s, periods_s = zoning.knots_s[:, edges], zoning.periods_s[:, edges]
    durations_s = np.diff(boundaries_s, axis=1)
    representative = int(np.abs(durations_s - np.median(durations_s, axis=0)).sum(axis=1).argmin())
    deviations_s = durations_s - durations_s[representative]
    mean_knots_s = np.r_[0, zoning.durations_s.mean(axis=0).cumsum()]
    mean_edges_ms = _in_ms(mean_knots_s[edges])

    def cycle(index: int) -> Cycle:
        return Cycle(
            boundaries_s=boundaries_s[index].round(4).tolist(),
            periods_ms=None if np.isnan(periods_s[index, 0]) else _in_ms(periods_s[index]),
            duration_deviations_ms=_in_ms(deviations_s[index]),
        )

    return Cycles(
        label=label,
        cycle_count=len(durations_s),
        phases_ms=_in_ms(phase_times_s(mean_knots_s, model.phases)),
        zones=[
            Zone(
                name=name,
                start_ms=mean_edges_ms[index],
                end_ms=mean_edges_ms[index + 1],
                duration=time_moments(durations_s[:, index]),
                duration_deviation=time_moments(deviations_s[:, index]),
                period=time_moments(periods_s[:, index]),
            )
            for index, name in enumerate(names)
        ],
        leads=[_report_lead(model, lead) for lead in np.flatnonzero(model.sound_leads).tolist()],
        representative=cycle(representative),
        series=[cycle(index) for index in range(min(len(durations_s), MAX_LISTED_CYCLES))],
    )


def _report_lead(model: CycleModel, lead: int) -> LeadCycle:
    mean_mv, changes = model.mean_mv, model.changes
    zone_of_phase = np.array(model.zoning.names)[model.phases.astype(int)]
    has_changes = changes.counts[lead, 0] >= 2

    def moments(sums: PhaseSums, means_mv: Doubles, phases: Mask) -> AmplitudeMoments:
        count = int(sums.counts[lead, 0])
        if count < 2:
            return AmplitudeMoments(count=count, mean_mv=None, variance_mv2=None)
        return AmplitudeMoments(
            count=count,
            mean_mv=round(means_mv[lead, phases].mean(), MV_DIGITS),
            variance_mv2=round(sums.variance[lead, phases].mean(), MV2_DIGITS),
        )

    def averaged(phases: Mask) -> ZoneAmplitudes:
        return ZoneAmplitudes(
            amplitude=moments(model.amplitudes, mean_mv, phases),
            change=moments(changes, changes.mean, phases),
        )

    return LeadCycle(
        lead=model.leads[lead],
        mean_mv=mean_mv[lead].round(MV_DIGITS).tolist(),
        variance_mv2=model.amplitudes.variance[lead].round(MV2_DIGITS).tolist(),
        change_mean_mv=changes.mean[lead].round(MV_DIGITS).tolist() if has_changes else None,
        change_variance_mv2=(
            changes.variance[lead].round(MV2_DIGITS).tolist() if has_changes else None
        ),
        whole=averaged(np.ones(len(model.phases), dtype=np.bool_)),
        zones={name: averaged(zone_of_phase == name) for name in model.zoning.names},
    )


def _in_ms(values_s: Doubles) -> list[float]:
    return list((1000 * values_s).round(1).tolist())
