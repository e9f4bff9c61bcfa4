"""A perceptron with wavelet activations (Dumyn and Nakonechnyi 2025). It has no spikes."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from spikebeat.arrays import Floats, Indices, Parameters
from spikebeat.models.published.track import Track, to_unit_range


class WnnParameters(Parameters):
    kind: Literal["wnn"] = "wnn"
    rate_hz: float = Field(default=125.0, gt=0)
    steps: int = Field(default=187, gt=1)
    length_intervals: float = Field(default=1.2, gt=0)  # in median R-R intervals
    median_reach_beats: int = Field(default=6, ge=0)  # each side: about ten seconds in all


@dataclass(frozen=True)
class Wnn:
    lead_count: ClassVar[int] = 1

    parameters: WnnParameters

    @property
    def state_shape(self) -> tuple[int, ...]:
        return (self.parameters.steps,)

    def cut(self, track: Track, beats: Indices) -> Floats:
        """From each R peak on, scaled to [0, 1] and padded with zeros."""
        parameters, reach = self.parameters, self.parameters.median_reach_beats
        offsets_s = np.arange(parameters.steps) / parameters.rate_hz
        near_s = track.intervals_s.take(beats[:, None] + np.arange(-reach, reach + 1), mode="clip")
        inside = offsets_s <= parameters.length_intervals * np.median(near_s, axis=1, keepdims=True)
        windows_mv = track.read_mv(beats, offsets_s, parameters.rate_hz)
        low_mv = windows_mv.min(axis=1, keepdims=True, where=inside, initial=np.inf)
        high_mv = windows_mv.max(axis=1, keepdims=True, where=inside, initial=-np.inf)
        return to_unit_range(windows_mv, low_mv, high_mv) * inside

    def respond(self, windows: Floats) -> tuple[Floats, None]:
        return windows, None
