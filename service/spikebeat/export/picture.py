"""The picture of how the network saw one beat, from the signal down to the probabilities."""

import re
from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from spikebeat.errors import InputError
from spikebeat.export import drawing
from spikebeat.export.drawing import ACCENT, CLASS_COLOURS, MUTED, RULE, WHITE, Figure, Style
from spikebeat.result import LABELS
from spikebeat.result.beats import CLASS_NAMES
from spikebeat.result.views import Inspection, LeadActivity, Modulation

PictureFormat = Literal["svg", "pdf", "png"]
PICTURE_FORMATS: tuple[PictureFormat, ...] = get_args(PictureFormat)

_PIXELS_PER_PT = 2
_MAGICS = (drawing.SVG_MAGIC, drawing.PDF_MAGIC % b"picture", drawing.PNG_MAGIC)
_WIDTH, _HEIGHT = 520, 620
_MARGIN, _LEFT, _RIGHT = 12, 88, 508
_TITLE, _SMALL, _LABEL = Style(13, bold=True), Style(12, MUTED), Style(12, MUTED, "end")
_SIGNAL, _WARM = "#a8b1bf", "#c2570c"
_TICK_MS = 100
_SOURCES = {"beats": "beat", "differences": "diff."}


def draw_inspection(
    inspection: Inspection, format: PictureFormat, lead: int | None = None
) -> bytes:
    """`lead` is a place in the recording's leads. Without it, the clearest is drawn."""
    if format not in PICTURE_FORMATS:
        known = ", ".join(PICTURE_FORMATS)
        raise InputError("invalid_parameter", f"Give `format` as one of: {known}.")
    figure, title = _Picture(inspection, _activity(inspection, lead)), _headline(inspection)
    if format == "svg":
        return drawing.to_svg(figure, title)

    from spikebeat.export.drawing.pdf import to_pdf, to_png

    pdf = to_pdf(figure, title)
    return pdf if format == "pdf" else to_png(pdf, _PIXELS_PER_PT)


def is_picture(start: bytes) -> bool:
    """Whether a file that starts with these bytes was written by `draw_inspection`."""
    return any(re.match(magic, start, re.DOTALL) for magic in _MAGICS)


def _activity(inspection: Inspection, lead: int | None) -> LeadActivity:
    if fitting := [each for each in inspection.leads if lead in (None, each.lead)]:
        return max(fitting, key=lambda each: each.weight)
    if not inspection.leads:
        raise InputError("unknown_lead", "Every lead has a fault at this beat. Choose another.")
    known = ", ".join(str(each.lead) for each in inspection.leads)
    raise InputError(
        "unknown_lead",
        f"There is no lead {lead}, or it has a fault at this beat. Give `lead` as one of: {known}.",
    )


def _headline(inspection: Inspection) -> str:
    return f"{CLASS_NAMES[inspection.label].capitalize()} beat at {inspection.time_s:.3f} s"


class _Picture(Figure):
    """Its panels share the time axis."""

    def __init__(self, inspection: Inspection, activity: LeadActivity) -> None:
        super().__init__(_WIDTH, _HEIGHT)
        self._steps_x = np.linspace(_LEFT + 3, _RIGHT - 3, len(times_ms := inspection.times_ms))
        self._mark_width = 0.8 * float(np.diff(self._steps_x).min())
        first, last = np.ceil(times_ms[0] / _TICK_MS), times_ms[-1] // _TICK_MS
        self._ticks_ms = _TICK_MS * np.arange(first, last + 1)
        self._ticks_x = np.interp(self._ticks_ms, times_ms, self._steps_x)
        self.boxes(0, 0, _WIDTH, _HEIGHT, WHITE)
        self.heading(inspection, activity)
        coarse = {m.source: m for m in sorted(activity.modulations, key=lambda each: each.step)}
        beat = "Beat, upside down," if activity.inverted else "Beat,"
        self.title(70, f"{beat} in QRS heights", [("signal", _SIGNAL), ("from spikes", ACCENT)])
        self.signal(76, 156, coarse.get("beats"))
        self.title(174, "Difference from the dominant beat")
        self.signal(180, 240, coarse.get("differences"))
        self.title(258, "Input spikes", [("ON, up", ACCENT), ("OFF, down", _WARM)])
        self.spikes(264, 352, activity.modulations)
        spike_count = sum(map(len, activity.raster))
        self.title(370, f"Reservoir: {len(activity.raster)} neurons, {spike_count} spikes")
        self.raster(376, 524, activity.raster, inspection.inhibitory_neurons)
        self.text(_MARGIN, 540, "ms", _SMALL)
        for time_ms, x in zip(self._ticks_ms, self._ticks_x, strict=True):
            self.text(x, 540, f"{time_ms:g}" if time_ms else "QRS", Style(12, MUTED, "middle"))
        self.probabilities(566, inspection)

    def heading(self, inspection: Inspection, activity: LeadActivity) -> None:
        self.boxes(_MARGIN, 12, _MARGIN + 34, 46, CLASS_COLOURS[inspection.label])
        self.text(_MARGIN + 17, 36.5, inspection.label, Style(21, WHITE, "middle", bold=True))
        self.text(56, 26, _headline(inspection), Style(16, bold=True))
        model = drawing.shortened(f"{inspection.model.name} {inspection.model.version}", 22)
        lead = f"lead {drawing.shortened(activity.name, 16)}, weight {activity.weight:.0%}"
        self.text(56, 44, f"Model {model} · {lead}", Style(13, MUTED))

    def title(self, y: float, text: str, legend: Sequence[tuple[str, str]] = ()) -> None:
        self.text(_MARGIN, y, text, _TITLE)
        for left, (name, colour) in zip((330, 416), legend, strict=False):
            self.segments(left, y - 4, left + 14, y - 4, colour, 3.5)
            self.text(left + 19, y, name, _SMALL)

    def signal(self, top: float, bottom: float, modulation: Modulation | None) -> None:
        self._ground(top, bottom)
        if modulation is None:
            return
        values = np.array([modulation.signal, modulation.reconstruction])
        # Never magnified so far that a normal beat's difference looks large.
        low, high = min(values.min(), -0.5), max(values.max(), 0.5)
        scale = (bottom - top - 12) / (high - low)
        zero = top + 6 + high * scale
        tick = 0.5 * np.ceil(15 / (0.5 * scale))
        for value in tick * np.arange(np.ceil(low / tick), high // tick + 1) + 0.0:
            y = zero - value * scale
            self.segments(_LEFT - 3, y, _LEFT if value else _RIGHT, y, RULE, 1)
            self.text(_LEFT - 7, y + 4, f"{value:g}", _LABEL)
        signal_y, levels_y = zero - values * scale
        self.line(self._steps_x, signal_y, _SIGNAL, 3.5)
        self.line(self._steps_x.repeat(2)[1:], levels_y.repeat(2)[:-1], ACCENT, 1.1)

    def spikes(self, top: float, bottom: float, modulations: Sequence[Modulation]) -> None:
        self._ground(top, bottom)
        height = (bottom - top) / len(modulations)
        for row, each in enumerate(sorted(modulations, key=lambda m: (m.source, -m.step))):
            y = top + (row + 0.5) * height
            coarsest = max(other.step for other in modulations if other.source == each.source)
            name = f"{_SOURCES[each.source]} {'coarse' if each.step == coarsest else 'fine'}"
            self.text(_LEFT - 7, y + 4, name, _LABEL)
            self.segments(_LEFT, y, _RIGHT, y, RULE, 0.6)
            most = max(*each.on_spikes, *each.off_spikes, 3)
            for counts, sign, colour in ((each.on_spikes, -1, ACCENT), (each.off_spikes, 1, _WARM)):
                steps = np.flatnonzero(counts)
                lengths = 1.5 + (height / 2 - 2.5) * np.array(counts)[steps] / most
                x = self._steps_x[steps]
                self.segments(x, y, x, y + sign * lengths, colour, self._mark_width)

    def raster(
        self, top: float, bottom: float, raster: list[list[int]], inhibitory: list[int]
    ) -> None:
        excitatory = sorted(set(range(len(raster))) - set(inhibitory))
        gap = 4
        row_height = (bottom - top - gap) / len(raster)
        for name, neurons, colour in (
            ("excitatory", excitatory, ACCENT),
            ("inhibitory", inhibitory, _WARM),
        ):
            height = len(neurons) * row_height
            self._ground(top, top + height)
            for text, drop in ((str(len(neurons)), -2), (name, 11)):
                self.text(_LEFT - 7, top + height / 2 + drop, text, Style(12, colour, "end"))
            rows = np.repeat(np.arange(len(neurons)), [len(raster[each]) for each in neurons])
            x = self._steps_x[[step for each in neurons for step in raster[each]]]
            y, half = top + (rows + 0.5) * row_height, self._mark_width / 2
            self.segments(x - half, y, x + half, y, colour, 1.1)
            top += height + gap

    def probabilities(self, top: float, inspection: Inspection) -> None:
        self.title(top, "Class probabilities, from all leads")
        if (fold := round(1 / inspection.s_odds_factor, 1)) > 1:
            self.text(_RIGHT, top, f"odds of S cut {fold:g}-fold for AF", Style(13, MUTED, "end"))
        gap = 12
        width = (_RIGHT - _MARGIN + gap) / len(LABELS) - gap
        for place, label in enumerate(LABELS):
            left, colour = _MARGIN + place * (width + gap), CLASS_COLOURS[label]
            share, is_chosen = inspection.probabilities.get(label, 0), label == inspection.label
            self.text(left, top + 23, label, Style(15, colour, bold=True))
            self.text(left + 19, top + 23, f"{share:.1%}", Style(14, bold=is_chosen))
            self.boxes(left, top + 30, left + width, top + 41, "#e5e9ef")
            self.boxes(left, top + 30, left + width * share, top + 41, colour)

    def _ground(self, top: float, bottom: float) -> None:
        self.boxes(_LEFT, top, _RIGHT, bottom, drawing.PANEL)
        self.segments(self._ticks_x, top, self._ticks_x, bottom, "#dfe4eb", 1)
