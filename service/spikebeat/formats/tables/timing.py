"""When a table's rows were taken, from all of its time and index columns together."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from math import nan

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.errors import InputError
from spikebeat.formats import fields
from spikebeat.formats.fields import DAY_S, Start, calendar_time
from spikebeat.formats.files import Input
from spikebeat.formats.options import RATE_TOLERANCE
from spikebeat.formats.tables import cells, clock, headings
from spikebeat.formats.tables.clock import Clock
from spikebeat.formats.tables.layout import Layout
from spikebeat.formats.tables.rows import Values
from spikebeat.result.base import site_zone

_USUAL_STEP_S = (-60, 1500)  # any other step may hold midnight, or a change of the clocks


def settle(
    columns: Sequence[Values], layout: Layout, source: Input
) -> tuple[float, Start, Clock | None]:
    """The rate, the start, and the column that best shows the gaps."""
    clocks: list[Clock] = []
    faults: list[InputError] = []
    starts: list[datetime | None] = []
    is_disordered, time_of_day = False, None
    first_cells = dict(zip(layout.columns, layout.first_cells, strict=False))
    for values in sorted(columns, key=lambda each: each.column.kind != "stamp"):
        column, firsts = values.column, []
        if column.kind == "stamp":
            firsts = cells.moments(first_cells.get(column, ""), layout.first_cells)
            if len(firsts) > 1:  # its date reads two ways
                time_of_day = firsts[0].time()
            else:
                starts += firsts
        if column.kind == "text":
            faults.append(clock.irregular(column.name, "holds neither numbers nor time stamps", 0))
        elif values.count > 1 and not values.is_empty and not values.is_wrapping_counter:
            try:
                clocks.append(found := _read_clock(values, firsts))
                if column.kind != "stamp":
                    starts.append(calendar_time(values.samples[:1][0], found.seconds_per_unit))
            except InputError as fault:
                is_disordered |= values.falls_often  # reversed or shuffled: no rate puts that right
                faults.append(fault)
    timed = [c for c in clocks if clock.is_usable_rate(c.rate_hz)]
    timed = timed or [c for c in clocks if c.rate_hz]
    stated_hz = layout.preamble.sampling_rate_hz
    known_hz = source.options.sampling_rate_hz or stated_hz
    if faults and not timed and (is_disordered or not known_hz):
        raise faults[0]
    # Stamps that were put on as the samples arrived tell the rate only roughly.
    rough = [c for c in timed if known_hz and _only_roughly_agrees(c, known_hz)]
    clocks, timed = ([c for c in each if c not in rough] for each in (clocks, timed))
    if (faults or rough) and not timed:
        message = "The time column is of no use, so the rows were taken as evenly spaced."
        source.warnings.add("time_uneven", message)
    # A sensor's own clock is steadier than that of the phone that logged it.
    best = min(timed, key=lambda c: c.scatter_samples, default=None)
    # A row number is steadier still, but knows nothing of the samples that were lost.
    best = best or max(clocks, key=lambda c: c.gap_lengths.sum(), default=None)
    rates_hz = [r for r in (stated_hz, best and best.rate_hz, *(c.rate_hz for c in timed)) if r]
    if rates_hz and not math.isclose(min(rates_hz), max(rates_hz), rel_tol=RATE_TOLERANCE):
        raise InputError(
            "sampling_rate_conflict",
            f"The table's time columns and titles imply both {min(rates_hz):g} Hz and "
            f"{max(rates_hz):g} Hz. Remove the one that is wrong.",
        )
    start = next(filter(None, starts), layout.preamble.start_time or time_of_day)
    source.warnings += best.warnings if best else ()
    return source.rate_hz(rates_hz[0] if rates_hz else None), start, best


def _only_roughly_agrees(found: Clock, rate_hz: float) -> bool:
    error = abs(found.rate_hz / rate_hz - 1)
    return found.scatter_samples > clock.ROUNDING_SAMPLES and RATE_TOLERANCE < error < 0.25


def _read_clock(values: Values, firsts: Sequence[datetime]) -> Clock:
    is_stamp = (column := values.column).kind == "stamp"
    unit_s = 1.0 if is_stamp else headings.seconds_per_unit(column.unit)
    stamps: Callable[[], Iterator[Doubles]] = values.blocks
    if is_stamp:
        stamps = partial(_elapsed, values, 1, firsts)
    elif unit_s is None and 0 < np.median(np.diff(values.samples[:100])) < 1 / DAY_S:
        # Only a spreadsheet's days rise so slowly.
        start = calendar_time(values.samples[:1][0], DAY_S)
        stamps = partial(_elapsed, values, DAY_S, [start] if start else [])
    return clock.read_clock(column.name, unit_s, stamps, values.lowest)


def _elapsed(values: Values, unit_s: float, firsts: Sequence[datetime]) -> Iterator[Doubles]:
    """A wall clock's stamps, without its jumps. `firsts` are the readings of the first one.

    A time of day starts again at midnight, and a spreadsheet's mm:ss.0 every hour. Local time
    also jumps when the site's clocks change.
    """
    period_s = 3600 if values.highest * unit_s <= 3600 else DAY_S
    walls = [first for first in firsts if not first.tzinfo] if site_zone() else []
    first_s, last_s, wrapped_s, shift_s = nan, nan, 0.0, 0.0
    for stamps in values.blocks():
        rows, block = np.flatnonzero(~np.isnan(stamps)), stamps + shift_s / unit_s
        stamps_s = np.append(last_s, stamps[rows] * unit_s)
        first_s, last_s = stamps_s[:2][-1] if np.isnan(first_s) else first_s, stamps_s[-1]
        steps_s = np.diff(stamps_s)
        for at in np.flatnonzero((steps_s < _USUAL_STEP_S[0]) | (steps_s > _USUAL_STEP_S[1]))[:100]:
            jump_s = period_s if steps_s[at] < -0.9 * period_s else 0
            wrapped_s, step_s = wrapped_s + jump_s, steps_s[at] + jump_s
            # A little is added, so that 02:00 is not rounded down into the hour before.
            since_first_s = stamps_s[at + 1] - first_s + wrapped_s + 5e-5
            changes_s = (_change_s(fields.later(wall, since_first_s), step_s) for wall in walls)
            jump_s += max(changes_s, key=abs, default=0)
            block[rows[at] :] += jump_s / unit_s
            shift_s += jump_s
        yield block


def _change_s(after: datetime | None, step_s: float) -> int:
    """What undoes a change of the site's clocks within the step that ends at `after`."""
    before = fields.later(after, -step_s)
    return round(fields.seconds_between(before, after) - step_s) if before and after else 0
