"""The fields of documents and headers: numbers and times, and XML as a tree."""

import base64
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import product
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from spikebeat.formats.content import CHUNK_BYTES, Content, count_bytes
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import invalid_file
from spikebeat.formats.text import open_text, quote
from spikebeat.result.base import site_zone

Start = datetime | time | None  # a time of day where the date is unknown

SECONDS_PER_UNIT = (
    dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0)
    | dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3)
    | dict.fromkeys(["us", "μs", "microsecond", "microseconds"], 1e-6)
    | dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9)
    | dict.fromkeys(["min", "minute", "minutes"], 60.0)
    | dict.fromkeys(["h", "hour", "hours"], 3600.0)
)

_COMPACT_TIME = re.compile(r"(\d{8})(\d{4}(?:\d\d(?:\.\d+)?)?)([-+]\d{4})?", re.ASCII)
_DATE_LAYOUTS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"),
)
_UNIX_TIME_S = (1e9, 5e9)  # from 2001; a device's uptime stays below
DAY_S = 86400
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_LARGEST = 1e15  # beyond any real field, and small enough that products of fields stay finite
NODE_BYTES = 300  # what an element or an attribute takes in the tree
VALUE_BYTES = 16  # what a number in a list takes while it is parsed
DOCUMENT_COPIES = 4  # a document is held as bytes, as text, parsed, and as numbers
_OPEN_TAG_COPIES = 12  # FHIR has its samples in an attribute, which expat holds until it ends


def number(value: object, what: str, *, default: float | None = None) -> float:
    if value is None or value == "":
        if default is None:
            raise invalid_file(f"The file does not state {what}. Export it again, in full.")
        return default
    parsed, is_plain = math.nan, isinstance(value, str | float)
    with suppress(ValueError):  # some exports follow the computer's locale, as in 4,88
        parsed = float(str(value).replace(",", ".")) if is_plain else math.nan
    if not abs(parsed) < _LARGEST:
        shown = quote(str(value)) if is_plain else "no number"
        raise invalid_file(f"The file gives {shown} as {what}. Give a number of a usual size.")
    return parsed


def positive(value: object, what: str) -> float:
    if not (parsed := number(value, what)) > 1 / _LARGEST:
        raise invalid_file(f"The file gives {parsed:g} as {what}. Give a number above 0.")
    return parsed


def seconds_per(unit: object) -> float:
    if not isinstance(unit, str) or unit.casefold() not in SECONDS_PER_UNIT:
        shown = quote(unit) if isinstance(unit, str) else "nothing"
        raise invalid_file(f"The file gives {shown} as a unit of time. Use s or ms.")
    return SECONDS_PER_UNIT[unit.casefold()]


def rate_from_interval_hz(interval: float, unit: object = "s") -> float:
    """Nine digits, so that an interval of 2.77777777778 ms gives 360 Hz."""
    return float(f"{1 / (interval * seconds_per(unit)):.9g}")


def base64_bytes(text: str) -> bytes:
    try:
        return base64.b64decode(text.translate(dict.fromkeys(b" \t\r\n")), validate=True)
    except ValueError as error:
        raise invalid_file("The samples are not valid Base64. Export the file again.") from error


def iso_time(text: object) -> datetime | None:
    """None unless `text` has both a date and a time of day."""
    if isinstance(text, str) and len(text) > len("2000-01-01"):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return None


def compact_time(text: str) -> datetime | None:
    """The YYYYMMDDHHMMSS.FFF+ZZZZ of HL7 and DICOM."""
    match = _COMPACT_TIME.fullmatch(text.strip())
    return iso_time(f"{match[1]}T{match[2]}{match[3] or ''}") if match else None


def date_of(year: int, month: int, day: int) -> date | None:
    """None for the zeros and negative numbers that stand for an unknown date."""
    with suppress(ValueError):
        return date(year, month, day)
    return None


def possible_dates(text: str, layouts: Sequence[str] = _DATE_LAYOUTS) -> list[date]:
    """Each way to read `text`: none if it is no date, and two for 01/02/2026."""
    if len(text := text.strip()) < len("1.1.2000"):
        return []
    if match := re.match(r"(\d{4})-?(\d\d)-?(\d\d)", text):  # a time may follow
        return list(filter(None, [date_of(*map(int, match.groups()))]))
    dates = set()
    for layout in layouts:
        with suppress(ValueError):
            dates.add(datetime.strptime(text, layout).date())
    return sorted(dates)


def certain_date(text: str, layouts: Sequence[str] = _DATE_LAYOUTS) -> date | None:
    dates = possible_dates(text, layouts)
    return dates[0] if len(dates) == 1 else None


def calendar_time(stamp: float, seconds_per_unit: float | None) -> datetime | None:
    """A Unix stamp, or a spreadsheet's count of days. None if it only counts from the start."""
    seconds = stamp * (seconds_per_unit or 0)
    if not _UNIX_TIME_S[0] < seconds < _UNIX_TIME_S[1]:
        return None
    if seconds_per_unit == DAY_S:
        return later(SPREADSHEET_EPOCH, round(seconds, 3))
    return datetime.fromtimestamp(seconds, UTC)


def time_of_day(text: str) -> time | None:
    """From 13:05:00, 13:5:0.25 or 130500."""
    if match := re.fullmatch(r"(\d\d?):(\d\d?):(\d\d?)(\.\d+)?", text.strip()):
        text = "{:0>2}:{:0>2}:{:0>2}{}".format(*match.groups(""))
    with suppress(ValueError):
        return time.fromisoformat(text.strip())
    return None


def time_of(parts: Sequence[int], zone: tzinfo | None = None) -> Start:
    """From the year, month, day, hour, minute and second."""
    with suppress(ValueError):
        return on_day(date_of(*parts[:3]), time(parts[3], parts[4], parts[5], tzinfo=zone))
    return None


def start_of(day: str, clock: str) -> Start:
    return on_day(certain_date(day), time_of_day(clock))


def on_day(day: date | None, clock: time | None) -> Start:
    if clock is None:
        return None
    return datetime.combine(day, clock) if day else clock.replace(tzinfo=None)


def seconds_between(start: datetime, end: datetime) -> float:
    """Times without a zone are the site's, or in the zone of the other time."""
    if start.tzinfo and end.tzinfo:
        return (end - start).total_seconds()
    by_clock_s = (end.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds()
    if (zone := site_zone()) is None:
        return by_clock_s
    # When the clocks go back, a time occurs twice. The shortest step forward is taken.
    befores, afters = (
        [time.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta() for fold in (0, 1)]
        for time in (start, end)
    )
    steps_s = [by_clock_s - (b - a).total_seconds() for a, b in product(befores, afters)]
    return min((step_s for step_s in steps_s if step_s >= 0), default=by_clock_s)


def later(time: datetime | None, delay_s: float) -> datetime | None:
    with suppress(OverflowError):
        return time and time + timedelta(seconds=delay_s)
    return None


def check_document(content: Content, limits: Limits, bytes_per_mark: Mapping[bytes, int]) -> None:
    """Refuse a document that would take too much memory once parsed, judging by its punctuation."""
    limits.check_unpacked(len(content) * DOCUMENT_COPIES)
    if len(content) * max(bytes_per_mark.values()) > limits.max_unpacked_mb * 1e6:
        limits.check_unpacked(sum(count_bytes(content, m) * n for m, n in bytes_per_mark.items()))


def parse_xml(content: Content, limits: Limits) -> Element:
    """A tree without namespaces. No entity is expanded, and no DTD is fetched or applied."""
    check_document(content, limits, {b"<=": NODE_BYTES})
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: builder.start(_local(tag), attributes)
    parser.EndElementHandler = lambda tag: builder.end(_local(tag))
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    parser.specified_attributes = True  # a DTD's default would be copied into every element
    try:
        # As text, since a file that was saved again often declares its former encoding.
        with open_text(content) as text:
            part, fed = text.read(CHUNK_BYTES).lstrip(), 0
            while following := text.read(CHUNK_BYTES):
                parser.Parse(part)
                part, fed = following, fed + len(part)
                limits.check_unpacked((fed - parser.CurrentByteIndex) * _OPEN_TAG_COPIES)
            parser.Parse(part.rstrip("\0\x1a"), True)
    except expat.ExpatError as error:
        raise invalid_file(f"The XML is malformed: {error}. Export the file again.") from error
    return builder.close()


def text_at(element: Element, *paths: str) -> str:
    """The text at the first of `paths` that has any. A path may end in an attribute: "id/@root"."""
    for path in paths:
        place, _, attribute = path.partition("@")
        if (found := element.find(place.removesuffix("/") or ".")) is not None and (
            text := ((found.get(attribute) if attribute else found.text) or "").strip()
        ):
            return text
    return ""


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _refuse_entity(*_: object) -> NoReturn:
    raise invalid_file(
        "The XML declares or uses an entity, and entities are never expanded. "
        "Write their text in place."
    )
