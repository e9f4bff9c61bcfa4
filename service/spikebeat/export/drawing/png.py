"""A PDF's first page as PNG."""

import struct
import threading
import zlib

import numpy as np

SIGNATURE = rb"\x89PNG.{33}tEXtSoftware\x00Spikebeat"

_ONE_RENDERING = threading.Lock()  # PDFium is not thread-safe, even across documents
_EIGHT_BIT_RGB = bytes([8, 2, 0, 0, 0])


def to_png(pdf: bytes, pixels_per_pt: float) -> bytes:
    import pypdfium2  # type: ignore[import-untyped]

    with _ONE_RENDERING:
        document = pypdfium2.PdfDocument(pdf)
        try:
            page = document[0]
            bitmap = page.render(scale=pixels_per_pt, rev_byteorder=True)
            pixels = bitmap.to_numpy()[..., :3].copy()
            bitmap.close()
        finally:
            document.close()
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # each opens with its filter: none
    chunks = [
        b"IHDR" + struct.pack(">II", width, height) + _EIGHT_BIT_RGB,
        b"tEXtSoftware\0Spikebeat",
        b"IDAT" + zlib.compress(rows.tobytes()),
        b"IEND",
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
