"""Stored jobs hold arrays under these names, so a rename in the code must not reach them."""

from dataclasses import fields, replace

import numpy as np

from spikebeat.analysis import run_analysis
from spikebeat.clinical.findings import RhythmSpans
from spikebeat.result import Beats
from spikebeat.review.reread import Reviewed
from spikebeat.store.results import load_review, save_review
from spikebeat.synthetic import sample_recording

STORED = {
    "beats": {"samples", "times_s", "labels", "symbols", "probabilities", "waves"},
    "families": {"ids", "distances", "embeddings"},
    "rhythms": {
        "atrial_fibrillation_s",
        "ventricular_fibrillation_s",
        "ventricular_tachycardia_s",
        "atrial_flutter_s",
        "supraventricular_tachycardia_s",
        "av_block_second_degree_s",
        "av_block_third_degree_s",
        "wide_complex_tachycardia_s",
        "paced_rhythm_s",
        "undetermined_s",
        "tachycardia_or_fibrillation_s",
        "rests_s",
    },
    "shapes": {"times_s", "signatures"},
}


def test_a_result_is_stored_under_the_released_names(tmp_path):
    reviewed = Reviewed.of(run_analysis(sample_recording(), include=["waves"]))
    everywhere = dict.fromkeys(vars(reviewed.own_rhythms), np.array([[0.0, 1.0]]))
    save_review(replace(reviewed, own_rhythms=RhythmSpans(**everywhere)), tmp_path)
    assert {
        folder.name: {path.stem for path in folder.iterdir()} for folder in tmp_path.glob("*/")
    } == STORED
    assert load_review(tmp_path).own == reviewed.own


def test_the_columns_that_only_some_results_have_keep_their_names():
    assert {"votes", "model_labels", "s_odds_factors"} <= {field.name for field in fields(Beats)}
