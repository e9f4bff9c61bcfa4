"""One annotator's beats and marks, from a file in MIT format or from an analysis.

The file is read here, as annot(5) defines it: the wfdb library is optional, takes only a path,
and makes annotations out of any bytes.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.clinical.spans import merge
from spikebeat.errors import InputError
from spikebeat.export.annotations import BEAT_CODES, write
from spikebeat.result import Analysis
from spikebeat.scoring.beats import LABEL_OF_SYMBOL, Reference

_MARK_CODES = {"~": 14, '"': 22, "+": 28, "?": 30, "[": 32, "]": 33}
_SYMBOL_OF_CODE = {code: symbol for symbol, code in (BEAT_CODES | _MARK_CODES).items()}
_LAST_CODE, _SKIP, _SUB, _AUX = 49, 59, 61, 63
_RESOLUTION = re.compile(r"## time resolution: (\d+\.?\d*)")


class Mark(NamedTuple):
    time_s: float
    symbol: str  # empty for a type that bears on no score
    subtype: int = 0
    note: str = ""


@dataclass(frozen=True)
class Annotations:
    """In the order of time."""

    marks: list[Mark]

    @classmethod
    def read(cls, path: str | PathLike[str], sampling_rate_hz: float) -> "Annotations":
        """`sampling_rate_hz` is the record's. A file may state a clock of its own."""
        try:
            return cls._parse(Path(path).read_bytes(), sampling_rate_hz)
        except OSError as error:
            raise InputError("missing_data", f"Cannot open {path}: {error.strerror}.") from None
        except (ValueError, IndexError, struct.error):
            raise InputError(
                "invalid_file", f"{path} is no WFDB annotation file in MIT format, or is cut short."
            ) from None

    @classmethod
    def of(cls, analysis: Analysis) -> "Annotations":
        """What its WFDB export holds, so that WFDB's tools give that file the same scores."""
        return cls._parse(b"".join(write(analysis)), analysis.recording.sampling_rate_hz)

    @classmethod
    def _parse(cls, data: bytes, rate_hz: float) -> "Annotations":
        in_samples = list(_decode(data))
        for mark in in_samples:
            if mark.time_s == 0 and (stated := _RESOLUTION.match(mark.note)):
                rate_hz = float(stated[1]) or rate_hz
        in_samples.sort(key=lambda mark: mark.time_s)
        return cls([Mark(mark.time_s / rate_hz, *mark[1:]) for mark in in_samples])

    @property
    def beats(self) -> Reference:
        beats = [mark for mark in self.marks if mark.symbol in LABEL_OF_SYMBOL]
        return Reference(
            times_s=np.array([beat.time_s for beat in beats], dtype=np.float64),
            symbols=np.array([beat.symbol for beat in beats], dtype=np.str_),
            excluded_s=self._bracketed(),
        )

    @property
    def has_rhythms(self) -> bool:
        return any(self._rhythm_marks())

    def rhythm(self, *names: str) -> Doubles:
        """The spans of these rhythms, such as "AFIB". One that is never ended lasts for ever."""
        marks = list(self._rhythm_marks())
        edges_s = np.array([*(mark.time_s for mark in marks), np.inf])
        chosen = [mark.note[1:].strip() in names for mark in marks]
        return merge(np.column_stack([edges_s[:-1], edges_s[1:]])[np.array(chosen, dtype=bool)])

    def ventricular_fibrillation(self) -> Doubles:
        """With flutter. A file without `[` may name it as a rhythm, as those of vfdb do."""
        bracketed = self._bracketed()
        return bracketed if len(bracketed) else self.rhythm("VF", "VFIB", "VFL")

    def _rhythm_marks(self) -> Iterator[Mark]:
        return (mark for mark in self.marks if mark.symbol == "+" and mark.note.startswith("("))

    def _bracketed(self) -> Doubles:
        starts_s = np.array([mark.time_s for mark in self.marks if mark.symbol == "["])
        ends_s = np.array([*(mark.time_s for mark in self.marks if mark.symbol == "]"), np.inf])
        return merge(np.column_stack([starts_s, ends_s[ends_s.searchsorted(starts_s, "right")]]))


def _decode(data: bytes) -> list[Mark]:
    """With times in samples. Raises for a file that does not close with its end mark."""
    marks: list[Mark] = []
    offset = sample = 0
    while word := struct.unpack_from("<H", data, offset)[0]:
        code, value = divmod(word, 1024)
        offset += 2
        if code <= _LAST_CODE:
            sample += value
            marks.append(Mark(sample, _SYMBOL_OF_CODE.get(code, "")))
        elif code < _SKIP:
            raise ValueError(code)
        elif code == _SKIP:
            high, low = struct.unpack_from("<hH", data, offset)
            sample, offset = sample + (high << 16) + low, offset + 4
        elif code == _SUB:
            marks[-1] = marks[-1]._replace(subtype=value)
        elif code == _AUX:
            note = data[offset : offset + value].partition(b"\0")[0].decode("latin-1")
            marks[-1] = marks[-1]._replace(note=note)
            offset += value + value % 2
    if any(data[offset:]):
        raise ValueError("there is more after the end mark")
    return marks
