"""A table's data lines to numbers, a block at a time.

A block of plain decimals has a parser of its own, and NumPy's takes any other that is regular.
The rest are read cell by cell, which also names the position of a fault.
"""

from collections.abc import Callable, Iterator
from math import nan
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import InputError
from spikebeat.formats.tables import decimals, separators
from spikebeat.formats.tables.layout import Column, Layout, is_comment
from spikebeat.formats.text import invalid_file, quote
from spikebeat.result import Notice

_BLOCK_CHARACTERS = 1 << 18
_MAX_FOOTER_LINES = 30
_CURE = "Correct the line, or leave its cells empty to mark missing samples."


def text_blocks(text: TextIO) -> Iterator[str]:
    """Whole lines with "\\n" between them, from a stream that has not translated its line ends."""
    rest = ""
    while len(chunk := text.read(_BLOCK_CHARACTERS)) == _BLOCK_CHARACTERS:
        chunk = rest + chunk
        end = max(len(chunk.rstrip("\r")), len(chunk) - 2)  # a line end may go on in the next chunk
        block, newline, rest = _with_newlines(chunk[:end]).rpartition("\n")
        if len(rest) > _BLOCK_CHARACTERS:
            raise invalid_file("A line is far too long. Send one row a sample, one column a lead.")
        rest += chunk[end:]
        if newline:
            yield block
    if rest + chunk:
        yield _with_newlines(rest + chunk).removesuffix("\n")


def _with_newlines(text: str) -> str:
    if "\r" not in text:
        return text
    # Python's csv module ends a line with "\r\r\n" on Windows unless it is told not to.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


class RowReader:
    """Keeps what only later lines can settle: whether blank and bad lines end the table."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.line_count = layout.first_data_line
        self._blank_count = 0
        self._faults: list[InputError] = []
        columns = layout.columns
        self._needed_width = 1 + max(
            index for index, column in enumerate(columns) if column.kind in ("number", "stamp")
        )
        # In a single column a blank line is an empty cell.
        self._keeps_blanks = len(columns) == 1 and not layout.has_spacing_lines
        self._marks = {column.mark for column in columns if column.kind == "number"}
        self._converters: dict[int | str, Callable[[str], float]] = {
            index: _strict(column)
            for index, column in enumerate(columns)
            if column.kind != "number"
        }

    def read(self, text: str) -> list[NDArray[np.float64]]:
        """Runs of rows: one row a sample, with NaN for an empty cell."""
        is_settled = not self._blank_count and not self._faults
        values = self._read_plain(text) if is_settled else None
        if values is None:
            lines = text.split("\n")
            values = self._read_regular(lines) if is_settled else None
            if values is None:
                runs = self._read_irregular(lines)
                self.line_count += len(lines)
                return runs
        self.line_count += len(values)
        return [values]

    def warnings(self) -> list[Notice]:
        if not self._faults:
            return []
        message = (
            f"Lines at the end that are no samples were left out: {len(self._faults)}. "
            + self._faults[0].detail.removesuffix(_CURE).strip()
        )
        return [Notice(code="rows_ignored", message=message)]

    def _read_plain(self, text: str) -> NDArray[np.float64] | None:
        columns = self._layout.columns
        if len(self._marks) > 1 or any(column.kind in ("stamp", "text") for column in columns):
            return None
        mark = "," if "comma" in self._marks else "."
        if any(column.mark not in self._marks for column in columns):
            return None
        return decimals.parse(text, self._layout.separator, mark, len(columns))

    def _read_regular(self, lines: list[str]) -> NDArray[np.float64] | None:
        separator = self._layout.separator
        if "comma" in self._marks:
            text = "\n".join(lines)
            if separator == "," or "point" in self._marks or "." in text:
                return None
            lines = text.replace(",", ".").split("\n")
        if not any(map(str.strip, lines)):
            return None
        try:
            values = np.loadtxt(
                lines,
                delimiter=None if separator == separators.SPACES else separator,
                converters=self._converters,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return values if values.shape == (len(lines), len(self._layout.columns)) else None

    def _read_irregular(self, lines: list[str]) -> list[NDArray[np.float64]]:
        runs: list[NDArray[np.float64]] = []
        rows: list[list[float]] = []
        for number, line in enumerate(lines, start=self.line_count + 1):
            if not line.strip(" \x1a\0" if "\t" in self._layout.separator else " \t\x1a\0"):
                self._blank_count += self._keeps_blanks
                continue
            row = self._read_line(number, line)
            if isinstance(row, InputError):
                # A header comes again where files were joined.
                if line not in self._layout.header_lines and not is_comment(line):
                    self._faults.append(row)
                if len(self._faults) > _MAX_FOOTER_LINES:
                    raise self._faults[0]
            elif row is not None:
                if self._faults:
                    raise self._faults[0]
                if rows:
                    rows += [[nan]] * self._blank_count
                elif self._blank_count:  # those of earlier blocks, so perhaps hours of them
                    runs.append(np.broadcast_to(nan, (self._blank_count, 1)))
                rows.append(row)
                self._blank_count = 0
        return [*runs, np.array(rows, dtype=np.float64).reshape(-1, len(self._layout.columns))]

    def _read_line(self, number: int, line: str) -> list[float] | InputError | None:
        columns = self._layout.columns
        cells = separators.split(line, self._layout.separator)
        if len(cells) != len(columns):
            if not any(map(str.strip, cells)):
                return None
            if len(cells) < self._needed_width or any(map(str.strip, cells[len(columns) :])):
                return invalid_file(
                    f"Line {number} has {len(cells)} cells where the others have "
                    f"{len(columns)}. {_CURE}"
                )
            cells += [""] * len(columns)
        row: list[float] = []
        for column, cell in zip(columns, cells, strict=False):
            if (value := column.value(cell)) is None:
                return invalid_file(
                    f"Line {number}, column {len(row) + 1} holds {quote(cell)}, which is no "
                    f"{'time' if column.kind == 'stamp' else 'number'}. {_CURE}"
                )
            row.append(value)
        return None if self._faults and np.isnan(row).all() else row


def _strict(column: Column) -> Callable[[str], float]:
    def convert(cell: str) -> float:
        if (value := column.value(cell)) is None:
            raise ValueError
        return value

    return convert
