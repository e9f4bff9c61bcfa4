"""The detailed level: the ECG as a cyclic random process."""

from spikebeat.result.base import Frozen


class Cycles(Frozen):
    """Statistics of the cardiac cycle."""
