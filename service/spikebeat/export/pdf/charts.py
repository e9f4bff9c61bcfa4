"""The trends of a whole recording. The figures' unit is the millimetre."""

from collections.abc import Iterator, Sequence

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.dsp.runs import find_runs
from spikebeat.export import drawing
from spikebeat.export.drawing import ACCENT, CLASS_COLOURS, MUTED, PANEL, RULE, Figure, Style
from spikebeat.result import Analysis, Episode, Label, RecordingInfo, UnreadableSpan
from spikebeat.result.clock import DAY_S, Clock, duration
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.result.summary import RateBin
from spikebeat.result.views import Trend
from spikebeat.review.trends import trend

_WIDTH, _LEFT, _RIGHT = 185, 35, 183
_DETAIL, _COUNT, _TICK = Style(2.5, MUTED), Style(2.5, MUTED, "end"), Style(2.3, MUTED, "middle")
_BINS = 288  # five minutes each in a day
_MAX_TICKS = 9
_TICK_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800]
_TICK_STEPS_S += [3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48)]
_RATE_MM, _COUNT_MM, _LANE_MM, _GAP_MM = 38, 12, 3.6, 3
_CURVE_MM, _CURVES_MM = 17, 215  # each, and all together
_VALUE_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200)
_CELL_MM = 0.25  # the shortest episode is drawn this long
_RANGE = "#bccde2"


def draw_trends(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Each with its title."""
    bins, chart = trend(analysis, _BINS), _Chart(analysis.recording)
    rates = np.array([bins.mean_bpm, bins.min_bpm, bins.max_bpm], dtype=float)
    chart.curve("Heart rate, /min", "mean and range", rates, bins.bin_s, (50, 100), _RATE_MM)
    for label in ("V", "S"):
        chart.counts(label, bins)
    for kind in analysis.summary.episode_totals:
        episodes = [each for each in analysis.episodes if each.kind == kind]
        chart.lane(EPISODE_KINDS[kind].name, episodes, EPISODE_KINDS[kind].colour)
    chart.lane("Unreadable", analysis.unreadable, MUTED)
    yield "Rate and rhythm over time", chart.with_axis()
    if (trends := analysis.interval_trends) is None:
        return
    chart = _Chart(analysis.recording)
    curves: list[tuple[str, str, Sequence[float | None], tuple[float, float]]] = [
        ("PR, ms", "", trends.pr_ms, (120, 200)),
        ("QRS, ms", "", trends.qrs_ms, (80, 120)),
        ("QTc, ms", "Fridericia", trends.qtc_ms, (400, 480)),
    ]
    for lead, row in trends.st_mv.items():
        curves.append(("ST, mV", drawing.shortened(lead, 16), row, (-0.2, 0.2)))
    height_mm = min(_CURVE_MM, _CURVES_MM / len(curves) - _GAP_MM)
    for name, detail, values, usual in curves:
        if any(value is not None for value in values):
            chart.curve(name, detail, np.array([values], float), trends.step_s, usual, height_mm)
    if chart.marks:
        yield f"Intervals{' and ST level' * bool(trends.st_mv)} over time", chart.with_axis()


def draw_histogram(bins: Sequence[RateBin], width: float) -> Figure:
    edges, percents = [*(e.from_bpm for e in bins), bins[-1].to_bpm], [e.percent for e in bins]
    figure, bottom = Figure(width, 23), 19.5
    x = np.linspace(4, width - 4, len(edges))
    tops = bottom - 16 * np.array(percents) / max(percents)
    figure.boxes(x[:-1] + 0.2, tops, x[1:] - 0.2, bottom, _RANGE)
    for middle, top, percent in zip((x[:-1] + x[1:]) / 2, tops, percents, strict=True):
        text = "<1" if 0 < percent < 1 else f"{percent:.0f}"
        figure.text(middle, top - 0.6, text, Style(2.1, ACCENT, "middle"))
    for place in range(0, len(edges), 1 + len(edges) // 16):
        figure.text(x[place], bottom + 2.6, f"{edges[place]:g}", Style(2.1, MUTED, "middle"))
    return figure


class _Chart(Figure):
    """Each panel goes below the last."""

    def __init__(self, recording: RecordingInfo) -> None:
        super().__init__(_WIDTH, 0)
        self._duration_s, self._clock = recording.duration_s, Clock(recording)
        fitting = (step for step in _TICK_STEPS_S if self._duration_s / step < _MAX_TICKS)
        self._step_s = next(fitting, 7 * DAY_S)
        self._ticks_s = self._clock.ticks_s(0, self._duration_s, self._step_s)

    def curve(
        self,
        name: str,
        detail: str,
        values: Doubles,
        step_s: float,
        usual: tuple[float, float],
        height: float,
    ) -> None:
        """The first row of `values` is a line, and two more a band. The axis covers `usual`."""
        top, bottom = self._panel(height, _GAP_MM)
        self._name(top, name, detail, ACCENT)
        known = np.append(values[~np.isnan(values)], usual)
        step = next((s for s in _VALUE_STEPS if np.ptp(known) / s <= height / 4), np.ptp(known))
        low, high = step * np.floor(known.min() / step), step * np.ceil(known.max() / step)
        for value in np.arange(low, high + step / 2, step):
            y = float(np.interp(value, (low, high), (bottom, top)))
            self.segments(_LEFT, y, _RIGHT, y, RULE, 0.1)
            self.text(_LEFT - 1.2, y + 0.8, f"{round(value, 2) + 0:g}", Style(2.2, MUTED, "end"))
        x = self._x(step_s * np.arange(values.shape[1] + 1))
        line_y, *band_y = np.interp(values, (low, high), (bottom, top))
        if band_y:
            self.boxes(x[:-1], band_y[0], x[1:], band_y[1], _RANGE)
        # A level for each step, so that one between two gaps shows too.
        self.line(x.repeat(2)[1:-1], line_y.repeat(2), ACCENT, 0.25)

    def counts(self, label: Label, bins: Trend) -> None:
        top, bottom = self._panel(_COUNT_MM, _GAP_MM)
        colour, counts = CLASS_COLOURS[label], np.array(bins.counts[label])
        self._name(top, f"{label} beats", f"per {duration(bins.bin_s)}", colour)
        most = max(counts.max(), 2)
        self.text(_LEFT - 1.2, top + 1.8, f"{most:,}", _COUNT)
        self.text(_LEFT - 1.2, bottom, "0", _COUNT)
        x, filled = np.linspace(_LEFT, _RIGHT, len(counts) + 1), np.flatnonzero(counts)
        heights = np.maximum(_COUNT_MM * counts[filled] / most, _CELL_MM)
        self.boxes(x[filled], bottom - heights, x[filled + 1], bottom, colour)

    def lane(self, name: str, spans: Sequence[Episode | UnreadableSpan], colour: str) -> None:
        top, bottom = self._panel(_LANE_MM, 0.7)
        self.text(0, bottom - 0.9, name, Style(2.5))
        # In cells, because days may hold many thousands.
        covered = np.zeros(round((_RIGHT - _LEFT) / _CELL_MM), dtype=bool)
        cells_per_s = len(covered) / self._duration_s
        for span in spans:
            first = min(int(span.start_s * cells_per_s), len(covered) - 1)
            covered[first : max(round(span.end_s * cells_per_s), first + 1)] = True
        left, right = _LEFT + _CELL_MM * find_runs(covered).T
        self.boxes(left, top + 0.4, right, bottom - 0.4, colour)

    def with_axis(self) -> Figure:
        y, last_date = self.height + 2.8, ""
        has_seconds = self._step_s < 60 or not self._clock.start
        self.text(0, y, "Time of day" if self._clock.start else "Time from start", _DETAIL)
        for time_s, x in zip(self._ticks_s, self._x(self._ticks_s), strict=True):
            text = self._clock.time(time_s, seconds=has_seconds)
            self.text(x, y, text, _TICK)
            if (date := self._clock.date(time_s)) != last_date:
                self.text(x, y + 3, last_date := date, _TICK)
        self.height = y + (4 if last_date else 1)
        return self

    def _panel(self, height: float, gap: float) -> tuple[float, float]:
        top, bottom = self.height, self.height + height
        self.boxes(_LEFT, top, _RIGHT, bottom, PANEL)
        x = self._x(self._ticks_s)
        self.segments(x, top, x, bottom, RULE, 0.1)
        self.height = bottom + gap
        return top, bottom

    def _name(self, top: float, name: str, detail: str, colour: str) -> None:
        self.text(0, top + 2.6, name, Style(2.7, colour, bold=True))
        self.text(0, top + 6.2, detail, _DETAIL)

    def _x(self, times_s: Sequence[float] | Doubles) -> Doubles:
        return np.asarray(np.interp(times_s, (0, self._duration_s), (_LEFT, _RIGHT)))
