"""A plain table: one row a sample, one column a lead, and perhaps a header and a time column."""

import csv
import math
import re
import unicodedata
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, dropwhile, islice

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import InputError
from spikebeat.formats import clock
from spikebeat.formats.channels import Channel, build_recording
from spikebeat.formats.options import RATE_TOLERANCE, ReadOptions
from spikebeat.formats.source import Source
from spikebeat.formats.text import head, invalid_file, open_text, quote
from spikebeat.formats.units import voltage_unit
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, Recording
from spikebeat.result import Notice

_Row = tuple[int, list[str]]  # a line number and the line's cells

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null"}
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LINE_WITH_NUMBER = re.compile(r"""(^|[,;\t])[ "']*[-+]?\.?\d""", re.MULTILINE)
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(r"(?:(.*)[ _/])?([^ _/]+)")
_FRACTION_WITHOUT_POINT = re.compile(r"-0|0\d+")
_DAMAGED_NUMBER = re.compile(r"\d[.,]\d|^#\S+[!?]$")  # "0.1x", or a spreadsheet's "#DIV/0!"
_HEADING_CHARACTERS = 200
_PREVIEW_ROWS = 1000
_LAYOUT = (
    "Send at most one header row, then only numbers with decimal points, "
    "separated by commas, semicolons or tabs."
)


@dataclass(frozen=True, eq=False)
class _Column:
    name: str
    unit: str | None
    values: NDArray[np.float64]


def recognises(content: bytes) -> bool:
    text = head(content)
    is_text = not _BINARY.search(text) and not text.lstrip().startswith(("<", "%PDF"))
    return is_text and bool(_LINE_WITH_NUMBER.search(text) or re.search("[,;\t]", text))


def read(source: Source, options: ReadOptions) -> Recording:
    headings, table = _parse(source.main.content, options)
    columns = [
        _Column(*_split_heading(heading), values)
        for heading, values in zip(headings, table.T, strict=True)
        if heading or not np.isnan(values).all()  # a separator at the end of each line
    ]
    clocks = [column for column in columns if _is_clock(column)]
    leads = [column for column in columns if column not in clocks]
    options.limits.check_channels(len(leads))
    if not leads:
        raise InputError("no_ecg_leads", "The table has only time or index columns. Add the ECG.")
    for lead in leads:
        _refuse_thousands_points(lead.values)
    # Where a clock says when each sample was taken, a row of empty cells is no sample.
    is_empty = np.isnan(table).all(axis=1)
    kept = ~is_empty if clocks else slice(None)
    warnings = []
    if not clocks and is_empty.any():
        message = (
            f"Rows without a number were taken as missing samples: {is_empty.sum()}. "
            "Remove them if they are only spacing."
        )
        warnings.append(Notice(code="empty_rows", message=message))
    rates_hz = [clock.rate_from_clock(c.name, c.unit, c.values[kept]) for c in clocks]
    rate_hz = options.settle_rate_hz(_agreed_rate_hz([r for r in rates_hz if r is not None]))
    channels = [
        Channel(name=c.name, samples=c.values[kept], sampling_rate_hz=rate_hz, units=c.unit)
        for c in leads
    ]
    return build_recording(channels, options, format="csv", warnings=warnings)


def _parse(content: bytes, options: ReadOptions) -> tuple[list[str], NDArray[np.float64]]:
    """The headings, empty if there is no header, and the numbers, one row a sample."""
    separator = _separator(head(content))
    rows = _rows(content, separator)
    preview = list(islice(dropwhile(lambda row: not row[1], rows), _PREVIEW_ROWS))
    if not preview:
        raise InputError("empty_input", "The table has no rows. Send a recording.")
    first = preview[0][1]
    if len(first) > options.limits.max_channels + 2:  # room for an index and a time column
        options.limits.check_channels(len(first))
    if _is_header(first, preview[1:]):
        headings, preview = first, preview[1:]
    else:
        headings = [""] * len(first)
        if separator == ",":
            _refuse_decimal_commas(preview)
    if len(first) == 1:
        _refuse_double_spacing(preview)
    table = _numbers(chain(preview, rows), len(first), options)
    if not len(table):
        raise InputError("empty_input", "The table has no samples. Send a recording.")
    return [heading.strip() for heading in headings], table


def _separator(text: str) -> str:
    lines = [line for line in text.splitlines() if line.strip()][:2]
    return next((mark for mark in "\t;" if all(mark in line for line in lines)), ",")


def _rows(content: bytes, separator: str) -> Iterator[_Row]:
    # Python's csv module writes these line ends on Windows unless it is told not to.
    text = open_text(content.replace(b"\r\r\n", b"\n"))
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise invalid_file(f"Line {reader.line_num} is not CSV: {error}. {_LAYOUT}") from error


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return math.nan if cell.strip().lower() in _MISSING else None


def _is_header(first: list[str], below: list[_Row]) -> bool:
    filled = [cell for cell in first if cell.strip()]
    # pandas heads unnamed columns 0, 1, 2 and so on, and an index with an empty cell. It writes
    # every float with a point, so a bare 0 among them is no sample.
    if filled and below and filled == [str(number) for number in range(len(filled))]:
        has_index = first[0] == "" and below[0][1][:1] == ["0"]
        return has_index or all("." in cell for _, row in below for cell in row if cell)
    if not filled or _number(filled[0]) is not None:
        return False
    # A damaged first sample must be reported, and not become a lead's name.
    return not _DAMAGED_NUMBER.search(_plain(filled[0]))


def _refuse_decimal_commas(rows: list[_Row]) -> None:
    """Without a header, "-0,045" would pass for two leads of whole numbers."""
    cells = [cell for _, row in rows for cell in row]
    fractions = [cell for _, row in rows for cell in row[1::2]]
    if not fractions or any("." in cell for cell in cells):
        return
    if all(cell.isdigit() for cell in fractions if cell) and (
        any(_FRACTION_WITHOUT_POINT.fullmatch(cell) for cell in cells)
        or all(len(cell) == 1 for cell in fractions)
    ):
        raise invalid_file(
            "The commas may be decimal commas as well as separators. "
            "Write decimal points, or add a header row that names each column."
        )


def _refuse_thousands_points(values: NDArray[np.float64]) -> None:
    """Among whole numbers that climb towards 999, "1.077" is a peak and not a dip."""
    sizes = np.abs(values[np.isfinite(values)])
    is_whole = sizes == np.round(sizes)
    whole, others = sizes[is_whole], sizes[~is_whole]
    if (
        0 < len(others) < len(whole)
        and 1 < others.min() <= others.max() < 100
        and 500 < whole.max() < 1000
    ):
        raise invalid_file(
            f"The point in {others[0]:.3f} may separate thousands, as most values are whole "
            "numbers. Write numbers without thousands separators."
        )


def _refuse_double_spacing(rows: list[_Row]) -> None:
    if len(rows) > 10 and any(not any(cells for _, cells in rows[i::2]) for i in (0, 1)):
        raise invalid_file(
            "Every second line is blank, and in a table of one column a blank line is a missing "
            "sample. Remove the blank lines."
        )


def _numbers(rows: Iterator[_Row], width: int, options: ReadOptions) -> NDArray[np.float64]:
    values = array("d")
    fastest_hz = min(options.sampling_rate_hz or math.inf, MAX_SAMPLING_RATE_HZ)
    pending_blanks = 0
    for line, cells in rows:
        if line % 4096 == 0:
            options.limits.check_duration(len(values) // width + pending_blanks, fastest_hz)
        if len(cells) != width:
            if not any(cell.strip() for cell in cells):
                # In a single column a blank line is an empty cell, unless only blanks follow.
                pending_blanks += width == 1
                continue
            raise invalid_file(
                f"Line {line} has {len(cells)} cells where the first row has {width}. {_LAYOUT}"
            )
        if pending_blanks:
            values.extend(array("d", [math.nan]) * pending_blanks)
            pending_blanks = 0
        try:
            values.fromlist(list(map(float, cells)))
        except ValueError:
            values.fromlist(_numbers_with_gaps(line, cells))
    return np.frombuffer(values, dtype=np.float64).reshape(-1, width)


def _numbers_with_gaps(line: int, cells: list[str]) -> list[float]:
    numbers = []
    for column, cell in enumerate(cells, start=1):
        if (number := _number(cell)) is None:
            raise invalid_file(
                f"Line {line}, column {column} holds {quote(cell)}, which is not a number. "
                + _LAYOUT
            )
        numbers.append(number)
    return numbers


def _plain(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading[:_HEADING_CHARACTERS]).split())


def _split_heading(heading: str) -> tuple[str, str | None]:
    """The name and the unit in a heading such as "II (mV)", "ecg [uV]" or "time_s"."""
    text = _plain(heading).removeprefix("#").strip(" '")
    if (match := _BRACKETED_UNIT.fullmatch(text)) and _is_unit(match[2].replace(" ", "")):
        return match[1], match[2].replace(" ", "")
    # A final "V" is the chest lead of that name, unless it follows a word for the signal.
    if (match := _TRAILING_UNIT.fullmatch(text)) and _is_unit(match[2]):
        name = match[1] or ""
        if match[2].upper() != "V" or name.lower() in ("voltage", "amplitude", "signal"):
            return name, match[2]
    return text, None


def _is_unit(text: str) -> bool:
    spelling = text.strip().casefold()
    return bool(voltage_unit(text)) or spelling in clock.SECONDS_PER_UNIT or spelling == "mmhg"


def _is_clock(column: _Column) -> bool:
    return clock.is_clock_name(column.name) or clock.runs_one_way(column.values)


def _agreed_rate_hz(rates_hz: list[float]) -> float | None:
    if rates_hz and not math.isclose(min(rates_hz), max(rates_hz), rel_tol=RATE_TOLERANCE):
        raise InputError(
            "sampling_rate_conflict",
            f"The time columns imply {min(rates_hz):g} Hz and {max(rates_hz):g} Hz. Keep one.",
        )
    return rates_hz[0] if rates_hz else None
