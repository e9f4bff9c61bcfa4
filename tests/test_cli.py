import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import spikebeat
from spikebeat.cli import app
from spikebeat.model_choice import choose_model
from spikebeat.synthetic import sample_recording


def run(*args, env=None):
    return CliRunner().invoke(app, list(map(str, args)), env=env, catch_exceptions=False)


@pytest.fixture
def sample(tmp_path):
    run("sample", tmp_path / "sample.csv")
    return tmp_path / "sample.csv"


def test_the_sample_reads_back_without_options_or_warnings(sample):
    recording, original = spikebeat.read(sample), sample_recording()
    assert (recording.leads, recording.warnings) == (original.leads, ())
    assert recording.sampling_rate_hz == original.sampling_rate_hz
    assert_allclose(recording.signals_mv, original.signals_mv, atol=1e-4)


def test_the_sample_overwrites_only_itself(sample):
    assert run("sample", sample).exit_code == 0
    sample.write_text("a real recording")
    assert run("sample", sample).exit_code == 1
    assert sample.read_text() == "a real recording"


def test_the_summary_counts_the_beats(sample):
    result = run("analyze", sample)
    beat_count = spikebeat.analyze(spikebeat.read(sample)).summary.beat_count
    assert result.exit_code == 0
    assert f"{beat_count} beats: " in result.stdout
    assert f"{beat_count - 10} more beats" in result.stdout


def test_a_bad_file_fails_the_command_but_loses_no_other(sample, tmp_path):
    result = run("analyze", tmp_path / "absent.csv", sample, "--format", "json")
    [answer] = map(json.loads, result.stdout.splitlines())
    expected = spikebeat.analyze(spikebeat.read(sample)).model_dump(mode="json")
    assert result.exit_code == 1
    assert "absent.csv" in result.stderr
    assert (answer["file"], answer["beats"]) == (str(sample), expected["beats"])


def test_reading_options_are_passed_on(tmp_path):
    path = tmp_path / "bare.csv"
    path.write_text("".join(f"{a},{b}\n" for a, b in sample_recording().signals_mv.T))
    assert "missing_sampling_rate" in run("analyze", path).stderr
    options = ["--sampling-rate-hz", 400, "--units", "mV", "--leads", "lead 2", "--format", "json"]
    answer = json.loads(run("analyze", path, *options).stdout)
    assert answer["recording"].items() >= {"sampling_rate_hz": 400, "leads": ["lead 2"]}.items()
    assert "units_assumed" not in [notice["code"] for notice in answer["warnings"]]


def test_names_reach_the_terminal_as_plain_text(sample):
    path = sample.with_name("[red]\x1b[2J.csv")
    path.write_text("time,[/b]:smile:,b\n" + sample.read_text().split("\n", 1)[1])
    output = run("analyze", path).stdout
    assert "[red]\\x1b[2J.csv" in output
    assert "[/b]:smile:" in output


@pytest.mark.parametrize("variable", ["SPIKEBEAT_WORKERS", "SPIKEBEAT_MAX_SIZE_MB"])
def test_a_bad_setting_is_named(variable):
    result = run("serve", env={variable: "many"})
    assert result.exit_code == 1
    assert f"{variable} is 'many'" in result.stderr


def test_without_a_name_the_model_is_default_or_the_only_one():
    assert choose_model({"a": "A", "default": "D"}, None) == "D"
    assert choose_model({"a": "A"}, None) == "A"
    with pytest.raises(spikebeat.InputError, match="one of: a, b"):
        choose_model({"a": "A", "b": "B"}, None)


def test_openapi_prints_the_committed_document():
    committed = Path(__file__).resolve().parents[1] / "openapi.yaml"
    assert yaml.safe_load(run("openapi").stdout) == yaml.safe_load(committed.read_bytes())


def test_help_does_not_wait_for_the_numerical_libraries():
    code = "import sys, spikebeat.cli; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "scipy", "onnxruntime", "fastapi"} & set(modules)


def test_every_exported_name_exists():
    assert [getattr(spikebeat, name).__name__ for name in spikebeat.__all__] == spikebeat.__all__


def test_the_decimal_mark_is_passed_on(tmp_path):
    path = tmp_path / "bare.txt"
    lines = (f"{mv + 2:.1f}\n" for mv in sample_recording().signals_mv[0])
    path.write_text("".join(lines).replace(".", ","))
    assert "ambiguous_table" in run("analyze", path, "--sampling-rate-hz", 250).stderr
    assert run("analyze", path, "--sampling-rate-hz", 250, "--decimal-mark", "comma").exit_code == 0
