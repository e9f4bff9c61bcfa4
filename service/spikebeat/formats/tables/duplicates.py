"""Rows that were written twice, as where a packet was sent again or two exports were joined."""

from collections.abc import Iterator, Sequence

import numpy as np

from spikebeat.arrays import Mask
from spikebeat.formats.tables.values import Values

_MAX_SHARE = 0.1  # more are a signal that is held for several rows, under a coarse clock


def count(clocks: Sequence[Values], others: Sequence[Values]) -> int:
    """How many rows are copies of the one before, or 0 if they may be samples of their own.

    Rows share a stamp under a coarse clock too, but then some of them differ in their values.
    """
    always_moves = any(not each.is_empty and each.move_count == each.count - 1 for each in clocks)
    if not clocks or always_moves or not any(each.varies for each in others):
        return 0
    total = 0
    for has_old_stamp, has_old_values in zip(
        has_same_stamp(clocks), _are_unchanged(others), strict=True
    ):
        if (has_old_stamp & ~has_old_values).any():
            return 0
        total += int(np.count_nonzero(has_old_stamp))
    return total if total <= _MAX_SHARE * others[0].count else 0


def has_same_stamp(clocks: Sequence[Values]) -> Iterator[Mask]:
    """For each block of rows, those that are stamped just as the row before."""
    blocks = zip(*(each.blocks() for each in clocks), strict=True)
    for stamps, is_unchanged in zip(blocks, _are_unchanged(clocks), strict=True):
        yield is_unchanged & ~np.isnan(stamps).all(axis=0)


def _are_unchanged(columns: Sequence[Values]) -> Iterator[Mask]:
    before = np.full((len(columns), 1), np.inf)
    for blocks in zip(*(each.blocks() for each in columns), strict=True):
        cells = np.hstack([before, blocks])
        later, earlier = cells[:, 1:], cells[:, :-1]
        yield ((later == earlier) | (np.isnan(later) & np.isnan(earlier))).all(axis=0)
        before = cells[:, -1:]
