"""A time or index column: the sampling rate that it implies, and where it jumps.

A line is fitted through the whole column, because stamps are rounded: at 360 Hz and three
decimals the usual step is 0.003 s, which alone would give 333 Hz.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import InputError
from spikebeat.formats import lead_names
from spikebeat.formats.tables.stamps import DAY_S
from spikebeat.formats.text import quote
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, MIN_SAMPLING_RATE_HZ
from spikebeat.result import Notice

_Floats = NDArray[np.float64]

_MIN_ROWS = 20  # fewer can rise throughout by chance
_ONE_WAY_SHARE = 0.99  # an ECG falls about as often as it rises; a faulty clock seldom does
_ROUNDING_SAMPLES = 1.5
_JITTER_SAMPLES = 25  # a computer stamps samples as they arrive, some tens of ms late
_DRIFT_SHARE = 1e-3
_FEW_JUMPS = 5
_MAX_JUMP_SHARE = 0.1  # more jumps than this are the clock's jitter, and no gaps


@dataclass(frozen=True, kw_only=True, eq=False)
class Clock:
    rate_hz: float | None  # None if the column only counts rows
    seconds_per_unit: float | None
    gap_rows: NDArray[np.intp]  # the rows that follow a gap
    gap_lengths: _Floats  # in samples
    scatter_samples: float
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class _Fit:
    """Parallel lines, one through each stretch between jumps."""

    step: float
    first_rows: _Floats
    mean_rows: _Floats
    mean_stamps: _Floats
    scatter_samples: float
    longest_rows: float


class UnevenClockError(InputError):
    """The column rises, but at no one rate."""


def runs_one_way(values: _Floats) -> bool:
    """Whether a column behaves as a clock does, whatever its name."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    moves = rises + falls
    return bool(
        len(steps) >= _MIN_ROWS and moves > 1 and max(rises, falls) > _ONE_WAY_SHARE * moves
    )


def is_wrapping_counter(values: _Floats) -> bool:
    """A packet's sequence number, which counts up and starts again."""
    steps = np.diff(values)
    restarts = values[1:][steps < 0]
    return bool(len(restarts) > 1 and np.ptp(restarts) == 0 and np.mean(steps == 1) >= 0.75)


def is_usable_rate(rate_hz: float) -> bool:
    return 0.99 * MIN_SAMPLING_RATE_HZ <= rate_hz <= 1.01 * MAX_SAMPLING_RATE_HZ


def read_clock(name: str, seconds_per_unit: float | None, stamps: _Floats) -> Clock:
    fit = _best_fit(name, *_informative(name, stamps))
    warnings = []
    if seconds_per_unit is None:
        seconds_per_unit = _unstated_unit_s(name, fit.step, np.nanmin(stamps))
        if seconds_per_unit and _is_whole(fit.step) and not lead_names.is_time_name(name):
            message = (
                f"A column that rises by {fit.step:g} a row was taken as time. If it counts "
                "samples, head it `index` and give `sampling_rate_hz`."
            )
            warnings.append(Notice(code="time_unit_assumed", message=message))
    if fit.scatter_samples > _ROUNDING_SAMPLES:
        message = (
            f"The time stamps stray from an even rate by up to {fit.scatter_samples:.0f} samples. "
            "The rows were taken as evenly spaced."
        )
        warnings.append(Notice(code="time_uneven", message=message))
    rate_hz, step = None, fit.step
    if seconds_per_unit is not None:
        rate_hz = _rounded_rate_hz(1 / step / seconds_per_unit, fit)
        step = 1 / rate_hz / seconds_per_unit
    delays = (fit.mean_stamps - fit.mean_stamps[0]) / step - (fit.mean_rows - fit.mean_rows[0])
    lengths = np.diff(np.maximum.accumulate(np.rint(delays)))
    return Clock(
        rate_hz=rate_hz,
        seconds_per_unit=seconds_per_unit,
        gap_rows=fit.first_rows[1:][lengths > 0].astype(np.intp),
        gap_lengths=lengths[lengths > 0],
        scatter_samples=fit.scatter_samples,
        warnings=tuple(warnings),
    )


def _informative(name: str, stamps: _Floats) -> tuple[_Floats, _Floats]:
    """The rows whose stamps say when they were taken, and those stamps from the first on."""
    rows = np.flatnonzero(~np.isnan(stamps))
    if not (usable := np.abs(stamps[rows]) < 1e30).all():
        raise _irregular(name, "has no usable value", rows[np.argmin(usable)])
    steps = np.diff(stamps[rows])
    if (steps < 0).any():
        raise _irregular(name, "runs backwards", rows[np.argmax(steps < 0) + 1])
    # A stamp that is coarser than the samples is only right in the row where it changes.
    changes = steps > 1e-30
    rows = rows[np.append(changes[:1], changes)] if len(steps) else rows
    if len(rows) < 2:
        raise UnevenClockError(*_irregular(name, "stands still", 1).args)
    return rows.astype(np.float64), stamps[rows] - stamps[rows[0]]


def _best_fit(name: str, rows: _Floats, stamps: _Floats) -> _Fit:
    """The fit with the fewest gaps that explains the stamps."""
    usual_step = np.median(np.diff(stamps) / np.diff(rows))
    excess = np.diff(stamps) / usual_step - np.diff(rows)  # the samples that each step skips
    # A few lost samples would pass for rounding, so they are looked for first.
    has_few = np.count_nonzero(excess > 0.5) <= _FEW_JUMPS
    thresholds = [0.5] if has_few or _skips_whole_samples(rows, usual_step, excess) else []
    thresholds += [math.inf, _JITTER_SAMPLES, 3, 0.5]
    loose: _Fit | None = None
    for threshold in thresholds:
        jumps = excess > threshold
        if jumps.all() or np.count_nonzero(jumps) > max(_FEW_JUMPS, _MAX_JUMP_SHARE * rows[-1]):
            continue
        fit = _fit(rows, stamps, jumps)
        if loose and fit.step < loose.step / 2:
            continue  # stamps that come in bursts, and no faster signal that is mostly gaps
        if fit.scatter_samples <= _ROUNDING_SAMPLES:
            return fit
        # Drift is smooth: it never excuses a jump.
        allowance = _JITTER_SAMPLES + _DRIFT_SHARE * fit.longest_rows
        largest_skip = np.max((np.diff(stamps) / fit.step - np.diff(rows))[~jumps])
        if fit.scatter_samples <= allowance and largest_skip <= _JITTER_SAMPLES:
            loose = loose or fit
    if loose is None:
        row = int(rows[np.argmax(np.abs(excess)) + 1])
        raise UnevenClockError(
            "irregular_time",
            f"{_describe(name)} rises at no one rate, and strays most at data row {row + 1}. "
            "Give `sampling_rate_hz` to take the rows as evenly spaced.",
        )
    return loose


def _skips_whole_samples(rows: _Floats, step: float, excess: _Floats) -> bool:
    """Whether neither rounding nor jitter can be the cause of the long steps."""
    # Rounded to ms, 970 Hz looks just like 1000 Hz with every 33rd sample lost.
    is_last_digit = math.isclose(step, 10.0 ** round(math.log10(step)), rel_tol=0.01)
    is_whole = np.abs(excess - np.maximum(np.rint(excess), 0)) < 0.4
    return bool(not is_last_digit and (np.diff(rows) == 1).all() and is_whole.all())


def _fit(rows: _Floats, stamps: _Floats, jumps: NDArray[np.bool_]) -> _Fit:
    stretch = np.append(0, np.cumsum(jumps))
    sizes = np.bincount(stretch)
    mean_rows, mean_stamps = (np.bincount(stretch, each) / sizes for each in (rows, stamps))
    row_offsets, stamp_offsets = rows - mean_rows[stretch], stamps - mean_stamps[stretch]
    step = float(np.sum(row_offsets * stamp_offsets) / np.sum(row_offsets**2))
    return _Fit(
        step=step,
        first_rows=rows[np.append(True, jumps)],
        mean_rows=mean_rows,
        mean_stamps=mean_stamps,
        scatter_samples=float(np.ptp(stamp_offsets / step - row_offsets)),
        longest_rows=float(2 * row_offsets.max() + 1),
    )


def _rounded_rate_hz(rate_hz: float, fit: _Fit) -> float:
    """A whole number of Hz where the stamps cannot tell it from the fitted rate."""
    if not is_usable_rate(rate_hz):
        return rate_hz  # refused as such by `Recording`
    drift_samples = abs(round(rate_hz) / rate_hz - 1) * fit.longest_rows
    return float(round(rate_hz)) if drift_samples <= fit.scatter_samples else round(rate_hz, 4)


def _unstated_unit_s(name: str, step: float, first: float) -> float | None:
    """Supported rates span a factor of 20 and time units one of 1000, so at most one fits."""
    if lead_names.is_index_name(name):
        return None
    if math.isclose(step, 1, rel_tol=1e-3) and first < 1e11:
        return None  # a row count as well as milliseconds, unless they count from 1970
    for seconds in (1.0, 1e-3, 1e-6, 1e-9):
        if is_usable_rate(1 / step / seconds):
            return seconds
    if is_usable_rate(1 / step / DAY_S):
        return DAY_S  # a spreadsheet's dates and times
    # No unit fits. The likeliest one gives a rate for the refusal to name.
    if step < 1:
        return 1.0
    return 1e-3 if lead_names.is_time_name(name) else None


def _is_whole(step: float) -> bool:
    return 1 < step < 100 and math.isclose(step, round(step), rel_tol=1e-6)


def _describe(name: str) -> str:
    return f"The time or index column {quote(name)}" if name else "The time or index column"


def _irregular(name: str, fault: str, row: int) -> InputError:
    return InputError(
        "irregular_time",
        f"{_describe(name)} {fault} at data row {row + 1}. Send the rows in order of time, "
        "or remove the column and give `sampling_rate_hz`.",
    )
