import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch

from spikebeat import analyze, load_model
from spikebeat.errors import SpikebeatError
from spikebeat.models.files import bundled_folder
from spikebeat_training.evaluation.figures import overall_scores
from spikebeat_training.published import fit, if320
from spikebeat_training.published.beats import ReferenceBeats, draw_by_class, draw_evenly
from spikebeat_training.published.comparison import COMPARISON_FILE, write_comparison
from spikebeat_training.published.if320_training import SYMBOLS, SvmRecipe, fit_hyperplanes
from spikebeat_training.published.lsm100_training import OutputRecipe, train_outputs
from spikebeat_training.published.method import Folders, confusion_of
from spikebeat_training.published.recipes import find_recipe, parse_recipe
from spikebeat_training.published.wavelets import (
    ACTIVATIONS,
    VARIANTS,
    PerceptronRecipe,
    Perceptrons,
    train,
)

BRIEF = {
    "if320": {"svm": {"components": 24}},
    "lsm100": {"outputs": {"steps": 60, "batch": 64}},
    "wnn": {"perceptron": {"epochs": 8, "hidden": [24, 24], "batch": 32}},
}


@pytest.fixture(scope="module")
def beats(data_dir):
    """The first 600 beats of a record with many ventricular and fusion beats."""
    whole = ReferenceBeats.read(data_dir, ["208"])
    (track,) = whole.tracks
    first = replace(track, times_s=track.times_s[:600], leads=track.leads[:600])
    return ReferenceBeats([first], whole.symbols[:600])


@pytest.mark.parametrize("name", BRIEF)
def test_a_recipe_is_that_of_its_bundled_model_and_fits_one_that_serves(name, beats, tmp_path):
    method, recipe = find_recipe(name)
    assert recipe.model_dump(mode="json") == load_model(bundled_folder() / name).manifest.recipe
    _, brief = parse_recipe(recipe.model_dump() | BRIEF[name], "test")
    fit.write(brief, method.fit(brief, beats, None), Folders(tmp_path, tmp_path, None))
    (track,) = beats.tracks
    given = analyze(track.recording, model=load_model(tmp_path)).beats
    nearest = np.abs(given.times_s - track.times_s[:, None]).argmin(axis=1)
    assert np.mean(given.labels[nearest] == beats.symbols) > 0.8  # all N would give 0.55


def test_the_spiking_voters_agree_with_the_svms(beats):
    front = load_model(bundled_folder() / "if320").classifier.method
    states = front.respond(beats.measure(front.cut))[0]
    types = np.array([SYMBOLS.index(symbol) for symbol in beats.symbols])
    types[:90:3] = np.arange(30) % 18  # so that all 153 neurons get a hyperplane
    hyperplanes = fit_hyperplanes(states[:300], types[:300], SvmRecipe(components=24), seed=1)
    votes = if320.votes_of(states[300:], *if320.to_readout(front, hyperplanes))
    assert (votes.sum(axis=1) == 153).all()
    assert len(np.unique(votes, axis=0)) > 100
    assert np.mean((votes == hyperplanes.vote(states[300:])).all(axis=1)) > 0.98


def test_an_output_neuron_sees_a_fifth_of_the_liquid():
    rng = np.random.default_rng(0)
    states = rng.random((64, 3, 100), dtype=np.float32)
    neurons, _ = train_outputs(states, np.arange(64) % 5, 0.2, OutputRecipe(steps=20), seed=1)
    slopes = torch.autograd.functional.jacobian(neurons, torch.from_numpy(states[:1]))
    assert (slopes[0, :, 0] != 0).any(dim=1).sum(dim=1).tolist() == [20] * 5


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("Morlet", np.pi / 3.5, 0),
        ("Mexican hat", 3**0.5, -2 * np.exp(-1.5)),
        ("Gaussian derivative", 1, -np.exp(-0.5)),
        ("Haar", 0.7, -1),
        ("Gabor", 1, -np.exp(-1)),
        ("Shannon", 0, 1),
        ("Shannon", -0.5, 2 * np.sinc(1) - np.sinc(0.5)),
    ],
)
def test_the_wavelets(name, x, expected):
    assert float(ACTIVATIONS[name](torch.tensor(float(x)))) == pytest.approx(expected, abs=1e-5)


def test_only_the_variants_that_learn_scale_and_shift_move_them():
    networks = Perceptrons(VARIANTS, 6, (4, 4))
    windows = np.random.default_rng(0).random((16, 6), dtype=np.float32)
    train(networks, windows, np.arange(16) % 5, PerceptronRecipe(epochs=2))
    for values in (*networks.shifts, *networks.log_scales):
        moved = (values != 0).any(dim=2)[:, 0].tolist()
        assert moved == [each.learned and each.activation != "Haar" for each in VARIANTS]


def test_draws_have_the_exact_size_and_their_shares_of_each_class():
    classes = np.repeat([0, 1, 2], [800, 150, 50])
    assert np.bincount(classes[draw_by_class(classes, 200, 1)]).tolist() == [160, 30, 10]
    assert np.bincount(classes[draw_evenly(classes, 250, 1)]).tolist() == [100, 100, 50]


def test_missed_and_extra_beats_count_against_the_overall_scores():
    confusion = confusion_of(np.array([0] * 6 + [2] * 2), np.array([0] * 7 + [2]))
    confusion[2, -1] = confusion[-1, 0] = 1
    f1_n, f1_v = 100 * 12 / 14, 100 * 2 / 4
    assert overall_scores(confusion) == pytest.approx(
        {"accuracy": 70, "weighted_f1": (6 * f1_n + 3 * f1_v) / 9, "macro_f1": (f1_n + f1_v) / 2}
    )


def test_the_comparison_is_that_of_the_bundled_figures(tmp_path):
    folder = shutil.copytree(bundled_folder(), tmp_path / "models")
    assert (
        write_comparison(folder).read_bytes() == (bundled_folder() / COMPARISON_FILE).read_bytes()
    )


@pytest.mark.parametrize(
    ("content", "named"),
    [('method = "wnn"', "method.kind"), ('name = "a"\n[method]\nkind = "wnn"', "version")],
)
def test_a_faulty_recipe_names_its_field(tmp_path, content, named):
    (tmp_path / "mine.toml").write_text(content)
    with pytest.raises(SpikebeatError, match=named):
        find_recipe(str(tmp_path / "mine.toml"))
