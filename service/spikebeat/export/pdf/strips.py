"""Traces on ECG paper. The figures' unit is the millimetre."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from numpy.typing import ArrayLike

from spikebeat.arrays import Doubles, Floats
from spikebeat.export import drawing
from spikebeat.export.corrections import beat_corrections
from spikebeat.export.drawing import ACCENT, ALARM, CLASS_COLOURS, INK, MUTED, Figure, Style
from spikebeat.export.pdf.examples import LEADS_SHOWN, Example
from spikebeat.recording import ReadableRecording
from spikebeat.result import Analysis, Beats, UnreadableSpan
from spikebeat.result.clock import Clock
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.review.notes import STRIP_S
from spikebeat.review.trace import HIGH_PASS_HZ, trace_mv

MM_PER_S, MM_PER_MV = 25, 10
SQUARE_MM = 5
GUTTER_MM = 10  # holds the calibration pulse

_PULSE_MM, _MIN_PULSE_MM = 10, 2.5
_LABELS_MM, _TIMES_MM = 5, 3.5
_MAX_STANDARD_MM, _MAX_REDUCED_MM = 60, 40  # of a lead's swing, at the standard gain and below it
_MAX_SWING_MM = 75  # of the outliers too
_MAX_ROWS_MM = 190  # what fits a page below the tallest heading
_OUTLIER_PERCENT = 0.5  # one spike of an artefact must not shrink the ECG
_RESOLUTION_MM = 0.14  # a line is wider than this, so finer detail would not show
_MIN_INTERVAL_MM = 8  # the room that its figure needs
_FAINT_MV = 0.1
_PREFERRED_LEADS = ("II", "MLII", "V1", "V5")

Pair = tuple[int, int]


@dataclass(frozen=True)
class Line:
    """A stretch of a result's time as it lies across a figure."""

    figure: Figure
    analysis: Analysis
    start_s: float
    end_s: float
    left: float = GUTTER_MM
    mm_per_s: float = MM_PER_S

    def x(self, times_s: ArrayLike) -> Doubles:
        elapsed_s = np.clip(np.asarray(times_s), self.start_s, self.end_s) - self.start_s
        return np.asarray(self.left + self.mm_per_s * elapsed_s)

    def trace(
        self, times_s: Doubles, y: Floats, top: float, bottom: float, width: float = 0.22
    ) -> bool:
        """Returns whether a peak was cut off at `top` or `bottom`."""
        places = np.flatnonzero((times_s >= self.start_s) & (times_s <= self.end_s))
        length_mm = self.mm_per_s * (self.end_s - self.start_s)
        # Of samples too close to print, the highest and the lowest are drawn.
        if (size := int(len(places) * _RESOLUTION_MM / max(length_mm, 1))) > 2:
            blocks = places[: len(places) // size * size].reshape(-1, size)
            extremes = np.sort([y[blocks].argmin(axis=1), y[blocks].argmax(axis=1)], axis=0)
            places = (blocks[:, 0] + extremes).T.ravel()
        self.figure.line(self.x(times_s[places]), y[places].clip(top, bottom), INK, width)
        return bool(((y[places] < top) | (y[places] > bottom)).any())

    def shade_unreadable(self, top: float, bottom: float) -> None:
        for span in self._unreadable():
            left, right = self.x([span.start_s, span.end_s])
            self.figure.boxes(left, top, right, bottom, drawing.SHADE)
            self.figure.marks.insert(0, self.figure.marks.pop())  # beneath the grid

    def beats(self) -> Beats:
        return self.analysis.beats.between(self.start_s, self.end_s)

    def label_beats(self, y: float) -> None:
        beats, unreadable = self.beats(), self._unreadable()
        columns = self.x(beats.times_s), beats.labels.tolist(), beat_corrections(beats)[0]
        for x, label, action in zip(*columns, strict=True):
            style = Style(3, CLASS_COLOURS[label], "middle", bold=label != "N")
            self.figure.text(x, y, label + "*" * bool(action), style)
        for before, after in pairwise(beats.times_s.tolist()):
            is_broken = any(before < span.end_s and span.start_s < after for span in unreadable)
            if (after - before) * self.mm_per_s >= _MIN_INTERVAL_MM and not is_broken:
                middle, text = float(self.x((before + after) / 2)), f"{1000 * (after - before):.0f}"
                self.figure.text(middle, y - 0.2, text, Style(2, MUTED, "middle"))

    def mark_episodes(self, y: float) -> None:
        """A bar for each serious episode, with its name where that has room."""
        taken: list[float] = []
        for each in self.analysis.episodes:
            if each.start_s >= self.end_s or each.end_s <= self.start_s:
                continue
            if (kind := EPISODE_KINDS[each.kind]).urgency != "low" or kind.rhythm:
                left, right = self.x([each.start_s, each.end_s])
                self.figure.boxes(left, y, right, y + 0.35, kind.colour)
                left = min(left, self.figure.width - len(kind.name))
                if all(abs(left - other) > 28 for other in taken):
                    self.figure.text(left, y - 0.4, kind.name, Style(1.9, kind.colour))
                    taken.append(left)

    def _unreadable(self) -> list[UnreadableSpan]:
        spans = self.analysis.unreadable
        return [each for each in spans if each.start_s < self.end_s and each.end_s > self.start_s]


class Paper(Figure):
    """ECG paper for signals that share a gain in mm/mV. `ends` are the grid's top and bottom."""

    def __init__(
        self, analysis: Analysis, signals_mv: Floats, gain: float, length_s: float, ends: Pair
    ) -> None:
        top, bottom = ends
        super().__init__(GUTTER_MM + round(length_s * MM_PER_S), bottom + _TIMES_MM)
        self._signals_mv, self._gain = signals_mv, gain
        self._has_scale = analysis.recording.has_scale
        # A reader takes a pulse for 1 mV, so it is that for as long as it can be seen.
        self._pulse_mv = 1 if gain >= _MIN_PULSE_MM else _PULSE_MM / gain
        self.is_cut = False
        for step, colour, width in ((1, "#f8dcdc", 0.08), (SQUARE_MM, "#eba9a9", 0.16)):
            x, y = np.arange(0, self.width + 0.5, step), np.arange(top, bottom + 0.5, step)
            self.segments(x, top, x, bottom, colour, width)
            self.segments(0, y, self.width, y, colour, width)

    def pulse(self, zero: float) -> None:
        if self._has_scale:
            heights = self._gain * self._pulse_mv * np.array([0, 0, 1, 1, 0, 0])
            self.line([0.5, 2, 2, 7, 7, 8.5], zero - heights, INK, 0.25)

    def scale(self) -> str:
        scale = f"{self._gain:g} mm/mV · pulse {self._pulse_mv:g} mV"
        scale = scale if self._has_scale else "amplitude not calibrated"
        return f"{MM_PER_S} mm/s · {scale} · {HIGH_PASS_HZ:g} Hz zero-phase high-pass"

    def cautions(self) -> Iterator[str]:
        """Whatever a reader would not expect of the trace."""
        if self.is_cut:
            yield "The tallest peaks are cut off."
        if self._has_scale and (gain := self._gain) != MM_PER_MV:
            yield f"Reduced gain: {gain:g} mm/mV, as the signal is too large for the standard."
        if np.isnan(self._signals_mv).all():
            yield "Every sample is missing here."
        elif self._has_scale and np.nanmax(np.abs(self._signals_mv)) < _FAINT_MV:
            yield f"The signal stays under {_FAINT_MV:g} mV. It is not magnified."


def read_traces(
    recording: ReadableRecording, start_s: float, end_s: float, lead: int | None = None
) -> tuple[Doubles, Floats]:
    """The times of the samples, and the signal of every lead or of one."""
    rate_hz = recording.sampling_rate_hz
    start, stop = int(np.ceil(start_s * rate_hz)), int(end_s * rate_hz)
    return np.arange(start, stop) / rate_hz, trace_mv(recording, start, stop, lead=lead)


def best_leads(signals_mv: Floats, names: Sequence[str], wanted: Sequence[str] = ()) -> list[int]:
    """The places of the leads, those first that show the rhythm best."""

    def rank(place: int) -> tuple[bool, bool, float, bool]:
        is_dead, missing = swing_mv(signals_mv[place]) < 0.01, np.isnan(signals_mv[place]).mean()
        name = names[place]
        return name not in wanted, is_dead, round(missing, 1), name not in _PREFERRED_LEADS

    return sorted(range(len(signals_mv)), key=rank)


def swing_mv(signal_mv: Floats) -> float:
    return float(extent_mv(signal_mv, _OUTLIER_PERCENT).sum())


def extent_mv(signal_mv: Floats, outlier_percent: float = 0) -> Doubles:
    """How far it reaches above and below 0."""
    known_mv = np.sort(np.append(signal_mv[~np.isnan(signal_mv)], 0))
    ranks = np.array([100 - outlier_percent, outlier_percent]) / 100 * (len(known_mv) - 1)
    high, low = np.interp(ranks, np.arange(len(known_mv)), known_mv)
    return np.array([max(high, 0), max(-low, 0)])


def gain_for(signals_mv: Floats, room_mm: float = _MAX_STANDARD_MM) -> float:
    """In mm/mV. Never above the standard: a magnified flat line would pass for fibrillation."""
    swing = max(map(swing_mv, signals_mv))
    if swing * MM_PER_MV <= room_mm:
        return MM_PER_MV
    gains = (step * MM_PER_MV / 10**power for power in count() for step in (1, 0.5, 0.25))
    return float(next(gain for gain in gains if gain * swing <= min(room_mm, _MAX_REDUCED_MM)))


def draw_strips(
    analysis: Analysis, recording: ReadableRecording, example: Example, length_s: float = STRIP_S
) -> Iterator[tuple[Paper, list[int]]]:
    """One, unless its leads are too many for a page. Each comes with the places of its leads."""
    start_s, duration_s = example.strip_s, analysis.recording.duration_s
    times_s, signals_mv = read_traces(recording, start_s, start_s + length_s)
    places = best_leads(signals_mv, recording.leads, example.leads)
    places = sorted(places if example.shows_all_leads else places[:LEADS_SHOWN])
    gain = gain_for(signals_mv[places])
    for rooms in _pages({place: _room_mm(gain * signals_mv[place]) for place in places}):
        # A spare square keeps the first pulse clear of the paper's edge.
        top = _LABELS_MM + SQUARE_MM * (rooms[min(rooms)][0] == _PULSE_MM)
        bottom = top + sum(map(sum, rooms.values()))
        paper = Paper(analysis, signals_mv[places], gain, length_s, (_LABELS_MM, bottom))
        line = Line(paper, analysis, start_s, min(start_s + length_s, duration_s))
        for place, (above, below) in rooms.items():
            zero, name = top + above, drawing.shortened(recording.leads[place], 64)
            paper.pulse(zero)
            paper.is_cut |= line.trace(times_s, zero - gain * signals_mv[place], top, zero + below)
            top = zero + below
            name_y = top - 0.8 if name[5:] else zero + 3.4  # a long one would lie on the trace
            paper.text(1, name_y, name, Style(2.7, ACCENT, bold=True))
        _annotate(line, example, bottom)
        yield paper, list(rooms)


def _room_mm(signal_mm: Floats) -> Pair:
    """Above and below 0 mV, in whole squares."""
    shown_mm = extent_mv(signal_mm)
    if shown_mm.sum() > _MAX_SWING_MM:
        usual_mm = extent_mv(signal_mm, _OUTLIER_PERCENT)
        shown_mm = np.minimum(shown_mm, usual_mm + (_MAX_SWING_MM - usual_mm.sum()) / 2)
    above, below = np.ceil(np.maximum(shown_mm + 1, [_PULSE_MM, SQUARE_MM]) / SQUARE_MM)
    return SQUARE_MM * int(above), SQUARE_MM * int(below)


def _pages(rooms: dict[int, Pair]) -> list[dict[int, Pair]]:
    pages: list[dict[int, Pair]] = [{}]
    for place, room in rooms.items():
        if sum(map(sum, [*pages[-1].values(), room])) > _MAX_ROWS_MM:
            pages.append({})
        pages[-1][place] = room
    return pages


def _annotate(line: Line, example: Example, bottom: float) -> None:
    paper, clock = line.figure, Clock(line.analysis.recording)
    line.shade_unreadable(_LABELS_MM, bottom)
    line.label_beats(_LABELS_MM - 1.4)
    left, right = line.x([example.start_s, example.end_s])
    if example.has_bar:
        colour = ALARM if example.is_urgent else ACCENT
        paper.boxes(left - 0.2, _LABELS_MM - 0.4, right + 0.2, _LABELS_MM + 0.4, colour)
    if example.has_calipers:
        legs = [left] if example.is_long else [left, right]
        paper.segments(legs, _LABELS_MM, legs, bottom, ACCENT, 0.15)
    ticks_s = clock.ticks_s(line.start_s, line.end_s - 0.25, 1)  # a later one would jut out
    paper.segments(ticks := line.x(ticks_s), bottom - 1, ticks, bottom + 0.8, MUTED, 0.2)
    for time_s, x in zip(ticks_s, ticks, strict=True):
        paper.text(x, bottom + 3.1, clock.time(time_s), Style(2.3, MUTED, "middle"))
