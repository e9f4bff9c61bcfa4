"""xlsx. `sheets` reads the cells, which then take the same way as a table in text."""

import io
import json
import re
import signal
import subprocess
import sys
import zipfile
from dataclasses import replace

from spikebeat.errors import LimitError
from spikebeat.formats import fields, identities
from spikebeat.formats.archives import Unpacker
from spikebeat.formats.channels import Parsed
from spikebeat.formats.content import count_bytes
from spikebeat.formats.devices import text_exports
from spikebeat.formats.files import Input
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import damaged, invalid_file
from spikebeat.formats.tables import headings, sheets, table
from spikebeat.formats.text import head, quote

_MIN_ROWS = 100  # a sheet with fewer is a cover or a summary, unless it is the only one
_SHEET_NODE_BYTES = 25  # of an element in a sheet, only the value is kept
_SHEETS = "xl/worksheets/"
# Not a possessive group: with a lookahead inside, early releases of Python 3.11 match it wrongly.
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si\b.*?(?=<(?:\w+:)?si\b|\Z)", re.DOTALL)
_SHARED_STRING_USE = re.compile(rb' t="s"[^<>]{0,99}><(?:\w+:)?v>(\d{1,9})')
_TAG = re.compile(rb"<[^<>]*>")
_PROCESS_MB = 200
_MEMORY_FACTOR = 4  # the file, its cells as a list and as a rectangle, and their text


def read(source: Input) -> Parsed:
    texts = _sheet_texts(_repacked(source), source.limits)
    long_sheets = [title for title, text in texts.items() if text.count(b"\n") >= _MIN_ROWS]
    long_sheets.sort(key=lambda title: -texts[title].count(b"\n"))  # samples outnumber all else
    text = texts[long_sheets[0]] if long_sheets else max(texts.values(), key=len, default=b"")
    source.content = text
    parsed = table.read(source, text_exports.apple_header(head(text)))
    covers = b"\n".join(text for title, text in texts.items() if title not in long_sheets)
    on_covers = headings.read_titles(covers.decode().split("\n")[:_MIN_ROWS]).identity
    if len(long_sheets) > 1:
        fault = f"Of {len(long_sheets)} sheets with data, only {quote(long_sheets[0])} was read."
        source.warnings.add("data_ignored", f"{fault} Save another as a file of its own.")
    return replace(parsed, identity=identities.completed(parsed.identity, on_covers))


def _repacked(source: Input) -> bytes:
    """Its XML parts, checked and no longer compressed."""
    members = Unpacker(source.scratch, limits := source.limits, "xlsx").members(source.content)
    members = [part for part in members if part.name.endswith((".xml", ".rels"))]
    size_bytes = 0
    for part in members:
        node_bytes = _SHEET_NODE_BYTES if part.name.startswith(_SHEETS) else fields.NODE_BYTES
        # A usual element's own bytes are within `node_bytes`, but a long text's are not.
        size_bytes += max(count_bytes(part.content, b"<") * node_bytes, len(part.content) * 2)
        limits.check_unpacked(size_bytes)
    parts, stream = {part.name: part.content[:] for part in members}, io.BytesIO()
    # A cell holds only the number of its text, so a small file can hold one text a million times.
    strings = _SHARED_STRING.findall(parts.get("xl/sharedStrings.xml", b""))
    sizes = [len(_TAG.sub(b"", string)) for string in strings] or [0]
    sheets_xml = [xml for name, xml in parts.items() if name.startswith(_SHEETS)]
    uses = (int(use[1]) for xml in sheets_xml for use in _SHARED_STRING_USE.finditer(xml))
    limits.check_size(sum(sizes[min(use, len(sizes) - 1)] for use in uses))
    with zipfile.ZipFile(stream, "w") as archive:
        for name, xml in parts.items():
            # The format allows no DTD, and without one there is no entity to expand.
            if b"<!DOCTYPE" in xml.replace(b"\0", b""):
                raise invalid_file("The xlsx file holds a DOCTYPE. Save it again in a spreadsheet.")
            # calamine would give an error such as #N/A as an empty cell, and its row as none.
            archive.writestr(name, xml.replace(b' t="e"', b' t="str"'))
    return stream.getvalue()


def _sheet_texts(content: bytes, limits: Limits) -> dict[str, bytes]:
    memory_mb = _PROCESS_MB + _MEMORY_FACTOR * limits.max_unpacked_mb
    bounds = (str(int(size_mb * 1e6)) for size_mb in (limits.max_size_mb, memory_mb))
    command = [sys.executable, "-P", sheets.__file__, *bounds]
    ended = subprocess.run(command, input=content, capture_output=True, check=False)
    match ended.returncode:
        case sheets.DAMAGED:
            raise damaged("xlsx file")
        case sheets.TOO_MANY_ROWS:
            detail = f"A sheet has over {sheets.MAX_ROWS} rows. Send it as CSV."
            raise LimitError("too_large", detail)
        case sheets.TOO_MUCH_TEXT:
            limits.check_size(sys.maxsize)
        case status if status in (sheets.TOO_MUCH_MEMORY, -signal.SIGABRT):
            limits.check_unpacked(sys.maxsize)
    ended.check_returncode()
    texts: dict[str, str] = json.loads(ended.stdout)
    return {title: text.encode(errors="replace") for title, text in texts.items()}
