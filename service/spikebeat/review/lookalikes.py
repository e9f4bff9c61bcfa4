"""Learn from a reviewer's labels which other beats the model has got wrong in the same way.

The model's error, a given label less its probabilities, is taken to vary smoothly among beats that
the network saw alike. A Gaussian process estimates it from the beats that were labelled one by one.
The constants were chosen on DS1 and svdb, each record labelled by a readout that had not seen it.
"""

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Doubles, Indices, in_batches
from spikebeat.result import LABELS
from spikebeat.result.beats import UNTOUCHED
from spikebeat.review.corrected import REMOVED
from spikebeat.review.corrections import MAX_LISTED_BEATS, Relabel
from spikebeat.review.families import describe_beats
from spikebeat.review.inspection import not_inspectable
from spikebeat.review.reread import Reviewed

_WIDTH = 2.0  # of the kernel, in spreads of a family, so that it suits any model's scale
_LEAST_SPREAD = 1.0  # a strip's families may be single beats
_LEAST_LIKENESS = 0.1
_NOISE = 0.1  # the variance of a reviewer's label
_MARGIN = 0.4  # by which the new label must be more probable than the present one
_FAMILY_TRUST = 0.75  # in a label that a beat got with its whole family
_MAX_EXAMPLES = 200  # the nearest


def find_lookalikes(reviewed: Reviewed, row: int) -> Indices:
    """Rows of the model's beats that should have this one's label too, the most alike first."""
    grouping, verdicts = reviewed.grouping, reviewed.corrected.verdicts
    if grouping is None or (embeddings := grouping.embeddings) is None:
        raise not_inspectable("This job does not hold the reservoir states that look-alikes need")
    own, beats = reviewed.own.beats, reviewed.corrected.undiscounted
    given = [each.sample for each in reviewed.changes if isinstance(each, Relabel)]
    is_example = np.isin(beats.samples, given) & (verdicts != REMOVED)
    if not is_example[row]:
        return np.zeros(0, dtype=np.int64)
    width = _WIDTH * max(float(np.sqrt(np.mean(grouping.distances**2))), _LEAST_SPREAD)

    def likeness(rows: Indices, others: Indices) -> Doubles:
        a, b = (describe_beats(own, embeddings, e).astype(float) for e in (rows, others))
        squares = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
        return np.asarray(np.exp(-squares / width**2))

    def most_alike(rows: Indices) -> Indices:
        alike = np.concatenate([likeness(each, np.array([row]))[:, 0] for each in in_batches(rows)])
        return rows[np.argsort(-alike, kind="stable")[: (alike > _LEAST_LIKENESS).sum()]]

    def prior(rows: Indices) -> Doubles:
        probabilities = beats.probabilities[rows].astype(np.float64)
        for family, label in reviewed.corrected.family_verdicts.items():
            members = grouping.ids[rows] == family
            probabilities[members] += _FAMILY_TRUST * (_certain(label) - probabilities[members])
        return probabilities

    labels = np.where(verdicts == UNTOUCHED, beats.labels, verdicts)
    examples = np.flatnonzero(is_example)
    examples = examples[np.argsort(-likeness(examples, np.array([row]))[:, 0])[:_MAX_EXAMPLES]]
    weights = np.linalg.solve(
        likeness(examples, examples) + _NOISE * np.eye(len(examples)),
        _certain(labels[examples]) - prior(examples),
    )
    others = np.flatnonzero(~is_example & (labels != labels[row]) & (labels != REMOVED))
    found = []
    for rows in in_batches(most_alike(others)):
        learnt = prior(rows) + likeness(rows, examples) @ weights
        lead = (learnt * (_certain(labels[row]) - _certain(labels[rows]))).sum(axis=1)
        found.append(rows[(learnt.argmax(axis=1) == LABELS.index(labels[row])) & (lead > _MARGIN)])
    return np.concatenate(found)[:MAX_LISTED_BEATS]


def _certain(labels: str | NDArray[np.str_]) -> Doubles:
    """The probabilities of labels that are beyond doubt."""
    return np.asarray(np.asarray(labels)[..., None] == np.array(LABELS), dtype=np.float64)
