"""A table's text to lines, and a line to cells. The csv module splits whatever has quotes."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, filterfalse
from typing import TextIO

from spikebeat.errors import InputError
from spikebeat.formats.options import DecimalMark
from spikebeat.formats.problems import invalid_file
from spikebeat.formats.tables import cells
from spikebeat.formats.text import quote

SPACES = " "
NO_SEPARATOR = "\x1f"  # in no text, so that each line is one cell
_CANDIDATES = ("\t", ";", "|", ",", SPACES, ":")  # the first wins a tie
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_ONE_DECIMAL = re.compile(r"\s*[-+\u2212]?\d+(?:,(\d+)(?:[eE][-+]?\d+)?)?\s*")
_LETTER = re.compile("[A-DF-Za-df-z]")  # but for an exponent's
_PADDED = re.compile(r"0\d+")
_QUOTED_LINE = re.compile(r'"([^"]*[,;\t][^"]*)"')
_OUTER_QUOTES = re.compile(r'^"+|"+$', re.MULTILINE)
_MAX_CELLS = 10_000  # far beyond any limit on channels, and cheap to split
_BLOCK_CHARACTERS = 1 << 18
_MAX_CELL_LINES = 100
_TO_COMMAS = str.maketrans("\t;|", ",,,")


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    if separator == NO_SEPARATOR:
        line = line.rstrip(", ")
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass  # the cell will be reported as no number
    return line.split(separator, _MAX_CELLS)


def choose_separator(lines: Sequence[str]) -> str:
    """The separator that leaves the most digits of these data lines in cells that are values."""

    def parts_most(separator: str) -> bool:
        holding = (line.strip() for line in lines if separator in line or separator == SPACES)
        return 2 * sum(len(split_line(line, separator)) > 1 for line in holding) > len(lines)

    def credit(separator: str) -> float:
        return sum(_credit(cell) for line in lines[::3] for cell in split_line(line, separator))

    present = list(filter(parts_most, _CANDIDATES))
    return "," if present in ([], [","]) else max(dict.fromkeys([*present, ","]), key=credit)


def commas_are_decimal(above: list[str], lines: list[str], mark: DecimalMark | None) -> bool:
    """Whether "-104,555" is one number and not two. `above` are the lines before the data."""
    if mark == "point" or any("." in n or '"' in n for n in filterfalse(_LETTER.search, lines)):
        return False
    if not (lines := [n.rstrip(", ") for n in filterfalse(_LETTER.search, lines) if n.strip()]):
        return False
    above = [line for line in above if any(map(str.isalpha, line))]
    heading_count = len(split_line(above[-1].rstrip(", "), ",")) if above else 0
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
        return digit_count if cells.seconds(cell) is not None else 0
    return digit_count / 2 if " " in cell.strip() else digit_count  # "12 345" may be two


def _ambiguous(cure: str) -> InputError:
    fault = "The commas may be decimal commas as well as separators"
    return InputError("ambiguous_table", f"{fault}. {cure}.")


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


def unfolded(blocks: Iterable[str]) -> Iterator[str]:
    """The blocks with each row on one line, though a quoted cell may hold line breaks.

    A comment stands for each line that was joined, so that the lines keep their numbers.
    """
    open_lines: list[str] = []  # of a row that may go on in the next block
    for block in blocks:
        if not open_lines and '"' not in block:
            yield block
            continue
        lines, open_lines, end = open_lines + block.split("\n"), [], 0
        for start in [index for index, line in enumerate(lines) if line.count('"') % 2]:
            if start < end:
                continue
            following = lines[start : start + _MAX_CELL_LINES]
            # The separator is not known yet, but any of them may stand before a quote.
            alike = (line.translate(_TO_COMMAS) for line in following)
            reader = csv.reader(alike, skipinitialspace=True, strict=True)
            try:
                next(reader)
            except csv.Error:  # a stray quote, unless the block ends within the cell
                if start + reader.line_num == len(lines) and len(following) < _MAX_CELL_LINES:
                    lines, open_lines = lines[:start], following
                    break
                continue
            end, row = start + reader.line_num, following[: reader.line_num]
            _refuse_quoted_rows(row)
            lines[start:end] = ["#"] * (len(row) - 1) + [" ".join(row)]
        if lines:
            yield "\n".join(lines)
    if open_lines:
        yield "\n".join(open_lines)


def unquoted(blocks: Iterator[str]) -> Iterator[str]:
    """A spreadsheet that did not split a table into columns saves each line as one cell."""
    last = filter(str.strip, (first := next(blocks, "")).rsplit("\n", 60)[-60:])
    matches = [_QUOTED_LINE.fullmatch(line) for line in last]
    is_quoted = all(matches) and any(match and cells.number(match[1]) is None for match in matches)
    return (_OUTER_QUOTES.sub("", each) if is_quoted else each for each in chain([first], blocks))


def _refuse_quoted_rows(lines: Sequence[str]) -> None:
    """Two stray quotes would make one note of all the samples between them."""
    before, *later = (
        line.translate(_TO_COMMAS).partition('"')[0].split(",")[:-1] for line in lines
    )
    for found in later if any(map(cells.is_value, before)) else ():
        if len(found) >= len(before) and all(
            cells.is_value(a) == cells.is_value(b) for a, b in zip(before, found, strict=False)
        ):
            raise InputError(
                "ambiguous_table",
                f"The quote in the line {quote(lines[0])} closes only after lines that look like "
                "samples. Close it in its own line, or remove it.",
            )
