"""A resting ECG or a handheld strip on one landscape page, as ECG carts print it."""

import math
from typing import NamedTuple

import numpy as np
from reportlab.lib.units import mm

from spikebeat.arrays import Floats
from spikebeat.export.drawing import ACCENT, INK, MUTED, Figure, Style, shortened
from spikebeat.export.pdf import front, holter, layout, strips, tables
from spikebeat.export.pdf.examples import picked_strips
from spikebeat.export.pdf.layout import LANDSCAPE, gap
from spikebeat.export.pdf.strips import GUTTER_MM, MM_PER_S, SQUARE_MM, Line, extent_mv
from spikebeat.recording import DERIVED_LEADS, INDEPENDENT_LEADS, LEADS, ReadableRecording
from spikebeat.result import Analysis
from spikebeat.result.clock import Clock

_ROW_S, _SPARE_S = 10, 0.4  # the last row may run on, since devices record a little over 30 s
_COLUMN_ROWS, _MAX_ROWS = 3, 7
_MIN_PAPER_MM, _MAX_ROW_MM = 70, 60
_STANDARD_SWING_MM = 45  # keeps the standard gain however narrow the rows are
_LEFT_MM, _MIDDLE_MM, _RIGHT_MM = 70, 62, 130  # the patient, the measurements and the conclusion


class _Row(NamedTuple):
    leads: list[str]  # side by side, each for its part of the time
    start_s: float
    has_beats: bool


def fits(analysis: Analysis) -> bool:
    count, lead_count = _row_count(analysis), len(analysis.recording.leads)
    return min(lead_count * count, min(lead_count, _COLUMN_ROWS) + count) <= _MAX_ROWS


def write(analysis: Analysis, recording: ReadableRecording) -> bytes:
    title = "12-lead ECG report" if analysis.interpretation else "ECG report"
    document = front.document(title, analysis, recording, LANDSCAPE)
    about = front.patient(analysis) | front.source(analysis, recording)
    del about["Leads"]  # the paper names them
    left = layout.facts("Patient and recording", about.items(), 19)
    left += front.notes(analysis, _LEFT_MM)
    cells = [left, [], tables.measurements(analysis, _MIDDLE_MM), [], [*front.conclusion(analysis)]]
    alarms, warnings = front.warnings(analysis)
    above = [*alarms, gap(1), layout.grid([cells], [_LEFT_MM, 5, _MIDDLE_MM, 5, _RIGHT_MM]), gap(1)]
    below = [*tables.st_levels(analysis), *warnings, *front.signature(analysis, LANDSCAPE), gap(1)]
    below.append(layout.Text(" ".join(front.provenance(analysis)), Style(5.5, MUTED)))
    free_mm = document.room - sum(e.wrap(LANDSCAPE * mm, math.inf)[1] for e in above + below) / mm
    # After very long notes, the paper is better read on a page of its own.
    paper_mm = free_mm if free_mm >= _MIN_PAPER_MM else 0.7 * document.room
    paper = layout.Drawn(_draw_paper(analysis, recording, paper_mm))
    below += tables.wave_variability(analysis.variability)
    below += holter.strips([*picked_strips(analysis)], analysis, recording)
    return document.build([*above, paper, *below])


def _row_count(analysis: Analysis) -> int:
    """That one lead fills."""
    return max(math.ceil((analysis.recording.duration_s - _SPARE_S) / _ROW_S), 1)


def _rows(analysis: Analysis, leads: list[str], rhythm_lead: str) -> list[_Row]:
    """Every lead in full if there is room. Otherwise the leads in columns, and one in full."""
    starts_s = range(0, _row_count(analysis) * _ROW_S, _ROW_S)
    if len(leads) * len(starts_s) <= _MAX_ROWS:
        return [_Row([lead], s, not n) for s in starts_s for n, lead in enumerate(leads)]
    read_s = analysis.interpretation.start_s if analysis.interpretation else 0
    columns = [_Row(leads[n::_COLUMN_ROWS], read_s, False) for n in range(_COLUMN_ROWS)]
    return [row for row in columns if row.leads] + [_Row([rhythm_lead], s, True) for s in starts_s]


def _by_name(signals_mv: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
    """In the standard order if they are the twelve leads, of which carts may store only eight."""
    unique = [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]
    leads = dict(zip(unique, signals_mv, strict=False))
    if not set(INDEPENDENT_LEADS) <= set(leads) <= set(LEADS):
        return leads
    derived = {name: a * leads["I"] + b * leads["II"] for name, (a, b) in DERIVED_LEADS.items()}
    return {name: (derived | leads)[name] for name in LEADS}


def _draw_paper(analysis: Analysis, recording: ReadableRecording, room_mm: float) -> Figure:
    duration_s, clock = analysis.recording.duration_s, Clock(analysis.recording)
    times_s, signals_mv = strips.read_traces(recording, 0, duration_s)
    leads = _by_name(signals_mv, recording.leads)
    rhythm_lead = list(leads)[strips.best_leads(np.stack([*leads.values()]), list(leads))[0]]
    rows = _rows(analysis, list(leads), rhythm_lead)
    row_mm = min(int((room_mm - 4.5 - SQUARE_MM) / len(rows)), _MAX_ROW_MM)
    bottom = row_mm * len(rows) + SQUARE_MM
    # As on a cart, a tall wave may reach into the next row.
    gain = strips.gain_for(signals_mv, max(2 * row_mm, _STANDARD_SWING_MM))
    paper = strips.Paper(analysis, signals_mv, gain, _ROW_S + _SPARE_S, (0, bottom))
    paper.height = bottom + 4
    # The rows move together until the first and the last one's waves stay on the paper.
    above_mm = gain * max(extent_mv(leads[name])[0] for name in rows[0].leads) + 1
    below_mm = gain * max(extent_mv(leads[name])[1] for name in rows[-1].leads) + 1
    above_mm = max(min(above_mm, 0.3 * bottom), 0.62 * row_mm + SQUARE_MM / 2)
    below_mm = max(min(below_mm, 0.2 * bottom), 0.38 * row_mm + SQUARE_MM / 2)
    zeros = np.linspace(above_mm, bottom - below_mm, len(rows)).round().tolist()
    pitch_mm = min(np.diff(zeros), default=row_mm)
    for row, zero in zip(rows, zeros, strict=True):
        top = zero - 0.62 * pitch_mm
        length_s = duration_s - row.start_s
        length_s = length_s if length_s <= _ROW_S + _SPARE_S else _ROW_S
        part_s = length_s / len(row.leads)
        paper.pulse(zero)
        for column, lead in enumerate(row.leads):
            start_s, left = row.start_s + column * part_s, GUTTER_MM + column * part_s * MM_PER_S
            line = Line(paper, analysis, start_s, start_s + part_s, left)
            line.shade_unreadable(top, top + pitch_mm)
            paper.is_cut |= line.trace(times_s, zero - gain * leads[lead], 0, bottom)
            name_x, name_y = (left + 1, zero + 5.5) if column else (1, zero + 3.6)
            paper.text(name_x, name_y, shortened(lead, 32), Style(3, ACCENT, bold=True))
            if column:
                paper.segments(left, zero - 3, left, zero + 3, INK, 0.3)
            if row.has_beats:
                line.label_beats(top + 1.5)
                line.mark_episodes(top + pitch_mm - 1.5)
                paper.text(0.5, zero + 6, clock.time(start_s), Style(2, MUTED))
    paper.text(0, bottom + 3, " ".join(paper.cautions()), Style(2.7, bold=True))
    paper.text(paper.width, bottom + 3, paper.scale(), Style(2.5, MUTED, "end"))
    return paper
