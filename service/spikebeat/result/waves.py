"""The waves of each beat, and the intervals between them."""

from spikebeat.result.base import Frozen


class MedianIntervals(Frozen):
    """The recording's median intervals."""
