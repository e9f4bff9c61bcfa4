"""MATLAB's MAT-file, of level 4 or 5 (up to `save -v7`).

scipy's reader is not used: it trusts a file's sizes and types, so a damaged or huge file can
exhaust its memory or crash it. Here each array is a view of the file's bytes.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from spikebeat.errors import LimitError
from spikebeat.formats.archives import Unpacker
from spikebeat.formats.arrays import variables
from spikebeat.formats.arrays.variables import Variable
from spikebeat.formats.channels import Parsed
from spikebeat.formats.content import CHUNK_BYTES, view
from spikebeat.formats.files import File, Input
from spikebeat.formats.problems import damaged, library_errors, unsupported
from spikebeat.formats.text import decoded

_HEADER_BYTES = 128
_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_HDF5 = (b"\0\2IM", b"\2\0MI")
_MATRIX, _COMPRESSED, _UTF_8 = 14, 15, 16
_DATA_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_DATA_TYPES |= {12: "i8", 13: "u8", 17: "u2", 18: "u4"}  # the last two are UTF-16 and UTF-32
_CELL, _STRUCT, _CHAR, _NUMBERS = 1, 2, 4, range(6, 16)  # the classes of arrays
_COMPLEX_OR_LOGICAL = 0x0A00
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")  # by precision
_MAX_ARRAYS, _MAX_ITEMS, _MAX_DEPTH, _MAX_CHARACTERS = 10_000, 64, 8, 10_000
_UNREAD = (
    "Tables, timetables, strings, objects, sparse and complex arrays are not read, nor cells or "
    f"structs of over {_MAX_ITEMS} items."
)


def recognises(file: File) -> bool:
    start = file.content[:_HEADER_BYTES]
    return start[124:] in (*_ORDERS, *_HDF5) or _level_4_header(start) is not None


def read(source: Input) -> Parsed:
    content, mark = view(source.content), source.content[124:_HEADER_BYTES]
    if mark in _HDF5:
        raise unsupported("A MAT-file of version 7.3 is HDF5, and is not read. Use `save -v7`.")
    unpacker = Unpacker(source.scratch, source.limits, "mat")
    arrays = _level_5(content, _ORDERS[mark], unpacker) if mark in _ORDERS else _level_4(content)
    if len(found := list(islice(arrays, _MAX_ARRAYS + 1))) > _MAX_ARRAYS:
        raise LimitError("too_large", "The MAT-file has thousands of arrays. Save the ECG alone.")
    return variables.read([each for each in found if each], source, _UNREAD)


def _array(path: str, data: memoryview, dtype: str, shape: Sequence[int], text: bool) -> Variable:
    if len(data) != math.prod(shape) * np.dtype(dtype).itemsize:
        raise damaged("MAT-file")
    values = np.frombuffer(data, dtype).reshape(shape, order="F")
    if text:  # each row is a string
        with library_errors("MAT-file"):
            rows = values.reshape(shape[0], -1).astype(int).tolist()
            texts = ("".join(map(chr, row)) for row in rows)
            values = np.array([text.encode(errors="replace").decode() for text in texts])
    return Variable(path, values)


def _level_4_header(start: bytes) -> tuple[str, int, int, int, int, int] | None:
    """The byte order, type, rows, columns, imaginary flag and length of the name."""
    for order, machine in (("<", 0), (">", 1)) if len(start) > 20 else ():
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", start)
        is_type = kind // 100 == 10 * machine and kind // 10 % 10 < 6 and kind % 10 < 3
        name = start[20 : 20 + length]
        if is_type and imaginary < 2 and 1 < length <= 64 and name[-1] == 0:
            is_named = name.rstrip(b"\0").decode("latin-1").isidentifier()
            return (order, kind, rows, columns, imaginary, length) if is_named else None
    return None


def _level_4(content: memoryview) -> Iterator[Variable | None]:
    """None for each array that is not read."""
    position = 0
    while position < len(content):
        start = bytes(content[position : position + _HEADER_BYTES])
        if (header := _level_4_header(start)) is None:
            raise damaged("MAT-file")
        order, kind, rows, columns, imaginary, length = header
        dtype, first = order + _LEVEL_4_TYPES[kind // 10 % 10], position + 20 + length
        position = first + rows * columns * np.dtype(dtype).itemsize * (1 + imaginary)
        is_read = kind % 10 == 0 or (kind % 10 == 1 and rows * columns <= _MAX_CHARACTERS)
        if is_read and position > first and not imaginary:
            name, data = decoded(start[20:84]), content[first:position]
            yield _array(name, data, dtype, (rows, columns), text=kind % 10 == 1)
        yield None


def _level_5(content: memoryview, order: str, unpacker: Unpacker) -> Iterator[Variable | None]:
    for kind, data in _elements(content[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            with library_errors("MAT-file"):  # its first bytes give its size
                tag = zlib.decompressobj().decompress(data[:1024], 8)
                unpacker.limits.check_unpacked(struct.unpack(f"{order}2I", tag)[1])
            packed = (bytes(data[at : at + CHUNK_BYTES]) for at in range(0, len(data), CHUNK_BYTES))
            element = view(unpacker.inflate(packed, "MAT-file", has_header=True))
            kind, data = next(_elements(element, order), (0, data))
        if kind != _MATRIX:
            raise damaged("MAT-file")
        yield from _arrays(data, order, "", 0)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while len(data) >= 8:
        kind, size = struct.unpack_from(f"{order}2I", data)
        if kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, data[4:8][: kind >> 16]
            size = 0
        elif 8 + size > len(data):
            raise damaged("MAT-file")
        else:
            yield kind, data[8 : 8 + size]
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _arrays(data: memoryview, order: str, path: str, depth: int) -> Iterator[Variable | None]:
    """The arrays within this one that are read."""
    yield None  # so that containers count against the limit too
    parts = _elements(data, order)
    flags, dimensions, name = ([part for _, part in islice(parts, 3)] + [memoryview(b"")] * 3)[:3]
    if len(flags) != 8 or len(dimensions) not in range(8, 129, 4) or depth > _MAX_DEPTH:
        return
    [flag_bits] = struct.unpack_from(f"{order}I", flags)
    kind = flag_bits & 0xFF
    size = math.prod(shape := struct.unpack(f"{order}{len(dimensions) // 4}I", dimensions))
    if not (path := path or decoded(bytes(name[:64]))) or not size:  # objects keep a nameless array
        return
    if kind in (_CELL, _STRUCT) and size <= _MAX_ITEMS:
        if kind == _CELL:
            paths = (f"{path}{{{item + 1}}}" for item in range(size))
        else:
            names = _field_names(parts, order)
            items = [f"{path}({item + 1})" for item in range(size)] if size > 1 else [path]
            paths = (f"{item}.{field}" for item in items for field in names)
        for inner, (_, part) in zip(paths, parts, strict=False):
            yield from _arrays(part, order, inner, depth + 1)
    elif (kind == _CHAR or kind in _NUMBERS) and not flag_bits & _COMPLEX_OR_LOGICAL:
        data_type, values = next(parts, (0, flags))
        if kind == _CHAR and max(size, len(values) // 4) > _MAX_CHARACTERS:
            return
        if data_type == _UTF_8:
            text = str(values, "utf-8", "replace").ljust(size)[:size]
            values, data_type, order = memoryview(text.encode("utf-32-le")), 18, "<"
        if data_type not in _DATA_TYPES:
            raise damaged("MAT-file")
        if kind != _CHAR or len(values):
            yield _array(path, values, order + _DATA_TYPES[data_type], shape, kind == _CHAR)


def _field_names(parts: Iterator[tuple[int, memoryview]], order: str) -> list[str]:
    width, names = (bytes(next(parts, (0, b""))[1]) for _ in range(2))
    if len(width) != 4 or not (step := struct.unpack(f"{order}I", width)[0]):
        raise damaged("MAT-file")
    starts = range(0, len(names), step)[:_MAX_ARRAYS]
    return [decoded(names[start : start + min(step, 64)]) for start in starts]
