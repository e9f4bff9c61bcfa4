"""A result with a reviewer's corrections. The model's own result is never changed."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from spikebeat.arrays import Indices, Mask
from spikebeat.clinical.spans import holds, merge
from spikebeat.models.s_discount import restored
from spikebeat.result import LABELS, Beats
from spikebeat.result.beats import ADDED, UNTOUCHED
from spikebeat.result.waves import WaveColumn
from spikebeat.review.corrections import (
    Add,
    Change,
    Dismiss,
    MarkUnreadable,
    Relabel,
    RelabelBeats,
    RelabelFamily,
    Remove,
    RemoveFamily,
    ReviewError,
    added_spans_s,
)
from spikebeat.review.families import MAX_FAMILIES, Grouping

ROUNDING_S = 0.001  # of an episode's times
REMOVED = "-"
NO_FAMILY = -1
_MARGIN_BEATS = 32
_BLOCK_BEATS = 65536  # a page corrects up to this many at a time, until it is full
_FIRST_CUTS = (2048, 8192, 32768)


class CorrectedBeats:
    """A later change overrules an earlier one, but a family's never overrules a single beat's."""

    def __init__(
        self, own: Beats, grouping: Grouping | None, rate_hz: float, changes: Sequence[Change]
    ) -> None:
        self.own, self.grouping, self._rate_hz = own, grouping, rate_hz
        self._changes = changes
        marks = [each for each in changes if isinstance(each, MarkUnreadable)]
        self.marked_s = merge(
            np.array([(each.start_s + ROUNDING_S, each.end_s - ROUNDING_S) for each in marks])
        ).round(4)
        fibrillation_s = np.array(added_spans_s(changes, "ventricular_fibrillation"))
        self.cleared_s = merge(self.marked_s, fibrillation_s)  # neither holds beats
        self.family_verdicts: dict[int, str] = {}
        self._beat_verdicts: dict[int, str] = {}
        for change in changes:
            verdict: str = getattr(change, "label", REMOVED)
            if isinstance(change, Relabel | Add | Remove):
                self._beat_verdicts[change.sample] = verdict
            elif isinstance(change, RelabelBeats):
                self._beat_verdicts |= dict.fromkeys(change.samples, verdict)
            elif isinstance(change, RelabelFamily | RemoveFamily):
                self.family_verdicts |= dict.fromkeys(change.families, verdict)

    @cached_property
    def family_ids(self) -> NDArray[np.int8]:
        """Of the model's beats."""
        if self.grouping is None:
            return np.full(len(self.own), NO_FAMILY, np.int8)
        ids = self.grouping.ids.astype(np.int8)
        ids[self._singled_out[0]] = ids[holds(self.cleared_s, self.own.times_s)] = NO_FAMILY
        return ids

    @cached_property
    def verdicts(self) -> NDArray[np.str_]:
        """For each of the model's beats a label, `REMOVED` or `UNTOUCHED`."""
        verdicts = np.full(len(self.own), UNTOUCHED, dtype="U1")
        for family, verdict in self.family_verdicts.items():
            verdicts[self.family_ids == family] = verdict
        rows, own_verdicts = self._singled_out
        verdicts[rows] = own_verdicts
        verdicts[holds(self.cleared_s, self.own.times_s)] = REMOVED
        return verdicts

    @cached_property
    def added(self) -> dict[int, str]:
        """The label of each added beat, by its sample."""
        known = set(self.own.samples[self._singled_out[0]].tolist())
        samples = np.array(sorted(self._beat_verdicts.keys() - known), dtype=np.int64)
        readable = samples[~holds(self.cleared_s, samples / self._rate_hz)].tolist()
        verdicts = self._beat_verdicts
        return {at: verdicts[at] for at in readable if verdicts[at] != REMOVED}

    @cached_property
    def beats(self) -> Beats:
        beats = self.undiscounted
        if not (self.family_verdicts or self._beat_verdicts or len(self.cleared_s)):
            return beats
        verdicts = self.verdicts
        model_labels = np.where(verdicts == UNTOUCHED, UNTOUCHED, self.own.labels)
        beats = replace(beats, model_labels=model_labels, probabilities=beats.probabilities.copy())
        if self.added or REMOVED in verdicts:
            beats = Beats.concatenate([beats, self._blanks()])
            verdicts = np.append(verdicts, np.array(list(self.added.values()), dtype="U1"))
            order: Indices = np.argsort(beats.samples, kind="stable")
            order = order.compress(verdicts[order] != REMOVED)
            beats, verdicts = beats[order], verdicts[order]
            _renew_intervals(beats, (np.diff(order, prepend=-1) != 1) | (order >= len(self.own)))
        given = np.flatnonzero(verdicts != UNTOUCHED)
        labels = beats.labels.copy()
        labels[given] = verdicts[given]
        beats.probabilities[given] = labels[given, None] == np.array(LABELS)
        return beats.relabelled(labels)

    def part(self, rows: slice) -> "CorrectedBeats":
        """As if the model had found only these. Its `beats` may be wrong near and past its ends."""
        grouping = self.grouping
        return CorrectedBeats(
            self.own[rows],
            grouping and Grouping(grouping.ids[rows], grouping.distances[rows]),
            self._rate_hz,
            self._changes,
        )

    def between(self, start_s: float, end_s: float) -> Beats:
        """This stretch of `beats`, at a cost that does not grow with the recording."""
        first, stop = np.searchsorted(self.own.times_s, [start_s, end_s]).tolist()
        margin = _MARGIN_BEATS
        while True:
            before = min(margin, first)
            part = self.part(slice(first - before, stop + margin))
            beats = part.beats.between(start_s, end_s)
            # A beat's interval rests on the beat before it, and a new N's symbol on the next N.
            kept = part.verdicts != REMOVED
            conducted = kept & (part.undiscounted.labels == "N")
            has_new_n = beats.model_labels is not None and bool(
                ((beats.labels == "N") & (beats.model_labels != UNTOUCHED)).any()
            )
            reaches_end = stop + margin >= len(self.own)
            knows_symbols = conducted[0 if reaches_end else before + stop - first :].any()
            knows_interval = before == first or kept[:before].any()
            if len(part.own) == len(self.own) or (
                knows_interval and (knows_symbols or not has_new_n)
            ):
                return beats
            margin *= 8

    def page(
        self,
        span_s: tuple[float, float],
        count: int,
        *,
        backwards: bool = False,
        labels: Collection[str] = (),
        max_confidence: float | None = None,
        family: int | None = None,
    ) -> Beats:
        """The span's first `count` beats that meet every condition, or the last, last first."""
        times_s, step = self.own.times_s, -1 if backwards else 1
        first, stop = np.searchsorted(times_s, span_s)
        # The first blocks are small, since most pages are full by then.
        cuts = np.r_[_FIRST_CUTS, _BLOCK_BEATS : stop - first : _BLOCK_BEATS]
        rows = (stop if backwards else first) + step * cuts[cuts < stop - first]
        edges_s = [span_s[0], *times_s[rows[::step]], span_s[1]]
        found: list[Beats] = []
        for block_s in list(pairwise(edges_s))[::step]:
            beats = self.between(*block_s)
            wanted = np.isin(beats.labels, list(labels or LABELS))
            if max_confidence is not None:
                wanted &= beats.confidences < max_confidence
            if family is not None:
                part = self.part(slice(*np.searchsorted(times_s, block_s)))
                wanted &= np.isin(beats.samples, part.own.samples[part.family_ids == family])
            found.append(beats[np.flatnonzero(wanted)[::step][:count]])
            if sum(map(len, found)) >= count:
                break
        page = Beats.concatenate(found)[:count]
        if family == NO_FAMILY or (family is not None and not len(page)):
            self.samples_of(family)  # raises if there is no such family
        return page

    def members(self) -> dict[int, Indices]:
        """The rows of each family's beats, the central one first and the farthest last."""
        if self.grouping is None:
            return {}
        members, distances = {}, self.grouping.distances
        for family in range(MAX_FAMILIES):
            if len(rows := np.flatnonzero(self.family_ids == family)):
                members[family] = rows[np.argsort(distances[rows])]
        return members

    def samples_of(self, family: int) -> Indices:
        samples = self.own.samples[self.family_ids == family]
        if family == NO_FAMILY or len(samples) == 0:
            raise ReviewError(
                "family_not_found",
                f"There is no family {family}. Give an `id` of the job's families.",
            )
        return np.asarray(samples)

    @cached_property
    def _singled_out(self) -> tuple[Indices, NDArray[np.str_]]:
        """The rows of the model's beats that were corrected on their own, and their verdicts."""
        samples = np.array(list(self._beat_verdicts), dtype=np.int64)
        verdicts = np.array(list(self._beat_verdicts.values()), dtype="U1")
        rows = np.searchsorted(self.own.samples, samples)
        known = rows < np.searchsorted(self.own.samples, samples, "right")
        return rows[known], verdicts[known]

    @cached_property
    def undiscounted(self) -> Beats:
        """Frequent S beats can pass for atrial fibrillation, which then hides them."""
        dismissed_s = [
            (each.start_s - ROUNDING_S, each.end_s + ROUNDING_S)
            for each in self._changes
            if isinstance(each, Dismiss) and each.kind == "atrial_fibrillation"
        ]
        if not dismissed_s:
            return self.own
        return restored(self.own, holds(merge(np.array(dismissed_s)), self.own.times_s))

    def _blanks(self) -> Beats:
        """The added beats, still without a label."""
        samples = np.array(list(self.added), dtype=np.int64)
        count, votes = len(samples), self.own.votes
        return Beats(
            samples=samples,
            times_s=(samples / self._rate_hz).round(4),
            labels=np.full(count, UNTOUCHED, dtype="U1"),
            symbols=np.full(count, UNTOUCHED, dtype="U1"),
            probabilities=np.zeros((count, len(LABELS)), dtype=np.float32),
            votes=None if votes is None else np.zeros(count, votes.dtype),
            model_labels=np.full(count, ADDED),
        )


def _renew_intervals(beats: Beats, has_new_neighbour: Mask) -> None:
    """A QTc rests on the interval before its beat."""
    if beats.waves is not None:
        intervals_s = beats.waves[:, WaveColumn.RR_S]
        stale = has_new_neighbour & ~np.isnan(intervals_s)
        intervals_s[stale] = np.diff(beats.times_s, prepend=np.nan)[stale]
