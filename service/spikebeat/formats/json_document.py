"""JSON text to Python values, refused first if they would not fit the limits."""

import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any

from pydantic_core import from_json

from spikebeat.errors import UnsupportedFormatError
from spikebeat.formats.content import Content
from spikebeat.formats.options import ReadOptions
from spikebeat.formats.text import head, invalid_file, open_text, quote
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, MIN_SAMPLING_RATE_HZ

# Not every bracket: a table may start with "[Header]", or with a time stamp in brackets.
_START = re.compile(r'\s*(\{|\[\s*([\[{"\]]|[-+.\deE]+\s*[,\]]))')
_LONG_LIST = re.compile(r'\[[^\[\]{}"]{1000,}')
_STATED_RATE = re.compile(r'"sampling_rate_hz"\s*:\s*(\d{1,9}(?:\.\d{1,20})?)\s*[,}]')
_VALUE_BYTES = 16
_CONTAINER_BYTES = 200
_BRIEF_CHARACTERS = 500_000  # parsed within a few ms, about a thread's turn


def is_json(content: Content) -> bool:
    return bool(_START.match(head(content)))


def parse(content: bytes, options: ReadOptions) -> dict[str, Any]:
    """The document's top object. Every number in it is a float, but a sample may be an int."""
    text = open_text(content).read()
    _check_limits(text, options)
    if len(text) < _BRIEF_CHARACTERS and (strip := _parse_strip(text)):
        return strip
    number = float if len(text) < _BRIEF_CHARACTERS else _number
    try:
        document = json.loads(
            text, parse_float=number, parse_int=number, object_pairs_hook=_without_repeats
        )
    except json.JSONDecodeError as error:
        raise invalid_file(
            f"The JSON is malformed at line {error.lineno}, column {error.colno}: {error.msg}. "
            "Send one whole JSON object."
        ) from error
    except RecursionError as error:
        raise invalid_file("The JSON is nested too deeply. Send one recording.") from error
    if not isinstance(document, dict):
        raise UnsupportedFormatError(
            "unsupported_format", "The JSON is a list. Send FHIR, or an object with `leads`."
        )
    return document


def _parse_strip(text: str) -> dict[str, Any] | None:
    """Our own format, four times as fast. Whatever is in any doubt is left to `json`."""
    with suppress(ValueError, OverflowError):
        match document := from_json(text):
            case {"leads": dict(leads), "sampling_rate_hz": int() | float() as rate_hz}:
                has_repeats = text.count(":") != len(document) + len(leads)
                if not (has_repeats or isinstance(rate_hz, bool) or "resourceType" in document):
                    return {**document, "sampling_rate_hz": float(rate_hz)}
    return None


def _check_limits(text: str, options: ReadOptions) -> None:
    containers = text.count("[") + text.count("{") + text.count(":")
    value_count = text.count(",")
    options.limits.check_unpacked(value_count * _VALUE_BYTES + containers * _CONTAINER_BYTES)
    if value_count <= options.limits.max_duration_s * MIN_SAMPLING_RATE_HZ:
        return
    stated = _STATED_RATE.search(text)
    rate_hz = options.sampling_rate_hz or (float(stated[1]) if stated else MAX_SAMPLING_RATE_HZ)
    for samples in _LONG_LIST.finditer(text):
        options.limits.check_duration(text.count(",", *samples.span()), rate_hz)


def _number(text: str) -> float:
    # Not `float` itself: without a call into Python the parser would hold the GIL to the end of
    # the document, and stall every other thread for seconds.
    return float(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise invalid_file(f"The JSON repeats the name {quote(name)}. Use each name once.")
    return members
