"""A time or index column: the sampling rate that it implies, and where it jumps.

A line is fitted through the whole column, because stamps are rounded: at 360 Hz and three
decimals the usual step is 0.003 s, which alone would give 333 Hz. Each stretch
between jumps gets a line of its own, all of one slope. The column may not fit in memory, so it is
walked through several times, a block at a time.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from spikebeat.arrays import Doubles, Indices
from spikebeat.errors import InputError
from spikebeat.formats import lead_names
from spikebeat.formats.fields import DAY_S
from spikebeat.formats.problems import Warnings
from spikebeat.formats.text import quote
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, MIN_SAMPLING_RATE_HZ

ROUNDING_SAMPLES = 1.5
_JITTER_SAMPLES = 25  # a computer stamps samples as they arrive, some tens of ms late
_DRIFT_SHARE = 1e-3
_FEW_JUMPS = 5
_BURST_RATIO = 4  # of the samples that a column spans, to its rows
_MAX_JUMP_SHARE = 0.1  # more jumps than this are the clock's jitter, and no gaps
_MAX_JUMPS = 1_000_000  # each takes memory
_EVEN_SAMPLES = 0.45  # stamps within this of one line hide no lost sample
_JUMP_SIZES = (math.inf, _JITTER_SAMPLES, 3, 0.5)  # in samples

_Blocks = Callable[[], Iterator[Doubles]]  # a column from its start, each time that it is called
_Points = Callable[[], Iterator[tuple[Doubles, Doubles]]]  # likewise, rows with their stamps


@dataclass(frozen=True, eq=False)
class Clock:
    rate_hz: float  # 0 if the column only counts rows
    seconds_per_unit: float | None
    gap_rows: Doubles  # the rows that follow a gap
    gap_lengths: Doubles  # in samples
    scatter_samples: float
    warnings: Warnings


class _Fit(NamedTuple):
    step: float
    scatter_samples: float
    longest_rows: float
    largest_skip: float = 0  # in samples, between the jumps
    jump_rows: Doubles = np.zeros(0)
    mean_rows: Doubles = np.zeros(1)  # of each stretch
    mean_stamps: Doubles = np.zeros(1)


def is_usable_rate(rate_hz: float) -> bool:
    return 0.99 * MIN_SAMPLING_RATE_HZ <= rate_hz <= 1.01 * MAX_SAMPLING_RATE_HZ


def read_clock(name: str, unit_s: float | None, blocks: _Blocks, lowest: float) -> Clock:
    fit = _even_fit(blocks) or _best_fit(name, partial(_informative, name, blocks))
    rate_hz, step, warnings = 0.0, fit.step, Warnings()
    if unit_s is None and (unit_s := _unstated_unit_s(name, step, lowest)):
        is_whole = 1 < step < 100 and math.isclose(step, round(step), rel_tol=1e-6)
        if is_whole and not lead_names.is_time_name(name):
            cure = "If it counts samples, head it `index` and give `sampling_rate_hz`."
            message = f"A column that rises by {step:g} a row was taken as time. {cure}"
            warnings.add("time_unit_assumed", message)
    if (scatter := fit.scatter_samples) > ROUNDING_SAMPLES:
        fault = f"The time stamps stray from an even rate by up to {scatter:.0f} samples."
        warnings.add("time_uneven", f"{fault} The rows were taken as evenly spaced.")
    if unit_s:
        rate_hz = _rounded_rate_hz(1 / step / unit_s, fit)
        step = 1 / rate_hz / unit_s
    delays = (fit.mean_stamps - fit.mean_stamps[0]) / step - (fit.mean_rows - fit.mean_rows[0])
    gaps = np.diff(np.maximum.accumulate(np.rint(delays)))
    return Clock(rate_hz, unit_s, fit.jump_rows[gaps > 0], gaps[gaps > 0], scatter, warnings)


def _even_fit(blocks: _Blocks) -> _Fit | None:
    """A quick way for most columns, which keep to the line from their first stamp to their last."""
    ends = np.array([(block[0], block[-1], len(block)) for block in blocks()])
    first, count = ends[0, 0], ends[:, 2].sum()
    if not 1e-30 < (step := (ends[-1, 1] - first) / (count - 1)) < 1e30:
        return None
    row, lowest, highest = 0.0, 0.0, 0.0
    for block in blocks():
        errors = (block - first) / step - np.arange(row, row := row + len(block))
        lowest, highest = errors.min(initial=lowest), errors.max(initial=highest)
        if not highest - lowest < _EVEN_SAMPLES:
            return None
    return _Fit(float(step), float(highest - lowest), float(count))


def _informative(name: str, blocks: _Blocks) -> Iterator[tuple[Doubles, Doubles]]:
    """The rows whose stamps say when they were taken, and those stamps from the first on.

    A stamp that is coarser than the samples is right only in the row where it changes. Each block
    begins with the last point of the one before, so that no step lies between them.
    """
    start, origin, rows, stamps = 0.0, None, np.empty(0), np.empty(0)
    for block in blocks():
        is_stated = ~np.isnan(block)
        rows = np.append(rows[-1:], np.arange(start, start := start + len(block))[is_stated])
        stamps = np.append(stamps[-1:], block[is_stated])
        if not (usable := np.abs(stamps) < 1e30).all():
            raise irregular(name, "has no usable value", int(rows[np.argmin(usable)]))
        if (falls := (steps := np.diff(stamps)) < 0).any():
            raise irregular(name, "runs backwards", int(rows[np.argmax(falls) + 1]))
        if (changes := steps > 1e-30).any():
            changes = np.append(origin is not None or changes[0], changes)
            rows, stamps = rows[changes], stamps[changes]
            origin = stamps[0] if origin is None else origin
            if len(rows) > 1:
                yield rows, stamps - origin
        elif origin is not None:
            rows, stamps = rows[:1], stamps[:1]


def _best_fit(name: str, walk: _Points) -> _Fit:
    """The fit with the fewest gaps that explains the stamps."""
    medians = sorted((np.median(np.diff(s) / np.diff(rows)), len(rows) - 1) for rows, s in walk())
    if not medians:
        raise irregular(name, "stands still", 1)
    step_counts = np.cumsum([count for _, count in medians])
    usual_step, _ = medians[np.searchsorted(step_counts, step_counts[-1] / 2)]  # the median block's
    jump_counts: Counter[float] = Counter()
    last_row, worst = 0.0, (-1.0, 0.0)
    # Rounded to ms, 970 Hz looks just like 1000 Hz with every 33rd sample lost.
    is_last_digit = math.isclose(usual_step, 10.0 ** round(math.log10(usual_step)), rel_tol=0.01)
    skips_whole_samples = not is_last_digit  # so neither rounding nor jitter is the cause
    for rows, stamps in walk():
        skipped, last_row = np.diff(stamps) / usual_step - np.diff(rows), rows[-1]
        jump_counts.update({size: int(np.count_nonzero(skipped > size)) for size in _JUMP_SIZES})
        at = np.argmax(np.abs(skipped))
        worst = max(worst, (abs(skipped[at]), -rows[at + 1]))
        if skips_whole_samples:
            is_whole = np.abs(skipped - np.maximum(np.rint(skipped), 0)) < 0.4
            skips_whole_samples = is_whole.all() and rows[-1] - rows[0] == len(skipped)
    # A few lost samples would pass for rounding, so they are looked for first.
    sizes = [0.5] if jump_counts[0.5] <= _FEW_JUMPS or skips_whole_samples else []
    most_jumps = min(max(_FEW_JUMPS, _MAX_JUMP_SHARE * last_row), _MAX_JUMPS, step_counts[-1] - 1)
    # Sizes that find the same jumps give the same fit.
    size_by_count = {jump_counts[size]: size for size in [*sizes, *_JUMP_SIZES]}
    loose: _Fit | None = None
    for size in (size for count, size in size_by_count.items() if count <= most_jumps):
        jumps = [r[1:][np.diff(s) / usual_step - np.diff(r) > size] for r, s in walk()]
        fit = _fit_lines(walk, np.concatenate(jumps))
        if loose and fit.step < loose.step / 2:
            continue  # stamps that come in bursts, and no faster signal that is mostly gaps
        spanned_samples = np.ptp(fit.mean_stamps) / fit.step
        if len(fit.jump_rows) >= _FEW_JUMPS and spanned_samples > _BURST_RATIO * last_row:
            continue  # the same, where the bursts themselves are even
        if fit.scatter_samples <= ROUNDING_SAMPLES:
            return fit
        # Drift is smooth: it never excuses a jump.
        allowance = _JITTER_SAMPLES + _DRIFT_SHARE * fit.longest_rows
        if fit.scatter_samples <= allowance and fit.largest_skip <= _JITTER_SAMPLES:
            loose = loose or fit
    if loose is None:
        raise irregular(name, "rises at no one rate, and strays most", int(-worst[1]))
    return loose


def _fit_lines(walk: _Points, jump_rows: Doubles) -> _Fit:
    """Least squares, with a new line from each of `jump_rows` on."""
    sums = np.zeros((3, len(jump_rows) + 1))
    for rows, stamps in walk():
        stretches = np.searchsorted(jump_rows, rows, side="right")
        for total, values in zip(sums, (np.ones(1), rows, stamps), strict=True):
            np.add.at(total, stretches, values)
    mean_rows, mean_stamps = sums[1:] / sums[0]

    def offsets() -> Iterator[tuple[Doubles, Doubles, Indices]]:
        for rows, stamps in walk():
            stretches = np.searchsorted(jump_rows, rows, side="right")
            yield rows - mean_rows[stretches], stamps - mean_stamps[stretches], stretches

    moments = np.sum([(np.sum(r * s), np.sum(r * r)) for r, s, _ in offsets()], axis=0)
    step, extremes = float(moments[0] / moments[1]), []
    for rows, stamps, stretches in offsets():
        errors = stamps / step - rows
        skip = np.diff(errors).max(where=np.diff(stretches) == 0, initial=-np.inf)
        extremes.append((errors.max(), -errors.min(), rows.max(), skip))
    latest, earliest, half_rows, skip = np.max(extremes, axis=0).tolist()
    return _Fit(step, latest + earliest, 2 * half_rows + 1, skip, jump_rows, mean_rows, mean_stamps)


def _rounded_rate_hz(rate_hz: float, fit: _Fit) -> float:
    """A whole number of Hz where the stamps cannot tell it from the fitted rate."""
    if not is_usable_rate(rate_hz):
        return rate_hz  # refused as such by `Recording`
    drift_samples = abs(round(rate_hz) / rate_hz - 1) * fit.longest_rows
    return float(round(rate_hz)) if drift_samples <= fit.scatter_samples else round(rate_hz, 4)


def _unstated_unit_s(name: str, step: float, first: float) -> float | None:
    """Supported rates span a factor of 100 and time units one of 1000, so at most one fits."""
    if lead_names.is_index_name(name):
        return None
    if math.isclose(step, 1, rel_tol=1e-3) and first < 1e11:
        return None  # a row count as well as milliseconds, unless they count from 1970
    for seconds in (1.0, 1e-3, 1e-6, 1e-9, DAY_S):  # the last is a spreadsheet's dates and times
        if is_usable_rate(1 / step / seconds):
            return seconds
    # No unit fits. The likeliest one gives a rate for the refusal to name.
    return 1.0 if step < 1 else 1e-3 if lead_names.is_time_name(name) else None


def irregular(name: str, fault: str, row: int) -> InputError:
    return InputError(
        "irregular_time",
        f"The time or index column {quote(name)} {fault} at data row {row + 1}. Send the rows in "
        "order of time, with stamps such as 2026-01-31 09:30:00.004, or give `sampling_rate_hz` to "
        "take them as evenly spaced.",
    )
