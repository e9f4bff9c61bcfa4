"""The waves of each beat, and the intervals between them."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from spikebeat.result.base import Frozen, unless_null, with_nulls

_AMPLITUDE = "From the level before the QRS, in `summary.median_intervals.amplitude_lead`."


class Wave(Frozen):
    """A P or T wave. Times count from the start of the recording."""

    onset_s: float
    peak_s: float
    end_s: float
    amplitude_mv: float | None = Field(description=f"{_AMPLITUDE} Null if that lead is faulty.")


class Deflection(Frozen):
    """A Q, R or S wave."""

    peak_s: float
    amplitude_mv: float = Field(description=_AMPLITUDE)


class Qrs(Frozen):
    """A QRS complex. One that points down only (QS) has a Q wave alone."""

    onset_s: float
    peak_s: float = Field(description="That of R, or of Q or S if R is under a tenth of it.")
    end_s: float
    q: Deflection | None
    r: Deflection | None
    s: Deflection | None


class Intervals(Frozen):
    """Each is null when one of its ends is unknown."""

    pr_ms: float | None = Field(description="From the onset of P to the onset of QRS.")
    qrs_ms: float | None
    qt_ms: float | None = Field(description="From the onset of QRS to the end of T.")
    qtc_bazett_ms: float | None = Field(description="QT over the square root of the RR before.")
    qtc_fridericia_ms: float | None = Field(description="QT over the cube root of the RR before.")


class BeatWaves(Intervals):
    """The waves of one beat. A wave that is absent, or that cannot be measured, is null."""

    p: Wave | None
    qrs: Qrs | None
    t: Wave | None


class MedianIntervals(Intervals):
    """The median intervals of the normal beats, or of all beats if few are normal."""

    beat_count: int = Field(description="The beats that the medians were taken from.")
    amplitude_lead: str | None = unless_null("With `include=waves`: that of every amplitude.")


class WaveColumn(IntEnum):
    """The columns of `Beats.waves`. NaN is null, and a time counts from the beat's `time_s`."""

    P_ONSET_S = 0
    P_PEAK_S = 1
    P_END_S = 2
    QRS_ONSET_S = 3
    QRS_PEAK_S = 4
    QRS_END_S = 5
    T_ONSET_S = 6
    T_PEAK_S = 7
    T_END_S = 8
    Q_PEAK_S = 9
    R_PEAK_S = 10
    S_PEAK_S = 11
    P_MV = 12
    Q_MV = 13
    R_MV = 14
    S_MV = 15
    T_MV = 16
    RR_S = 17  # since the beat before


def with_qtc(pr_ms: Any, qrs_ms: Any, qt_ms: Any, rr_s: Any) -> dict[str, Any]:
    """The fields of `Intervals`, from numbers or from arrays."""
    corrected = {"qtc_bazett_ms": qt_ms / np.sqrt(rr_s), "qtc_fridericia_ms": qt_ms / np.cbrt(rr_s)}
    return {"pr_ms": pr_ms, "qrs_ms": qrs_ms, "qt_ms": qt_ms} | corrected


def intervals_ms(waves: NDArray[np.float32]) -> dict[str, NDArray[np.float64]]:
    """For each row of `Beats.waves`."""
    columns = waves.T
    onset_s, rr_s = columns[[WaveColumn.QRS_ONSET_S, WaveColumn.RR_S]].astype(np.float64)
    qrs_ms, qt_ms = 1000 * (columns[[WaveColumn.QRS_END_S, WaveColumn.T_END_S]] - onset_s)
    return with_qtc(1000 * (onset_s - columns[WaveColumn.P_ONSET_S]), qrs_ms, qt_ms, rr_s)


def wave_columns(
    waves: NDArray[np.float32], times_s: NDArray[np.float64]
) -> dict[str, NDArray[np.float64]]:
    """For a table: rounded as in JSON, and with times from the start of the recording."""
    columns = {name: values.round() for name, values in intervals_ms(waves).items()}
    for column in (column for column in WaveColumn if column is not WaveColumn.RR_S):
        values = waves[:, column].astype(np.float64) + times_s * column.name.endswith("_S")
        columns[column.name.lower()] = values.round(3)
    return columns


def waves_to_dicts(
    waves: NDArray[np.float32], times_s: NDArray[np.float64]
) -> list[dict[str, Any]]:
    """Each row as a `BeatWaves` stands in JSON."""
    intervals = intervals_ms(waves)
    table = waves.astype(np.float64)
    table[:, : WaveColumn.P_MV] += times_s[:, None]
    rows_ms = with_nulls(np.column_stack(list(intervals.values())), 0)
    return [
        dict(zip(intervals, row_ms, strict=True), **_nest(row))
        for row, row_ms in zip(with_nulls(table, 3), rows_ms, strict=True)
    ]


def waves_to_row(waves: BeatWaves | None, time_s: float) -> NDArray[np.float32]:
    """The row of `Beats.waves` that gives `waves` again."""
    row = np.full(len(WaveColumn), np.nan)
    if waves is None:
        return row.astype(np.float32)
    parts: dict[str, Frozen | None] = {"P": waves.p, "QRS": waves.qrs, "T": waves.t}
    if waves.qrs:
        parts |= {"Q": waves.qrs.q, "R": waves.qrs.r, "S": waves.qrs.s}
    for name, part in parts.items():
        for field, value in part or ():
            if field.endswith("_s"):
                row[WaveColumn[f"{name}_{field.upper()}"]] = value - time_s
            elif field == "amplitude_mv":
                row[WaveColumn[f"{name}_MV"]] = value
    if waves.qt_ms and waves.qtc_bazett_ms and waves.qtc_fridericia_ms:
        row[WaveColumn.RR_S] = _interval_s(
            waves.qt_ms, waves.qtc_bazett_ms, waves.qtc_fridericia_ms
        )
    return row.astype(np.float32)


def _interval_s(qt_ms: float, bazett_ms: float, fridericia_ms: float) -> float:
    """An RR interval that gives both rounded corrections."""
    shortest, longest = (
        [(qt_ms / (bazett_ms + error)) ** 2, (qt_ms / (fridericia_ms + error)) ** 3]
        for error in (0.5, -0.5)
    )
    return (max(shortest) + min(longest)) / 2


def _nest(row: list[float | None]) -> dict[str, Any]:
    """`row` is in the order of `WaveColumn`."""
    p_on, p_at, p_end, qrs_on, qrs_at, qrs_end, t_on, t_at, t_end, q_at, r_at, s_at = row[:12]
    p_mv, q_mv, r_mv, s_mv, t_mv, _ = row[12:]
    p = {"onset_s": p_on, "peak_s": p_at, "end_s": p_end, "amplitude_mv": p_mv}
    t = {"onset_s": t_on, "peak_s": t_at, "end_s": t_end, "amplitude_mv": t_mv}
    qrs: dict[str, Any] = {"onset_s": qrs_on, "peak_s": qrs_at, "end_s": qrs_end}
    for name, at, mv in (("q", q_at, q_mv), ("r", r_at, r_mv), ("s", s_at, s_mv)):
        qrs[name] = None if at is None else {"peak_s": at, "amplitude_mv": mv}
    return {
        "p": None if p_on is None else p,
        "qrs": None if qrs_on is None else qrs,
        "t": None if t_on is None else t,
    }
