"""Figures that are drawn once, and written as SVG, PDF or PNG.

The origin is at the top left, and y grows downwards. reportlab's own graphics are not used,
because they take two to four times as long over a trace.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spikebeat.arrays import Doubles
from spikebeat.dsp.runs import find_runs
from spikebeat.result import Label

# A class is always shown with its letter, never by colour alone.
CLASS_COLOURS: dict[Label, str] = {
    "N": "#475569",
    "S": "#1d4ed8",
    "V": "#c81e1e",
    "F": "#7e22ce",
    "Q": "#0f766e",
}
WHITE = "#ffffff"
INK = "#111827"
MUTED = "#566173"
RULE = "#cbd2dc"
PANEL = "#f3f5f8"
SHADE = "#d9dde3"
ACCENT = "#17406d"
ALARM = "#b91c1c"
ALARM_PANEL = "#fef2f2"

SVG_MAGIC = rb'<svg class="spikebeat" '
PNG_MAGIC = rb"\x89PNG.{33}tEXtSoftware\x00Spikebeat"
_FONTS = "system-ui,Helvetica,Arial,sans-serif"
# A comment at the start of a PDF, by which Spikebeat knows a report or a picture of its own.
PDF_MAGIC = rb"%%PDF-1\.\d\n%%.{4} Spikebeat %s, (\d+) bytes"


class Style(NamedTuple):
    size: float
    colour: str = INK
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False


class Text(NamedTuple):
    x: float
    y: float  # of the baseline
    text: str
    style: Style


class Path(NamedTuple):
    points: Doubles  # (point, x and y)
    lengths: list[int]  # the points of each stroke
    colour: str
    width: float | None  # of the line, or None to fill each stroke


@dataclass
class Figure:
    """Whatever has a coordinate that is NaN is left out."""

    width: float
    height: float
    marks: list[Path | Text] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width: float) -> None:
        points = np.column_stack([x, y])
        if (known := np.isfinite(points[:, 1])).any():
            lengths = np.diff(find_runs(known))[:, 0].tolist()
            self.marks.append(Path(points[known], lengths, colour, width))

    def segments(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: str, width: float
    ) -> None:
        self._shapes([x0, y0, x1, y1], colour, width)

    def boxes(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: str
    ) -> None:
        self._shapes([x0, y0, x1, y0, x1, y1, x0, y1], colour, None)

    def text(self, x: float, y: float, text: str, style: Style) -> None:
        self.marks.append(Text(x, y, text, style))

    def _shapes(self, corners: list[ArrayLike], colour: str, width: float | None) -> None:
        rows = np.column_stack(np.broadcast_arrays(*corners))
        if len(rows := rows[np.isfinite(rows).all(axis=1)]):
            lengths = [len(corners) // 2] * len(rows)
            self.marks.append(Path(rows.reshape(-1, 2), lengths, colour, width))


def spelled_out(text: str, can_show: Callable[[str], bool] = str.isprintable) -> str:
    """A character that cannot be shown is named, never dropped or swapped for another."""
    return "".join(each if can_show(each) else f"[U+{ord(each):04X}]" for each in text)


def shortened(text: str, max_length: int) -> str:
    return text if len(text) <= max_length else f"{text[: max_length - 1]}…"


def is_amended(start: bytes, size_bytes: int) -> bool:
    """A viewer appends a comment or a signature, and leaves the start as it was."""
    stamp = re.match(PDF_MAGIC % rb"\w+", start, re.DOTALL)
    return stamp is not None and int(stamp[1]) != size_bytes


def to_svg(figure: Figure, title: str) -> bytes:
    width, height = f"{figure.width:g}", f"{figure.height:g}"
    lines = [
        f'<svg class="spikebeat" xmlns="http://www.w3.org/2000/svg" width="{width}" '
        f'height="{height}" viewBox="0 0 {width} {height}" role="img" font-family="{_FONTS}" '
        'stroke-linejoin="round">',
        f"<title>{escape(spelled_out(title))}</title>",
        *(_svg_path(mark) if isinstance(mark, Path) else _svg_text(mark) for mark in figure.marks),
        "</svg>\n",
    ]
    return "\n".join(lines).encode()


def _svg_path(path: Path) -> str:
    # Relative moves are short. They are rounded first, so that no error adds up.
    tenths = np.rint(10 * path.points)
    moves = iter((np.diff(tenths, axis=0, prepend=0) / 10 + 0.0).tolist())
    data = "".join(
        "m" + " ".join("{:g} {:g}".format(*next(moves)) for _ in range(n)) for n in path.lengths
    ).replace(" -", "-")
    if path.width is None:
        return f'<path fill="{path.colour}" d="{data}"/>'
    return f'<path fill="none" stroke="{path.colour}" stroke-width="{path.width:.3g}" d="{data}"/>'


def _svg_text(text: Text) -> str:
    size, colour, anchor, bold = text.style
    style = f' text-anchor="{anchor}"' * (anchor != "start") + ' font-weight="600"' * bold
    return (
        f'<text x="{text.x:.1f}" y="{text.y:.1f}" font-size="{size:g}" '
        f'fill="{colour}"{style}>{escape(spelled_out(text.text))}</text>'
    )
