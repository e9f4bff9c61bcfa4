"""JSON documents, and Spikebeat's own: {"sampling_rate_hz": 360, "leads": {"II": [0.1, null]}}."""

import json
import os
import re
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from spikebeat.arrays import Floats
from spikebeat.formats import decimals, lead_names
from spikebeat.formats.channels import Channel, Parsed
from spikebeat.formats.content import chunks, count_bytes
from spikebeat.formats.fields import VALUE_BYTES, check_document
from spikebeat.formats.files import File, Input
from spikebeat.formats.problems import invalid_file, unsupported
from spikebeat.formats.text import head, open_text, quote
from spikebeat.formats.units import require_voltage_unit
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, MIN_SAMPLING_RATE_HZ

# Not every bracket: a table may start with "[Header]", or with a time stamp in brackets.
_START = re.compile(r'\s*(\{|\[\s*([\[{"\]]|[-+.\deE]+\s*[,\]]))')
_STATED_RATE = re.compile(r'"sampling_rate_hz"\s*:\s*(\d{1,9}(?:\.\d{1,20})?)\s*[,}]')
_CONTAINER_BYTES = 200
_BELOW_TITLES = re.compile(r'^\s*\{\s*(".*)?"(leads|resourceType)"', re.MULTILINE | re.DOTALL)
_NUMBER_LIST = re.compile(r":\s*\[([-\dnN\s][^\]]{1000,}+\]?)")
_FIELDS = ("sampling_rate_hz", "units", "leads")
_SHAPE = 'Send {"sampling_rate_hz": 360, "units": "mV", "leads": {"II": [0.1, null, ...]}}.'


def recognises(file: File) -> bool:
    """Also if it has a comment or a title above it, so that the refusal names that line."""
    is_closed = file.content[-20:].rstrip(b" \r\n\0`").endswith(b"}")
    return bool(_START.match(file.head) or (is_closed and _BELOW_TITLES.search(file.head[:4096])))


def parse(source: Input) -> dict[str, Any]:
    """The document's top object. Each number is a float, and a long list of them an array."""
    _check_limits(source)
    with open_text(source.content) as stream:
        text = stream.read()
    lists: dict[str, Floats] = {}
    key, is_fhir = os.urandom(16).hex(), '"resourceType"' in text

    def set_aside(match: re.Match[str]) -> str:
        """The kernel reads numbers far faster than `json`, and lets other threads run."""
        if (values := decimals.json_list(match[1])) is None:
            return match[0]
        lists[name := f"{key}{len(lists)}"] = values
        return f':"{name}"'

    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
            raise invalid_file(f"The JSON repeats the name {quote(name)}. Use each name once.")
        return {name: lists.get(v, v) if isinstance(v, str) else v for name, v in pairs}

    load = partial(json.loads, parse_int=float, object_pairs_hook=members)
    try:
        try:
            document = load(text if is_fhir else _NUMBER_LIST.sub(set_aside, text))
        except json.JSONDecodeError:  # only the whole text shows the line and column
            json.loads(text, parse_int=len, parse_float=len)  # which keeps no numbers
            document = load(text)
    except json.JSONDecodeError as error:
        raise invalid_file(
            f"The JSON is malformed at line {error.lineno}, column {error.colno}: {error.msg}. "
            "Send one whole JSON object, with no comment or title."
        ) from error
    except RecursionError as error:
        raise invalid_file("The JSON is nested too deeply. Send one recording.") from error
    if not isinstance(document, dict):
        raise unsupported("The JSON is a list. Send FHIR, or an object with `leads`.")
    return document


def _check_limits(source: Input) -> None:
    content, limits = source.content, source.limits
    check_document(content, limits, {b",": VALUE_BYTES, b"[{:": _CONTAINER_BYTES})
    if len(content) > 2 * limits.max_duration_s * MIN_SAMPLING_RATE_HZ:  # so it may be too long
        stated = _STATED_RATE.search(source.main.head + head(content[-200:]))
        rate_hz = float(stated[1]) if stated else MAX_SAMPLING_RATE_HZ
        length = 0  # of the list that is open at the end of a chunk
        for chunk in chunks(content):
            length += count_bytes(chunk.partition(b"]")[0], b",")
            limits.check_duration(length, source.options.sampling_rate_hz or rate_hz)
            length = chunk.rpartition(b"]")[2].count(b",") if b"]" in chunk else length


def read(document: dict[str, Any], source: Input) -> Parsed:
    if "leads" not in document:
        raise unsupported(f"The JSON has no `leads`, and is no FHIR resource. {_SHAPE}")
    if unknown := [name for name in document if name not in _FIELDS]:
        raise invalid_file(f"The JSON has the unknown field {quote(unknown[0])}. {_SHAPE}")
    stated_hz, unit, leads = (
        document.get("sampling_rate_hz"),
        document.get("units"),
        document["leads"],
    )
    if not isinstance(stated_hz, float | None):
        raise invalid_file(f"`sampling_rate_hz` is not a number. {_SHAPE}")
    if not isinstance(unit, str | None):
        raise invalid_file(f"`units` is not a string. {_SHAPE}")
    if not isinstance(leads, dict) or {*map(type, leads.values())} - {list, np.ndarray}:
        raise invalid_file(f"`leads` does not map each name to a list of samples. {_SHAPE}")
    source.limits.check_channels(len(leads))
    if clocks := [name for name in leads if lead_names.is_clock_name(name)]:
        raise invalid_file(f"{quote(clocks[0])} is a time or an index. Take it out of `leads`.")
    if unit is not None and source.options.units is None:
        require_voltage_unit(unit)
    lengths = {len(values) for values in leads.values()}
    if len(lengths) > 1:
        raise invalid_file(
            f"The leads have {min(lengths)} to {max(lengths)} samples. "
            "Give them one length, with null for a missing sample."
        )
    rate_hz = source.rate_hz(stated_hz)
    source.limits.check_duration(max(lengths, default=0), rate_hz)
    return Parsed([Channel(name, _samples(name, v), rate_hz, unit) for name, v in leads.items()])


def _samples(name: str, values: list[Any] | Floats) -> Floats:
    for index, value in enumerate(values if isinstance(values, list) else ()):
        if not isinstance(value, float | None):
            raise invalid_file(
                f"Sample {index} of lead {quote(name)} is not a number. "
                "Give numbers without quotes, and null for a missing sample."
            )
    return np.asarray(values, dtype=np.float32)
