"""MFER (ISO 22077-1): tagged definitions, each in force for the frames of samples that follow.

A frame repeats a sequence, which holds one block of samples for each channel.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from itertools import accumulate, islice, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from spikebeat.errors import InputError
from spikebeat.formats import fields, identities, lead_names, units
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.content import view
from spikebeat.formats.files import File, Input
from spikebeat.formats.problems import invalid_file, no_rhythm, unsupported
from spikebeat.formats.text import decoded
from spikebeat.recording import Identity


class _Tag(IntEnum):
    BYTE_ORDER = 0x01
    CHARACTER_SET = 0x03
    BLOCK_LENGTH = 0x04
    CHANNEL_COUNT = 0x05
    SEQUENCE_COUNT = 0x06
    POINTER = 0x07
    WAVEFORM_TYPE = 0x08
    LEAD = 0x09
    DATA_TYPE = 0x0A
    INTERVAL = 0x0B
    RESOLUTION = 0x0C
    OFFSET = 0x0D
    COMPRESSION = 0x0E
    NULL = 0x12
    FRAME = 0x1E
    CHANNEL = 0x3F
    END = 0x80
    NAME = 0x81
    PATIENT_ID = 0x82
    AGE = 0x83
    SEX = 0x84
    TIME = 0x85


_DATA_TYPES = ("i2", "u2", "i4", "u1", "u2", "i1", "u4", "f4", "f8")
_STATUS_TYPE, _DOMINANT_BEAT, _VOLTS = 4, 9, 0
_ECG_TYPES = (0, 1, 2, 3, 4, 5, 6, 20, 21)  # with "undefined", and the two of monitors
_FIRST_OTHER_CODE = 128  # pressures, breathing, status
# Beside the numbers of SCP-ECG.
_LEADS = {31: "NASA", 32: "CB4", 33: "CB5", 34: "CB6", 68: "V8R", 69: "V9R"}
_LEADS |= {4166 + n: str(n + 1) for n in range(4)}
_CODECS = {"2022|1468|0208": "iso2022_jp", "s.*jis|0201": "cp932", "utf-?16le": "utf-16-le"}
_NOT_PADDING = re.compile(rb"[^\0]")
_CHANNEL_NUMBER = re.compile(rb"[\x80-\xff]{0,3}[\0-\x7f]")
_DEFINITION_BYTES = 2000  # what each counts against the limit, and so does each channel of a frame
_NEW_LAYOUT_COST = 10  # in definitions, for each channel of a frame that is unlike those before
_KNOWN_TAGS = frozenset(_Tag)
_COMPRESSED = "Compressed MFER samples are not read. Export them uncompressed."


class _Value(NamedTuple):
    """A definition's bytes, with the byte order and the character set that were in force."""

    data: bytes = b""
    order: Literal["big", "little"] = "big"
    character_set: str = ""

    def integer(self, start: int = 0, size: int = 4, *, signed: bool = False) -> int:
        return int.from_bytes(self.data[start : start + size], self.order, signed=signed)

    def quantity(self) -> float:
        """After the unit come an exponent and a mantissa."""
        return float(f"{self.integer(2)}e{self.integer(1, 1, signed=True)}")

    def dtype(self, code: str | np.dtype[Any]) -> np.dtype[Any]:
        return np.dtype(code).newbyteorder(self.order)

    def sample(self, kind: np.dtype[Any]) -> float | None:
        fits = len(self.data) >= kind.itemsize
        return float(np.frombuffer(self.data, self.dtype(kind), 1)[0]) if fits else None

    def text(self, start: int = 0) -> str:
        for pattern, codec in _CODECS.items():
            if re.search(pattern, self.character_set, re.IGNORECASE):
                return self.data[start:].decode(codec, "replace").strip("\0 ")
        return decoded(self.data[start:]).strip()


_Definitions = defaultdict[int, _Value]


class _Signal(NamedTuple):
    """A channel's place in a frame."""

    defined: _Definitions
    dtype: np.dtype[Any]
    block_bytes: int
    sequence_count: int
    rate_hz: float

    @property
    def sample_count(self) -> int:
        return self.sequence_count * self.block_bytes // self.dtype.itemsize


class _State:
    """The definitions in force: those that all channels share, and each channel's own."""

    def __init__(self) -> None:
        self.shared: _Definitions = defaultdict(_Value)
        self.own: dict[int, dict[int, _Value]] = defaultdict(dict)
        self.blank = _Value()

    def define(self, tag: int, channel: int | None, data: bytes) -> None:
        value = self.blank._replace(data=data)
        if tag == _Tag.BYTE_ORDER:
            self.blank = self.blank._replace(order="little" if value.integer() else "big")
        elif tag == _Tag.CHARACTER_SET:
            self.blank = self.blank._replace(character_set=decoded(data[:40]))
        elif tag == _Tag.COMPRESSION and value.integer(0, 2):
            raise unsupported(_COMPRESSED)
        elif channel is not None:
            self.own[channel][tag] = value
        else:
            known = self.shared[tag]
            if tag == _Tag.PATIENT_ID and known.data and known.text() != value.text():
                detail = "The MFER file names several patients. Send one at a time."
                raise InputError("too_many_files", detail)
            self.shared[tag] = known if tag == _Tag.TIME and known.data else value
            if tag == _Tag.CHANNEL_COUNT:
                self.own.clear()

    def key(self) -> object:
        """Equal for equal definitions."""
        own = [(channel, *each.items()) for channel, each in self.own.items()]
        return self.blank, *self.shared.items(), *own

    def of(self, channel: int) -> _Definitions:
        """An empty definition falls back to the shared one. A shared lead is the first's alone."""
        merged = self.shared.copy()
        if channel:
            merged.pop(_Tag.LEAD, None)
        merged.update({tag: value for tag, value in self.own[channel].items() if value.data})
        return merged


def recognises(file: File) -> bool:
    start = file.content[:4096]
    if start[:1] == b"@" and start[2:6] == b"MFR ":
        return True
    # The preamble is optional. A file without it is known by its first definitions.
    seen: set[int] = set()
    with suppress(InputError):
        for tag, _, value, _ in islice(_walk(memoryview(start)), 200):
            if tag == _Tag.FRAME:
                return {_Tag.INTERVAL, _Tag.RESOLUTION} <= seen
            if not (tag < 0x18 or _Tag.CHANNEL <= tag < 0x47 or _Tag.END < tag < 0x89):
                break
            if 3 <= len(value) <= 6 and value[0] <= 1:
                seen.add(tag)
    return False


def read(source: Input) -> Parsed:
    """The frames are measured first, and none is decoded until all are known to fit the limits."""
    state, limits, content = _State(), source.limits, view(source.content)
    layouts: dict[object, list[_Signal]] = {}
    frames: list[tuple[float, list[_Signal], memoryview]] = []
    next_s, end_s, cost, sample_count = 0.0, -math.inf, 0, 0
    for tag, channel, value, is_whole in _walk(content):
        limits.check_unpacked((cost := cost + 1) * _DEFINITION_BYTES + 4 * sample_count)
        if not is_whole:
            source.warnings.cut_short()
        if tag != _Tag.FRAME:
            if tag in _KNOWN_TAGS:
                state.define(tag, channel, bytes(value[:256]))
                limits.check_channels(len(state.own))
            continue
        pointer = state.shared.pop(_Tag.POINTER, None)
        if not len(value) or state.shared[_Tag.WAVEFORM_TYPE].integer(0, 2) == _DOMINANT_BEAT:
            continue
        if (signals := layouts.get(key := (len(value), state.key()))) is None:
            signals = layouts[key] = _layout(len(value), state, source)
            cost += _NEW_LAYOUT_COST * len(signals)
        if pointer and pointer.data:
            interval = state.shared[_Tag.INTERVAL]  # a pointer counts these
            rate_hz = _rate_hz(interval, source) if interval.data else signals[0].rate_hz
            next_s = pointer.integer(signed=True) / rate_hz
        frames.append((next_s, signals, value))
        end_s = max(end_s, next_s := next_s + max(s.sample_count / s.rate_hz for s in signals))
        cost += len(signals)
        sample_count += sum(signal.sample_count for signal in signals)
    if not frames:
        raise no_rhythm("MFER file")
    limits.check_span(end_s - min(f[0] for f in frames), [s.rate_hz for s in frames[0][1]])
    limits.check_samples(sample_count)
    pieces = [Piece(at_s, _channels(data, signals)) for at_s, signals, data in frames]
    return joined(pieces, source, _start_time(state.shared[_Tag.TIME]), _identity(state.shared))


def _walk(view: memoryview) -> Iterator[tuple[int, int | None, memoryview, bool]]:
    """Each definition's tag, channel and value, and whether the file holds all of it."""
    position = 0
    channel: int | None = None
    channel_end: int | None = None  # None if two zeros end the channel's definitions
    while found := _NOT_PADDING.search(view, position):
        start = found.start()
        if start > position + 1 if channel_end is None else start >= channel_end:
            channel = None
        tag, position = view[start], start + 1
        if tag == _Tag.END:
            return
        if tag == _Tag.CHANNEL and (number := _CHANNEL_NUMBER.match(view, position)):
            channel = sum((byte & 127) << 7 * n for n, byte in enumerate(reversed(number[0])))
            position = number.end()
        first = int.from_bytes(view[position : position + 1])
        position += 1 + (size := max(first - 128, 0))
        length = int.from_bytes(view[position - size : position]) if size else first
        if size > 4 or (first == 128 and not tag & 0x20):
            raise invalid_file("The MFER file has a length that is not valid. Export it again.")
        if tag == _Tag.CHANNEL:
            channel_end = None if first == 128 else position + length
        if tag & 0x20:  # a group, whose definitions follow
            yield tag, channel, view[:0], True
        else:
            yield tag, channel, view[position : position + length], position + length <= len(view)
            position += length


def _layout(size_bytes: int, state: _State, source: Input) -> list[_Signal]:
    source.limits.check_channels(count := state.shared[_Tag.CHANNEL_COUNT].integer() or 1)
    defined = [state.of(channel) for channel in range(count)]
    if any(each[_Tag.DATA_TYPE].integer() >= len(_DATA_TYPES) for each in defined):
        raise unsupported(_COMPRESSED)
    dtypes = [state.blank.dtype(_DATA_TYPES[each[_Tag.DATA_TYPE].integer()]) for each in defined]
    blocks = [each[_Tag.BLOCK_LENGTH].integer() or 1 for each in defined]
    widths = [block * dtype.itemsize for block, dtype in zip(blocks, dtypes, strict=True)]
    held = -(-size_bytes // sum(widths))
    sequences = [each[_Tag.SEQUENCE_COUNT].integer() or held for each in defined]
    announced = sum(n * width for n, width in zip(sequences, widths, strict=True))
    if size_bytes >= announced + sum(widths):
        raise invalid_file("An MFER frame is longer than its definition. Export the file again.")
    if size_bytes < announced:
        source.warnings.cut_short()
    if len(set(sequences)) == 1:
        sequences = [min(sequences[0], held)] * count
    rates_hz = [_rate_hz(each[_Tag.INTERVAL], source) for each in defined]
    return list(map(_Signal, defined, dtypes, widths, sequences, rates_hz))


def _channels(data: memoryview, signals: list[_Signal]) -> list[Channel]:
    """A channel with fewer sequences drops out of the later ones. What is not there is NaN."""
    held = [b""] * len(signals)
    for first, last in pairwise([0, *sorted({signal.sequence_count for signal in signals})]):
        widths = [signal.block_bytes * (signal.sequence_count >= last) for signal in signals]
        part, data = data[: (last - first) * sum(widths)], data[(last - first) * sum(widths) :]
        whole = len(part) - len(part) % sum(widths)
        rows, rest = np.frombuffer(part[:whole], np.uint8).reshape(-1, sum(widths)), part[whole:]
        for channel, (start, stop) in enumerate(pairwise(accumulate(widths, initial=0))):
            held[channel] += rows[:, start:stop].tobytes() + rest[start:stop]
    return list(map(_channel, signals, held))


def _channel(signal: _Signal, data: bytes) -> Channel:
    defined, counts = signal.defined, np.full(signal.sample_count, np.nan, np.float32)
    values = np.frombuffer(data, signal.dtype, len(data) // signal.dtype.itemsize)
    counts[: len(values)] = values
    lead, resolution = defined[_Tag.LEAD], defined[_Tag.RESOLUTION]
    code = lead.integer(0, 2)
    name = f"ECG {_LEADS[code]}" if code in _LEADS else lead_names.from_code(code) or lead.text(2)
    is_ecg = (
        defined[_Tag.WAVEFORM_TYPE].integer(0, 2) in _ECG_TYPES
        and defined[_Tag.DATA_TYPE].integer() != _STATUS_TYPE
        and resolution.integer(0, 1) == _VOLTS
        and (code < _FIRST_OTHER_CODE or lead_names.is_ecg(lead_names.normalise(name)))
    )
    if (null := defined[_Tag.NULL].sample(signal.dtype)) is not None:
        counts[counts == np.float32(null)] = np.nan
    counts += defined[_Tag.OFFSET].sample(signal.dtype) or 0
    mv_per_count = 1000 * resolution.quantity()
    unit = units.NO_SIGNAL if not is_ecg else "mV" if mv_per_count else units.COUNTS
    name = name if is_ecg else lead.text(2) or f"signal {code}"
    return Channel(name, counts * np.float32(mv_per_count or 1), signal.rate_hz, unit)


def _rate_hz(interval: _Value, source: Input) -> float:
    if not interval.data:
        return source.rate_hz()
    if (unit := interval.integer(0, 1)) > 1:
        raise invalid_file("The MFER file is not sampled in time. Send an ECG.")
    value = fields.positive(interval.quantity(), "the sampling interval")
    return fields.rate_from_interval_hz(value) if unit else value


def _start_time(value: _Value) -> fields.Start:
    start = fields.time_of([value.integer(0, 2), *value.data[2:7]]) if value.data[6:] else None
    return start and start.replace(microsecond=min(value.integer(7, 2), 999) * 1000)


def _identity(shared: _Definitions) -> Identity:
    # Family name and given name are each followed by how they are spoken, if that is given.
    names = shared[_Tag.NAME].text().split("^")
    age = shared[_Tag.AGE]
    return identities.of(
        patient_id=shared[_Tag.PATIENT_ID].text().partition("^")[0],
        family_name=names[0],
        given_name=names[min(len(names) - 1, 2)] if len(names) > 1 else "",
        birth_date=fields.date_of(age.integer(3, 2), age.integer(5, 1), age.integer(6, 1)),
        age=f"{age.integer(0, 1)}" if age.integer(0, 1) else f"{age.integer(1, 2)} days",
        sex={1: "male", 2: "female"}.get(shared[_Tag.SEX].integer(), ""),
    )
