"""Fit `wnn`, and compare its activations as its paper does."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from spikebeat.arrays import Floats, Indices
from spikebeat.models.files import READOUT_FILE
from spikebeat.models.model import Model
from spikebeat.models.published.wnn import Wnn, WnnParameters
from spikebeat_training.evaluation.plots import plot_confusion
from spikebeat_training.evaluation.tables import table
from spikebeat_training.export import to_onnx
from spikebeat_training.published.beats import (
    ALL_RECORDS,
    SERVED_RECORDS,
    TEST_SHARE,
    ReferenceBeats,
    hold_out,
)
from spikebeat_training.published.method import (
    Fitted,
    Folders,
    PublishedRecipe,
    Study,
    by_beat,
    confusion_of,
    published_of,
    score_cells,
)
from spikebeat_training.published.plots import plot_roc
from spikebeat_training.published.wavelets import VARIANTS, PerceptronRecipe, Perceptrons
from spikebeat_training.published.wnn_training import Contest, predict, run_contest
from spikebeat_training.splits import DS2

_PUBLISHED = {  # accuracy and macro F1, for the fixed wavelets
    "Morlet": "97.01 / 86.61",
    "Mexican hat": "96.91 / 86.67",
    "Gaussian derivative": "97.03 / 86.70",
    "Haar": "91.06 / 69.99",
    "Gabor": "96.78 / 85.69",
    "Shannon": "96.64 / 86.44",
}


class Recipe(PublishedRecipe):
    method: WnnParameters
    perceptron: PerceptronRecipe = PerceptronRecipe()


class _Served(nn.Module):
    def __init__(self, winner: Perceptrons) -> None:
        super().__init__()
        self.winner = winner

    def forward(self, windows: Tensor) -> Tensor:
        return torch.softmax(self.winner(windows)[0], dim=1)


def fit(recipe: Recipe, beats: ReferenceBeats, cache_dir: Path | None) -> Fitted:
    contest = _contest(recipe, *_examples(recipe, beats), cache_dir)
    readout = to_onnx(
        _Served(contest.winner),
        {"windows": torch.zeros(2, recipe.method.steps)},
        ["probabilities"],
        {"windows": {0: "beat"}, "probabilities": {0: "beat"}},
    )
    return Fitted(recipe.method, {READOUT_FILE: readout}, choice=f" ({contest.best})")


def study(recipe: Recipe, model: Model, folders: Folders) -> Study:
    everything, served, unseen = (
        _examples(recipe, ReferenceBeats.read(folders.data, names))
        for names in (ALL_RECORDS, SERVED_RECORDS, DS2)
    )
    windows, labels = everything
    test = hold_out(labels, TEST_SHARE, recipe.seed)
    mixed = _contest(recipe, windows[~test], labels[~test], folders.cache)
    apart = _contest(recipe, *served, folders.cache)
    mixed_rows, apart_rows = _rows(mixed, windows[test], labels[test]), _rows(apart, *unseen)

    (probabilities,) = predict(mixed.winner, windows[test])
    confusion = confusion_of(labels[test], probabilities.argmax(axis=1))
    plot_confusion(confusion, folders.output / "confusion_by_beat.png")
    curves = {
        "By beat": (labels[test], probabilities),
        "By patient (DS2)": (unseen[1], published_of(model).read_out(unseen[0])[0]),
    }
    plot_roc(curves, folders.output / "roc.png")
    headings = ["Activation", "Validation macro F1", "Accuracy", "Weighted F1", "Macro F1"]
    fields = {
        "epochs": recipe.perceptron.epochs,
        "train_count": int((~test).sum()),
        "test_count": int(test.sum()),
        "by_beat": table(
            [*headings, "Published accuracy / macro F1"],
            [[*row, _PUBLISHED.get(row[0], "-")] for row in mixed_rows],
        ),
        "by_patient": table(headings, apart_rows),
    }
    test_set = f"a fifth of the beats of all 48 MIT-BIH records ({mixed.best})"
    return Study(by_beat(confusion, test_set), fields)


def _examples(recipe: Recipe, beats: ReferenceBeats) -> tuple[Floats, Indices]:
    return beats.measure(Wnn(recipe.method).cut), beats.labels


def _contest(recipe: Recipe, windows: Floats, labels: Indices, cache_dir: Path | None) -> Contest:
    return run_contest(windows, labels, recipe.perceptron, recipe.seed, cache_dir)


def _rows(contest: Contest, windows: Floats, labels: Indices) -> list[list[str]]:
    titles = [*map(str, VARIANTS), f"**{contest.best}, on all training beats**"]
    validation = [*(f"{f1:.2f}" for f1 in contest.validation_f1), "-"]
    tested = np.concatenate([predict(each, windows) for each in (contest.screened, contest.winner)])
    return [
        [title, f1, *score_cells(confusion_of(labels, probabilities.argmax(axis=1)))]
        for title, f1, probabilities in zip(titles, validation, tested, strict=True)
    ]
