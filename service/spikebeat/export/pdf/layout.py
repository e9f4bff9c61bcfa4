"""A4 pages, and the blocks that fill them. Lengths are in mm, and no text is taken for markup."""

from collections.abc import Iterable, Sequence
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, landscape
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, Spacer, Table

from spikebeat.export.drawing import ACCENT, ALARM, INK, MUTED, PANEL, RULE, Figure, Style
from spikebeat.export.drawing.pdf import paint, saved
from spikebeat.export.drawing.text import REGULAR, draw_text, is_right_to_left, wrapped

_NOTICE = "Spikebeat is research software and no medical device. A clinician must check the trace."
_TOP, _BOTTOM, _FOOTER = 9, 8, 7

WIDTH, HALF, LANDSCAPE = 185, 89, 272
REST = None  # the width of a column that takes what the others leave
ALL = (0, 0), (-1, -1)  # the cells of a table

BODY = Style(8.3)  # the size of a paragraph's letters is in points
STRONG = Style(8.3, bold=True)
URGENT = Style(8.3, ALARM, bold=True)
NAME = Style(8.3, MUTED)
NOTE = Style(7, MUTED)
RIGHT_NOTE = Style(7, MUTED, "end")
_LEADING = 1.3

Rows = Sequence[list[Any]]  # a cell is a string, a block or a list of blocks


class Text(Flowable):
    """A paragraph. reportlab's own cannot mix fonts or directions."""

    def __init__(self, words: str, style: Style = BODY, lines: Sequence[str] = ()) -> None:
        super().__init__()
        self._words, self._style, self._lines = words, style, lines
        self._line_pt = _LEADING * style.size

    def wrap(self, width: float, _: float) -> tuple[float, float]:
        self._lines = self._lines or wrapped(self._words, width, self._style)  # at one width only
        self.width, self.height = width, len(self._lines) * self._line_pt
        return self.width, self.height

    def split(self, width: float, height: float) -> list[Flowable]:
        self.wrap(width, height)
        count = int(height / self._line_pt)
        parts = [self._lines[:count], self._lines[count:]] if count > 0 else []
        return [Text(self._words, self._style, lines) for lines in parts if lines]

    def draw(self) -> None:
        style, from_right = self._style, is_right_to_left(self._words)
        if from_right and len(self._lines) > 1:
            style = style._replace(anchor="end")
        x, top = self.width * (style.anchor == "end"), self.height - style.size
        for number, line in enumerate(self._lines):
            draw_text(self.canv, x, top - number * self._line_pt, line, style, from_right)


class Drawn(Flowable):
    """A figure whose unit is the millimetre, at that size."""

    def __init__(self, figure: Figure) -> None:
        super().__init__()
        self._figure, self.width, self.height = figure, figure.width * mm, figure.height * mm

    def draw(self) -> None:
        paint(self._figure, self.canv, mm)


def gap(height: float) -> Flowable:
    return Spacer(0, height * mm)


def together(*blocks: Flowable) -> Sequence[Flowable]:
    """On one page, if they fit one."""
    for each in blocks[:-1]:
        each.keepWithNext = True
    return blocks


def whole(table: Table) -> Table:
    """No page ends within one of its rows."""
    table.splitInRow = 0
    return table


def grid(
    rows: Rows,
    widths: Sequence[float | None],
    *rules: Any,
    padding_pt: tuple[float, float] = (0, 0),
) -> Table:
    across, down = padding_pt
    sides = {"LEFT": across, "RIGHT": across, "TOP": down, "BOTTOM": down}
    style: list[Any] = [(f"{side}PADDING", *ALL, size) for side, size in sides.items()]
    style += [("FONT", *ALL, REGULAR, BODY.size, _LEADING * BODY.size), ("VALIGN", *ALL, "TOP")]
    widths_pt = ["*" if each is REST else each * mm for each in widths]
    return Table(rows, widths_pt, style=[*style, *rules], hAlign="LEFT", splitInRow=1)


def heading(title: str, beside: Text | None = None) -> Table:
    """It stays on one page with the next block."""
    cells: list[Any] = [Text(title, Style(10, ACCENT, bold=True)), beside or []]
    rule = ("LINEBELOW", *ALL, 0.7, HexColor(ACCENT))
    table = grid([cells], [REST, 76 * bool(beside)], rule, padding_pt=(0, 1))
    table.spaceBefore, table.spaceAfter, table.keepWithNext = 2.5 * mm, 1 * mm, True
    return table


def facts(title: str, pairs: Iterable[tuple[str, str]], name_width: float) -> list[Flowable]:
    rows = [[Text(name, NAME), list(map(Text, value.split("\n")))] for name, value in pairs]
    return [heading(title), grid(rows, [name_width, REST], padding_pt=(0, 0.6))] if rows else []


def side_by_side(left: list[Flowable], right: list[Flowable]) -> Table:
    table = grid([[left, [], right]], [HALF, WIDTH - 2 * HALF, HALF])
    table.spaceBefore = 2.5 * mm
    return table


def figures(rows: Rows, widths: Sequence[float], *rules: Any) -> Table:
    """The first row names the columns, on every page. Text from outside must be a `Text`."""
    names = (0, 0), (-1, 0)
    style = [
        ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
        ("TEXTCOLOR", *ALL, HexColor(INK)),
        ("FONT", *names, REGULAR, 7.3, 9),
        ("TEXTCOLOR", *names, HexColor(MUTED)),
        ("VALIGN", *names, "BOTTOM"),
        ("LINEBELOW", *names, 0.4, HexColor(RULE)),
        ("ROWBACKGROUNDS", (0, 1), (-1, -1), [None, HexColor(PANEL)]),
    ]
    table = grid(rows, widths, *style, *rules, padding_pt=(2, 1.2))
    table.repeatRows = 1
    return table


class Document:
    """Each page has the header above, and a notice, the origin and its number below."""

    def __init__(self, title: str, header: Flowable, origin: str, width: int) -> None:
        self._title, self._header, self._width = title, header, width
        self._size = landscape(A4) if width == LANDSCAPE else A4
        self._left = (self._size[0] - width * mm) / 2
        self._header_y = self._size[1] - _TOP * mm - header.wrap(width * mm, self._size[1])[1]
        self.room = self._header_y / mm - _BOTTOM - _FOOTER - 2
        self._footer = Figure(width, _FOOTER)
        self._footer.segments(0, 0, width, 0, RULE, 0.15)
        self._footer.text(0, 3.3, _NOTICE, Style(2.45, MUTED, bold=True))
        self._footer.text(0, 6.4, origin, Style(2.45, MUTED))

    def build(self, story: Iterable[Flowable]) -> bytes:
        bottom = (_BOTTOM + _FOOTER + 1) * mm
        frame = Frame(self._left, bottom, self._width * mm, self.room * mm, 0, 0, 0, 0)
        document: Any = BaseDocTemplate(
            "",
            pagesize=self._size,
            pageTemplates=[PageTemplate(frames=[frame], onPage=self._furnish)],
            title=self._title,
            author="Spikebeat",
            creator="Spikebeat",
            subject=_NOTICE,
            lang="en",
            initialFontName=REGULAR,
            printScaling="None",  # a strip is true to scale only at its actual size
        )
        document._doSave = False  # the forms that number the pages wait for their count
        document.build(list(story))
        canvas, right = document.canv, self._left + self._width * mm
        for number in range(1, document.page + 1):
            canvas.beginForm(f"number{number}")
            text = f"Page {number} of {document.page}"
            draw_text(canvas, right, (_BOTTOM + 3.7) * mm, text, Style(8, anchor="end"))
            canvas.endForm()
        return saved(canvas, "report")

    def _furnish(self, canvas: Canvas, _: BaseDocTemplate) -> None:
        self._header.drawOn(canvas, self._left, self._header_y)
        Drawn(self._footer).drawOn(canvas, self._left, _BOTTOM * mm)
        canvas.doForm(f"number{canvas.getPageNumber()}")
