"""The express level: how the waves vary from cycle to cycle."""

from spikebeat.result.base import Frozen


class Variability(Frozen):
    """Time and amplitude variability of the five waves."""
