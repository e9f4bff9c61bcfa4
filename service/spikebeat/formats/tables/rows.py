"""A table's data lines to columns of numbers, and what those numbers show of each column."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from math import nan

import numpy as np

from spikebeat.arrays import Doubles, Mask
from spikebeat.formats import decimals, lead_names, units
from spikebeat.formats.content import Scratch
from spikebeat.formats.files import Input
from spikebeat.formats.problems import invalid_file
from spikebeat.formats.samples import BLOCK_SAMPLES, blocks, stored_floats
from spikebeat.formats.tables import cells, headings
from spikebeat.formats.tables.layout import Column, Layout, is_comment
from spikebeat.formats.text import quote

_MAX_FOOTER_LINES = 30
_CURE = "Correct the line, or leave its cells empty to mark missing samples."
_IRREGULAR_CHARACTERS = 2000  # so much around an irregular line is read without the kernel
_MIN_ROWS = 20  # fewer can rise throughout by chance
_ONE_WAY_SHARE = 0.99  # an ECG falls about as often as it rises; a faulty clock seldom does
_MAX_DUPLICATE_SHARE = 0.1  # more are a signal that is held for several rows, under a coarse clock


class RowReader:
    """Blank and bad lines are held back until later lines show whether they end the table."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self.line_count = layout, layout.first_data_line
        self._kinds = "".join(column.parsed_as for column in layout.columns)
        self._blank_count = 0
        self.faults: list[str] = []

    def read(self, text: str) -> list[Doubles]:
        """Runs of rows: one row a sample, with NaN for an empty cell."""
        if not self._blank_count and not self.faults:
            rows = decimals.parse(text, self._layout.separator, self._kinds, self._convert)
            if rows is not None:
                self.line_count += len(rows)
                return [rows]
        if len(text) > _IRREGULAR_CHARACTERS and (middle := text.find("\n", len(text) // 2)) > 0:
            return self.read(text[:middle]) + self.read(text[middle + 1 :])
        return self._read_irregular(text.split("\n"))

    def _convert(self, column: int, cell: str) -> float | None:
        if '"' in cell:
            cell = self._layout.split(cell)[0]
        elif not cell.strip(" \t\x1a\0"):
            return None  # perhaps a blank line
        return self._layout.columns[column].value(cell)

    def _read_irregular(self, lines: list[str]) -> list[Doubles]:
        layout, runs, rows = self._layout, list[Doubles](), list[list[float]]()
        width = len(layout.columns)
        for line in lines:
            self.line_count += 1
            if line == "#":
                continue
            if not line.strip(" \x1a\0" if layout.separator == "\t" else " \t\x1a\0"):
                self._blank_count += layout.keeps_blanks
            elif line == layout.separator * (width - 1) and not self.faults:
                self._blank_count += 1  # a spreadsheet saves such rows below a table too
            elif isinstance(row := self._read_line(line), str):
                # Titles and header come again where files or blocks were joined.
                if line not in layout.header_lines and not is_comment(line):
                    self.faults.append(f"Line {self.line_count}{row}.")
                if len(self.faults) > _MAX_FOOTER_LINES:
                    raise invalid_file(f"{self.faults[0]} {_CURE}")
            elif row is not None:
                if self.faults:
                    raise invalid_file(f"{self.faults[0]} {_CURE}")
                if rows:
                    rows += [[nan] * width] * self._blank_count
                elif self._blank_count:  # those of earlier blocks, so perhaps hours of them
                    runs.append(np.broadcast_to(nan, (self._blank_count, width)))
                rows.append(row)
                self._blank_count = 0
        return [*runs, np.array(rows, dtype=np.float64).reshape(-1, width)]

    def _read_line(self, line: str) -> list[float] | str | None:
        """Its numbers, or its fault, or None if it is to be passed over."""
        columns, texts = self._layout.columns, self._layout.split(line)
        if len(texts) != len(columns):
            if all(map(cells.is_missing, texts)):  # a mark such as "!" stands for a whole row
                return [nan] * len(columns) if any(map(str.strip, texts)) else None
            rest = " ".join(texts[len(columns) :]).strip()
            if len(texts) <= self._layout.needed[-1] or (rest and not is_comment(rest)):
                return f" has {len(texts)} cells where the others have {len(columns)}"
            texts += [""] * len(columns)
        row: list[float] = []
        for column, cell in zip(columns, texts, strict=False):
            if (value := column.value(cell)) is None:
                wanted = "time" if column.kind == "stamp" else "number"
                return f", column {len(row) + 1} holds {quote(cell)}, which is no {wanted}"
            row.append(value)
        return None if self.faults and np.isnan(row).all() else row


class Values:
    """A column's numbers, and how they move. They are counted a block at a time."""

    def __init__(self, column: Column, scratch: Scratch, name: str) -> None:
        self.column, self.name = column, name  # the name is that in the scratch space
        self.samples = stored_floats(scratch.content(name))
        self.count = len(self.samples)
        self.lowest = self.highest = last = np.nan
        self.finite_count = self._rise_count = self._fall_count = 0
        for block in self.blocks():
            self.lowest = np.fmin.reduce(block, initial=self.lowest)
            self.highest = np.fmax.reduce(block, initial=self.highest)
            finite = block if (is_finite := np.isfinite(block)).all() else block[is_finite]
            if len(finite):
                self.finite_count += len(finite)
                self._rise_count += np.count_nonzero(finite[1:] > finite[:-1]) + (finite[0] > last)
                self._fall_count += np.count_nonzero(finite[1:] < finite[:-1]) + (finite[0] < last)
                last = finite[-1]
        self.move_count = self._rise_count + self._fall_count
        self.is_empty, self.varies = np.isnan(self.lowest), self.lowest < self.highest
        self.falls_often = 3 * self._fall_count > self.finite_count
        # Whether the column behaves as a clock does, whatever its name.
        is_one_way = max(self._rise_count, self._fall_count) > _ONE_WAY_SHARE * self.move_count
        self.runs_one_way = self.finite_count > _MIN_ROWS and self.move_count > 1 and is_one_way

    def blocks(self) -> Iterator[Doubles]:
        return blocks(self.samples)

    @cached_property
    def is_pin(self) -> bool:
        """A digital input or a marker, which has two levels or rests at 0 or 1."""
        between = ((block > self.lowest) & (block < self.highest) for block in self.blocks())
        return not any(map(np.any, between)) if self.varies else self.lowest in (0, 1)

    @cached_property
    def is_wrapping_counter(self) -> bool:
        """A packet's sequence number, which counts up and starts again."""
        if self._fall_count < 2 or self._rise_count < 0.75 * (self.count - 1):
            return False
        unit_step_count, firsts = 0, set[float]()
        for start in range(0, self.count, BLOCK_SAMPLES):
            block = self.samples[start : start + BLOCK_SAMPLES + 1]
            unit_step_count += int(np.count_nonzero((steps := np.diff(block)) == 1))
            firsts.update(np.unique(block[1:][steps < 0])[:2])
        return len(firsts) == 1 and unit_step_count >= 0.75 * (self.count - 1)


def stored_columns(
    columns: Sequence[Column], runs: Iterable[Doubles], scratch: Scratch, prefix: str
) -> list[Values]:
    """Runs of rows, kept as columns in the scratch space."""
    names = [f"{prefix}{index}" for index in range(len(columns))]
    with ExitStack() as stack:
        appends = [stack.enter_context(scratch.writing(name)) for name in names]
        for rows in runs:
            for append, column in zip(appends, rows.T, strict=True):
                append(np.ascontiguousarray(column))
    return [Values(column, scratch, name) for column, name in zip(columns, names, strict=True)]


def sorted_columns(columns: list[Values], source: Input) -> tuple[list[Values], list[Values]]:
    """The time and index columns and the others, without the rows that are no samples."""
    # Leave out the empty column after a trailing separator, and any that a device's reader
    # has marked as no signal.
    used = [v for v in columns if v.column.name or v.column.kind == "text" or not v.is_empty]
    used = [v for v in used if v.column.name or v.column.unit != units.NO_SIGNAL]
    clocks = [each for each in used if _is_clock(each)]
    used, count = clocks + [v for v in used if v not in clocks], len(clocks)

    def without(masks: Iterator[Mask], prefix: str) -> list[Values]:
        runs = (rows[~mask] for rows, mask in zip(_rows(used), masks, strict=True))
        return stored_columns([each.column for each in used], runs, source.scratch, prefix)

    def empty_rows() -> Iterator[Mask]:
        return (np.asarray(np.isnan(rows).all(axis=1)) for rows in _rows(columns))

    may_be_empty = all(each.finite_count < each.count for each in columns)
    if empty_count := sum(map(np.count_nonzero, empty_rows())) if may_be_empty else 0:
        if clocks:  # where a clock says when each sample was taken, an empty row is no sample
            used = without(empty_rows(), "filled")
        else:
            message = f"Rows without a number were taken as missing samples: {empty_count}."
            source.warnings.add("empty_rows", f"{message} Remove any spacing.")
    if duplicate_count := _count_duplicates(used[:count], used[count:]):
        used = without(_unchanged(used[:count], are_stamps=True), "distinct")
        message = f"Rows that only repeat the row before were left out: {duplicate_count}."
        source.warnings.add("rows_ignored", message)
    return used[:count], used[count:]


def _rows(columns: Sequence[Values]) -> Iterator[Doubles]:
    return map(np.column_stack, zip(*(each.blocks() for each in columns), strict=True))


def _is_clock(values: Values) -> bool:
    if values.column.kind == "stamp" or lead_names.is_clock_name(values.column.name):
        return True
    # A lap number or a battery level also runs one way, but seldom moves.
    may_be = headings.seconds_per_unit(values.column.unit) or values.move_count > values.count / 20
    return bool(may_be) and (values.runs_one_way or values.is_wrapping_counter)


def _count_duplicates(clocks: Sequence[Values], others: Sequence[Values]) -> int:
    """How many rows are copies of the one before, or 0 if they may be samples of their own.

    Rows share a stamp under a coarse clock too, but then some of them differ in their values.
    """
    always_moves = any(each.move_count == each.count - 1 for each in clocks)
    if not clocks or always_moves or not any(each.varies for each in others):
        return 0
    total = 0
    pairs = zip(_unchanged(clocks, are_stamps=True), _unchanged(others), strict=True)
    for has_old_stamp, has_old_values in pairs:
        if (has_old_stamp & ~has_old_values).any():
            return 0
        total += int(np.count_nonzero(has_old_stamp))
    return total if total <= _MAX_DUPLICATE_SHARE * others[0].count else 0


def _unchanged(columns: Sequence[Values], *, are_stamps: bool = False) -> Iterator[Mask]:
    """For each block, the rows that are as the row before. Stamps must also be present."""
    before = np.full((1, len(columns)), np.inf)
    for rows in _rows(columns):
        earlier, before, is_empty = np.vstack([before, rows[:-1]]), rows[-1:], np.isnan(rows)
        is_same = ((rows == earlier) | (is_empty & np.isnan(earlier))).all(axis=1)
        yield is_same & ~is_empty.all(axis=1) if are_stamps else is_same
