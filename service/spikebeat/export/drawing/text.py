"""Text on a PDF's page, in Latin, Greek, Cyrillic, Arabic, Hebrew, Chinese, Japanese and Korean.

reportlab sets the first three. It cannot join letters, run from right to left or embed the CJK
font, so python-bidi orders the other scripts, HarfBuzz shapes them, and they are drawn as outlines.
"""

import re
import unicodedata
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import noto_cjk_sans_otc
import uharfbuzz
from bidi.algorithm import get_base_level, get_display
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from spikebeat.export.drawing import Style, spelled_out

REGULAR, BOLD = "DejaVuSansCondensed", "DejaVuSansCondensed-Bold"

_FONTS = Path(__file__).with_name("fonts")
_EM = 1000  # the units of a glyph's width and outline
_SHIFTS = {"start": 0, "middle": 0.5, "end": 1}
_JAPANESE, _KOREAN, _CHINESE = range(3)  # places in the CJK collection
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
_WORDS = re.compile(
    r"[\u2e80-\u9fff][\u3001\u3002\uff0c]? *"  # an ideograph, with its comma or full stop
    r"|(?:[\d.]+ (?=(?:m?s|mV|min|h)\b))?[^ \u2e80-\u9fff]+ *| +"  # a number stays with its unit
)

# The library's bidirectional algorithm drops joiners, so two marks stand in for them meanwhile.
_AS_MARKS = str.maketrans(_JOINERS, "\ufe00\ufe01")
_AS_JOINERS = str.maketrans("\ufe00\ufe01", _JOINERS)
# Nor does it pair brackets. A right-to-left mark keeps the closing one with the opening one.
_BRACKETS = re.compile(r"[\u0590-\u08ff] ?\([^()A-Za-z]*\)")


_FACES = [TTFont(name, _FONTS / f"{name}.ttf") for name in (REGULAR, BOLD)]  # by `Style.bold`
for _face in _FACES:
    pdfmetrics.registerFont(_face)
_SIMPLE = {  # the characters that reportlab can set, one by one from the left
    each
    for each in map(chr, _FACES[0].face.charToGlyph.keys() & _FACES[1].face.charToGlyph)
    if each <= "\uffff" and each.isprintable()
    if unicodedata.bidirectional(each) not in ("R", "AL", "AN", "NSM")
}


def legible(text: str) -> str:
    if _SIMPLE.issuperset(text):
        return text
    return spelled_out(unicodedata.normalize("NFC", text), _can_show)


def width_of(text: str, style: Style) -> float:
    if not _SIMPLE.issuperset(text):
        return _outline(text, style.bold, is_right_to_left(text))[1] * style.size / _EM
    widths: dict[int, float] = _FACES[style.bold].face.charWidths
    return sum(map(widths.__getitem__, map(ord, text))) * style.size / _EM


def wrapped(text: str, width: float, style: Style) -> list[str]:
    """Lines break after a space or an ideograph, and within a word that is wider than a line."""
    lines, used = [""], 0.0
    for word in _WORDS.findall(legible(text)):
        for part in word if width_of(word.rstrip(), style) > width else [word]:
            if used and used + width_of(part.rstrip(), style) > width:
                lines, used = [*lines, ""], 0
            lines[-1] += part
            used += width_of(part, style)
    return [line.rstrip() for line in lines]


def draw_text(
    canvas: Any, x: float, y: float, text: str, style: Style, from_right: bool = False
) -> None:
    """`from_right` is the direction of the paragraph."""
    x -= _SHIFTS[style.anchor] * width_of(text, style)
    canvas.addLiteral(colour_operators(style.colour))
    if _SIMPLE.issuperset(text):
        canvas.addLiteral(f"BT {x:.3f} {y:.3f} Td {_shown(canvas, text, style)} ET")
        return
    (outline, width), scale = _outline(text, style.bold, from_right), style.size / _EM
    canvas.addLiteral(f"q {scale:f} 0 0 {scale:f} {x:f} {y:f} cm {outline}")
    # An invisible character as wide as the line stands for its text, to search for and to copy.
    canvas.addLiteral(f"{max(width, 1) / width_of('x', style):f} 0 0 {1 / scale:f} 0 0 cm")
    canvas.addLiteral(f"/Span <</ActualText <FEFF{text.encode('utf-16-be').hex()}>>> BDC")
    canvas.addLiteral(f"BT 3 Tr {_shown(canvas, 'x', style)} ET EMC Q")


@cache
def colour_operators(colour: str) -> str:
    """For both fill and line. reportlab would parse the colour anew for each mark."""
    rgb = " ".join(f"{byte / 255:.3f}" for byte in bytes.fromhex(colour[1:]))
    return f"{rgb} rg {rgb} RG"


def _shown(canvas: Any, text: str, style: Style) -> str:
    """The operators. reportlab's `drawString` takes five times as long."""
    font, document = _FACES[style.bold], canvas._doc
    return " ".join(
        f"{font.getSubsetInternalName(subset, document)} {style.size} Tf <{codes.hex()}> Tj"
        for subset, codes in font.splitString(text, document)
    )


def is_right_to_left(text: str) -> bool:
    return bool(get_base_level(text))


def _can_show(character: str) -> bool:
    if character in _SIMPLE or character in _JOINERS:
        return True
    is_visible = character.isprintable() or unicodedata.category(character) == "Zs"
    return is_visible and _font_for(character, False, _JAPANESE) is not None


@cache
def _font(path: str | Path, place: int = 0) -> Any:
    """The file is mapped into memory, so only the glyphs that are used are read."""
    font = uharfbuzz.Font(uharfbuzz.Face(uharfbuzz.Blob.from_file_path(path), place))
    font.scale = _EM, _EM
    return font


def _font_for(character: str, bold: bool, place: int) -> Any:
    fonts = _font(_FACES[bold].face.filename), _font(noto_cjk_sans_otc.FONT_PATH, place)
    return next((font for font in fonts if font.get_nominal_glyph(ord(character))), None)


def _runs(text: str, bold: bool, from_right: bool) -> list[tuple[str, bool, Any]]:
    """From left to right: the text as it was typed, whether it runs from the right, its font."""
    # The same ideograph is drawn a little differently in each language.
    place = _JAPANESE if text.encode("cp932", "replace").decode("cp932") == text else _CHINESE
    place = _KOREAN if re.search("[\uac00-\ud7a3]", text) else place

    def kind(letter: str) -> tuple[bool, Any]:
        first = letter[0]
        return unicodedata.bidirectional(first) in ("R", "AL"), _font_for(first, bold, place)

    letters: list[str] = []  # each with its marks, which follow it in either direction
    marked = _BRACKETS.sub("\\g<0>\u200f", text.translate(_AS_MARKS))
    for each in str(get_display(marked, base_dir="LR"[from_right])).replace("\u200f", ""):
        is_mark = letters and unicodedata.bidirectional(each) == "NSM"
        letters.append(letters.pop() + each if is_mark else each)
    return [
        ("".join(list(run)[:: -1 if is_reversed else 1]).translate(_AS_JOINERS), is_reversed, font)
        for (is_reversed, font), run in groupby(letters, kind)
    ]


@lru_cache(maxsize=64)
def _outline(text: str, bold: bool, from_right: bool) -> tuple[str, float]:
    """The PDF operators that paint a line, and its width."""
    glyphs, x = [], 0
    for run, is_reversed, font in _runs(text, bold, from_right):
        buffer = uharfbuzz.Buffer()
        buffer.add_str(run)
        buffer.direction = "rtl" if is_reversed else "ltr"
        buffer.guess_segment_properties()
        uharfbuzz.shape(font, buffer)
        for glyph, at in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
            if path := _glyph(font, glyph.codepoint):
                glyphs.append(f"q 1 0 0 1 {x + at.x_offset} {at.y_offset} cm {path} f Q")
            x += at.x_advance
    return " ".join(glyphs), x


@lru_cache(maxsize=1024)
def _glyph(font: Any, glyph: int) -> str:
    """HarfBuzz turns quadratic curves into the cubic ones of PDF."""
    steps: list[str] = []
    pen = uharfbuzz.DrawFuncs()
    pen.set_move_to_func(lambda x, y, _: steps.append(f"{x:.0f} {y:.0f} m"))
    pen.set_line_to_func(lambda x, y, _: steps.append(f"{x:.0f} {y:.0f} l"))
    pen.set_cubic_to_func(lambda *xy: steps.append("%d " * 6 % xy[:6] + "c"))
    font.draw_glyph(glyph, pen, None)
    return " ".join(steps)
