"""The steps that classifiers share, for whole recordings, live signals and inspection."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Doubles, Embeddings, Floats, Indices
from spikebeat.dsp.dominant import PREMATURITY_BEATS
from spikebeat.dsp.shapes import BeatShapes, BeatWindows, compare_shapes
from spikebeat.dsp.timing import ONSET_BEATS
from spikebeat.models.manifest import BeatManifest, Preprocessing
from spikebeat.models.model import DetectedBeats, Meter
from spikebeat.result import LABELS, Beats, Label
from spikebeat.spool import SpooledTable

TIMING_START = 32  # an embedding keeps this many components: ten days hold a million beats

_BATCH_WINDOWS = 4096  # beats times leads
_MIN_BATCH_BEATS = 1024  # or the context would be most of the work
_MAX_CONTEXT_BEATS = 2000
_SMOOTHED_INTERVALS = 5
_LABELS = np.array(LABELS)

# Beats, and those of them to label. The others are all the neighbours that can change a label.
Batch = tuple[DetectedBeats, slice]


def batches(
    beats: SpooledTable[DetectedBeats],
    parameters: Preprocessing,
    on_progress: Callable[[float], None],
    context_beats: int = 0,
) -> Iterator[Batch]:
    """A label needs the shapes of `context_beats` more beats, each way."""
    count = len(beats)
    size = max(_BATCH_WINDOWS // beats.columns["lead_weights"].array().shape[1], _MIN_BATCH_BEATS)
    starts = range(0, max(count - size, 1), size)  # a short remainder is not worth its context
    for start, stop in pairwise([*starts, count]):
        first, last = start, stop
        if start:
            before = beats[max(start - _MAX_CONTEXT_BEATS, 0) : start][::-1]
            first = max(start - _reach(before, parameters, context_beats), 0)
        if stop < count:
            last += _reach(beats[stop : stop + _MAX_CONTEXT_BEATS], parameters, context_beats)
        on_progress((start + stop) / 2 / count)
        yield beats[first:last], slice(start - first, stop - first)


def _reach(outwards: BeatWindows, parameters: Preprocessing, context_beats: int) -> int:
    """How many of these beats, nearest first, bear on a label at the border."""
    beyond = outwards[context_beats:_MAX_CONTEXT_BEATS]
    distances_s = np.abs(beyond.centres - beyond.centres[:1]) / parameters.rate_hz
    shaping = np.searchsorted(distances_s, parameters.shapes.context_s + parameters.shapes.block_s)
    intervals = max(parameters.timing.far_beats, ONSET_BEATS) + _SMOOTHED_INTERVALS
    timing = np.searchsorted(np.cumsum(~np.isnan(beyond.intervals_s)), intervals)
    return int(context_beats + max(shaping + PREMATURITY_BEATS // 2, timing) + 1)


def segment(beats: BeatWindows, rows: slice, parameters: Preprocessing, meter: Meter) -> BeatShapes:
    """The shapes of the beats in `rows`, beside the dominant beat of those around them."""
    with meter.stage("segment"):
        return compare_shapes(beats, parameters.rate_hz, parameters.shapes, rows)


def embed_beats(states: Floats, lead_weights: Floats, timing: Floats) -> Embeddings:
    """The reservoir state, averaged over the leads, and then the timing."""
    present = np.sign(lead_weights)[:, None]
    pooled = (present @ states[:, :, :TIMING_START])[:, 0] / present.sum(axis=2)
    embeddings = np.zeros((len(states), TIMING_START + timing.shape[1]), dtype=np.float16)
    embeddings[:, : pooled.shape[1]] = pooled
    embeddings[:, TIMING_START:] = timing
    return embeddings


def to_samples(
    peaks: Doubles, manifest: BeatManifest, rate_hz: float, sample_count: int
) -> Indices:
    """From positions in the clean signal to those in the recording."""
    samples = np.rint(peaks * rate_hz / manifest.preprocessing.rate_hz)
    return np.minimum(np.maximum(samples, 0), sample_count - 1).astype(np.int64)


def to_beats(
    peaks: Doubles, probabilities: Floats, manifest: BeatManifest, rate_hz: float, sample_count: int
) -> Beats:
    """The most likely class, then the most likely symbol within it, so that the two agree."""
    symbols, in_class = _classes_of(manifest.outputs)
    by_class = np.minimum(probabilities @ in_class.T, 1)
    labels = by_class.argmax(axis=1)
    samples = to_samples(peaks, manifest, rate_hz, sample_count)
    return Beats(
        samples=samples,
        times_s=(samples / rate_hz).round(4),
        labels=_LABELS[labels],
        symbols=symbols[(probabilities * in_class[labels]).argmax(axis=1)],
        probabilities=by_class,
    )


@cache
def _classes_of(outputs: tuple[tuple[str, Label], ...]) -> tuple[NDArray[np.str_], Floats]:
    """The symbols, and (class, symbol) with 1 where the symbol is of that class."""
    symbols, classes = np.array(outputs).T
    return symbols, (_LABELS[:, None] == classes).astype(np.float32)
