"""A miniature fit, through the command line, that is then loaded, served and scored."""

import csv
import json

import pytest
from typer.testing import CliRunner

from servers import running_server
from spikebeat import load_model
from spikebeat.models.manifest import RevisingManifest
from spikebeat_training.cli import app
from spikebeat_training.corpus.strips import cinc2017_classes
from spikebeat_training.recipe import load_recipe
from spikebeat_training.splits import DS2, PACED_TEST, QTDB_LABELLED, split_records
from spikebeat_training.training_data import load_training_data


def train(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def gross_qrs(output):
    row = next(line for line in output.splitlines() if "Gross" in line)
    return [float(figure) for figure in row.split("|")[3].split("/")]


@pytest.fixture(scope="module")
def options(data_dir, tmp_path_factory):
    return [
        "--data",
        data_dir,
        "--recipe",
        "miniature",
        "--cache",
        tmp_path_factory.mktemp("cache"),
    ]


@pytest.fixture(scope="module")
def miniature(options, tmp_path_factory):
    folder = tmp_path_factory.mktemp("models") / "miniature"
    result = train("fit", *options, "--output", folder)
    assert result.exit_code == 0, result.output
    return folder


def test_the_manifest_names_the_recipe_and_the_records(miniature):
    manifest = load_model(miniature).manifest
    assert manifest.name == "miniature"
    assert manifest.recipe["seed"] == 1
    assert manifest.trained_on["mitdb"] == ["101", "106"]
    assert set(manifest.trained_on) == {
        *("mitdb", "svdb", "ludb", "nstdb", "cinc2017", "ptbxl", "chapman"),
        *("cinc2015", "cudb", "vfdb", "incartdb", "nsrdb", "nsrdb_days", "not_ecg"),
    }


def test_the_same_recipe_gives_the_same_model(miniature, data_dir, tmp_path):
    result = train("fit", "--data", data_dir, "--recipe", "miniature", "--output", tmp_path)
    assert result.exit_code == 0
    assert load_model(tmp_path).info == load_model(miniature).info


def test_the_new_model_is_served_and_scores_the_same_over_http(miniature, data_dir):
    arguments = ["evaluate", "--data", data_dir, "--model", miniature, "--record", 119, "--no-card"]
    with running_server(env={"SPIKEBEAT_MODELS": str(miniature.parent)}) as url:
        served = train(*arguments, "--url", url)
    assert served.exit_code == 0, served.output
    assert served.stdout == train(*arguments).stdout
    assert min(gross_qrs(served.stdout)) > 95


def test_the_card_holds_every_section(miniature, options, data_dir):
    assert train("ablate", *options, "--steps", 20, "--output", miniature).exit_code == 0
    assert len(json.loads((miniature / "ablation.json").read_text())) == 4
    folders = ["--data", data_dir, "--model", miniature, "--output", miniature]
    result = train("evaluate", *folders, "--record", 119)
    assert result.exit_code == 0, result.output
    card = (miniature / "MODEL_CARD.md").read_text()
    for part in (
        result.stdout.split("Wrote")[0],
        "| 10-second strips |",
        "| Live stream |",
        "| the same untrained |",
        "| svdb |",
        "a readout and a revision",
    ):
        assert part in card
    assert (miniature / "calibration.png").read_bytes().startswith(b"\x89PNG")


def test_the_card_of_a_format_1_model_describes_that_design(data_dir, tmp_path):
    folders = ["--data", data_dir, "--model", load_model("random320").folder, "--output", tmp_path]
    result = train("evaluate", *folders, "--record", 100)
    assert result.exit_code == 0, result.output
    card = (tmp_path / "MODEL_CARD.md").read_text()
    assert "averages these readouts" in card
    assert "revision" not in card


def test_validation_spares_the_test_records(data_dir):
    result = train("evaluate", "--data", data_dir, "--validation", "--no-card")
    scored = [line.split()[1] for line in result.stdout.splitlines()[2:-1]]
    assert scored == list(QTDB_LABELLED)
    assert min(gross_qrs(result.stdout)) > 99
    for more in (["--record", 100], ["--part", "rhythm"]):
        assert "--validation takes no" in train("evaluate", "--validation", *more).output


def test_a_training_record_is_not_scored(miniature, data_dir):
    result = train("evaluate", "--data", data_dir, "--model", miniature, "--record", 106)
    assert result.exit_code == 1
    assert "trained on mitdb 106" in result.output


def test_the_default_recipe_reads_no_test_record(data_dir):
    # The sequences are slow to read, and all train. The detector reads more databases.
    recipe = load_recipe("default").data.model_copy(update={"sequences": (), "detector_steps": 100})
    used = load_training_data(data_dir, recipe).records_by_database()
    assert not set(used["mitdb"]) & {*DS2, *PACED_TEST}
    for database in (
        "ludb",
        "chapman",
        "cinc2015",
        "cudb",
        "vfdb",
        "nsrdb",
        "nsrdb_days",
        "not_ecg",
    ):
        assert not set(used[database]) & set(split_records(data_dir, database, test=True))
    assert not set(used["cinc2017"]) & set(cinc2017_classes(data_dir, test=True))
    with (data_dir / "ptbxl" / "ptbxl_database.csv").open() as table:
        folds = {row["filename_lr"]: int(row["strat_fold"]) for row in csv.DictReader(table)}
    assert {folds[name] for name in used["ptbxl"]} == set(range(1, 9))


def test_the_shipped_model_was_made_by_the_default_recipe():
    manifest, recipe = load_model().manifest, load_recipe("default")
    assert manifest.recipe == recipe.model_dump(
        mode="json", exclude=set(RevisingManifest.model_fields)
    )
    assert (manifest.preprocessing, manifest.spiking) == (recipe.preprocessing, recipe.spiking)


def test_missing_data_says_how_to_get_it(tmp_path):
    result = train("fit", "--data", tmp_path, "--output", tmp_path / "model")
    assert result.exit_code == 1
    assert "spikebeat-train fetch" in result.output


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "Cannot read"), ("name =", "TOML"), ("name = 'x'", "version")]
)
def test_a_bad_recipe_names_the_cause(tmp_path, content, cause):
    if content:
        (tmp_path / "recipe.toml").write_text(content)
    result = train("fit", "--recipe", tmp_path / "recipe.toml")
    assert result.exit_code == 1
    assert cause in result.output
