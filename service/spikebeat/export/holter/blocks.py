"""What the report's pages are built of. All text passes through here, and none is markup."""

from collections.abc import Sequence
from html import escape
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.platypus import CondPageBreak, Flowable, Paragraph, Table

from spikebeat.export.drawing.figure import Figure
from spikebeat.export.drawing.palette import ACCENT, ALARM, INK, MUTED, PANEL, RULE
from spikebeat.export.drawing.pdf import paint
from spikebeat.export.drawing.typeface import BOLD, REGULAR, legible

WIDTH_MM = 185
GAP_MM = 7
HALF_MM = (WIDTH_MM - GAP_MM) / 2

BODY = ParagraphStyle("body", fontName=REGULAR, fontSize=8.3, leading=10.8, textColor=HexColor(INK))
STRONG = ParagraphStyle("strong", BODY, fontName=BOLD)
URGENT = ParagraphStyle("urgent", STRONG, textColor=HexColor(ALARM))
NAME = ParagraphStyle("name", BODY, textColor=HexColor(MUTED))
NOTE = ParagraphStyle("note", NAME, fontSize=7, leading=9)
RIGHT_NOTE = ParagraphStyle("right note", NOTE, alignment=TA_RIGHT)
_HEADING = ParagraphStyle("heading", STRONG, fontSize=10, leading=12, textColor=HexColor(ACCENT))
TITLE = ParagraphStyle("title", _HEADING, fontSize=16, leading=19)

Cell = str | Flowable | Sequence[Flowable]


class Drawn(Flowable):
    """A figure whose unit is the millimetre, at that size."""

    def __init__(self, figure: Figure) -> None:
        super().__init__()
        self._figure, self.width, self.height = figure, figure.width * mm, figure.height * mm

    def draw(self) -> None:
        paint(self._figure, self.canv, mm)


def text(words: str, style: ParagraphStyle = BODY, *, opening: str = "") -> Paragraph:
    """`opening` comes first, in bold."""
    # A paragraph would fold a row of spaces, which in an identifier makes it another.
    first, rest = (escape(legible(each)).replace("  ", "&nbsp;&nbsp;") for each in (opening, words))
    return Paragraph(f"<b>{first}</b> {rest}" if first else rest, style)


def grid(
    rows: Sequence[Sequence[Cell]], widths_mm: Sequence[float], *style: Any, repeat_rows: int = 0
) -> Table:
    plain: list[Any] = [
        ("FONT", (0, 0), (-1, -1), REGULAR, BODY.fontSize, BODY.leading),
        ("TEXTCOLOR", (0, 0), (-1, -1), INK),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        *padding(0, 0),
    ]
    widths = [each * mm for each in widths_mm]
    cells = [list(row) for row in rows]
    return Table(cells, widths, style=[*plain, *style], repeatRows=repeat_rows, hAlign="LEFT")


def padding(across_pt: float, down_pt: float) -> list[Any]:
    sides = {"LEFT": across_pt, "RIGHT": across_pt, "TOP": down_pt, "BOTTOM": down_pt}
    return [(f"{side}PADDING", (0, 0), (-1, -1), size) for side, size in sides.items()]


def heading(title: str, width_mm: float = WIDTH_MM) -> Table:
    rule = ("LINEBELOW", (0, 0), (-1, -1), 0.7, ACCENT)
    table = grid([[text(title, _HEADING)]], [width_mm], rule, *padding(0, 2))
    table.spaceBefore, table.spaceAfter = 3 * mm, 1 * mm
    return table


def section(title: str, *content: Flowable, room_mm: float = 25) -> list[Flowable]:
    """It starts on the next page unless this one has the room."""
    return [CondPageBreak(room_mm * mm), heading(title), *content]


def facts(pairs: Sequence[tuple[str, str]], name_mm: float, width_mm: float = HALF_MM) -> Table:
    rows = [[text(name, NAME), text(value)] for name, value in pairs]
    return grid(rows, [name_mm, width_mm - name_mm], *padding(0, 0.9))


def side_by_side(left: list[Flowable], right: list[Flowable]) -> Table:
    table = grid([[left, "", right]], [HALF_MM, GAP_MM, HALF_MM])
    table.spaceBefore = 3 * mm
    return table


def figures(rows: Sequence[Sequence[Cell]], widths_mm: Sequence[float], *style: Any) -> Table:
    """The first row names the columns, on every page. Text from outside must be a paragraph."""
    return grid(
        rows,
        widths_mm,
        *padding(2, 1.2),
        ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
        ("FONT", (0, 0), (-1, 0), REGULAR, 7.3, 9),
        ("TEXTCOLOR", (0, 0), (-1, 0), MUTED),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", (0, 0), (-1, 0), 0.4, RULE),
        ("ROWBACKGROUNDS", (0, 1), (-1, -1), [None, PANEL]),
        *style,
        repeat_rows=1,
    )
