"""SCP-ECG (EN 1064): numbered sections, of which 3 lists the leads and 6 holds the rhythm."""

import binascii
import re
import struct
from collections.abc import Callable, Iterator
from datetime import timedelta, timezone
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from spikebeat.arrays import Doubles, Indices
from spikebeat.errors import InputError
from spikebeat.formats import fields, identities, lead_names, units
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.content import view
from spikebeat.formats.files import File, Input
from spikebeat.formats.problems import invalid_file, unsupported
from spikebeat.formats.text import decoded
from spikebeat.recording import Identity

_POINTERS, _PATIENT, _HUFFMAN, _LEADS, _COMPLEXES, _REFERENCE_BEAT, _RHYTHM = range(7)
_RECORD_HEADER_BYTES = 6
_SECTION_HEADER_BYTES = 16
_MAX_SECTION_BYTES = 1 << 24  # 255 leads of at most 65,535 bytes
_LAST_NAME_TAG, _FIRST_NAME_TAG, _ID_TAG, _AGE_TAG, _BIRTH_TAG, _SEX_TAG = 0, 1, 2, 4, 5, 8
_DATE_TAG, _TIME_TAG, _ZONE_TAG, _END_TAG = 25, 26, 34, 255
_MAX_ZONE_MINUTES = 14 * 60  # 0x7FFF stands for an unknown zone
_PADDING_VALUES = 16  # each zero bit that fills up a lead's last word decodes as a value
_MAX_DECIMATION = 8
_DEFAULT_TABLE = 19999  # in place of the number of tables
# The default table: n ones, a zero and a sign for ±n up to 8; then escapes to 8 and 16 bits.
_DEFAULT_CODE = re.compile(r"(0|1{1,8}0.|1{9}0.{8}|1{10}.{16})|.+")
_ENTRY = struct.Struct("<BBBhI")
_MAX_ENTRIES = 70_000  # in all tables: more than 16 bits have values
_MAX_BITS = 32  # of a prefix, and of the value after it


class _Complexes(NamedTuple):
    """Section 4. Sample numbers are those of the file, and ranges include their end."""

    fiducial: int  # in the reference beat, from 1
    subtracted: list[tuple[int, int, int]]  # first, fiducial, last
    protected: list[tuple[int, int]]


class _Code(NamedTuple):
    value_bits: int  # that follow the prefix
    value: int  # if none do
    next_table: int | None  # if it is a switch, and no value


def recognises(file: File) -> bool:
    content = file.content
    # Early versions lack the name, but start with their size and a pointer to section 0.
    has_size = int.from_bytes(content[2:6], "little") == len(content)
    return content[16:22] == b"SCPECG" or (has_size and content[8:10] == content[22:24] == b"\0\0")


def read(source: Input) -> Parsed:
    content = view(source.content)
    try:
        sections = _sections(content, _PATIENT, _HUFFMAN, _LEADS, _RHYTHM)
        pieces = list(_read_rhythm(content, sections, source))
    except struct.error as error:
        raise invalid_file("An SCP-ECG section is cut short. Send the whole file.") from error
    crc, size_bytes = struct.unpack_from("<HI", content)
    if crc not in (0, binascii.crc_hqx(content[2:size_bytes], 0xFFFF)):
        source.warnings.wrong_checksum("The record does not match its CRC")
    tags = _tags(sections.get(_PATIENT, b""))
    # Sample numbers count from 0 or 1, which is no delay.
    return Parsed(joined(pieces, source).channels, _start_time(tags), _identity(tags))


def _sections(content: memoryview, *numbers: int) -> dict[int, bytes]:
    """The bodies of the sections that are needed and present."""
    table = _section_body(content, _POINTERS, _RECORD_HEADER_BYTES)[:1000]
    positions = {
        number: position
        for number, size, position in struct.iter_unpack("<HII", table[: len(table) // 10 * 10])
        if size and position and number in numbers
    }
    return {number: _section_body(content, number, at - 1) for number, at in positions.items()}


def _section_body(content: memoryview, number: int, offset: int) -> bytes:
    stated_number, size = struct.unpack_from("<HI", content, offset + 2)
    if stated_number != number or offset + size > len(content):
        raise invalid_file(f"SCP-ECG section {number} is cut short or misplaced. Export it again.")
    return bytes(content[offset : offset + min(size, _MAX_SECTION_BYTES)][_SECTION_HEADER_BYTES:])


def _read_rhythm(content: memoryview, sections: dict[int, bytes], source: Input) -> Iterator[Piece]:
    if _LEADS not in sections or _RHYTHM not in sections:
        raise invalid_file(
            "The SCP-ECG file lacks its lead definitions (section 3) or its rhythm data "
            "(section 6). Export it with the rhythm."
        )
    decode = _decoder(sections.get(_HUFFMAN, b""))
    lead_count, flags = struct.unpack_from("<BB", sections[_LEADS])
    ranges = [struct.unpack_from("<IIB", sections[_LEADS], 2 + 9 * n) for n in range(lead_count)]
    is_subtracted, is_bimodal, complexes = flags & 1, any(sections[_RHYTHM][5:6]), None
    if is_subtracted or is_bimodal:
        sections |= _sections(content, _COMPLEXES, _REFERENCE_BEAT)
        if not sections.keys() >= {_COMPLEXES, _REFERENCE_BEAT}:
            method = "reference beat subtraction" if is_subtracted else "bimodal compression"
            raise _not_read(f"{method}, but without its sections 4 and 5,")
        complexes = _complexes(sections[_COMPLEXES])
    beat_section = sections.get(_REFERENCE_BEAT, sections[_RHYTHM])
    beat_step_nv, beat_us = struct.unpack_from("<2H", beat_section)
    step_nv, interval_us = struct.unpack_from("<2H", sections[_RHYTHM])
    rate_hz = 1e6 / fields.positive(float(beat_us), "the sample interval")  # of the sample numbers
    span = max((last for _, last, _ in ranges), default=0) - min(ranges, default=[0])[0]
    source.limits.check_signals(lead_count, span, rate_hz)
    rhythm = _leads(sections[_RHYTHM], lead_count, decode)
    beats = _leads(sections[_REFERENCE_BEAT], lead_count, decode) if is_subtracted else []
    for index, (stored, (first, last, code)) in enumerate(zip(rhythm, ranges, strict=True)):
        count = last - first + 1
        counts = stored[: max(count, 0)]
        if complexes and (factor := interval_us / beat_us) != 1:
            protected = complexes.protected if is_bimodal else []
            counts = _undo_decimation(stored, factor, protected, first, max(count, 1))
        if not len(counts):
            raise invalid_file("An SCP-ECG lead holds no samples. Export the file again.")
        if len(counts) < count - (first == 0):  # some writers give 0 to n for n samples
            source.warnings.wrong_length(len(counts) / rate_hz, count / rate_hz)
        samples = counts * (step_nv or 1)
        if complexes and is_subtracted:
            _add_beats(samples, beats[index] * (beat_step_nv or 1), complexes, first)
        name = lead_names.from_code(code) or f"lead {index + 1}"
        channel = Channel(name, samples, rate_hz, "nV" if step_nv else units.COUNTS)
        yield Piece(first / rate_hz, [channel])


def _tags(patient: bytes) -> dict[int, bytes]:
    values: dict[int, bytes] = {}
    offset = 0
    while offset + 3 <= min(len(patient), 1 << 16) and patient[offset] != _END_TAG:
        tag, size = struct.unpack_from("<BH", patient, offset)
        values[tag] = patient[offset + 3 : offset + 3 + size]
        offset += 3 + size
    return values


def _start_time(tags: dict[int, bytes]) -> fields.Start:
    stamp = tags.get(_DATE_TAG, b"")[:4].ljust(4, b"\0") + tags.get(_TIME_TAG, b"")[:3]
    minutes = int.from_bytes(tags.get(_ZONE_TAG, b"")[:2] or b"\xff\x7f", "little", signed=True)
    zone = timezone(timedelta(minutes=minutes)) if abs(minutes) <= _MAX_ZONE_MINUTES else None
    return fields.time_of(struct.unpack("<H5B", stamp), zone) if len(stamp) == 7 else None


def _identity(tags: dict[int, bytes]) -> Identity:
    born = struct.unpack("<HBB", tags.get(_BIRTH_TAG, b"")[:4].ljust(4, b"\0"))
    age, age_unit = struct.unpack("<HB", tags.get(_AGE_TAG, b"")[:3].ljust(3, b"\0"))
    return identities.of(
        age=f"{age}{'ymwdh'[age_unit - 1]}" if 1 <= age_unit <= 5 else "",
        patient_id=decoded(tags.get(_ID_TAG, b"")),
        family_name=decoded(tags.get(_LAST_NAME_TAG, b"")),
        given_name=decoded(tags.get(_FIRST_NAME_TAG, b"")),
        birth_date=fields.date_of(*born),
        sex={b"\1": "male", b"\2": "female"}.get(tags.get(_SEX_TAG, b"")[:1], ""),
    )


def _leads(body: bytes, lead_count: int, decode: Callable[[bytes], Indices]) -> list[Doubles]:
    """The counts of section 5, the reference beat, or of section 6, the rhythm."""
    order, _, *sizes = struct.unpack_from(f"<2B{lead_count}H", body, 4)
    if order > 2:
        raise _not_read(f"differences of order {order}")
    leads = []
    for start, stop in pairwise(accumulate(sizes, initial=6 + 2 * lead_count)):
        values = decode(body[start:stop])
        if order == 2:  # the first `order` values are samples
            values[1:2] -= 2 * values[:1]
        for _ in range(order):
            values = np.cumsum(values)
        leads.append(values.astype(np.int16).astype(float))  # the sums wrap as the differences did
    return leads


def _complexes(body: bytes) -> _Complexes:
    _, fiducial, count = struct.unpack_from("<3H", body)
    zones = [struct.unpack_from("<H3I", body, 6 + 14 * index) for index in range(count)]
    areas = body[6 + 14 * count :][: 8 * count]
    # Only beats of type 0 are like the reference beat.
    subtracted = [(first, at, last) for kind, first, at, last in zones if not kind and first < last]
    pairs = struct.iter_unpack("<II", areas if len(areas) == 8 * count else b"")
    protected = [(first, last) for first, last in pairs if first < last]
    for ranges in (subtracted, protected):
        if any(later[0] < earlier[-1] for earlier, later in pairwise(sorted(ranges))):
            raise invalid_file("The SCP-ECG file's QRS complexes overlap. Export it again.")
    return _Complexes(fiducial=fiducial, subtracted=subtracted, protected=protected)


def _undo_decimation(
    stored: Doubles, factor: float, protected: list[tuple[int, int]], first: int, count: int
) -> Doubles:
    """Outside the protected areas, a stored value is the mean of `factor` samples."""
    if factor % 1 or not 1 <= factor <= _MAX_DECIMATION:
        raise _not_read(f"decimation by {factor:.3g}")
    is_kept = np.zeros(count, dtype=bool)
    for start, last in protected:
        is_kept[max(start - first, 0) : max(last - first + 1, 0)] = True
    edges = np.r_[0, np.flatnonzero(np.diff(is_kept)) + 1, count]
    sizes = np.where(is_kept[edges[:-1]], 1, int(factor))
    widths = np.repeat(sizes, np.diff(edges) // sizes)
    # Writers differ on what becomes of a remainder, and a wrong guess would shift the beats.
    if (np.diff(edges) % sizes)[:-1].any() or not 0 <= len(stored) - len(widths) <= _PADDING_VALUES:
        raise _not_read("bimodal compression or decimation that does not fit its data")
    if not len(widths):
        return np.empty(0)
    return np.interp(np.arange(count), np.cumsum(widths) - (widths + 1) / 2, stored[: len(widths)])


def _add_beats(residual: Doubles, beat: Doubles, complexes: _Complexes, first: int) -> None:
    """`first` is the number of the residual's first sample."""
    for start, fiducial, last in complexes.subtracted:
        origin = fiducial - complexes.fiducial + 1 - first  # where the reference beat begins
        low = max(start - first, origin, 0)
        high = min(last - first + 1, origin + len(beat), len(residual))
        if low < high:
            residual[low:high] += beat[low - origin : high - origin]


def _not_read(method: str) -> InputError:
    return unsupported(
        f"SCP-ECG with {method} is not read. Export it uncompressed, or with Huffman coding alone."
    )


def _decoder(section: bytes) -> Callable[[bytes], Indices]:
    """Without tables, or without the section, a value is 16 plain bits."""
    table_count = int.from_bytes(section[:2], "little")
    if not table_count:
        return lambda data: np.frombuffer(data, "<i2", len(data) // 2).astype(np.int64)
    if table_count == _DEFAULT_TABLE:
        return _decode_default
    return partial(_decode, _tables(section, table_count))


def _decode_default(data: bytes) -> Indices:
    codes = list(filter(None, _DEFAULT_CODE.findall(_bits(data))))
    values = {code: max(len(code) - 2, 0) * (-1) ** int(code[-1]) for code in set(codes)}
    values |= {code: _signed(code[10:]) for code in values if len(code) > 10}
    return np.fromiter(map(values.__getitem__, codes), np.int64)


def _tables(section: bytes, count: int) -> list[dict[str, _Code]]:
    """Each table's codes by their prefix."""
    section = section[: _MAX_ENTRIES * _ENTRY.size]
    tables: list[dict[str, _Code]] = [{} for _ in range(count)]
    offset = 2
    for table in tables:
        [entry_count] = struct.unpack_from("<H", section, offset)
        offset += 2
        for _ in range(entry_count):
            prefix_bits, all_bits, is_value, value, code = _ENTRY.unpack_from(section, offset)
            offset += _ENTRY.size
            prefix = f"{code:032b}"[::-1][:prefix_bits]  # its first bit is stored lowest
            value_bits = all_bits - len(prefix)
            is_sized = all_bits > 0 and prefix_bits <= _MAX_BITS and 0 <= value_bits <= _MAX_BITS
            if not is_sized or prefix in table or not (is_value or 0 < value <= count):
                raise invalid_file("An SCP-ECG Huffman table is not valid. Export the file again.")
            table[prefix] = _Code(value_bits, value, None if is_value else value - 1)
    return tables


def _decode(tables: list[dict[str, _Code]], data: bytes) -> Indices:
    """It ends at bits that are no code, such as those that fill up the last byte."""
    bits, table, start, values = _bits(data), tables[0], 0, list[int]()
    while True:
        for end in range(start, start + _MAX_BITS + 1):
            if code := table.get(bits[start:end]):
                break
        if code is None or (start := end + code.value_bits) > len(bits):
            return np.array(values, dtype=np.int64)
        if code.next_table is not None:
            table = tables[code.next_table]
        else:
            values.append(_signed(bits[end:start]) if code.value_bits else code.value)


def _bits(data: bytes) -> str:
    return bin(int.from_bytes(b"\1" + data))[3:]  # the leading 1 keeps leading zeros


def _signed(bits: str) -> int:
    return int(bits, 2) - (int(bits[0]) << len(bits))
