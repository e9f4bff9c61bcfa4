"""NumPy's .npy and .npz. An array of Python objects is a pickle, and is never loaded."""

import io
import math
from pathlib import PureWindowsPath
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np

from spikebeat.formats import archives
from spikebeat.formats.archives import Unpacker
from spikebeat.formats.arrays import variables
from spikebeat.formats.arrays.variables import Variable
from spikebeat.formats.channels import Parsed
from spikebeat.formats.content import view
from spikebeat.formats.files import File, Input
from spikebeat.formats.problems import library_errors, muted

_MAGIC = b"\x93NUMPY"
_MAX_HEADER_BYTES = 65536
_UNREAD = "Python objects, such as a dict or ragged lists, are pickles and are never loaded."


def recognises(file: File) -> bool:
    return file.content[:6] == _MAGIC or archives.is_npz(file)


def read(source: Input) -> Parsed:
    members = [File("", source.content)]
    if source.content[:6] != _MAGIC:
        members = Unpacker(source.scratch, source.limits, "npz").members(source.content)
    found = [v for m in members for v in _variables(PureWindowsPath(m.name).stem, view(m.content))]
    return variables.read(found, source, _UNREAD)


def read_header(stream: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Of a .npy file: its shape, whether it is stored by column, and its type. Or a ValueError."""
    npy = np.lib.format
    is_first = npy.read_magic(stream) == (1, 0)
    try:
        with muted():  # also because `ast`, which NumPy uses here, is not safe for threads
            return (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(stream)
    except (SyntaxError, TokenError) as error:
        raise ValueError("The header is damaged.") from error


def _variables(name: str, content: memoryview) -> list[Variable]:
    """Views of the bytes, as `np.load` would first make room for whatever the header claims."""
    stream = io.BytesIO(content[:_MAX_HEADER_BYTES])
    with library_errors("NumPy file"):
        shape, by_column, dtype = read_header(stream)
        if dtype.hasobject or not dtype.itemsize or min(shape, default=1) < 1:
            return []
        values = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
        values = values.reshape(shape, order="F" if by_column else "C")
        parts = [(f"{name}.{each}".lstrip("."), values[each]) for each in dtype.names or ()]
        found = [Variable(*part) for part in parts or [(name, values)]]
        for each in found:
            if each.values.dtype.kind == "U":  # NumPy does not check that these are characters
                str(each.values.astype(each.values.dtype.newbyteorder("<")).tobytes(), "utf-32-le")
    return found
