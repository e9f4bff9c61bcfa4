"""How the rhythm networks are trained."""

from spikebeat.arrays import Parameters
from spikebeat.models.rhythm import RhythmInputs

# A fit writes these into its manifest.
INPUTS = RhythmInputs(beat_features=30, p_wave_scales=(1.5, 2, 2, 2, 12, 1, 1, 2, 4, 1, 0.33, 0.33))


class Recipe(Parameters):
    seed: int = 0
    ventricular_examples: int = 8000  # of each fold
    ventricular_steps: int = 3500
    atrial_steps: int = 4000
    atrial_weight_decay: float = 0.4  # with less, it learns its few patients by heart
    learning_rate: float = 0.008
    weight_decay: float = 0.05
