"""The report of a recording that is too long for one page, in the order of its parts."""

from collections.abc import Iterator

from reportlab.platypus import Flowable

from spikebeat.export.pdf import charts, front, layout, tables
from spikebeat.export.pdf.disclosure import draw_context
from spikebeat.export.pdf.examples import Example, choose_examples
from spikebeat.export.pdf.layout import NOTE, REST, STRONG, Drawn, Text, gap, heading, together
from spikebeat.export.pdf.strips import draw_strips
from spikebeat.export.report import HOLTER_S
from spikebeat.recording import ReadableRecording
from spikebeat.result import Analysis
from spikebeat.result.clock import Clock

_SHAPE_S, _BEFORE_SHAPE_S = 1.8, 1.3  # holds a V beat and the beat before it
_SHAPES_IN_A_ROW = 3
_KEY = (
    "True to scale when printed at 100%: a small square is 1 mm. Above the trace are each beat's "
    "class (N normal, S supraventricular, V ventricular, F fusion, Q paced; * if a reviewer gave "
    "it), the RR intervals in ms, and a bar over the finding. Grey is unreadable, and a gap is "
    "missing samples."
)


def write(analysis: Analysis, recording: ReadableRecording) -> bytes:
    title = "Holter ECG report" if analysis.recording.duration_s > HOLTER_S else "ECG report"
    return front.document(title, analysis, recording).build(_story(analysis, recording))


def _story(analysis: Analysis, recording: ReadableRecording) -> Iterator[Flowable]:
    alarms, warnings = front.warnings(analysis)
    patient = front.patient(analysis) or {"Order": "not given"}
    yield from alarms
    yield layout.side_by_side(
        layout.facts("Patient and order", patient.items(), 22),
        layout.facts("Recording", front.source(analysis, recording).items(), 18),
    )
    yield from front.conclusion(analysis)
    if not (analysis.review or (analysis.report and analysis.report.version)):
        yield from (heading("Reader's comment"), gap(12))  # room for a pen
    yield from front.signature(analysis, layout.WIDTH)
    yield from [heading("Warnings"), *warnings] if warnings else []
    yield from (*tables.panels(analysis), *tables.st_levels(analysis))
    yield from together(heading("Episodes"), *tables.episodes(analysis))
    yield from front.notes(analysis, layout.WIDTH)
    yield from _morphologies(analysis, recording)
    for name, figure in charts.draw_trends(analysis):
        yield from together(heading(name), gap(2), Drawn(figure))
    yield from tables.periods(analysis)
    yield from strips(choose_examples(analysis), analysis, recording)
    yield from together(heading("Analysis"), *(Text(e, NOTE) for e in front.provenance(analysis)))


def strips(
    examples: list[Example], analysis: Analysis, recording: ReadableRecording
) -> Iterator[Flowable]:
    clock, count = Clock(analysis.recording), len(recording.leads)
    opening = [heading("Strips"), Text(_KEY, NOTE)]
    for example in examples:
        place = f"At {clock.at(max(example.start_s, 0))}"
        if example.is_long:
            place = f"From {clock.between(example.start_s, example.end_s)}"
        for paper, leads in draw_strips(analysis, recording, example):
            shown = f"{len(leads)} of {count} leads" * (len(leads) < count)
            caption = [
                Text(example.title, layout.URGENT if example.is_urgent else STRONG),
                Text(" · ".join(filter(None, [place, example.detail, shown])), layout.RIGHT_NOTE),
            ]
            parts = [*opening, gap(2), layout.grid([caption], [66, REST])]
            parts += [Text(f"Also: {'; '.join(example.also)}", NOTE)] if example.also else []
            parts += [Text(note, STRONG) for note in paper.cautions()]
            parts += [Drawn(paper), Text(paper.scale(), layout.RIGHT_NOTE)]
            if (time_s := example.context_s) is not None:
                minute = draw_context(analysis, recording, time_s, example.strip_s, leads[0])
                parts.append(Drawn(minute))
            yield from together(*parts)
            opening = []


def _morphologies(analysis: Analysis, recording: ReadableRecording) -> Iterator[Flowable]:
    tiles: list[list[Flowable]] = []
    for number, shape in enumerate(analysis.summary.ventricular_shapes or [], start=1):
        strip_s = max((time_s := shape.example_time_s) - _BEFORE_SHAPE_S, 0)
        example = Example("", "", time_s - 0.1, time_s + 0.1, strip_s, has_bar=True)
        paper, _ = next(draw_strips(analysis, recording, example, _SHAPE_S))
        coupling = f"coupling {shape.coupling_ms:.0f} ms" if shape.coupling_ms else "within runs"
        name = f"Shape {number}: {shape.count:,} beat{'s' * (shape.count > 1)}, {coupling}"
        scale = paper.scale().rpartition(" · ")[0]
        tiles.append([Text(name, STRONG), Drawn(paper), Text(scale, NOTE), gap(2)])
    yield from [heading("Ventricular morphologies")] if tiles else []
    for first in range(0, len(tiles), _SHAPES_IN_A_ROW):
        row = tiles[first : first + _SHAPES_IN_A_ROW]
        yield layout.whole(layout.grid([row], [layout.WIDTH / _SHAPES_IN_A_ROW] * len(row)))
