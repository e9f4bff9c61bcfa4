"""One cell's text to a number or a time, in whichever way its locale writes them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, time, tzinfo

from spikebeat.formats import fields
from spikebeat.formats.options import DecimalMark

_MISSING = {"", "nan", "na", "n/a", "#n/a", "#nv", "<na>", "null", "none", "-", "--", ".", "?"}
_MISSING |= {"!", "lead off", "leads off", "leads off!"}  # what a board prints without contact
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{ARABIC DECIMAL SEPARATOR}": "."}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u061c\x1a", "")  # invisible
)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_COMMA_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_POINT_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE = re.compile(r"[-+]?\d+")
_MIN_GROUPED_CELLS = 20  # so many decimals would not all have three digits and no leading zero
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_DATE = (
    r"(?:\d{1,4}[-./]\w{1,3}[-./]\d{1,4}"
    r"|\d\d?\.?[ ][^\W\d]{3,10}\.?[ ]\d{4}|[^\W\d]{3,10}[ ]\d\d?,?[ ]\d{4})"
)
_STAMP = re.compile(
    rf"""(?:(?P<days>\d{{1,5}})\ days?,?\ | (?P<date>{_DATE})[T\s,_]+)?
    (?:(?P<hours>\d{{1,5}}):)? (?P<minutes>\d{{1,5}}): (?P<seconds>\d\d(?:[.,:]\d{{1,12}})?)
    \s?(?P<half>[AP]M)? \s?(?P<zone>Z|UTC|GMT|[-+](?:[01][0-9]|2[0-3]):?[0-5][0-9])?
    (?:\ (?P<late_date>{_DATE}))?""",
    re.VERBOSE | re.IGNORECASE,
)
_WRAPPING = " \t'[]"  # rdsamp's


def number(cell: str, mark: DecimalMark = "point") -> float | None:
    """NaN for a missing value, and None for what is no number. `mark` settles 1,234 and 1.234."""
    if mark == "point":
        try:
            return float(cell)
        except ValueError:
            pass
    text = _bare(cell)
    if text.casefold() in _MISSING:
        return math.nan
    if _EITHER_WAY.fullmatch(text):
        text = text.replace("," if mark == "point" else ".", "")
    elif _COMMA_THOUSANDS.fullmatch(text):
        text = text.replace(",", "")
    elif _POINT_THOUSANDS.fullmatch(text):
        text = text.replace(".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def is_value(cell: str) -> bool:
    return not is_missing(cell) and (number(cell) is not None or seconds(cell) is not None)


def is_missing(cell: str) -> bool:
    return _bare(cell).casefold() in _MISSING


def proven_mark(column: Iterable[str]) -> DecimalMark | None:
    """The decimal mark that a column's cells leave no doubt about."""
    doubtful, has_whole = [], False
    for cell in column:
        if cell.lstrip("-").isdecimal() or _WHOLE.fullmatch(text := _bare(cell)):
            has_whole = True
        elif _EITHER_WAY.fullmatch(text):
            doubtful.append(text)
        elif _COMMA_THOUSANDS.fullmatch(text):
            return "point"
        elif _POINT_THOUSANDS.fullmatch(text):
            return "comma"
        elif ("." in text or "," in text) and not is_missing(text) and number(text) is not None:
            return "point" if "." in text else "comma"
    if has_whole and len(doubtful) >= _MIN_GROUPED_CELLS:
        return "point" if "," in doubtful[0] else "comma"
    return None


def _bare(cell: str) -> str:
    if not cell.strip("0123456789.,-"):  # as most are
        return cell
    text = unicodedata.normalize("NFKC", cell)  # full-width digits
    return _SPACED_THOUSANDS.sub("", text.translate(_TYPOGRAPHY).strip().strip("'"))


def seconds(cell: str) -> float | None:
    """Seconds from some origin. Only ISO dates count, as others can be read in two ways."""
    text = cell.strip(_WRAPPING)
    if stamp := _iso(text):
        return (stamp.replace(tzinfo=stamp.tzinfo or UTC) - _EPOCH).total_seconds()
    if (match := _STAMP.fullmatch(text)) is None:
        return None
    offset = (_zone(match) or UTC).utcoffset(None)
    return _seconds_of_day(match) - (offset.total_seconds() if offset else 0)


def moments(cell: str, neighbours: Sequence[str] = ()) -> list[datetime]:
    """Each way to read the cell as a date and time. The date may be in a neighbouring cell."""
    text = cell.strip(_WRAPPING)
    if stamp := _iso(text):
        return [stamp]
    if (match := _STAMP.fullmatch(text)) is None or match["hours"] is None:
        return []
    beside = next((other for other in map(str.strip, neighbours) if re.fullmatch(_DATE, other)), "")
    late = (match["late_date"] or "").replace("/", ".")  # WFDB puts the date last, the day first
    days = fields.possible_dates(match["date"] or late or beside)
    midnights = (datetime.combine(day, time(), _zone(match)) for day in days)
    return list(filter(None, (fields.later(each, _seconds_of_day(match)) for each in midnights)))


def _zone(match: re.Match[str]) -> tzinfo | None:
    if not (zone := match["zone"]):
        return None
    return UTC if zone.isalpha() else time.fromisoformat(f"00:00{zone}").tzinfo


def _iso(text: str) -> datetime | None:
    return fields.iso_time(text) if text[4:5] == "-" and text[13:14] == ":" else None


def _seconds_of_day(match: re.Match[str]) -> float:
    hours = int(match["hours"] or 0)
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].upper() == "PM" else 0)
    whole_s = int(match["days"] or 0) * fields.DAY_S + hours * 3600 + int(match["minutes"]) * 60
    return whole_s + float(match["seconds"].replace(",", ".").replace(":", "."))
