"""Retimed beats into a liquid state machine (Myloserdov and Kolesnytskyi 2025)."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from spikebeat.arrays import Doubles, Floats, Indices, Parameters
from spikebeat.models.published.track import MAX_INTERVAL_S, Track
from spikebeat.snn.encoder import encode_rate
from spikebeat.snn.reservoir import Activity, Reservoir


class Lsm100Parameters(Parameters):
    kind: Literal["lsm100"] = "lsm100"
    rate_hz: float = Field(default=500.0, gt=0)
    resting_value: float = 0.0  # of the signal, at which the input neuron is silent
    value_per_spike: float = Field(default=0.01, gt=0)
    max_spikes: int = Field(default=96, gt=0, le=255)  # of the input neuron in one step
    time_bins: int = Field(default=40, gt=0)

    @model_validator(mode="after")
    def _check_bins(self) -> Self:
        if 2 * MAX_INTERVAL_S * self.rate_hz / self.time_bins > np.iinfo(np.uint8).max:
            raise ValueError("Give more time_bins: a slow beat's spike counts could overflow")
        return self


def retimed_offsets_s(track: Track, beats: Indices, rate_hz: float) -> Doubles:
    """From the R peak before to the one after, each interval in as many steps as the mean one."""
    steps = round(track.mean_interval_s * rate_hz)
    phases = np.arange(steps) / steps
    before_s, after_s = track.intervals_s[beats, None], track.intervals_s[beats + 1, None]
    return np.hstack([(phases - 1) * before_s, phases * after_s])


@dataclass(frozen=True)
class Lsm100:
    lead_count: ClassVar[int] = 1

    parameters: Lsm100Parameters
    reservoir: Reservoir

    def __post_init__(self) -> None:
        if self.reservoir.can_overflow(np.array([self.parameters.max_spikes])):
            raise ValueError("the reservoir's voltages could overflow 16 bits")

    @property
    def state_shape(self) -> tuple[int, ...]:
        return self.parameters.time_bins, len(self.reservoir.leaks)

    def cut(self, track: Track, beats: Indices) -> Floats:
        rate_hz = self.parameters.rate_hz
        return track.read_scaled(beats, retimed_offsets_s(track, beats, rate_hz), rate_hz)

    def respond(self, windows: Floats) -> tuple[Floats, Activity]:
        """Each neuron's spikes per step, in equal parts of the beat: (beat, time bin, neuron)."""
        parameters, steps = self.parameters, windows.shape[1]
        spikes = encode_rate(
            windows - parameters.resting_value, parameters.value_per_spike, parameters.max_spikes
        )
        bin_of_step = np.arange(steps) * parameters.time_bins // steps
        activity = self.reservoir.simulate(spikes, bin_of_step)
        steps_by_bin = np.bincount(bin_of_step).astype(np.float32)[:, None]
        return np.asarray(activity.counts / steps_by_bin), activity
