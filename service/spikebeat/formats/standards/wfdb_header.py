"""A strict parser for WFDB headers.

The wfdb library's own is too forgiving for uploads: it drops the µ of µV, assumes 250 Hz where
no rate is stated, and stops reading a line at the first thing that it does not understand.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from spikebeat.errors import InputError
from spikebeat.formats import identities
from spikebeat.formats.content import Content
from spikebeat.formats.fields import Start, certain_date, on_day, time_of_day
from spikebeat.formats.files import File, file_at
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import invalid_file, no_leads
from spikebeat.formats.text import open_text, quote
from spikebeat.recording import Identity

_UNCALIBRATED_GAIN = 200.0  # what the specification prescribes for a gain that is 0 or absent
_MAX_SEGMENTS = 5000
_MAX_HEADER_BYTES = 1_000_000

_LINE = re.compile(r"[^\n\v\f\x1c-\x1e\x85\u2028\u2029]+")
_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
_INTEGER = r"[-+]?\d{1,18}"
_COUNT = r"\d{1,18}"
_RECORD_LINE = re.compile(
    rf"""[^\s/,;]++ (?:/(?!\d+\s)[^\s/,;]++)* (?:/(?P<segments>{_COUNT}))? \s+(?P<signals>{_COUNT})
    (?:\s+(?P<rate>{_NUMBER}) (?:/{_NUMBER} (?:\({_NUMBER}\))?)?
    (?:\s+(?P<frames>{_COUNT})
    (?:\s+(?P<start>.*))?)?)?""",
    re.VERBOSE | re.ASCII,
)
_SEGMENT_LINE = re.compile(rf"(?P<name>\S+)\s+(?P<frames>{_COUNT})", re.ASCII)
# "# Sex: F", or several in a line: "# <age>: 61 <sex>: F"
_COMMENT_PAIR = re.compile(r"[#<] ?([\w ]{1,30})>?:([^\n<]*)")
_FILE_NAME = re.compile(r"\.[A-Za-z]\w{0,4}$")
_STORAGE_FORMAT = re.compile(r"(0|8|16|24|32|61|80|160|212|31[01]|508|516|524)([x:+]\d+){0,3}")
_SIGNAL_LINE = re.compile(
    rf"""(?P<file>\S+) \s+(?P<format>{_COUNT})
    (?:x(?P<per_frame>{_COUNT}))? (?::(?P<skew>{_COUNT}))? (?:\+(?P<offset>{_COUNT}))?
    (?:\s+(?P<gain>{_NUMBER}) (?:\((?P<baseline>{_INTEGER})\))? (?:/(?P<units>\S+))?
    (?:\s+{_COUNT} (?:\s+(?P<zero>{_INTEGER}) (?:\s+(?P<first>{_INTEGER})
    (?:\s+(?P<checksum>{_INTEGER}) (?:\s+{_INTEGER} (?:\s+(?P<name>.*))?)?)?)?)?)?
    (?:\s+(?P<early_name>[A-Za-z].*))?)?""",
    re.VERBOSE | re.ASCII,
)


class Signal(NamedTuple):
    name: str
    file_name: str
    storage_format: int
    samples_per_frame: int
    skew_frames: int
    offset_bytes: int
    gain: float
    baseline: int
    units: str | None
    first_value: int
    checksum: int


@dataclass(kw_only=True)
class Header:
    """It lists either signals, or segments that each have a header of their own."""

    frame_rate_hz: float | None
    frame_count: int | None
    start_time: Start
    identity: Identity
    signals: list[Signal] = field(default_factory=list)
    segments: list[tuple[str, int]] = field(default_factory=list)  # each name and frame count
    surplus: list[Signal] = field(default_factory=list)  # lines that the first does not count


def recognises(file: File) -> bool:
    lines = _first_lines(file)
    if not lines or len(lines[0]) < 2 or not lines[0][1].isdigit():
        return False
    if len(lines) == 1:
        return 2 < len(lines[0]) <= 6  # more are samples in a row
    if is_multi_segment(file):
        return True
    # A table, even under a title such as "Patient 12", has no file name and format here.
    name, *fields = lines[1]
    if not fields or not fields[0][0].isdigit() or re.fullmatch(r"[-+\d.,;:/eE]+", name):
        return False
    return bool(_FILE_NAME.search(name) or _STORAGE_FORMAT.fullmatch(fields[0]))


def is_multi_segment(file: File) -> bool:
    lines = [" ".join(fields) for fields in _first_lines(file)]
    record = _RECORD_LINE.fullmatch(lines[0]) if len(lines) == 2 else None
    return bool(record and record["segments"] and _SEGMENT_LINE.fullmatch(lines[1]))


def parse_header(content: Content, limits: Limits) -> Header:
    if len(content) > _MAX_HEADER_BYTES:
        raise invalid_file("The WFDB header is larger than 1 MB. Remove its comments.")
    text = open_text(content[:]).read()
    lines = (line.strip() for line in text.split("\n") if _is_content(line))
    record = _match(_RECORD_LINE, next(lines, ""))
    if not (signal_count := int(record["signals"])):
        raise no_leads("The header lists no signal. Send a record with an ECG.")
    limits.check_channels(signal_count)
    header = Header(
        frame_rate_hz=float(record["rate"]) if record["rate"] else None,
        frame_count=int(record["frames"] or 0) or None,
        start_time=_start_time(record["start"] or ""),
        identity=identities.from_pairs(_COMMENT_PAIR.findall(text)),
    )
    if record["segments"] is None:
        header.signals += map(_signal, _take(islice(lines, signal_count), signal_count, "signals"))
        surplus = filter(_SIGNAL_LINE.fullmatch, islice(lines, limits.max_channels))
        header.surplus += map(_signal, surplus)
    elif 0 < (count := int(record["segments"])) <= _MAX_SEGMENTS:
        segments = (_match(_SEGMENT_LINE, line) for line in _take(lines, count, "segments"))
        header.segments += ((segment["name"], int(segment["frames"])) for segment in segments)
    else:
        raise invalid_file(f"The header announces {count} segments. Send 1 to {_MAX_SEGMENTS}.")
    return header


def named_files(path: Path, limits: Limits) -> list[str]:
    """The data files and segments of a header. Another file, or a faulty header, has none."""
    with suppress(InputError, OSError):
        if path.is_file() and recognises(file := file_at(path, limits, stays_on_disk=True)):
            header = parse_header(file.content, limits)
            names = [signal.file_name for signal in header.signals]
            return names + [f"{name}.hea" for name, _ in header.segments]
    return []


def _first_lines(file: File) -> list[list[str]]:
    lines = (match[0] for match in _LINE.finditer(file.head))
    return [line.split() for line in islice(filter(_is_content, lines), 2)]


def _take(lines: Iterator[str], count: int, what: str) -> list[str]:
    if len(taken := list(islice(lines, count + 1))) != count:
        fault = f"announces {count} {what} but describes {'more' if taken[count:] else 'fewer'}"
        raise invalid_file(f"The header {fault}. Give one line for each.")
    return taken


def _is_content(line: str) -> bool:
    return line.strip(" \t\r\n\x1a")[:1] not in ("", "#")


def _match(pattern: re.Pattern[str], line: str) -> re.Match[str]:
    if (match := pattern.fullmatch(line)) is None:
        raise invalid_file(f"The header line {quote(line)} is not valid WFDB. Correct it.")
    return match


def _signal(line: str) -> Signal:
    fields = _match(_SIGNAL_LINE, line)
    gain, zero = float(fields["gain"] or 0), int(fields["zero"] or 0)
    if not math.isfinite(gain):
        raise invalid_file(f"The gain in the header line {quote(line)} is infinite. Correct it.")
    return Signal(
        name=fields["name"] or fields["early_name"] or "",
        file_name=fields["file"],
        storage_format=int(fields["format"]),
        samples_per_frame=int(fields["per_frame"] or 0) or 1,
        skew_frames=int(fields["skew"] or 0),
        offset_bytes=int(fields["offset"] or 0),
        gain=gain or _UNCALIBRATED_GAIN,
        baseline=int(fields["baseline"] or zero),
        # By the specification, a gain without units is per mV. Without a gain nothing is known.
        units=fields["units"] or ("mV" if gain else None),
        first_value=int(fields["first"] or zero),
        checksum=int(fields["checksum"] or 0),
    )


def _start_time(text: str) -> Start:
    clock, day, *_ = [*text.split(), "", ""]
    start = time_of_day(f"0:{clock}" if clock.count(":") == 1 else clock) if ":" in clock else None
    return on_day(certain_date(day, ["%d/%m/%Y"]), start)
