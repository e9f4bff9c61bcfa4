"""A quick parser for the usual table: nothing but plain decimal numbers and empty cells."""

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import kernel

# Up to these bounds both the digits and the power of ten are exact, so their quotient is the
# float that `float` gives (Clinger, "How to read floating point numbers accurately", 1990).
_MAX_DIGITS_VALUE = 2**53
_POWERS_OF_TEN = np.array([float(10**exponent) for exponent in range(23)])
_NEWLINE, _SPACE, _PLUS, _MINUS, _ZERO = b"\n +-0"


def parse(text: str, separator: str, mark: str, width: int) -> NDArray[np.float64] | None:
    """One row for each line, or None if any line is not of this simple kind."""
    if not text.isascii() or separator in (" ", mark):
        return None
    characters = np.frombuffer(f"{text}\n".encode(), np.uint8)
    line_count = np.count_nonzero(characters == _NEWLINE)
    if line_count * width > len(characters):
        return None
    by_column = np.empty((width, line_count))
    is_plain = _parse_lines(characters, ord(separator), ord(mark), _POWERS_OF_TEN, by_column)
    return by_column.T if is_plain else None


@kernel
def _parse_lines(
    text: NDArray[np.uint8],
    separator: int,
    mark: int,
    powers_of_ten: NDArray[np.float64],
    by_column: NDArray[np.float64],
) -> bool:
    """`text` ends with a newline, which stops every inner loop."""
    width, line_count = by_column.shape
    at = 0
    for line in range(line_count):
        has_number = False
        for column in range(width):
            while text[at] == _SPACE:
                at += 1
            start, is_negative = at, text[at] == _MINUS
            if is_negative or text[at] == _PLUS:
                at += 1
            digits, digit_count, whole_count = np.int64(0), 0, -1
            while digits <= _MAX_DIGITS_VALUE:
                if _ZERO <= text[at] <= _ZERO + 9:
                    digits = 10 * digits + (np.int64(text[at]) - _ZERO)
                    digit_count += 1
                elif text[at] == mark and whole_count < 0:
                    whole_count = digit_count
                else:
                    break
                at += 1
            decimal_count = 0 if whole_count < 0 else digit_count - whole_count
            if digits > _MAX_DIGITS_VALUE or decimal_count >= len(powers_of_ten):
                return False
            if digit_count:
                value = digits / powers_of_ten[decimal_count]
                by_column[column, line] = -value if is_negative else value
                has_number = True
            elif at == start:
                by_column[column, line] = np.nan
            else:
                return False
            if text[at] != (_NEWLINE if column == width - 1 else separator):
                return False
            at += 1
        if not has_number:
            return False  # what a blank line means depends on those around it
    return True
