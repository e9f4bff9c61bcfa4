"""From a table's first lines: its separator, where its data start, and its columns."""

import re
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, tee, zip_longest
from math import nan
from typing import Literal

from spikebeat.errors import InputError
from spikebeat.formats import decimals, identities, lead_names
from spikebeat.formats.files import Input
from spikebeat.formats.options import DecimalMark, Limits
from spikebeat.formats.problems import invalid_file
from spikebeat.formats.tables import cells, headings
from spikebeat.formats.tables.headings import Preamble
from spikebeat.formats.tables.lines import (
    NO_SEPARATOR,
    SPACES,
    choose_separator,
    commas_are_decimal,
    split_line,
)

Kind = Literal["number", "stamp", "text", "empty"]

# Enough lines to judge by, however many missing samples come first.
_PREVIEW = re.compile(r"(?:\D*+.*+){0,2000}+")
_SAMPLED_LINES = 60
_SPARE_COLUMNS = 8  # for time, index and notes, which are no channels
_DIGIT = re.compile(r"\d")
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|\S+[!?])|%|//)")
_SETTING = re.compile(r"\d+([:/-])\d+\1\d.*")  # a date or a time, as in "Time,10:00:00"
_DAMAGED_NUMBER = re.compile(r"(\w+ )?[-+]?\d+[.,]\d+\D{0,3}|#\S+[!?]")  # "0.1x", "#DIV/0!"
_NO_HEADER = (
    "No line above the data has a heading for each of the {} columns, so every column but time "
    "and index was taken as a lead. Give `leads` to choose."
)


@dataclass(eq=False)
class Column:
    kind: Kind
    name: str = ""
    unit: str | None = None
    mark: DecimalMark = "point"
    is_mark_proven: bool = False
    is_label: bool = False  # it says which lead or patient a row belongs to

    @property
    def parsed_as(self) -> str:
        """Its kind for `decimals.parse`."""
        if self.kind == "text":
            return decimals.TEXT if self.is_label else decimals.IGNORED
        return decimals.STAMP if self.kind == "stamp" else "." if self.mark == "point" else ","

    def value(self, cell: str) -> float | None:
        """NaN if the cell is empty or of no interest, and None if it does not belong here."""
        if self.kind == "number":
            return cells.number(cell, self.mark)
        if self.kind == "text" and self.is_label and cell.strip():
            return zlib.crc32(cell.strip().encode())  # enough to tell one label from another
        if self.kind == "text" or not cell:
            return nan
        if self.kind == "stamp":
            seconds = cells.seconds(cell)
            return nan if seconds is None and cells.is_missing(cell) else seconds
        number = cells.number(cell, self.mark)  # empty so far: a late lead, or rare notes
        return nan if number is None else number


class Layout:
    """`stated` is what a device's own reader found in the header, which is then passed over."""

    def __init__(self, text: str, source: Input, stated: Preamble | None) -> None:
        skipped, mark = stated.line_count if stated else 0, source.options.decimal_mark
        lines = [""] * skipped + next(_PREVIEW.finditer(text))[0].split("\n")[skipped:]
        # Titles come first, so the later lines show what a row of data looks like.
        later = (line for line in reversed(lines) if _DIGIT.search(line) and not is_comment(line))
        sample = list(islice(later, 2 * _SAMPLED_LINES))[::-1]
        if not (sample := sample[len(sample) // 2 :]):
            raise InputError("empty_input", "The table has no samples. Send a recording.")
        self.separator = choose_separator(sample)
        self.columns = _columns_of([*map(self.split, sample)], source.limits)
        start = self._first_data_line(lines)
        if self.separator == "," and commas_are_decimal(lines[:start], lines[start:], mark):
            self.separator, self.columns = NO_SEPARATOR, [Column("number")]
            start = self._first_data_line(lines)
        body = [line for line in lines[start:] if line.strip(" \t#")]
        above = [line for line in lines[:start] if any(map(str.isalnum, line))]
        header: list[str] = []
        if is_numbered := not (stated and stated.names) and self._is_numbered_header(body):
            start, body = start + 1, body[1:]
        elif above and self._is_damaged_row(above, has_header=bool(stated)):
            start = lines.index(above.pop())  # to be reported by its position
        if stated and stated.names:
            self._name_as_stated(stated)
        elif not is_numbered:
            header = self._name_by_header(above)
        titles = [line for line in above if line not in header]
        is_wide = sum(column.kind != "empty" for column in self.columns) > 1
        is_named = header or (stated and stated.names)
        if is_wide and not is_named and not all(map(headings.is_statement, titles)):
            source.warnings.add("header_ignored", _NO_HEADER.format(len(self.columns)))
        self._settle_marks(body, mark)
        self.first_data_line, self.header_lines = start, frozenset(above)  # counted from 0
        rows = (row for row in map(self.split, body) if not all(map(cells.is_missing, row)))
        self.first_cells = next(rows, [])
        # In a single column a blank line is an empty cell.
        self.keeps_blanks = len(self.columns) == 1 and not _has_regular_blanks(lines[start:])
        self.preamble = stated or headings.read_titles(titles)

    def split(self, line: str) -> list[str]:
        return split_line(line, self.separator)

    @property
    def needed(self) -> list[int]:
        """The columns that each row must have."""
        return [i for i, column in enumerate(self.columns) if column.kind in ("number", "stamp")]

    def _first_data_line(self, lines: Sequence[str]) -> int:
        columns, needed, start = self.columns, self.needed, None
        for index, line in enumerate(lines):
            row = self.split(line)
            is_rule = len(row) > 1 and all(re.fullmatch(r"\s*-+\s*", cell) for cell in row)
            if not line.strip(" \t#") or (is_rule and start is None):  # as for unitless columns
                continue
            if (
                len(row) <= needed[-1]
                or any(columns[i].value(row[i]) is None for i in needed)
                or (len(columns) == 1 and None in map(cells.number, row))
            ):
                start = None
                continue
            start = index if start is None else start  # missing samples may come first
            if all(cells.is_missing(row[i]) for i in needed):
                continue
            # A title can be all numbers, as a year is, but then the header is yet to come.
            above, below = lines[max(start - 3, 0) : start], lines[index + 1 : index + 4]
            if any(map(self._is_header, above)) or not any(map(self._is_header, below)):
                return start
            start = None
        raise invalid_file("No row of the table is all numbers. Send one row a sample.")

    def _is_header(self, line: str) -> bool:
        if not line.strip() or not (row := self._header_row(line)) or not _count_known(row):
            return False
        # A row of samples may name its lead, as in "II,0.1", and is no header for that.
        numbers = (cell for c, cell in zip(self.columns, row, strict=False) if c.kind == "number")
        return not all(cell and cells.number(cell) is not None for cell in numbers)

    def _is_numbered_header(self, body: Sequence[str]) -> bool:
        """pandas heads unnamed columns 0, 1, 2 and so on, and an index with an empty cell."""
        filled = [cell.strip() for cell in self.split(body[0]) if cell.strip()]
        if not filled or len(body) < 2 or filled != [str(number) for number in range(len(filled))]:
            return False
        first, *below = map(self.split, body)
        has_index = first[0] == "" and below[0][0] == "0"
        # It writes every float with a decimal mark, so a bare 0 among them is no sample.
        return has_index or all("." in c or "," in c for row in below for c in row if c)

    def _is_damaged_row(self, above: Sequence[str], has_header: bool) -> bool:
        """A damaged first sample must be reported, and not pass for a header or a title."""
        row = list(map(str.strip, self.split(line := above[-1])))
        if len(row) != len(self.columns) or is_comment(line) or headings.is_statement(line):
            return False
        filled = (i for i in self.needed if not cells.is_missing(row[i]))
        values = [i for i in filled if self.columns[i].value(row[i]) is not None]
        if 0 in values or (values and (has_header or any(map(self._is_header, above[-2:-1])))):
            return True
        return bool(_DAMAGED_NUMBER.fullmatch(row[0]))

    def _name_as_stated(self, stated: Preamble) -> None:
        if any(column.kind == "number" for column in self.columns[len(stated.names) :]):
            raise invalid_file(
                "The table has more columns than its header lists: a spreadsheet may have split it "
                "at its decimal commas. Send the file as it was exported."
            )
        self.columns += [Column("empty") for _ in stated.names[len(self.columns) :]]
        for column, name, unit in zip_longest(self.columns, stated.names, stated.units):
            column.name, column.unit = name or "", unit

    def _name_by_header(self, above: Sequence[str]) -> list[str]:
        """Gives the lines that the names and units came from."""
        width, names, units, used = len(self.columns), list[str](), list[str](), []
        for line in reversed(above[-10:]):
            if (row := self._header_row(line)) is None:
                if width == 1:
                    break  # there any title looks like a header, so only the nearest is one
            elif headings.is_unit_row(row) and not units and (width > 1 or row != ["V"]):
                units = row
                used.append(line)
            elif not names or (_count_known(row) and not _count_known(names)):
                # Of several rows of headings, the lowest wins unless a higher one names leads.
                names = row
                used.append(line)
        if set(units) == {"V"} and not _count_known(names):
            units = []  # chest leads
        self.columns += [Column("empty") for _ in names[width:]]
        for index, column in enumerate(self.columns):
            heading, unit_cell = ("".join(row[index : index + 1]) for row in (names, units))
            name, column.unit = headings.name_and_unit(heading, unit_cell)
            column.name = name
            column.is_label = lead_names.is_label_name(name) or identities.names_patient(name)
        return used

    def _header_row(self, line: str) -> list[str] | None:
        """The line's cells, one for each column, if it can be a header and is no title."""
        row = headings.split_row(line, self.separator, width := len(self.columns))
        while len(row) > width and not row[-1]:
            row.pop()
        keys = [cell.endswith((":", "=")) for cell in row]  # as in "unit: mV", split at the space
        is_pair = any(keys if self.separator == SPACES else keys[:1]) and not all(keys)
        if not row or is_pair or headings.is_statement(line) or any(map(_SETTING.fullmatch, row)):
            return None
        needed = max(i for i, column in enumerate(self.columns) if column.kind != "empty") + 1
        if width == 1:
            is_title = len(headings.name_and_unit(row[0])[0].split()) > 2 and not _count_known(row)
            return None if is_title or headings.pair(line) else row
        if len(row) == needed - 1 and _count_known(row) and not lead_names.is_clock_name(row[0]):
            return ["", *row]  # R leaves out the heading of its row names
        if len(row) > width and (self.separator == SPACES or not _count_known(row)):
            return None
        is_padded_title = row[0] and not any(row[1:]) and not headings.is_unit_row(row)
        if len(row) < needed or (is_padded_title and not lead_names.is_clock_name(row[0])):
            return row if needed == 1 else None
        return row

    def _settle_marks(self, body: Sequence[str], given: DecimalMark | None) -> None:
        numbers = [i for i, column in enumerate(self.columns) if column.kind == "number"]
        # The lines are split only as far as is needed, and a few mostly settle it.
        spare, *copies = tee(map(self.split, body), len(numbers) + 1)
        proven = {
            index: given or cells.proven_mark(row[index] for row in rows if len(row) > index)
            for index, rows in zip(numbers, copies, strict=True)
        }
        # Without proof anywhere, the mark that the cells hold is taken as the decimal one.
        commas = ("," in row[i] for row in spare for i in numbers if i < len(row))
        usual = next(filter(None, proven.values()), None) or ("comma" if any(commas) else "point")
        for index, column in enumerate(self.columns):
            column.mark, column.is_mark_proven = proven.get(index) or usual, bool(proven.get(index))


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def _has_regular_blanks(lines: Sequence[str]) -> bool:
    """Samples go missing at random, so blank lines at one interval are only spacing."""
    blanks = [index for index, line in enumerate(lines) if not line.strip()][:20]
    intervals = {later - earlier for earlier, later in pairwise(blanks)}
    return len(blanks) > 3 and len(intervals) == 1 and intervals != {1}


def _columns_of(rows: Sequence[Sequence[str]], limits: Limits) -> list[Column]:
    [(width, _)] = Counter(map(len, rows)).most_common(1)
    if width > limits.max_channels + _SPARE_COLUMNS:
        limits.check_channels(width)
    kinds = list(map(_kind, zip(*(row for row in rows if len(row) == width), strict=True)))
    if "number" not in kinds:
        raise invalid_file(
            "The table has no column of numbers. Send one row a sample and one column a lead, "
            "with only a number in each cell."
        )
    return [Column(kind) for kind in kinds]


def _kind(column: Sequence[str]) -> Kind:
    if not (filled := [cell for cell in column if not cells.is_missing(cell)]):
        return "empty"
    if 2 * sum(cells.number(cell) is not None for cell in filled) >= len(filled):
        return "number"
    is_stamp = 2 * sum(cells.seconds(cell) is not None for cell in filled) >= len(filled)
    return "stamp" if is_stamp else "text"


def _count_known(row: Sequence[str]) -> int:
    names = (lead_names.normalise(headings.name_and_unit(cell)[0]) for cell in row)
    return sum(lead_names.is_standard(name) or lead_names.is_clock_name(name) for name in names)
