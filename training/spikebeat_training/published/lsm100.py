"""Fit `lsm100`, and compare its preprocessing with none and with z-scores as its paper does."""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from pydantic import PositiveFloat
from torch import nn

from spikebeat.arrays import Floats, Indices, Mask
from spikebeat.models.files import READOUT_FILE, RESERVOIR_FILE
from spikebeat.models.model import Model
from spikebeat.models.published.lsm100 import Lsm100, Lsm100Parameters
from spikebeat.models.published.track import Track
from spikebeat.scoring.beats import Confusion
from spikebeat_training.artifact import to_npz
from spikebeat_training.evaluation.tables import table
from spikebeat_training.export import to_onnx
from spikebeat_training.published import retiming
from spikebeat_training.published.beats import (
    TEST_SHARE,
    UNPACED_RECORDS,
    ReferenceBeats,
    hold_out,
)
from spikebeat_training.published.lsm100_training import (
    LiquidRecipe,
    OutputRecipe,
    draw_liquid,
    train_outputs,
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
from spikebeat_training.splits import DS1

_log = logging.getLogger(__name__)

_SCALING_STRIDE = 20  # one training beat in so many sets the input neuron's range
_BATCH_BEATS = 2048
_PUBLISHED_TITLE = "**Retimed, min-max**"
_PREPROCESSING: dict[str, retiming.Preprocessing] = {
    _PUBLISHED_TITLE: retiming.min_max,
    "Retimed, z-scores": retiming.z_scores,
    "None: millivolts at 500 Hz": retiming.untouched,
}


class Recipe(PublishedRecipe):
    method: Lsm100Parameters
    spikes_per_sd: PositiveFloat = 8.0  # of the input neuron in a step
    liquid: LiquidRecipe = LiquidRecipe()
    outputs: OutputRecipe = OutputRecipe()


def fit(recipe: Recipe, beats: ReferenceBeats, cache_dir: Path | None) -> Fitted:
    every = np.ones(len(beats.symbols), dtype=np.bool_)
    liquid, states = _simulate(recipe, beats, retiming.min_max, every)
    readout = to_onnx(
        _train(recipe, states, beats.labels),
        {"states": torch.zeros(2, *liquid.state_shape)},
        ["probabilities"],
        {"states": {0: "beat"}, "probabilities": {0: "beat"}},
    )
    files = {RESERVOIR_FILE: to_npz(liquid.reservoir), READOUT_FILE: readout}
    return Fitted(liquid.parameters, files)


def study(recipe: Recipe, model: Model, folders: Folders) -> Study:
    beats = ReferenceBeats.read(folders.data, UNPACED_RECORDS)
    labels = beats.labels
    in_ds2 = np.repeat(
        [name not in DS1 for name in UNPACED_RECORDS], [len(each.times_s) for each in beats.tracks]
    )
    tests = hold_out(labels, TEST_SHARE, recipe.seed), in_ds2
    results: dict[str, list[Confusion]] = {}
    for title, preprocessing in _PREPROCESSING.items():
        _log.info("Preprocessing: %s", title.strip("*"))
        _, states = _simulate(recipe, beats, preprocessing, ~(tests[0] | tests[1]))
        results[title] = [_test(recipe, states, labels, test) for test in tests]
    results["Every beat called N"] = [
        confusion_of(labels[test], 0 * labels[test]) for test in tests
    ]

    def scores(split: int) -> str:
        rows = [[title, *score_cells(each[split])] for title, each in results.items()]
        return table(["Preprocessing", *SCORE_HEADINGS], rows)

    fields = {
        "facts": retiming.facts_table(folders.data, recipe.method.rate_hz),
        "time_bins": recipe.method.time_bins,
        "beat_count": len(labels),
        "by_beat": scores(0),
        "by_patient": scores(1),
    }
    test_set = "a fifth of the beats of the 44 unpaced MIT-BIH records"
    return Study(by_beat(results[_PUBLISHED_TITLE][0], test_set), fields)


def _simulate(
    recipe: Recipe, beats: ReferenceBeats, preprocessing: retiming.Preprocessing, training: Mask
) -> tuple[Lsm100, Floats]:
    """The input neuron is set to the training beats, so no preprocessing wins by its units."""

    def each_window(function: Callable[[Floats], Floats]) -> Callable[[Track, Indices], Floats]:
        def measure(track: Track, batch: Indices) -> Floats:
            groups = preprocessing(track, batch, recipe.method.rate_hz)
            return np.concatenate([function(windows) for windows in groups])

        return measure

    some = training & (np.arange(len(training)) % _SCALING_STRIDE == 0)
    values = beats.measure(each_window(np.ravel), some)
    update = {
        "resting_value": round(float(values.mean()), 4),
        "value_per_spike": round(float(values.std()) / recipe.spikes_per_sd, 6),
    }
    reservoir = draw_liquid(recipe.liquid, recipe.seed)
    liquid = Lsm100(recipe.method.model_copy(update=update), reservoir)
    # Half precision halves the gigabytes.
    return liquid, beats.measure(each_window(lambda each: liquid.respond(each)[0].astype(np.half)))


def _train(recipe: Recipe, states: Floats, labels: Indices) -> nn.Module:
    return train_outputs(states, labels, recipe.liquid.output_share, recipe.outputs, recipe.seed)


def _test(recipe: Recipe, states: Floats, labels: Indices, test: Mask) -> Confusion:
    network = _train(recipe, states[~test], labels[~test])
    with torch.no_grad():
        batches = torch.split(torch.from_numpy(states[test]), _BATCH_BEATS)
        given = torch.cat([network(batch.float()).argmax(dim=1) for batch in batches])
    return confusion_of(labels[test], given.numpy())
