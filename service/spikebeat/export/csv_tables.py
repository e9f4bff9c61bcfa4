"""CSV with one row a beat, or one row a recording."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from spikebeat.export.corrections import beat_corrections
from spikebeat.result import Analysis, Beats
from spikebeat.result.analysis import summary_row
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.result.waves import wave_columns
from spikebeat.review.patient import MISMATCH

MAGIC = rb"sample,time_s,label,symbol,confidence,probability_N,|file,duration_s,rhythm,"

_BITS = {name: 1 << place for place, name in enumerate([*EPISODE_KINDS, "unreadable"])}
_ROUNDING_S = 0.001  # of the times in a result
# Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')


def write(analysis: Analysis) -> Iterator[bytes]:
    references = analysis.references.model_dump() if analysis.references else {}
    if any(notice.code == MISMATCH for notice in analysis.warnings):  # every row names the patient
        references["warning"] = MISMATCH
    diary = _diary(analysis)
    cells = [_quoted(value) for value in references.values()]
    is_corrected = analysis.review is not None and analysis.review.correction_count > 0
    headings = _columns(analysis.beats[:0], np.zeros(0, np.uint64), is_corrected)
    yield csv_lines([[*headings, *["diary"] * bool(diary), *references]])
    findings, start = _findings(analysis), 0
    for batch in analysis.beats.batches():
        columns = _columns(batch, findings[start : start + len(batch)], is_corrected)
        if diary:
            columns["diary"] = [diary.get(start + row, "") for row in range(len(batch))]
        # Joined here, because the csv module would look at every character of every number.
        rows = map(",".join, zip(*columns.values(), *map(repeat, cells), strict=False))
        yield ("\r\n".join(rows) + "\r\n").encode()
        start += len(batch)


def summary_lines(file: str, analysis: Analysis) -> list[bytes]:
    """The headings, and the row of one recording."""
    row = {"file": as_text(file), **summary_row(analysis)}
    return [csv_lines([row]), csv_lines([row.values()])]


def _diary(analysis: Analysis) -> dict[int, str]:
    """Each event's text goes in the row of the next beat, or of the last one if none follows."""
    times_s = analysis.beats.times_s
    texts: defaultdict[int, list[str]] = defaultdict(list)
    for event in analysis.review.diary if analysis.review else []:
        texts[min(int(np.searchsorted(times_s, event.time_s)), len(times_s) - 1)].append(event.text)
    return {row: _quoted(" / ".join(each)) for row, each in texts.items()}


def csv_lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def as_text(cell: str) -> str:
    """A spreadsheet runs no cell that starts with an apostrophe."""
    return _FORMULA.sub(r"\1'", cell)


def _quoted(text: str) -> str:
    return text and csv_lines([[as_text(text)]]).decode().removesuffix("\r\n")


def _columns(
    beats: Beats, findings: NDArray[np.uint64], is_corrected: bool
) -> dict[str, list[str]]:
    columns = {name: _cells(values) for name, values in beats.table().items()}
    words = {n: " ".join(k for k, bit in _BITS.items() if n & bit) for n in set(findings.tolist())}
    columns["findings"] = [words[bits] for bits in findings.tolist()]
    if is_corrected:
        columns["correction"], columns["model_label"] = map(_cells, beat_corrections(beats))
    if beats.votes is not None:
        # One cell, because `a` and `A` are different types, and many tools fold a heading's case.
        pattern = " ".join(f"{symbol}:%d" for symbol in beats.votes.dtype.names or ())
        columns["votes"] = [_quoted(pattern % votes) for votes in beats.votes.tolist()]
    if beats.waves is not None:
        waves = wave_columns(beats.waves, beats.times_s)
        columns |= {name: _cells(values) for name, values in waves.items()}
    return columns


def _cells(values: NDArray[Any]) -> list[str]:
    """Empty for NaN. pydantic spells numbers several times as fast as Python."""
    if values.dtype.kind == "U":
        quoted = {text: _quoted(text) for text in set(values.tolist())}
        return [quoted[text] for text in values.tolist()]
    return to_json(values.tolist()).decode().replace("NaN", "")[1:-1].split(",")


def _findings(analysis: Analysis) -> NDArray[np.uint64]:
    """The `_BITS` of each beat. A finding without beats marks the beat after it."""
    times_s = analysis.beats.times_s
    bits = np.zeros(len(times_s), dtype=np.uint64)
    spans = [(each.kind, each.start_s, each.end_s, each.beat_count) for each in analysis.episodes]
    spans += [("unreadable", each.start_s, each.end_s, 0) for each in analysis.unreadable]
    ends_s = np.array([each[1:3] for each in spans]).reshape(-1, 2)
    places = times_s.searchsorted(ends_s[:, [0, 1, 1]] + _ROUNDING_S * np.array([-1, 1, -1]))
    for (name, _, _, has_beats), (first, stop, after) in zip(spans, places.tolist(), strict=True):
        bits[slice(first, stop) if has_beats else slice(after, after + 1)] |= _BITS[name]
    return bits
