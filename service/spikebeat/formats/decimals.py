"""Text to numbers, a block at a time.

A kernel reads plain numbers twice as fast as pandas does, and leaves any other cell to the caller.
"""

import re
from collections.abc import Callable, Sequence
from math import nan
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from spikebeat.arrays import Doubles, Floats, Indices, kernel
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import invalid_file
from spikebeat.formats.text import quote

# What a column holds, beside the numbers with "." or "," as their decimal mark.
STAMP, TEXT, IGNORED = ":", "a", "_"
_POWERS_OF_TEN = np.array([float(10**exponent) for exponent in range(60)])
_NEWLINE, _SPACE, _TAB, _QUOTE, _PLUS, _MINUS, _ZERO, _POINT, _E, _Z = b'\n \t"+-0.eZ'
_COMMA, _BRACKET = b",]"
_NULL, _NAN = int.from_bytes(b"null"), int.from_bytes(b"NaN")
_STAMP, _IGNORED = ord(STAMP), ord(IGNORED)
_BLOCK = re.compile(r".{1,262144}[^\s,]*", re.DOTALL)
_EMPTY_PLACE = re.compile(r",(?=\s*,)")

Convert = Callable[[int, str], float | None]

# For the parts of a kernel, which is five times as slow if they count references to `text`.
_inlined: Callable[[Any], Callable[..., Any]] = register_jitable(
    _nrt=False, forceinline=True, no_cfunc_wrapper=True, error_model="numpy", fastmath={"contract"}
)


def parse(
    text: str, separator: str, kinds: str, convert: Convert = lambda column, cell: None
) -> Doubles | None:
    """One row for each line, or None if any line is no full row, or `convert` refuses a cell.

    `kinds` has one character for each column. `convert` gets a column's number and a cell's text.
    """
    encoded = f"{text}\n".encode(errors="replace")
    line_count = np.count_nonzero((characters := np.frombuffer(encoded, np.uint8)) == _NEWLINE)
    if (size := line_count * len(kinds)) > len(characters):
        return None
    values, others = np.empty((len(kinds), line_count)), np.empty((size, 4), np.int64)
    by_column = np.array([[ord(kind), 0] for kind in kinds])
    if (count := _scan(characters, ord(separator), by_column, values, others)) < 0:
        return None
    columns, lines, starts, stops = others[:count].T.tolist()
    cells = (encoded[start:stop].decode() for start, stop in zip(starts, stops, strict=True))
    if None in (converted := list(map(convert, columns, cells))):
        return None
    of_minute = {at: ~np.isnan(values[at]) for at, kind in enumerate(kinds) if kind == STAMP}
    values[columns, lines] = converted
    for at, has_seconds_only in of_minute.items():  # add the minute of the last whole stamp
        whole = np.flatnonzero(~has_seconds_only)
        minutes = np.repeat(values[at, whole] // 60 * 60, np.diff(whole, append=line_count))
        values[at] += minutes * has_seconds_only
    return values.T


def sample_list(
    text: str, rate_hz: float, limits: Limits, *, missing: Sequence[str] = (), commas: bool = False
) -> Doubles:
    """Numbers with white space or `commas` between. An empty place is a missing sample."""

    def convert(_: int, word: str) -> float:
        try:
            return nan if word in missing else float(word)
        except ValueError:
            raise invalid_file(f"The samples include {quote(word)}. Give only numbers.") from None

    if commas:
        limits.check_signals(1, text.count(","), rate_hz)
        text = _EMPTY_PLACE.sub(" nan ", text).replace(",", " ")
    parts, count = [np.empty((0, 1))], 0
    for block in _BLOCK.finditer(text):  # the limits can stop a huge list early
        column = block[0].strip().replace(" ", "\n")
        if "\n\n" in column or "\r" in column or "\t" in column:
            column = "\n".join(column.split())
        if column and (values := parse(column, "\n", ".", convert)) is not None:
            limits.check_signals(1, count := count + len(values), rate_hz)
            parts.append(values)
    return np.concatenate(parts)[:, 0]


def json_list(text: str) -> Floats | None:
    """From what follows a list's opening bracket, unless that holds more than numbers and null."""
    characters = np.frombuffer(text.encode(errors="replace"), np.uint8)
    values = np.empty(np.count_nonzero(characters == _COMMA) + 1, dtype=np.float32)
    return values if text.endswith("]") and _scan_list(characters, values) else None


@kernel
def _scan_list(text: NDArray[np.uint8], out: Floats) -> bool:
    """`text` ends with a bracket, which stops loops."""
    at = 0
    for index in range(len(out)):
        at = _after_spaces(text, at)
        out[index], end = _number(text, at, _POINT)
        if np.isnan(out[index]):
            word = 0  # its first letters, as one number
            for end in range(at, at + 5):
                if text[end] < _ZERO or text[end] == _BRACKET:
                    break
                word = word << 8 | _byte(text, end)
            if word != _NULL and word != _NAN:
                return False
        end = _after_spaces(text, end)
        if _byte(text, end) != (_BRACKET if index == len(out) - 1 else _COMMA):
            return False
        at = end + 1
    return True


@kernel
def _scan(
    text: NDArray[np.uint8], separator: int, columns: Indices, out: Doubles, others: Indices
) -> int:
    """How many cells it left in `others`, or -1. `text` ends with a newline, which stops loops.

    Of a stamp in the same minute as the one above, it gives the seconds. `columns` has each
    column's kind, and room for where its last cell began.
    """
    width, line_count = out.shape
    separators = separator, _TAB if separator == _SPACE else separator  # among spaces, tabs too
    at = count = 0
    for line in range(line_count):
        is_filled = False
        for column in range(width):
            while _byte(text, at) == _SPACE or (separator == _SPACE and text[at] == _TAB):
                at += 1
            start, mark, value = at, columns[column, 0], np.nan
            if mark == _STAMP:
                above, colon_count = columns[column, 1] - start, 0
                while line and colon_count < 2 and _byte(text, at) == _byte(text, above + at):
                    if _byte(text, at) in (_QUOTE, _NEWLINE, separator):
                        break
                    colon_count += _byte(text, at) == _STAMP
                    at += 1
                columns[column, 1] = start
                if colon_count == 2:
                    value, at = _number(text, at, _POINT)
                    at += text[at] == _Z
            elif mark <= _POINT:  # as a comma is too
                value, at = _number(text, at, -1 if mark == separator else mark)
            is_quoted = False
            while _byte(text, at) != _NEWLINE and (is_quoted or _byte(text, at) not in separators):
                is_quoted ^= text[at] == _QUOTE
                value = value if text[at] == _SPACE else np.nan
                at += 1
            if np.isnan(value) and at > start and mark != _IGNORED:
                others[count, 0], others[count, 1] = column, line
                others[count, 2], others[count, 3] = start, at
                count += 1
            out[column, line] = value
            is_filled |= at > start
            while separator == _SPACE and column == width - 1 and text[at] == _SPACE:
                at += 1
            if (_byte(text, at) == _NEWLINE) != (column == width - 1):
                return -1
            at += 1
        if not is_filled:
            return -1  # what a blank line means depends on those around it
    return count


@_inlined
def _number(text: NDArray[np.uint8], at: int, mark: int) -> tuple[float, int]:
    """The number at `at`, or NaN, and where it ends."""
    is_negative = _byte(text, at) == _MINUS
    at += is_negative | (_byte(text, at) == _PLUS)
    first, exponent = at, 0
    digits, at = _digits(text, at, 0.0)
    if _byte(text, at) == mark:
        first, point = first + 1, at + 1
        digits, at = _digits(text, point, digits)
        exponent = point - at
    has_digits = at > first
    if _byte(text, at) | 32 == _E:
        sign = text[at + 1]
        first = at + 1 + (sign == _MINUS) + (sign == _PLUS)
        power, at = _digits(text, first, 0.0)
        has_digits &= at > first and power < 1000
        exponent += int(min(power, 1000)) * (-1 if sign == _MINUS else 1)
    if not has_digits or abs(exponent) >= len(_POWERS_OF_TEN):
        return np.nan, at
    # Up to 15 digits both are exact, so this is just the float that `float` gives.
    scale = _POWERS_OF_TEN[abs(exponent)]
    value = digits / scale if exponent <= 0 else digits * scale
    return -value if is_negative else value, at


@_inlined
def _digits(text: NDArray[np.uint8], at: int, value: float) -> tuple[float, int]:
    while _ZERO <= _byte(text, at) <= _ZERO + 9:
        value = 10 * value + (_byte(text, at) & 15)
        at += 1
    return value, at


@_inlined
def _after_spaces(text: NDArray[np.uint8], at: int) -> int:
    while _byte(text, at) <= _SPACE and _byte(text, at) in (_SPACE, _NEWLINE, _TAB):
        at += 1
    return at


@_inlined
def _byte(text: NDArray[np.uint8], at: int) -> Any:
    return np.int64(text[np.uint64(at)])  # an unsigned index needs no check for a negative one
