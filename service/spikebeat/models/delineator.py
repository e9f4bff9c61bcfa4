"""Run the network that finds a beat's wave boundaries."""

from dataclasses import dataclass

import numpy as np

from spikebeat.arrays import Doubles, Floats, Mask, Parameters
from spikebeat.dsp.cleaning import CleaningParameters
from spikebeat.models.files import Artifact
from spikebeat.models.manifest import AuxiliaryManifest
from spikebeat.models.network import Network

NETWORK_NAME = "delineator"
POINTS = 9  # onset, peak and end of P, QRS and T, as in WaveColumn
_BATCH_WINDOWS = 32  # their features stay in the processor's cache


class WaveParameters(Parameters):
    # The beat models' high-pass would bend the slow T wave more.
    cleaning: CleaningParameters = CleaningParameters(rate_hz=250.0, high_pass_hz=0.5)
    samples_before: int = 128  # 0.51 s: a PR interval of 0.4 s, and half a wide QRS
    samples_after: int = 192  # 0.77 s: the longest QT intervals
    min_p_probability: float = 0.5
    min_t_probability: float = 0.5

    @property
    def lags_s(self) -> Doubles:
        """The times of a window's samples, counted from its beat."""
        return np.arange(-self.samples_before, self.samples_after) / self.cleaning.rate_hz


@dataclass(frozen=True)
class Delineator:
    artifact: Artifact[AuxiliaryManifest]
    network: Network
    parameters: WaveParameters

    @classmethod
    def load(cls, artifact: Artifact[AuxiliaryManifest]) -> "Delineator":
        parameters = WaveParameters.model_validate(artifact.manifest.parameters)
        return cls(artifact, artifact.network(f"{NETWORK_NAME}.onnx"), parameters)

    def locate(self, windows_mv: Floats, usable: Mask, neighbours_s: Floats) -> Floats:
        """(beat, wave, point) as seconds from the beat, and NaN for an absent P or T.

        `windows_mv` is (beat, lead, sample) and `usable` is (beat, lead). `neighbours_s` holds
        the lags of the beat before and the beat after, between which every point must lie.
        """
        points_s = np.empty((len(windows_mv), 3, 3), dtype=np.float32)
        size = max(_BATCH_WINDOWS // windows_mv.shape[1], 1)
        least = self.parameters.min_p_probability, self.parameters.min_t_probability
        for start in range(0, len(windows_mv), size):
            batch = slice(start, start + size)
            found_s, probabilities = self.network(
                windows_mv[batch], usable[batch].astype(np.float32), neighbours_s[batch]
            )
            points_s[batch] = found_s.reshape(-1, 3, 3)
            points_s[batch, ::2][probabilities < least] = np.nan
        return points_s
