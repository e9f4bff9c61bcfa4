"""LabChart's text export: blocks, each a header and a table whose rows may end in a comment."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import islice

from spikebeat.formats import fields, units
from spikebeat.formats.channels import Parsed
from spikebeat.formats.files import Input
from spikebeat.formats.problems import Warnings, invalid_file
from spikebeat.formats.tables import table
from spikebeat.formats.tables.headings import Preamble

HEADER = re.compile(r"Interval=\t.{0,8192}?\nChannelTitle=\t", re.DOTALL)
_SETTING = re.compile(r"[A-Za-z]+=")
_BATCH_ROWS = 20_000
_ORDER_ASSUMED = (
    "The blocks' times do not say how long the recording stopped between them, so they were taken "
    "to follow each other. Export one block at a time if they do not."
)
_OTHER_SETTINGS = (
    "A later block has another rate, other channels or other units, and the file was read up to "
    "it. Export it as a file of its own."
)


def read(source: Input) -> Parsed:
    """As one table, with sample numbers that skip the time between the blocks."""
    lines = _lines([source.main.head])
    if (first := next((block for block, _ in lines if block), None)) is None:
        raise invalid_file("The LabChart file ends within its header. Send the whole file.")
    source.limits.check_channels(len(first.names) - 1)

    def in_batches(texts: Iterator[str]) -> Iterator[str]:
        rows = _numbered_rows(texts, first, source.warnings)
        return iter(lambda: "\n".join(islice(rows, _BATCH_ROWS)), "")

    return table.read(source, first, rewrite=in_batches)


def _lines(texts: Iterable[str]) -> Iterator[tuple[Preamble | None, list[str] | None]]:
    """Each line's values, if it is a row. With a block's first row comes what its header states."""
    header: dict[str, list[str]] = {}
    for line in (line for text in texts for line in text.split("\n")):
        if _SETTING.match(line):
            key, _, values = line.partition("=")
            header[key] = values.rstrip().split("\t")[1:]
        if _SETTING.match(line) or not line.strip(" "):
            yield None, None
            continue
        cells, block = line.partition("\t#")[0].rstrip("\t ").split("\t"), None
        if header:  # a date and a time may come before the values
            times = cells[: -len(header.get("ChannelTitle") or cells)]
            block, header = _stated(header, times), {}
        yield block, cells[len(times) :]


def _numbered_rows(texts: Iterable[str], first: Preamble, warnings: Warnings) -> Iterator[str]:
    index = 0
    for block, cells in _lines(texts):
        if block and index:
            if replace(block, start_time=first.start_time) != first:
                warnings.add("data_ignored", _OTHER_SETTINGS)
                return
            start, later, due = first.start_time, block.start_time, -math.inf
            if isinstance(start, datetime) and isinstance(later, datetime):
                due = fields.seconds_between(start, later) * (first.sampling_rate_hz or 0)
            if due < index - 1.5:
                warnings.add("order_assumed", _ORDER_ASSUMED)
            index = round(max(due, index))
        yield "#" if cells is None else "\t".join([str(index), *cells])  # lines keep their numbers
        index += cells is not None


def _stated(header: dict[str, list[str]], times: list[str]) -> Preamble:
    """The start is that of the first row, which is later than the block's own in a selection."""
    first = {key: values[0].strip() for key, values in header.items() if values}
    interval, _, time_unit = first.get("Interval", "").partition(" ")
    rate_hz = fields.rate_from_interval_hz(fields.positive(interval, "the interval"), time_unit)
    if not (names := header.get("ChannelTitle")):
        raise invalid_file("A LabChart block has no ChannelTitle. Export it with its header.")
    # Without a conversion of units, the values are in the unit of the range, as in "2.000 mV".
    converted, ranges = (header.get(key, []) + [""] * len(names) for key in ("UnitName", "Range"))
    stated_units = [
        unit.strip("* ") or units.voltage_unit(extent.rpartition(" ")[2])
        for unit, extent, _ in zip(converted, ranges, names, strict=False)
    ]
    start_s = fields.DAY_S * fields.number(first.get("ExcelDateTime"), "ExcelDateTime", default=0)
    is_elapsed = times and re.fullmatch(r"[\d.,]+", times[-1])
    if start_s and is_elapsed and first.get("TimeFormat") == "StartOfBlock":
        start_s += fields.number(times[-1], "a row's time")
    return Preamble(
        sampling_rate_hz=rate_hz,
        start_time=fields.later(fields.SPREADSHEET_EPOCH, round(start_s, 3)) if start_s else None,
        names=["index", *names],
        units=[None, *stated_units],
    )
