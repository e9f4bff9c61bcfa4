"""A quick part of the screen. A model that fails here must not become the default."""

import re

import pytest

from spikebeat import load_model
from spikebeat_training.screen import beats, side_by_side

HEALTHY_LIMITS = {
    "S beats / runs in 2 healthy hours": (3, 0),
    "% S when those play 1.5 times as fast": (0.5,),
    "% S in 6 stress tests, at speed 1": (1.5,),
}


def exceeded(model, data_dir):
    rows = dict(beats.healthy(load_model(model), data_dir, 1))
    return {
        title
        for title, limits in HEALTHY_LIMITS.items()
        if any(figure > limit for figure, limit in zip(rows[title], limits, strict=True))
    }


def test_healthy_hearts_are_left_alone(data_dir):
    assert exceeded("default", data_dir) == set()


def test_the_screen_catches_the_model_that_took_exercise_for_ectopy(data_dir):
    assert exceeded("trained64", data_dir) == set(HEALTHY_LIMITS)


def test_polarity_gain_sampling_rate_and_lead_order_change_few_labels(data_dir):
    rows = dict(beats.changed_labels(load_model(), data_dir, 8))
    unhurried = [figure for title, (figure,) in rows.items() if not re.search("speed|alone", title)]
    assert unhurried == pytest.approx([0] * 5, abs=1)


@pytest.mark.parametrize(("model", "passes"), [("default", True), ("default4", False)])
def test_slowed_wide_complexes_keep_their_labels(data_dir, model, passes):
    rows = dict(beats.changed_labels(load_model(model), data_dir, 1))
    (changed,) = rows["% of qtdb's labels that change at 0.7 times the speed"]
    assert (changed <= 8.4) == passes  # as `trained64` has it


def test_models_stand_side_by_side(data_dir, monkeypatch):
    monkeypatch.setattr("spikebeat_training.screen._PARTS", [beats.strips])
    lines = side_by_side([load_model(), load_model("trained64")], data_dir, 25).splitlines()
    assert lines[0].split()[2::3][:2] == ["default", "trained64"]
    assert {line.count("|") for line in lines} == {4}
    assert any(line.startswith("| Strips with PVC: Se / +P | ") for line in lines)
