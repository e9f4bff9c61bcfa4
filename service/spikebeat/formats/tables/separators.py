"""Which character separates a table's cells."""

import csv
import re
from collections.abc import Sequence

from spikebeat.errors import InputError
from spikebeat.formats.options import DecimalMark
from spikebeat.formats.tables import cells, stamps

SPACES = " "
NONE = "\x1f"  # in no text, so that each line is one cell
_CANDIDATES = ("\t", ";", "|", ",", SPACES, ":")  # the first wins a tie
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_ONE_DECIMAL = re.compile(r"\s*[-+\u2212]?\d+(?:,(\d+)(?:[eE][-+]?\d+)?)?\s*")
_PADDED = re.compile(r"0\d+")
_MAX_CELLS = 10_000  # far beyond any limit on channels, and cheap to split


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    if separator == NONE:
        line = line.rstrip(", ")
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass  # the cell will be reported as no number
    return line.split(separator, _MAX_CELLS)


def choose(lines: Sequence[str]) -> str:
    """The separator that leaves the most digits of these data lines in cells that are values."""
    present = [
        separator
        for separator in _CANDIDATES
        if 2 * sum(len(split(line.strip(), separator)) > 1 for line in lines) > len(lines)
    ]
    return max(
        [*present, ","],
        key=lambda separator: sum(_credit(c) for line in lines for c in split(line, separator)),
    )


def commas_are_decimal(lines: Sequence[str], heading_count: int, mark: DecimalMark | None) -> bool:
    """Whether "-104,555" is one number and not two. `heading_count` is 0 without a header."""
    if mark == "point" or any("." in line or '"' in line for line in lines):
        return False
    lines = [line.rstrip(", ") for line in lines]
    rows = [[cell.strip() for cell in line.split(",")] for line in lines]
    # A whole number has no leading zero, unless all are padded.
    has_fractions = any(_PADDED.fullmatch(cell) for row in rows for cell in row[1:]) and not any(
        _PADDED.fullmatch(row[0]) for row in rows
    )
    matches = [_ONE_DECIMAL.fullmatch(line) for line in lines if not cells.is_missing(line)]
    fractions = [match[1] for match in matches if match and match[1]]
    if not fractions or sum(match is None for match in matches) > len(matches) / 100:
        if has_fractions and heading_count != len(rows[-1]):
            raise _ambiguous("Use another separator, or give `decimal_mark` as point")
        return False
    if mark == "comma" or has_fractions:
        return True
    if heading_count == 2 or any(len(fraction) > 1 for fraction in fractions):
        return False
    if heading_count == 1:
        return True
    raise _ambiguous("Give `decimal_mark` as comma or point")


def _credit(cell: str) -> float:
    digit_count = sum(map(str.isdigit, cell))
    if cells.number(cell) is None:
        return digit_count if stamps.seconds(cell) is not None else 0
    return digit_count / 2 if " " in cell.strip() else digit_count  # "12 345" may be two


def _ambiguous(cure: str) -> InputError:
    return InputError(
        "ambiguous_table", f"The commas may be decimal commas as well as separators. {cure}."
    )
