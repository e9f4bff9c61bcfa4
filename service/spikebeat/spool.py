"""Arrays that grow at their end, and may wait on disk: ten days hold a million beats."""

import mmap
import weakref
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Indices, Mask, Rows

_Rows = TypeVar("_Rows", bound=Rows)
_Scalar = TypeVar("_Scalar", bound=np.generic)

_BLOCK_ROWS = 4096


class SpooledRows(Generic[_Scalar]):
    """In a nameless file in `scratch`, or else in memory. Append before you read."""

    def __init__(self, scratch: Path | None) -> None:
        self._scratch = scratch
        self._parts: list[NDArray[_Scalar]] = []
        self._no_rows: NDArray[Any] = np.empty(0)
        self._length = 0
        if scratch is not None:
            # On a full disk, closing a buffered file would fail too, where nobody can catch it.
            self._file = TemporaryFile(dir=scratch, buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self._length

    def append(self, rows: NDArray[_Scalar]) -> None:
        kind = self._no_rows.dtype, self._no_rows.shape
        if self._length == 0:
            self._no_rows = rows[:0].copy()
        elif len(rows) and (rows.dtype, rows[:0].shape) != kind:
            raise ValueError("The rows differ in type or width from those before.")
        if self._scratch is not None:
            unwritten = memoryview(rows.tobytes())
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
        elif len(rows):
            self._parts.append(np.ascontiguousarray(rows))
        self._length += len(rows)

    def array(self) -> NDArray[_Scalar]:
        """From a file, only the rows that are read take memory, and only while the array lasts."""
        if self._length == 0:
            return self._no_rows
        if self._scratch is None:
            if len(parts := self._parts) > 1:
                self._parts = parts = [np.concatenate(parts)]
            return parts[0]
        content = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.frombuffer(content, self._no_rows.dtype).reshape(-1, *self._no_rows.shape[1:])

    def where(self, kept: Mask) -> "SpooledRows[_Scalar]":
        if kept.all():
            return self
        result: SpooledRows[_Scalar] = SpooledRows(self._scratch)
        for start in range(0, self._length, _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            result.append(self.array()[block][kept[block]])
        return result


class SpooledTable(Generic[_Rows]):
    """A dataclass of arrays, with one `SpooledRows` for each field."""

    def __init__(self, kind: type[_Rows], scratch: Path | None) -> None:
        self._kind, self._is_on_disk = kind, scratch is not None
        self.columns: dict[str, SpooledRows[Any]] = defaultdict(lambda: SpooledRows(scratch))

    def __len__(self) -> int:
        return min(map(len, self.columns.values()), default=0)

    def append(self, rows: _Rows) -> None:
        for name, column in vars(rows).items():
            self.columns[name].append(column)

    def __getitem__(self, rows: slice | Indices) -> _Rows:
        arrays = (column.array()[rows] for column in self.columns.values())
        # A mapped file is read-only, for which numba would compile each kernel once more.
        return self._kind(*(array.copy() if self._is_on_disk else array for array in arrays))
