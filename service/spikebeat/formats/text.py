"""Text in files: decoding it, and quoting it safely in a message."""

import io
import re
from collections.abc import Sequence
from functools import lru_cache, partial

from spikebeat.formats.content import Content, open_bytes

_HEAD_BYTES = 65536
_QUOTED_CHARACTERS, _LISTED = 60, 5
# The last is how Excel on Windows saves the µ of µV.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_DECLARES_OTHER = re.compile(rb"<\?xml[^>]*encoding=.(?!utf)", re.IGNORECASE)


def open_text(content: Content, newline: str | None = None) -> io.TextIOWrapper:
    """Decode as the text is read, so that a large file is not held twice."""
    stream = open_bytes(content)
    blocks = iter(partial(stream.read, _HEAD_BYTES), b"")
    if (sample := next(blocks, b"")).isascii():  # the patient's name may come after the samples
        sample += next((block for block in blocks if not block.isascii()), b"")
    stream.seek(0)
    return io.TextIOWrapper(stream, _encoding(sample), "replace", newline)


def head(content: Content) -> str:
    """Enough of the start of a file to recognise its format."""
    return open_text(content[:_HEAD_BYTES]).read()


def decoded(field: bytes) -> str:
    """A name, or a text in a binary header, which ends at a zero."""
    field = field.partition(b"\0")[0]
    return field.decode(_encoding(field), "replace")


def quote(text: str) -> str:
    """The user's text, shortened and with control characters escaped."""
    return repr(text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "...")


def quote_some(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _LISTED} more" if len(texts) > _LISTED else ""
    return ", ".join(map(quote, texts[:_LISTED])) + more


@lru_cache(maxsize=2)  # a file is asked about when it is recognised, and again when it is read
def _encoding(sample: bytes) -> str:
    candidates = None if _DECLARES_OTHER.match(sample) else _ENCODINGS
    if candidates and sample.isascii() and b"\0" not in sample:
        return "ascii"
    import chardet  # it takes longer to load than most files take to read

    return chardet.detect(sample, include_encodings=candidates)["encoding"] or "utf-8-sig"
