"""The spiking network that reads a 12-lead ECG.

The median beat becomes ON and OFF spikes, which drive a reservoir. Its spike counts go to a
readout, together with the measurements, the rhythm, and age and sex if they are known.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from spikebeat.arrays import Counts, Floats, Indices, Parameters
from spikebeat.models.artifact import load_artifact
from spikebeat.models.files import READOUT_FILE, Artifact, assembling, bundled_folder
from spikebeat.models.manifest import AuxiliaryManifest
from spikebeat.models.network import Network
from spikebeat.recording import LEADS, Sex
from spikebeat.result import Beats
from spikebeat.result.interpretation import Measurements
from spikebeat.snn.encoder import Modulator, encode
from spikebeat.snn.reservoir import Reservoir
from spikebeat.twelve_lead.strip import Strip

KIND = "twelve_lead"
CLASSES = ("NORM", "MI", "STTC", "CD", "HYP")
_EPISODES = (
    *("atrial_fibrillation", "atrial_flutter", "supraventricular_tachycardia", "paced_rhythm"),
    *("av_block_second_degree", "av_block_third_degree", "bigeminy", "trigeminy"),
)
_OLDEST_YEARS = 90  # PTB-XL gives no age beyond it


class SpikeCoding(Parameters):
    """How the median beat becomes spikes. Times count from the middle of the QRS."""

    # The time of each step: close together in the QRS, and far apart in the slow waves.
    steps_ms: tuple[int, ...] = (
        *range(-360, -80, 20),
        *range(-80, 100, 6),
        *range(100, 580, 20),
    )
    bin_starts_ms: tuple[int, ...] = (-360, -160, -80, -26, 4, 34, 70, 140, 240, 340)
    low_pass_hz: float = 40.0  # PTB-XL at 100 Hz holds no more
    knee_mv: float = 0.3  # of the companding, so that small waves count beside the QRS
    modulator: Modulator = Modulator(source="beats", step=0.06, max_spikes=24)

    @property
    def lags_s(self) -> tuple[float, ...]:
        return tuple(step_ms / 1000 for step_ms in self.steps_ms)

    @property
    def bin_of_step(self) -> Indices:
        return np.searchsorted(self.bin_starts_ms[1:], self.steps_ms, side="right")

    def encode(self, leads_mv: Floats) -> Counts:
        """(ECG, lead, step) -> spike counts (ECG, step, ON and OFF of each lead)."""
        count, leads, steps = leads_mv.shape
        companded = np.arcsinh(leads_mv / np.float32(self.knee_mv)).reshape(-1, steps)
        companded[:, 0] = 0  # so that the spikes add up to the height above the PR segment
        spikes = encode(companded, companded, [self.modulator])
        # As pairs, ON and OFF change places in one move.
        pairs = spikes.view(np.uint16).reshape(count, leads, steps).swapaxes(1, 2)
        return np.ascontiguousarray(pairs).view(np.uint8)


class InterpreterParameters(Parameters):
    coding: SpikeCoding
    codes: tuple[str, ...]  # of PTB-XL
    possible_from: float  # the probability from which a statement is made
    statements: tuple[str, ...]
    certain_from: tuple[float, ...]  # and from which each is made without "possible"
    normal_from: float  # the probability of NORM from which an ECG without a statement is cleared

    @property
    def outputs(self) -> tuple[str, ...]:
        return (*self.codes, *(f"class {name}" for name in CLASSES), *self.statements)


@dataclass(frozen=True)
class Interpreter:
    artifact: Artifact[AuxiliaryManifest]
    parameters: InterpreterParameters
    reservoir: Reservoir

    @cached_property
    def readout(self) -> Network:
        """It takes 12 MB, which a service that is sent no 12-lead ECG is spared."""
        with assembling(self.artifact.folder):
            return self.artifact.network(READOUT_FILE)

    def spikes(self, strip: Strip) -> Counts:
        coding = self.parameters.coding
        return coding.encode(strip.beat.sampled(coding.lags_s, coding.low_pass_hz)[None])

    def predict(self, strip: Strip, context: Floats) -> dict[str, float]:
        """The probability of each output."""
        activity = self.reservoir.simulate(self.spikes(strip), self.parameters.coding.bin_of_step)
        (probabilities,) = self.readout(activity.counts.astype(np.float32), context[None])[0]
        rounded = probabilities.astype(np.float64).round(6).tolist()
        return dict(zip(self.parameters.outputs, rounded, strict=True))


@cache
def load_interpreter(folder: Path | None = None) -> Interpreter:
    artifact = load_artifact(folder or bundled_folder() / KIND, KIND)
    with assembling(artifact.folder):
        parameters = InterpreterParameters.model_validate(artifact.manifest.parameters)
        reservoir = artifact.reservoir()
        if reservoir.can_overflow(np.full(len(LEADS), parameters.coding.modulator.max_spikes)):
            raise ValueError("the reservoir's voltages could overflow 16 bits")
        return Interpreter(artifact, parameters, reservoir)


def warm_up() -> None:
    """Verify the bundled model, and compile the kernel for its size."""
    model = load_interpreter()
    model.artifact.read(READOUT_FILE)
    coding = model.parameters.coding
    blank_mv = np.zeros((1, len(LEADS), len(coding.steps_ms)), dtype=np.float32)
    model.reservoir.simulate(coding.encode(blank_mv), coding.bin_of_step)


# The readout takes these three lists, joined. NaN is unknown, and it scales the values itself.
def patient_inputs(age_years: float | None, sex: Sex | None) -> list[float]:
    age = np.nan if age_years is None else min(age_years, _OLDEST_YEARS)
    return [age, {"male": 0.0, "female": 1.0}.get(sex or "", np.nan)]


def label_inputs(beats: Beats, episodes: Collection[str]) -> list[float]:
    """What the beat model and the rhythm networks made of the strip."""
    shares = [(np.count_nonzero(beats.labels == label) / len(beats)) ** 0.5 for label in "SVFQ"]
    return [*shares, *beats.probabilities.max(axis=0)[1:3], *(k in episodes for k in _EPISODES)]


def measured_inputs(strip: Strip, measured: Measurements, beats: Beats) -> list[float]:
    logs = np.log(np.diff(beats.times_s).clip(0.1))
    ranked = np.sort(logs)
    usual = ranked[len(ranked) // 2]
    # How much an interval differs from the next, the second and the third tells the patterns.
    changes = [np.sort(np.abs(logs[lag:] - logs[:-lag])) for lag in (1, 2, 3)]
    sizes = [each[[len(each) // 2, -1]] if len(each) else np.full(2, np.nan) for each in changes]
    spreads = [logs.std(), usual - ranked[0], ranked[-1] - usual, *np.concatenate(sizes)]
    axes = np.radians(
        np.array([measured.p_axis_deg, measured.qrs_axis_deg, measured.t_axis_deg], float)
    )
    return [
        *(usual, np.log(strip.rr_s), strip.beat.beat_count / len(beats)),
        *np.log(np.array(spreads) + 0.01),
        *np.log(strip.beat.noise_mv[[1, 6, 10]] + 0.002),  # in II, V1 and V5
        *(strip.marks.pr_ms, strip.marks.p_end_s - strip.marks.p_onset_s, strip.marks.qrs_ms),
        *(strip.marks.qt_ms, measured.qtc_fridericia_ms or np.nan),
        *(*np.cos(axes), *np.sin(axes), measured.sokolow_lyon_mv or np.nan),
        *np.arcsinh([measured.st_mv.get(lead, np.nan) / 0.05 for lead in LEADS]),
    ]
