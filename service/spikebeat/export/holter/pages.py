"""A4 pages, each with the patient, the notice and its number."""

import io
from datetime import UTC, datetime

from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from spikebeat.export.drawing.palette import ACCENT, MUTED, RULE
from spikebeat.export.drawing.typeface import BOLD, REGULAR, legible
from spikebeat.export.holter import blocks
from spikebeat.export.holter.clock import moment
from spikebeat.export.report import HOLTER_S
from spikebeat.result import Analysis, References

NOTICE = "Spikebeat is research software and no medical device. A clinician must check the trace."

_WIDTH = blocks.WIDTH_MM * mm
_LEFT = (A4[0] - _WIDTH) / 2
_TOP, _BOTTOM = A4[1] - 11 * mm, 19 * mm
_PATIENT = ParagraphStyle("patient", blocks.STRONG, fontSize=10, leading=12, alignment=TA_RIGHT)
_LONG_PATIENT = ParagraphStyle("long patient", _PATIENT, fontSize=6, leading=7)


def paginate(story: list[Flowable], analysis: Analysis) -> bytes:
    title = "Holter ECG report" if analysis.recording.duration_s > HOLTER_S else "ECG report"
    header = _header(title, analysis)
    header_bottom = _TOP - header.wrap(_WIDTH, _TOP)[1]
    issued = f"Issued {moment(datetime.now(UTC))}"

    def furnish(canvas: Canvas, _: BaseDocTemplate) -> None:
        header.drawOn(canvas, _LEFT, header_bottom)
        _footer(canvas, issued)

    file = io.BytesIO()
    frame = Frame(_LEFT, _BOTTOM, _WIDTH, header_bottom - 2 * mm - _BOTTOM, 0, 0, 0, 0)
    document = BaseDocTemplate(
        file,
        pagesize=A4,
        pageTemplates=[PageTemplate(frames=[frame], onPage=furnish)],
        title=title,
        author="Spikebeat",
        creator="Spikebeat",
        subject=NOTICE,
        lang="en",
        initialFontName=REGULAR,
        printScaling="None",  # a strip is true to scale only at its actual size
    )
    document.build(story, canvasmaker=_NumberedCanvas)
    return file.getvalue()


def _header(title: str, analysis: Analysis) -> Flowable:
    given, start = analysis.references or References(), analysis.recording.start_time
    status = "corrected by a reviewer" if analysis.review else "automatic and unreviewed"
    patient = f"Patient {given.patient_id}" if given.patient_id else "No patient ID given"
    is_long = len(legible(patient)) > 100
    right = [blocks.text(patient, _LONG_PATIENT if is_long else _PATIENT)]
    if start:
        right.append(blocks.text(f"Recorded {moment(start)}", blocks.RIGHT_NOTE))
    left = [blocks.text(title, blocks.TITLE), blocks.text(f"Preliminary: {status}", blocks.NAME)]
    return blocks.grid(
        [[left, right]],
        [68, blocks.WIDTH_MM - 68],
        ("VALIGN", (0, 0), (-1, -1), "BOTTOM"),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 4),
        ("LINEBELOW", (0, 0), (-1, -1), 1.5, ACCENT),
    )


def _footer(canvas: Canvas, issued: str) -> None:
    canvas.saveState()
    canvas.setStrokeColor(RULE)
    canvas.setLineWidth(0.4)
    canvas.line(_LEFT, 17 * mm, _LEFT + _WIDTH, 17 * mm)
    canvas.setFillColor(MUTED)
    canvas.setFont(BOLD, 7)
    canvas.drawString(_LEFT, 13.5 * mm, NOTICE)
    canvas.setFont(REGULAR, 7)
    canvas.drawString(_LEFT, 10.3 * mm, issued)
    canvas.doForm(f"number{canvas.getPageNumber()}")
    canvas.restoreState()


class _NumberedCanvas(Canvas):
    """Each page refers to a form with its number, which is filled in once the count is known."""

    def save(self) -> None:
        count = self.getPageNumber() - 1
        for number in range(1, count + 1):
            self.beginForm(f"number{number}")
            self.setFont(REGULAR, 8)
            self.drawRightString(_LEFT + _WIDTH, 13.5 * mm, f"Page {number} of {count}")
            self.endForm()
        super().save()
