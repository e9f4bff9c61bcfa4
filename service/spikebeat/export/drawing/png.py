"""A PDF's first page as PNG."""

import io
import threading

SIGNATURE = rb"\x89PNG.{33}tEXtSoftware\x00Spikebeat"

_ONE_RENDERING = threading.Lock()  # PDFium is not thread-safe, even across documents


def to_png(pdf: bytes, pixels_per_pt: float) -> bytes:
    import pypdfium2  # type: ignore[import-untyped]
    from PIL.PngImagePlugin import PngInfo

    with _ONE_RENDERING:
        document = pypdfium2.PdfDocument(pdf)
        try:
            page = document[0]
            bitmap = page.render(scale=pixels_per_pt)
            image = bitmap.to_pil().convert("RGB")
            bitmap.close()
        finally:
            document.close()
    file, notes = io.BytesIO(), PngInfo()
    notes.add_text("Software", "Spikebeat")
    image.save(file, "PNG", pnginfo=notes)
    return file.getvalue()
