import csv
import json

import numpy as np
import pytest
import torch
from sklearn.metrics import roc_auc_score

from spikebeat import analyze
from spikebeat.models.files import bundled_folder
from spikebeat.twelve_lead.network import SpikeCoding, load_interpreter
from spikebeat_training.records import read_recording
from spikebeat_training.twelve_lead import evaluate, ptbxl
from spikebeat_training.twelve_lead.examples import Examples, Outputs
from spikebeat_training.twelve_lead.fit import fit
from spikebeat_training.twelve_lead.network import (
    Ensemble,
    FixedReservoir,
    LearningReservoir,
    draw_reservoir,
)
from spikebeat_training.twelve_lead.training import Recipe, calibrate


@pytest.fixture(scope="module")
def small_dir(data_dir, tmp_path_factory):
    """A few training records that stand in for all three sides."""
    root = tmp_path_factory.mktemp("data")
    for database in ("ptbxl", "ludb", "chapman"):
        (root / database).mkdir()
        for path in (data_dir / database).iterdir():
            if path.name == "RECORDS":
                names = path.read_text().split()
                (root / database / path.name).write_text("\n".join([*names[:3], names[4]]))
            elif path.name != "ptbxl_database.csv":
                (root / database / path.name).symlink_to(path)
    with (data_dir / "ptbxl" / "ptbxl_database.csv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table) if int(row["strat_fold"]) <= 8]
    rows = rows[:20] + [row for row in rows[20:] if "NORM" not in row["scp_codes"]][:8]
    with (root / "ptbxl" / "ptbxl_database.csv").open("w", newline="") as table:
        writer = csv.DictWriter(table, rows[0])
        writer.writeheader()
        writer.writerows(row | {"strat_fold": fold} for fold in (1, 9, 10) for row in rows)
    return root


def test_a_fit_gives_a_model_that_is_served_and_gets_a_card(small_dir, tmp_path, monkeypatch):
    monkeypatch.setattr(evaluate, "_RESAMPLINGS", 5)
    recipe = Recipe(reservoir_steps=2, readouts=2, readout_steps=2, batch=8, width=8)
    fit(small_dir, tmp_path, tmp_path / "cache", recipe)
    card = evaluate.evaluate(small_dir, tmp_path, tmp_path / "cache").read_text(encoding="utf-8")
    assert load_interpreter(tmp_path).artifact.info.sha256 in card
    for row in ("One readout behind two convolutions", "Women", "Long QT", "Outermost lead"):
        assert f"| {row} |" in card


def test_training_sees_what_the_service_sees(small_dir):
    model = load_interpreter()
    examples = Examples.read(small_dir, ptbxl.VALIDATION, Outputs.read(small_dir), None)
    coding = model.parameters.coding
    counts = FixedReservoir(model.reservoir, coding).features(examples.leads_mv(coding))
    (expected,) = model.readout(counts.numpy(), examples.context)
    withheld = 0
    for record, row in zip(examples.records[:8], expected[:8], strict=True):
        recording = read_recording(small_dir, "ptbxl", record.name)
        served = analyze(recording, age_years=record.age_years, sex=record.sex).interpretation
        withheld += not served.probabilities
        if served.probabilities:
            assert list(served.probabilities.values()) == pytest.approx(row[:71], abs=0.05)
    assert withheld <= 3


def test_the_bundled_model_has_the_recipe_and_no_patient_of_the_other_folds(data_dir):
    manifest = json.loads((bundled_folder() / "twelve_lead" / "manifest.json").read_bytes())
    assert manifest["recipe"] == Recipe().model_dump()
    used, records = set(manifest["trained_on"]["ptbxl"]), ptbxl.list_records(data_dir, range(11))
    trained = {each.patient for each in records if str(each.id) in used}
    assert trained
    assert not trained & {each.patient for each in records if each.fold > 8}


def test_no_learned_weights_can_overflow_the_kernel():
    coding = SpikeCoding()
    learning = LearningReservoir(draw_reservoir(128, 0), coding)
    for parameter in learning.parameters():
        parameter.data *= 100
    assert not learning.in_integers().can_overflow(np.full(12, coding.modulator.max_spikes))


def test_calibration_undoes_overconfidence():
    torch.manual_seed(0)
    true_logits = 2 * torch.randn(4000, 2) - 1
    ensemble = Ensemble(None, [], 2)
    calibrate(ensemble, 2 * true_logits + 1, torch.bernoulli(true_logits.sigmoid()))
    assert [*ensemble.slopes, *ensemble.offsets] == pytest.approx([0.5, 0.5, -0.5, -0.5], abs=0.1)


def test_the_auc_is_that_of_scikit_learn():
    random = np.random.default_rng(0)
    targets = np.float32(random.random((200, 3)) < 0.2)
    scores = (targets + random.normal(size=targets.shape)).round(1)
    assert evaluate.auc(scores, targets) == pytest.approx(
        roc_auc_score(targets, scores, average=None)
    )
