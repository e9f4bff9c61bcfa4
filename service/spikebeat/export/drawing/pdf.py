"""A figure as PDF or PNG. Import this only to make one: reportlab and its fonts are large."""

import io
import threading

import numpy as np
from isal import isal_zlib
from reportlab import rl_config
from reportlab.pdfbase import pdfdoc
from reportlab.pdfgen.canvas import Canvas

from spikebeat.export.drawing import Figure, Path, shortened
from spikebeat.export.drawing.text import REGULAR, colour_operators, draw_text, legible, width_of

_STEPS = 100  # of a path's coordinates in a unit. Integers are quicker to write, and shorter.
_ONE_SAVE = threading.Lock()  # all documents share the fonts, which keep a read position
_ONE_RENDERING = threading.Lock()  # PDFium is not thread-safe, even across documents

rl_config.useA85 = 0  # it would make each stream a quarter larger
pdfdoc.zlib = isal_zlib  # type: ignore[attr-defined]  # zlib took a third of a report's time


def to_pdf(figure: Figure, title: str) -> bytes:
    """One page, with a point for each of the figure's units."""
    size = figure.width, figure.height
    canvas = Canvas("", size, initialFontName=REGULAR)  # type: ignore[arg-type]
    canvas.setTitle(title)
    canvas.setAuthor("Spikebeat")
    paint(figure, canvas, 1)
    return saved(canvas, "picture")


def saved(canvas: Canvas, kind: str) -> bytes:
    """`PDF_MAGIC` takes the place of reportlab's comment, so that no offset in the file moves."""
    with _ONE_SAVE:
        pdf: bytes = canvas.getpdfdata()  # type: ignore[no-untyped-call]
    start = pdf.index(b"\n") + len(b"\n%1234 ")
    end = pdf.index(b"\n", start)
    stamp = f"Spikebeat {kind}, {len(pdf)} bytes".encode().ljust(end - start)
    return pdf[:start] + stamp[: end - start] + pdf[end:]


def to_png(pdf: bytes, pixels_per_pt: float) -> bytes:
    """The first page."""
    import pypdfium2  # type: ignore[import-untyped]
    from PIL.PngImagePlugin import PngInfo

    with _ONE_RENDERING, pypdfium2.PdfDocument(pdf) as document:
        bitmap = document[0].render(scale=pixels_per_pt)
        image = bitmap.to_pil().convert("RGB")
        bitmap.close()
    file, notes = io.BytesIO(), PngInfo()
    notes.add_text("Software", "Spikebeat")
    image.save(file, "PNG", pnginfo=notes)
    return file.getvalue()


def paint(figure: Figure, canvas: Canvas, unit_pt: float) -> None:
    canvas.addLiteral(f"q {unit_pt:f} 0 0 {unit_pt:f} 0 0 cm 1 j")  # with round joins
    for mark in figure.marks:
        if isinstance(mark, Path):
            canvas.addLiteral(f"q {1 / _STEPS} 0 0 {-1 / _STEPS} 0 {figure.height:f} cm")
            canvas.addLiteral(f"{colour_operators(mark.colour)} {_path(mark)} Q")
            continue
        x, y, words, style = mark.x, figure.height - mark.y, legible(mark.text), mark.style
        while width_of(words, style) > figure.width - x * (style.anchor == "start") and words[1:]:
            words = shortened(words, len(words) - 1)
        draw_text(canvas, x, y, words, style)
    canvas.addLiteral("Q")


def _path(path: Path) -> str:
    # reportlab's own path object takes several times as long for a trace.
    operators = "".join("%d %d m " + "%d %d l " * (length - 1) for length in path.lengths)
    operators %= tuple(np.rint(_STEPS * path.points).astype(int).ravel().tolist())
    return f"{operators}f" if path.width is None else f"{_STEPS * path.width:f} w {operators}S"
