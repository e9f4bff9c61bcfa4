"""The shapes of the ventricular beats, and whether a tachycardia has one or many."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, Mask, Rows, in_batches, median
from spikebeat.dsp.qrs_vectors import POINTS, QrsVectors, sample_rows
from spikebeat.result import Beats, Episode
from spikebeat.result.base import whole
from spikebeat.result.summary import VentricularShape

_ALIKE = 0.8  # a correlation. One focus varies this much with breathing and prematurity.
_MIN_SHARE = 0.03  # of the V beats: a rarer shape is more often noise or a fusion
_FEW_BEATS = 10  # among more than these, a shape must recur
_MAX_SHIFT_POINTS = 3  # the centre of a wide complex is unsure
_SAME_BEAT_S = 0.15
_MAX_COUPLING_S = 2.0  # a later beat is an escape, and is not coupled to the one before
_COUPLED_BONUS = 0.02
# The shares of a tachycardia's beats that have its commonest shape. Between them it is not named.
_MONOMORPHIC_SHARE = 0.75
_POLYMORPHIC_SHARE = 0.4
_MIN_POLYMORPHIC_BEATS = 5  # the first and last beats of any run are often fusions


def _shifting(shift: int) -> Floats:
    """The matrix that takes the points which overlap at this shift, without their mean."""
    matrix, size = np.zeros((POINTS, POINTS), np.float32), POINTS - abs(shift)
    matrix[max(shift, 0) :][:size, :size] = np.eye(size) - 1 / size
    return matrix


_SHIFTING = np.array([_shifting(n) for n in range(-_MAX_SHIFT_POINTS, _MAX_SHIFT_POINTS + 1)])


@dataclass(frozen=True)
class QrsShapes(Rows):
    """Of every beat that was detected, whatever its label."""

    times_s: Doubles
    qrs_vectors: QrsVectors

    def rows_at(self, times_s: Doubles) -> Indices:
        """-1 for a beat that was not detected, but added by a reviewer."""
        rows = np.searchsorted(self.times_s, times_s - _SAME_BEAT_S).clip(max=len(self) - 1)
        return np.where(np.abs(self.times_s[rows] - times_s) <= _SAME_BEAT_S, rows, -1)


def ventricular_shapes(beats: Beats, shapes: QrsShapes | None) -> list[VentricularShape] | None:
    """The commonest first. Each V beat counts with the shape that it is most like."""
    ectopic = np.flatnonzero(beats.labels == "V")
    if len(ectopic) == 0:
        return []
    if shapes is None or len(shapes) == 0:
        return None
    rows = shapes.rows_at(beats.times_s[ectopic])
    ectopic, rows = ectopic[rows >= 0], rows[rows >= 0]
    if len(rows) == 0:
        return None
    before = np.maximum(ectopic - 1, 0)
    coupling_s = beats.times_s[ectopic] - beats.times_s[before]
    is_coupled = (beats.labels[before] != "V") & (coupling_s <= _MAX_COUPLING_S)
    sampled = sample_rows(len(rows))
    fits = _correlations(*[shapes.qrs_vectors[rows[sampled]]] * 2)
    typical = _typical_beats(fits, is_coupled[sampled])
    if len(sampled) == len(rows):
        nearest = fits[:, typical].argmax(axis=1)
    else:
        own = shapes.qrs_vectors[rows[sampled[typical]]]
        batches = in_batches(rows)
        fits = np.concatenate([_correlations(shapes.qrs_vectors[each], own) for each in batches])
        nearest = fits.argmax(axis=1)
    nearest[sampled[typical]] = np.arange(len(typical))
    found = []
    for shape, example in enumerate(sampled[typical]):
        own_s = coupling_s[(nearest == shape) & is_coupled]
        found.append(
            VentricularShape(
                count=int((nearest == shape).sum()),
                coupling_ms=whole(1000 * median(own_s)),
                example_time_s=beats.times_s[ectopic[example]],
            )
        )
    return sorted(found, key=lambda each: -each.count)


def morphology_of(
    tachycardia: Episode, shapes: QrsShapes | None
) -> Literal["monomorphic", "polymorphic"] | None:
    if shapes is None:
        return None
    first, stop = np.searchsorted(shapes.times_s, [tachycardia.start_s, tachycardia.end_s])
    if stop - first < 3:
        return None
    qrs_vectors = shapes.qrs_vectors[first + sample_rows(stop - first)]
    share = (_correlations(qrs_vectors, qrs_vectors) >= _ALIKE).mean(axis=1).max()
    if share <= _POLYMORPHIC_SHARE and len(qrs_vectors) >= _MIN_POLYMORPHIC_BEATS:
        return "polymorphic"
    return "monomorphic" if share >= _MONOMORPHIC_SHARE else None


def _typical_beats(correlations: Floats, is_coupled: Mask) -> list[int]:
    """The beat with the most look-alikes is set aside with them, until too few are alike."""
    alike = (correlations >= _ALIKE) | np.eye(len(correlations), dtype=np.bool_)
    least = max(_MIN_SHARE * len(alike), 1 + (len(alike) > _FEW_BEATS))
    left, typical = np.ones(len(alike), np.bool_), list[int]()
    while (sizes := (alike & left).sum(axis=1) * left).max() >= least or not typical:
        members = np.flatnonzero(alike[sizes.argmax()] & left)
        # Where it is as typical, a beat that shows its coupling interval is the better example.
        scores = correlations[members][:, members].mean(axis=1)
        typical.append(int(members[np.argmax(scores + _COUPLED_BONUS * is_coupled[members])]))
        left[members] = False
    return typical


def _correlations(these: QrsVectors, those: QrsVectors) -> Floats:
    """Of each of these with each of those, at the shift that suits the pair best."""
    own = _shifted(these)
    others = (own if those is these else _shifted(those))[::-1]
    return np.asarray((own @ others.swapaxes(1, 2)).max(axis=0))


def _shifted(qrs_vectors: QrsVectors) -> Floats:
    """(shift, beat, point): what overlaps at each shift, without its mean and of length 1."""
    leads = qrs_vectors.reshape(len(qrs_vectors), -1, POINTS).astype(np.float32)
    parts = (leads.reshape(-1, POINTS) @ _SHIFTING).reshape(len(_SHIFTING), len(leads), -1)
    return np.asarray(parts / (np.sqrt(np.einsum("sbp,sbp->sb", parts, parts))[..., None] + 1e-6))
