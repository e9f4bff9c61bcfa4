"""Time and index columns: telling them from leads, and the sampling rate that they imply."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import InputError
from spikebeat.formats.text import quote
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, MIN_SAMPLING_RATE_HZ

SECONDS_PER_UNIT = (
    dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0)
    | dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3)
    | dict.fromkeys(["us", "μs", "microsecond", "microseconds"], 1e-6)
    | dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9)
    | dict.fromkeys(["min", "minute", "minutes"], 60.0)
)

_TIME_NAME = re.compile(r"t|(\w+ )?(time|time ?stamps?|elapsed)( \w+)?")
_INDEX_NAME = re.compile(r"index|idx|row|(sample|row) ?(#|no|nr|number|index|id)|unnamed: 0")
_MIN_ROWS = 20  # fewer can rise throughout by chance
_ONE_WAY_SHARE = 0.99  # an ECG falls about as often as it rises; a faulty clock seldom does
_JITTER_SAMPLES = 1.5


def is_clock_name(name: str) -> bool:
    words = _words(name)
    return bool(_TIME_NAME.fullmatch(words) or _INDEX_NAME.fullmatch(words))


def runs_one_way(values: NDArray[np.float64]) -> bool:
    """Whether a column behaves as a clock does, whatever its name."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    moves = rises + falls
    return bool(
        len(steps) >= _MIN_ROWS and moves > 1 and max(rises, falls) > _ONE_WAY_SHARE * moves
    )


def rate_from_clock(name: str, unit: str | None, stamps: NDArray[np.float64]) -> float | None:
    """The rate in Hz that a column implies, or None if it only counts rows.

    A line is fitted through the whole column, because stamps are rounded: at 360 Hz and three
    decimals the usual step is 0.003 s, which alone would give 333 Hz.
    """
    if len(stamps) < 2:
        return None
    step, scatter = _fit_step(name, stamps)
    seconds_per_unit = SECONDS_PER_UNIT.get((unit or "").casefold())
    if seconds_per_unit is None:
        seconds_per_unit = _unstated_unit_s(name, step)
        if seconds_per_unit is None:
            return None
    rate_hz = 1 / step / seconds_per_unit
    if not rate_hz < 1e9:
        return rate_hz  # absurd, and refused as such by `Recording`
    # Prefer a whole number of Hz where the stamps cannot tell it from the fitted rate.
    drift = abs(round(rate_hz) / rate_hz - 1) * step * len(stamps)
    return float(round(rate_hz)) if drift <= scatter else round(rate_hz, 4)


def _words(name: str) -> str:
    return name.casefold().replace("_", " ").strip(" .")


def _unstated_unit_s(name: str, step: float) -> float | None:
    """Supported rates span a factor of 20 and time units one of 1000, so at most one fits."""
    if math.isclose(step, 1, rel_tol=1e-3) or _INDEX_NAME.fullmatch(_words(name)):
        return None  # steps of one may be a row count as well as milliseconds
    # Without a name, whole steps may be the sample numbers of a thinned-out signal.
    is_time = _TIME_NAME.fullmatch(_words(name))
    if not is_time and step > 1:
        return None
    for seconds in (1.0, 1e-3, 1e-6, 1e-9):
        if 0.99 * MIN_SAMPLING_RATE_HZ <= 1 / step / seconds <= 1.01 * MAX_SAMPLING_RATE_HZ:
            return seconds
    return 1.0 if step < 1 else None


def _fit_step(name: str, stamps: NDArray[np.float64]) -> tuple[float, float]:
    """The mean step of an even clock, and how widely the stamps scatter around it."""
    if not (usable := np.abs(stamps) < 1e30).all():
        raise _irregular(name, "has no usable value", int(np.argmin(usable)))
    steps = np.diff(stamps)
    if (steps < 0).any():
        raise _irregular(name, "runs backwards", int(np.argmax(steps < 0)) + 1)
    if not steps.max() > 1e-30:
        raise _irregular(name, "stands still", 1)
    rows = np.arange(len(stamps)) - (len(stamps) - 1) / 2
    elapsed = stamps - stamps[0]
    step = float(np.sum(rows * elapsed) / np.sum(rows * rows))
    scatter = float(np.ptp(elapsed - step * rows))
    # Stamps coarser than the samples repeat, and then move by their resolution.
    ticks = steps[1:][(steps[:-1] == 0) & (steps[1:] > 0)]
    resolution = float(np.median(ticks)) if len(ticks) >= _MIN_ROWS else 0.0
    if scatter > _JITTER_SAMPLES * step + resolution:
        raise _irregular(name, "is uneven, with its largest jump", int(np.argmax(steps)) + 1)
    return step, scatter


def _irregular(name: str, fault: str, row: int) -> InputError:
    column = f"column {quote(name)}" if name else "column"
    return InputError(
        "irregular_time",
        f"The time or index {column} {fault} at data row {row + 1}. Send evenly spaced rows "
        "in order of time, with empty lead cells where samples are missing.",
    )
