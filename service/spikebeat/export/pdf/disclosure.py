"""Full disclosure: every beat of one lead, at a minute a line."""

import numpy as np
from reportlab.platypus import Flowable

from spikebeat.errors import InputError
from spikebeat.export.drawing import ACCENT, CLASS_COLOURS, MUTED, PANEL, Figure, Style, shortened
from spikebeat.export.pdf import Disclosure, front
from spikebeat.export.pdf.layout import NOTE, WIDTH, Drawn, Text, together
from spikebeat.export.pdf.strips import Line, best_leads, gain_for, read_traces, swing_mv
from spikebeat.recording import MAX_LEADS, ReadableRecording
from spikebeat.result import Analysis
from spikebeat.result.clock import DAY_S, Clock
from spikebeat.review.notes import STRIP_S

_LINE_S, _PAGE_S = 60, 1800
_LEFT_MM, _LINE_MM = 14, 8.2
_ACROSS = _LEFT_MM, (WIDTH - _LEFT_MM) / _LINE_S  # where a line starts, and its mm a second
_MAX_MM_PER_MV = 5


def write(analysis: Analysis, recording: ReadableRecording, span: Disclosure) -> bytes:
    duration_s, lead_count = analysis.recording.duration_s, min(len(recording.leads), MAX_LEADS)
    start_s, end_s, lead = span.start_s, min(span.end_s, duration_s), span.lead
    if not 1 <= end_s - start_s <= DAY_S:
        cure = f"Give a span of 1 s to 24 hours within the recording's {duration_s:.0f} s."
        raise InputError("invalid_parameter", f"The span cannot be printed. {cure}")
    if lead is None:
        signals_mv = read_traces(recording, start_s, start_s + _LINE_S)[1]
        lead = best_leads(signals_mv, recording.leads)[0]
    if lead >= lead_count:
        raise InputError("unknown_lead", f"Give `lead` as a number from 0 to {lead_count - 1}.")
    story, clock = list[Flowable](), Clock(analysis.recording)
    for first_s in np.arange(start_s, end_s - 0.5, _PAGE_S).tolist():
        last_s = min(first_s + _PAGE_S, end_s)
        figure, scale = _draw_minutes(analysis, recording, first_s, last_s, lead)
        key = "A letter marks a beat of another class than the commonest. Grey is unreadable."
        caption = Text(f"{clock.between(first_s, last_s)} · {scale}. {key}", NOTE)
        story += together(caption, Drawn(figure))
    return front.document("Full disclosure", analysis, recording).build(story)


def draw_context(
    analysis: Analysis, recording: ReadableRecording, time_s: float, strip_s: float, lead: int
) -> Figure:
    """The minute around a time, in which a strip is underlined."""
    start_s = max(time_s - _LINE_S / 2, 0)
    figure, scale = _draw_minutes(analysis, recording, start_s, end_s := start_s + _LINE_S, lead)
    left, right = Line(figure, analysis, start_s, end_s, *_ACROSS).x([strip_s, strip_s + STRIP_S])
    figure.boxes(left, figure.height, right, figure.height + 0.5, ACCENT)
    figure.text(WIDTH, figure.height + 2, scale, Style(2.3, MUTED, "end"))
    figure.height += 3
    return figure


def _draw_minutes(
    analysis: Analysis, recording: ReadableRecording, start_s: float, end_s: float, lead: int
) -> tuple[Figure, str]:
    """The lines, and their scale in words."""
    near = [each for each in analysis.episodes if each.start_s < end_s and each.end_s > start_s]
    analysis = analysis.model_copy(update={"episodes": near})  # days may hold many thousands
    starts_s = np.arange(start_s, end_s - 0.5, _LINE_S).tolist()
    figure, clock = Figure(WIDTH, _LINE_MM * len(starts_s) + 2), Clock(analysis.recording)
    lines = [Line(figure, analysis, s, min(s + _LINE_S, end_s), *_ACROSS) for s in starts_s]
    traces = [read_traces(recording, line.start_s, line.end_s, lead) for line in lines]
    by_size = sorted((signals_mv for _, signals_mv in traces), key=swing_mv)
    gain = min(gain_for(by_size[len(by_size) // 2], _LINE_MM), _MAX_MM_PER_MV)
    usual = max(analysis.summary.counts.items(), key=lambda each: each[1])[0]
    for number, (line, (times_s, (signal_mv,))) in enumerate(zip(lines, traces, strict=True)):
        top = 2 + number * _LINE_MM
        zero, bottom = top + 0.5 * _LINE_MM, top + _LINE_MM
        if number % 2:
            figure.boxes(0, top, _LEFT_MM - 1, bottom, PANEL)
        figure.text(0.5, zero, clock.time(line.start_s), Style(2.4, MUTED))
        line.shade_unreadable(top, bottom)
        line.trace(times_s, zero - gain * signal_mv, top - 2, bottom + 2, 0.1)
        line.mark_episodes(bottom - 0.2)
        beats = line.beats()
        for x, label in zip(line.x(beats.times_s), beats.labels.tolist(), strict=True):
            if label != usual:
                figure.text(x + 0.3, top + 1.4, label, Style(1.7, CLASS_COLOURS[label], bold=True))
    scale = f"{gain:g} mm/mV" if analysis.recording.has_scale else "amplitude not calibrated"
    return figure, f"Lead {shortened(recording.leads[lead], 32)} · {_LINE_S} s a line · {scale}"
