"""A WFDB annotation file in MIT format, as annot(5) of the WFDB Applications Guide defines it.

The wfdb library's writer is not used: it needs a path, and refuses a file without annotations.
"""

import heapq
import struct
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from spikebeat.export.corrections import beat_corrections, note_lines, review_sentence
from spikebeat.result import Analysis
from spikebeat.result.findings import EPISODE_KINDS

MAGIC = rb"\x00\x58.\xfc## time resolution: [\d.]+\x00?\x00\x58.\xfcSpikebeat "

BEAT_CODES = dict(zip("NLRaVFJASEj/QBenfr", [*range(1, 14), 25, 34, 35, 38, 41], strict=True))
_NOISE, _NOTE, _RHYTHM, _FIBRILLATION_ON, _FIBRILLATION_OFF = 14, 22, 28, 32, 33
_SKIP, _NUM, _SUB, _AUX = 59, 60, 61, 63
_MAX_INTERVAL, _MAX_SKIP = 1023, 2**31 - 1
_ALL_UNREADABLE = -1  # a subtype with every signal's bits set
_NOTE_CHARACTERS = 240  # of the 255 that an annotation holds
_CHUNK_BYTES = 1 << 16

_FIBRILLATION, _UNREADABLE = "ventricular_fibrillation", "unreadable"
_RHYTHMS = sorted((*row.wfdb_rhythm, k) for k, row in EPISODE_KINDS.items() if row.wfdb_rhythm)
_NO_EPISODE = "(N"

# The order within one sample. bxb takes an unreadable span as closed only by the very next
# annotation, and passes over everything between "[" and "]".
_CLOSING, _CHANGE, _BEAT, _OPENING = range(4)

_Annotation = tuple[int, int, int, int, str]  # its sample, that order, code, subtype and note


def write(analysis: Analysis) -> Iterator[bytes]:
    encoded = bytearray().join(_word(_NOTE, 0) + _aux(note) for note in _notes(analysis))
    encoded += _skip(-1) + _word(0, 1)  # how the library ends the notes about a file
    previous_sample, number = 0, -1
    for sample, _, code, subtype, note in heapq.merge(_marks(analysis), _beats(analysis)):
        interval, previous_number = sample - previous_sample, max(number, 0)
        number = 0 if interval else number + 1  # those of one sample must differ in it
        while interval > _MAX_INTERVAL:
            encoded += _skip(step := min(interval, _MAX_SKIP))
            interval -= step
        encoded += _word(code, interval)
        if subtype:
            encoded += _word(_SUB, subtype)
        if number != previous_number:
            encoded += _word(_NUM, number)
        if note:
            encoded += _aux(note)
        previous_sample = sample
        if len(encoded) > _CHUNK_BYTES:
            yield bytes(encoded)
            encoded.clear()
    yield bytes(encoded + _word(0, 0))


def _notes(analysis: Analysis) -> Iterator[str]:
    """All notes come first, because bxb would end an unreadable span at a note within it."""
    yield f"## time resolution: {analysis.recording.sampling_rate_hz:.12g}"
    yield f"Spikebeat {analysis.model.name} {analysis.model.version}"
    if (report := analysis.report) and report.version:
        yield f"Report {report.id}, version {report.version}, signed by {report.signed_by}"
    if review := analysis.review:
        if review.correction_count:
            yield review_sentence(review)
        own = [f"Conclusion ({c.urgency}): {c.text}"] if (c := review.conclusion) else []
        for line in own + note_lines(review):  # the library obeys a note that starts with ##
            yield from (f"Reader: {part}" for part in textwrap.wrap(line, _NOTE_CHARACTERS))


def _word(code: int, value: int) -> bytes:
    return (code << 10 | value & _MAX_INTERVAL).to_bytes(2, "little")


def _skip(interval: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", interval >> 16, interval & 0xFFFF)


def _aux(note: str) -> bytes:
    text = note.encode("ascii", "replace")[:255]
    return _word(_AUX, len(text)) + text + b"\0" * (len(text) % 2)


def _beats(analysis: Analysis) -> Iterator[_Annotation]:
    for batch in analysis.beats.batches():
        actions, before = beat_corrections(batch)
        notes = np.where(actions == "relabelled", np.char.add("relabelled from ", before), actions)
        columns = (each.tolist() for each in (batch.samples, batch.symbols, batch.labels, notes))
        for sample, symbol, label, note in zip(*columns, strict=True):
            yield sample, _BEAT, BEAT_CODES.get(symbol) or BEAT_CODES[label], 0, note


def _marks(analysis: Analysis) -> Iterator[_Annotation]:
    """Changes of rhythm and of signal quality. None falls within an unreadable span."""
    rate_hz = analysis.recording.sampling_rate_hz
    sample_count = round(analysis.recording.duration_s * rate_hz)
    # An episode of beats includes its last one.
    spans = [(e.kind, e.start_s, e.end_s, int(e.beat_count > 0)) for e in analysis.episodes]
    spans += [(_UNREADABLE, span.start_s, span.end_s, 0) for span in analysis.unreadable]
    changes: defaultdict[int, Counter[str]] = defaultdict(Counter, {0: Counter()})
    for name, start_s, end_s, extra in spans:
        changes[round(start_s * rate_hz)][name] += 1
        changes[min(round(end_s * rate_hz) + extra, sample_count)][name] -= 1
    active: Counter[str] = Counter()
    rhythm, was_fibrillating, was_unreadable = None, False, False
    for sample in sorted(changes):
        active.update(changes[sample])
        is_fibrillating = active[_FIBRILLATION] > 0
        is_unreadable = active[_UNREADABLE] > 0 and not is_fibrillating
        if was_fibrillating and not is_fibrillating:
            yield sample, _CLOSING, _FIBRILLATION_OFF, 0, ""
        if was_unreadable and not is_unreadable:
            yield sample, _CLOSING, _NOISE, 0, ""
        now = next((text for _, text, kind in _RHYTHMS if active[kind] > 0), _NO_EPISODE)
        is_known = now != _NO_EPISODE or rhythm or len(analysis.beats)
        if now != rhythm and is_known and not is_unreadable and sample < sample_count:
            rhythm = now
            yield sample, _CHANGE, _RHYTHM, 0, now
        if is_fibrillating and not was_fibrillating:
            yield sample, _OPENING, _FIBRILLATION_ON, 0, ""
        if is_unreadable and not was_unreadable:
            yield sample, _OPENING, _NOISE, _ALL_UNREADABLE, ""
        was_fibrillating, was_unreadable = is_fibrillating, is_unreadable
