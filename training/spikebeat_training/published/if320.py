"""Fit `if320`, and repeat its paper's experiment."""

import logging
import time
from pathlib import Path

import numpy as np
import torch
from sklearn.svm import SVC
from torch import nn

from spikebeat.arrays import Counts, Floats, Indices, Mask
from spikebeat.models.files import READOUT_FILE, RESERVOIR_FILE
from spikebeat.models.model import Model
from spikebeat.models.network import Network
from spikebeat.models.published.if320 import If320, If320Parameters
from spikebeat.models.published.track import Track
from spikebeat.models.published.voters import VoterParameters, count_votes, fire
from spikebeat.scoring.beats import LABEL_OF_SYMBOL, Confusion
from spikebeat.synthetic import sample_beat_times_s, sample_recording
from spikebeat_training.artifact import to_npz
from spikebeat_training.evaluation.tables import table
from spikebeat_training.export import to_onnx
from spikebeat_training.published.beats import (
    ALL_RECORDS,
    SERVED_RECORDS,
    ReferenceBeats,
    draw_by_class,
    draw_evenly,
)
from spikebeat_training.published.if320_training import (
    SYMBOLS,
    Hyperplanes,
    SvmRecipe,
    WiringRecipe,
    draw_reservoir,
    fit_hyperplanes,
)
from spikebeat_training.published.method import (
    SCORE_HEADINGS,
    Fitted,
    Folders,
    PublishedRecipe,
    Study,
    by_beat,
    confusion_of,
    score_cells,
)
from spikebeat_training.published.plots import plot_modulation, plot_rasters

_log = logging.getLogger(__name__)

_TRAIN_BEATS, _TEST_BEATS = 15_773, 3_955
_FIRST_CALM_SCALE = 0.33
_SCALES = (1.0, 0.75, 0.5, 0.4, _FIRST_CALM_SCALE, 0.25)
_FIRING_BEATS = 200
_LAST_STEPS = 10
_BATCH_BEATS = 128
_BASELINE_STRIDE = 4  # the kernel SVM's time grows with the number of samples
_BASELINE_PENALTY = 100.0


class Recipe(PublishedRecipe):
    method: If320Parameters
    wiring: WiringRecipe = WiringRecipe()
    svm: SvmRecipe = SvmRecipe()


def fit(recipe: Recipe, beats: ReferenceBeats, cache_dir: Path | None) -> Fitted:
    front = _front(recipe, recipe.wiring.recurrent_scale)
    states = _states(front, beats.measure(front.cut))
    _log.info("Fitting the support vector machines")
    hyperplanes = fit_hyperplanes(states, _types(beats), recipe.svm, recipe.seed)
    voters, synapses = to_readout(front, hyperplanes)
    return Fitted(
        front.parameters.model_copy(update={"voters": voters}),
        {RESERVOIR_FILE: to_npz(front.reservoir), READOUT_FILE: synapses},
        tuple((symbol, LABEL_OF_SYMBOL[symbol]) for symbol in SYMBOLS),
    )


def to_readout(front: If320, hyperplanes: Hyperplanes) -> tuple[VoterParameters, bytes]:
    """The voting neurons, and the ONNX file of their synapses."""
    weights, voters = hyperplanes.to_neurons(front.parameters.voters)
    layer = nn.Linear(len(weights), weights.shape[1], bias=False)
    layer.weight = nn.Parameter(torch.from_numpy(weights.T.copy()))
    example = {"states": torch.zeros(2, len(weights))}
    onnx = to_onnx(layer, example, ["inputs"], {"states": {0: "beat"}, "inputs": {0: "beat"}})
    return voters, onnx


def votes_of(states: Floats, voters: VoterParameters, synapses: bytes) -> Counts:
    return count_votes(fire(Network(synapses)(states)[0], voters), voters, len(SYMBOLS))


def study(recipe: Recipe, model: Model, folders: Folders) -> Study:
    beats = ReferenceBeats.read(folders.data, ALL_RECORDS)
    scale, count = recipe.wiring.recurrent_scale, _TRAIN_BEATS + _TEST_BEATS
    sample = _Sample(recipe, beats, draw_by_class(_types(beats), count, recipe.seed))
    even = _Sample(recipe, beats, draw_evenly(_types(beats), count, recipe.seed))
    ours, training_s, agreeing = sample.run_network(scale)
    results = {
        f"**The network, recurrent weights times {scale:g}**": ours,
        f"The network, times {_FIRST_CALM_SCALE:g}": sample.run_network(_FIRST_CALM_SCALE)[0],
        "The network as printed": sample.run_network(1.0)[0],
        "Linear SVMs on the samples": sample.run_linear_baseline(),
        "RBF SVM on every fourth sample": sample.run_rbf_baseline(),
        "The network, on the even draw": even.run_network(scale)[0],
        "RBF SVM, on the even draw": even.run_rbf_baseline(),
    }
    _plot(recipe, folders.output)
    served = ReferenceBeats.read(folders.data, SERVED_RECORDS).symbols
    types = [
        [
            f"`{symbol}`",
            f"{(sample.types[~sample.test] == index).sum():,}",
            f"{ours[index].sum():,}",
            f"{ours[index, index]:,}",
            f"{(served == symbol).sum():,}",
        ]
        for index, symbol in enumerate(SYMBOLS)
    ]
    fields = {
        "scale": scale,
        "method": recipe.method,
        "components": recipe.svm.components,
        "firing": _firing_table(recipe, sample.windows[~sample.test]),
        "input_spikes": _front(recipe, scale).encode(sample.windows).sum() / count,
        "results": table(
            ["", *SCORE_HEADINGS], [[title, *score_cells(each)] for title, each in results.items()]
        ),
        "training_s": training_s,
        "agreeing": agreeing,
        "types": table(["Type", "Training", "Test", "Right", "In the served model"], types),
        "absent": ", ".join(f"`{symbol}`" for symbol in SYMBOLS if symbol not in beats.symbols),
    }
    return Study(by_beat(ours, "a random draw from all 48 MIT-BIH records, by beat type"), fields)


class _Sample:
    """As many beats as the paper has, split within each type."""

    def __init__(self, recipe: Recipe, beats: ReferenceBeats, chosen: Mask) -> None:
        self._recipe = recipe
        self.windows = beats.measure(_front(recipe, 1.0).cut, chosen)
        self.types = _types(beats)[chosen]
        self.test = draw_by_class(self.types, _TEST_BEATS, recipe.seed)

    def run_network(self, scale: float) -> tuple[Confusion, float, int]:
        """With the CPU time of training, and the beats at which neurons and SVMs vote alike."""
        _log.info("The network with recurrent weights times %g", scale)
        front, start_s = _front(self._recipe, scale), time.process_time()
        hyperplanes = self._fit(_states(front, self.windows[~self.test]))
        readout = to_readout(front, hyperplanes)
        training_s = time.process_time() - start_s
        states = _states(front, self.windows[self.test])
        votes = votes_of(states, *readout)
        agreeing = int(np.all(votes == hyperplanes.vote(states), axis=1).sum())
        return self._confusion(votes.argmax(axis=1)), training_s, agreeing

    def run_linear_baseline(self) -> Confusion:
        samples = self.windows.reshape(len(self.windows), -1)
        votes = self._fit(samples[~self.test]).vote(samples[self.test])
        return self._confusion(votes.argmax(axis=1))

    def run_rbf_baseline(self) -> Confusion:
        _log.info("An RBF SVM on the samples")
        samples = self.windows[:, :, ::_BASELINE_STRIDE].reshape(len(self.windows), -1)
        svm = SVC(C=_BASELINE_PENALTY).fit(samples[~self.test], self.types[~self.test])
        return self._confusion(svm.predict(samples[self.test]))

    def _fit(self, states: Floats) -> Hyperplanes:
        return fit_hyperplanes(states, self.types[~self.test], self._recipe.svm, self._recipe.seed)

    def _confusion(self, given: Indices) -> Confusion:
        return confusion_of(self.types[self.test], given, len(SYMBOLS))


def _front(recipe: Recipe, scale: float) -> If320:
    wiring = recipe.wiring.model_copy(update={"recurrent_scale": scale})
    return If320(recipe.method, draw_reservoir(wiring, recipe.seed))


def _types(beats: ReferenceBeats) -> Indices:
    return np.array([SYMBOLS.index(symbol) for symbol in beats.symbols])


def _states(front: If320, windows: Floats) -> Floats:
    states = np.empty((len(windows), *front.state_shape), dtype=np.float32)
    for start in range(0, len(windows), _BATCH_BEATS):
        rows = slice(start, start + _BATCH_BEATS)
        states[rows] = front.respond(windows[rows])[0]
    return states


def _firing_table(recipe: Recipe, windows: Floats) -> str:
    some = windows[:: len(windows) // _FIRING_BEATS].copy()
    rows = []
    for scale in sorted({*_SCALES, recipe.wiring.recurrent_scale}, reverse=True):
        shares = _front(recipe, scale).respond(some)[1].counts[:, -_LAST_STEPS:].mean(axis=(1, 2))
        rows.append([f"{scale:g}", f"{100 * shares.mean():.1f}", f"{100 * shares.max():.1f}"])
    return table(["Recurrent weights times", "Mean of the beats", "Worst beat"], rows)


def _plot(recipe: Recipe, output: Path) -> None:
    scale = recipe.wiring.recurrent_scale
    fronts = {"As printed": _front(recipe, 1.0), f"Times {scale:g}": _front(recipe, scale)}
    front = fronts["As printed"]
    window = front.cut(Track.of(sample_recording(), sample_beat_times_s()), np.array([2]))
    spikes = front.encode(window)[0, :, :2]
    plot_modulation(window[0, 0], spikes, recipe.method, output / "modulation.png")
    rasters = {title: each.respond(window)[1].counts[0] for title, each in fronts.items()}
    plot_rasters(rasters, recipe.method, output / "runaway.png")
