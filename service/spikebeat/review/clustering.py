"""Bisecting k-means of weighted points, without a random start. SciPy's takes no weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spikebeat.arrays import Floats, Indices, Mask

_ROUNDS = 6


def divide(sets: Sequence[tuple[Floats, Floats]], count: int, min_gain: float) -> list[Floats]:
    """The centres of each set of (points, weights), at most `count` over all of them.

    Each step splits the cluster whose sum of squares falls most, if by more than `min_gain`.
    """
    clusters = [_Cluster(origin, *each) for origin, each in enumerate(sets)]
    while 0 < len(clusters) < count:
        best = max(clusters, key=lambda cluster: cluster.gain)
        if best.gain <= min_gain:
            break
        clusters.remove(best)
        clusters += best.halves
    return [
        np.array([each.centre for each in clusters if each.origin == origin])
        for origin in range(len(sets))
    ]


def settle(points: Floats, weights: Floats, centres: Floats) -> Floats:
    """Lloyd's algorithm. A centre that loses all its points is dropped."""
    for _ in range(_ROUNDS):
        owners = nearest(points, centres)
        shares = (owners == np.unique(owners)[:, None]) * weights
        centres = shares @ points / shares.sum(axis=1, keepdims=True)
    return centres


def nearest(points: Floats, centres: Floats) -> Indices:
    return np.asarray(((centres * centres).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1))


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
        side = nearest(self.points, settle(self.points, self.weights, centres)) == 0
        return self._by_side(side)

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
