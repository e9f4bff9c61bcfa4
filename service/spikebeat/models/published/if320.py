"""Delta modulation into an integrate-and-fire reservoir, and neurons that vote (Zavalniuk 2024)."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from spikebeat.arrays import Counts, Floats, Indices, Parameters
from spikebeat.models.published.track import Track
from spikebeat.models.published.voters import VoterParameters, sample_traces
from spikebeat.snn.encoder import encode_holding
from spikebeat.snn.reservoir import Activity, Reservoir


class If320Parameters(Parameters):
    kind: Literal["if320"] = "if320"
    rate_hz: float = Field(default=360.0, gt=0)  # of the reservoir's steps
    steps: int = Field(default=336, gt=0)
    steps_before: int = 180  # half a second, which shows whether the beat came early
    threshold: float = Field(default=0.003, gt=0)  # of the recording's range
    subdivisions: int = Field(default=16, gt=0, le=255)  # of a step, by linear interpolation
    kernel_s: float = Field(default=0.06, gt=0)  # the time in which a trace falls to 1 / e
    sample_steps: int = Field(default=21, gt=0)
    voters: VoterParameters = VoterParameters()


@dataclass(frozen=True)
class If320:
    lead_count: ClassVar[int] = 2

    parameters: If320Parameters
    reservoir: Reservoir

    def __post_init__(self) -> None:
        if self.reservoir.can_overflow(np.full(self.lead_count, self.parameters.subdivisions)):
            raise ValueError("the reservoir's voltages could overflow 16 bits")

    @property
    def state_shape(self) -> tuple[int, ...]:
        return (self.parameters.steps // self.parameters.sample_steps * len(self.reservoir.leaks),)

    def cut(self, track: Track, beats: Indices) -> Floats:
        """(beat, lead, step)."""
        rate_hz = self.parameters.rate_hz
        offsets_s = (np.arange(self.parameters.steps) - self.parameters.steps_before) / rate_hz
        leads = [track.read_scaled(beats, offsets_s, rate_hz, place) for place in (0, 1)]
        return np.stack(leads, axis=1)

    def encode(self, windows: Floats) -> Counts:
        return encode_holding(windows, self.parameters.threshold, self.parameters.subdivisions)

    def respond(self, windows: Floats) -> tuple[Floats, Activity]:
        parameters = self.parameters
        activity = self.reservoir.simulate(self.encode(windows), np.arange(parameters.steps))
        decay = math.exp(-1 / (parameters.kernel_s * parameters.rate_hz))
        states = sample_traces(activity.counts, decay, parameters.sample_steps)
        return states.reshape(len(windows), -1), activity
