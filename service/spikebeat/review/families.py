"""Group a recording's beats into families, so that a reviewer judges a few in place of thousands.

A family never mixes the model's classes. Within them, families are split along the reservoir
state, the timing and the model's probabilities. A doubtful beat weighs more, so the splits go
where the mistakes are. The constants were chosen on DS1 and svdb, each record labelled by the
one readout that had not seen it.
"""

import mmap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Embeddings, Floats, Indices, Mask
from spikebeat.models.steps import TIMING_START
from spikebeat.result import LABELS, Beats

MAX_FAMILIES = 20

_STATE_SCALE = 0.6
_LEAST_PROBABILITY = 0.01  # odds beyond this tell no more
_LEAST_DOUBT = 0.02
_DOUBT_POWER = 0.75
_ROUNDS = 6  # of k-means
_MIN_GAIN = 3.0  # a strip's few beats are not split for their noise
_SAMPLED_BEATS = 4000  # of each class
_BLOCK_ROWS = 8192


@dataclass(frozen=True)
class Grouping:
    """One row a beat. The ids go by the model's class, and within it by size."""

    ids: NDArray[np.uint8]
    distances: Floats  # from the middle of its family
    embeddings: Embeddings | None = None  # a job of format 1 has none


def describe_beats(beats: Beats, embeddings: Embeddings, rows: Indices | slice) -> Floats:
    """As points, which lie near each other if the network saw the beats alike."""
    points = embeddings[rows].astype(np.float32)
    points[:, :TIMING_START] *= _STATE_SCALE
    return np.column_stack([points, np.log(beats.probabilities[rows] + _LEAST_PROBABILITY)])


def classes_of(beats: Beats) -> NDArray[np.uint8]:
    """Each beat's place in `LABELS`."""
    places = np.zeros(128, np.uint8)
    places[[ord(label) for label in LABELS]] = range(len(LABELS))
    return places.take(beats.labels.astype("U1", copy=False).view(np.uint32))


def group_beats(beats: Beats, embeddings: Embeddings) -> Grouping:
    """The same beats always give the same families."""
    ids, distances = np.zeros(len(beats), np.uint8), np.zeros(len(beats), np.float32)
    if len(beats) == 0:
        return Grouping(ids, distances, embeddings)
    describe = partial(describe_beats, beats, embeddings)
    classes = classes_of(beats)
    centres, centre_classes = _find_centres(beats, embeddings, classes)
    places, sums = np.arange(len(centres)), np.zeros(centres.shape)
    for rows in in_blocks(embeddings):
        points, is_foreign = describe(rows), classes[rows, None] != centre_classes
        ids[rows] = np.where(is_foreign, np.inf, _remoteness(points, centres)).argmin(axis=1)
        sums += (ids[rows] == places[:, None]) @ points
    sizes = np.bincount(ids, minlength=len(centres))
    middles = (sums / np.maximum(sizes, 1)[:, None]).astype(np.float32)
    for rows in in_blocks(embeddings):
        distances[rows] = np.linalg.norm(describe(rows) - middles[ids[rows]], axis=1)
    order = np.lexsort((-places, -sizes, centre_classes, sizes == 0))
    return Grouping(order.argsort().astype(np.uint8)[ids], distances, embeddings)


def in_blocks(array: NDArray[Any]) -> Iterator[slice]:
    """Of its rows. A mapped file leaves memory after each: ten days' embeddings are 130 MB."""
    source: Any = array
    while isinstance(source, np.ndarray | memoryview):
        source = source.obj if isinstance(source, memoryview) else source.base
    for start in range(0, len(array), _BLOCK_ROWS):
        yield slice(start, start + _BLOCK_ROWS)
        if isinstance(source, mmap.mmap) and not array.flags.writeable:
            source.madvise(mmap.MADV_DONTNEED)


def _find_centres(
    beats: Beats, embeddings: Embeddings, classes: NDArray[np.uint8]
) -> tuple[Floats, Indices]:
    """From a sample of each class's beats. Also gives the class of each centre."""
    weights = (1 - beats.probabilities.max(axis=1) + _LEAST_DOUBT) ** _DOUBT_POWER
    present, samples = np.flatnonzero(np.bincount(classes)), []
    for rows in (np.flatnonzero(classes == each) for each in present):
        drawn, drawn_weights = _draw(rows, weights[rows])
        parts = (drawn[(drawn >= b.start) & (drawn < b.stop)] for b in in_blocks(embeddings))
        points = np.concatenate([describe_beats(beats, embeddings, part) for part in parts])
        samples.append((points, drawn_weights))
    centres = [_settle(*each, first) for each, first in zip(samples, _divide(samples), strict=True)]
    return np.concatenate(centres), present.repeat([len(each) for each in centres])


def _draw(rows: Indices, weights: Floats) -> tuple[Indices, Floats]:
    """Few enough to be quick, from all over. A beat's chance goes by its weight."""
    if len(rows) <= _SAMPLED_BEATS:
        return rows, weights
    totals = np.cumsum(weights, dtype=np.float64)
    share = totals[-1] / _SAMPLED_BEATS
    hits = np.searchsorted(totals, (np.arange(_SAMPLED_BEATS) + 0.5) * share)
    places, counts = np.unique(hits, return_counts=True)
    return rows[places], (counts * share).astype(np.float32)


def _divide(sets: Sequence[tuple[Floats, Floats]]) -> list[Floats]:
    """The centres of each set of (points, weights), at most `MAX_FAMILIES` over all of them.

    This is bisecting k-means without a random start. SciPy's takes no weights. Each step splits
    the cluster whose sum of squares falls most.
    """
    clusters = [_Cluster(origin, *each) for origin, each in enumerate(sets)]
    while len(clusters) < MAX_FAMILIES:
        best = max(clusters, key=lambda cluster: cluster.gain)
        if best.gain <= _MIN_GAIN:
            break
        clusters.remove(best)
        clusters += best.halves
    return [
        np.array([each.centre for each in clusters if each.origin == origin])
        for origin in range(len(sets))
    ]


def _settle(points: Floats, weights: Floats, centres: Floats) -> Floats:
    """Lloyd's algorithm. A centre that loses all its points is dropped."""
    for _ in range(_ROUNDS):
        owners = _remoteness(points, centres).argmin(axis=1)
        shares = (owners == np.unique(owners)[:, None]) * weights
        centres = shares @ points / shares.sum(axis=1, keepdims=True)
    return centres


def _remoteness(points: Floats, centres: Floats) -> Floats:
    """(point, centre): the squared distance, less a part that is the same for every centre."""
    return np.asarray((centres * centres).sum(axis=1) - 2 * points @ centres.T)


@dataclass(eq=False)
class _Cluster:
    origin: int
    points: Floats
    weights: Floats

    @cached_property
    def centre(self) -> Floats:
        return np.asarray(self.weights @ self.points / self.weights.sum())

    @cached_property
    def halves(self) -> list["_Cluster"]:
        """Just itself, if its points are all the same."""
        if len(self.points) < 2:
            return [self]
        centres = np.array([half.centre for half in self._by_side(self._best_cut())])
        centres = _settle(self.points, self.weights, centres)
        return self._by_side(_remoteness(self.points, centres).argmin(axis=1) == 0)

    @cached_property
    def gain(self) -> float:
        return float(
            sum(
                each.weights.sum() * ((each.centre - self.centre) ** 2).sum()
                for each in self.halves
            )
        )

    def _by_side(self, side: Mask) -> list["_Cluster"]:
        parts = (part for part in (side, ~side) if part.any())
        return [_Cluster(self.origin, self.points[part], self.weights[part]) for part in parts]

    def _best_cut(self) -> Mask:
        """Across the direction in which the points spread most."""
        offsets = self.points - self.centre
        along = offsets @ np.linalg.eigh(offsets.T * self.weights @ offsets).eigenvectors[:, -1]
        order = np.argsort(along)
        below = np.cumsum(self.weights[order], dtype=np.float64)
        moments = np.cumsum((self.weights * along)[order])[:-1]
        cut = np.argmax(moments**2 / (below[:-1] * (below[-1] - below[:-1])))
        return np.asarray(along > along[order[cut]])
