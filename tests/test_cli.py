import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pypdfium2
import pytest
import yaml
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import spikebeat
from spikebeat.cli import app
from spikebeat.cli.files import Inputs, Outputs
from spikebeat.models.artifact import choose_model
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


def test_an_internal_fault_in_one_recording_loses_no_other(sample, monkeypatch):
    def analyze(recording, **options):
        return real(recording, **options) if recording.leads[0] == "II" else 1 / 0

    real = spikebeat.analyze
    monkeypatch.setattr("spikebeat.analysis.analyze", analyze)
    other = sample.with_name("other.csv")
    other.write_text(sample.read_text().replace("II", "V2"))
    result = run("analyze", other, sample, "--format", "json")
    assert (result.exit_code, json.loads(result.stdout)["file"]) == (1, str(sample))
    assert "other.csv: Spikebeat failed" in result.stderr
    assert "ZeroDivisionError" in result.stderr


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
def test_a_bad_setting_is_named(variable, tmp_path):
    # In a process of its own, as the command sets up the metrics of the process.
    command = [sys.executable, "-c", "from spikebeat.cli import app; app()", "serve"]
    own = {"SPIKEBEAT_STATE_DIR": str(tmp_path), "SPIKEBEAT_PORT": "0"}
    environment = os.environ | own | {variable: "many"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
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
    assert not {"numpy", "numba", "scipy", "onnxruntime", "fastapi", "asyncio"} & set(modules)


def test_every_exported_name_exists():
    assert [getattr(spikebeat, name).__name__ for name in spikebeat.__all__] == spikebeat.__all__


def test_the_decimal_mark_is_passed_on(tmp_path):
    path = tmp_path / "bare.txt"
    lines = (f"{mv + 2:.1f}\n" for mv in sample_recording().signals_mv[0])
    path.write_text("".join(lines).replace(".", ","))
    assert "ambiguous_table" in run("analyze", path, "--sampling-rate-hz", 250).stderr
    assert run("analyze", path, "--sampling-rate-hz", 250, "--decimal-mark", "comma").exit_code == 0


@pytest.fixture
def folder(sample, tmp_path):
    """Two WFDB records, one of them in segments, a table, and what else lies about."""
    root = tmp_path / "folder"
    (root / "deep").mkdir(parents=True)
    recording = sample_recording()
    (root / "a.dat").write_bytes((recording.signals_mv[0] * 200).astype("<i2").tobytes())
    shape = f"1 {recording.sampling_rate_hz:g} {recording.sample_count}"
    (root / "a.hea").write_text(f"a {shape}\na.dat 16 200 16 0 0 0 0 II\n")
    for name in ("a.hea", "a.dat"):
        shutil.copy(root / name, root / "deep")
    (root / "deep" / "m.hea").write_text(f"m/1 {shape}\na {recording.sample_count}\n")
    shutil.copy(sample, root / "z.csv")
    (root / "a.atr").write_bytes(b"\x12\x70\x03\xfc(N\0\0\x3b\x04\0\0")
    (root / "README").write_text("1, 2 and 3\n")
    (root / "RECORDS").write_text("100\n" * 200)
    (root / "manifest.json").write_text('{"files": 3}')
    return root


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_gives_each_recording_once_and_in_order(folder):
    result = run("analyze", folder, folder / "a.dat", "--format", "json")
    files = [json.loads(line)["file"] for line in result.stdout.splitlines()]
    assert result.exit_code == 0
    assert files == [str(folder / name) for name in ("a.hea", "z.csv", "deep/m.hea")]
    assert "manifest.json: Passed over" in result.stderr
    assert "no recordings: 3" in result.stderr


@pytest.mark.parametrize("name", ["lost.dat", "cut.edf", "bad.hea", "short.csv"])
def test_a_damaged_recording_in_a_folder_is_a_failure(tmp_path, name):
    (tmp_path / name).write_bytes(b"1,2\n" if name == "short.csv" else b"\0\1\2")
    result = run("analyze", tmp_path)
    assert result.exit_code == 1
    assert f"{name}: " in result.stderr


def test_an_empty_folder_is_a_failure(tmp_path):
    result = run("analyze", tmp_path)
    assert (result.exit_code, "holds no recording" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("format", "names"),
    [
        ("csv", ["a.csv", "deep/m.csv", "z.csv.csv"]),
        ("wfdb", ["a.spk", "deep/m.spk", "z.spk"]),
        ("text", ["a.txt", "deep/m.txt", "z.txt"]),
        ("fhir", ["a.fhir.json", "deep/m.fhir.json", "z.fhir.json"]),
        ("pdf", ["a.pdf", "deep/m.pdf", "z.pdf"]),
    ],
)
def test_results_can_lie_beside_their_recordings_and_be_renewed(folder, format, names):
    before = contents(folder)
    for _ in range(2):
        assert run("analyze", folder, "--format", format, "--output", folder).exit_code == 0
    after = contents(folder)
    assert after.items() >= before.items()
    assert sorted(set(after) - set(before)) == [folder / name for name in names]


@pytest.mark.parametrize("name", ["a.hea", "a.dat", "a.atr", "new.atr", "README", "link"])
def test_nothing_but_a_result_is_overwritten(folder, name):
    (folder / "link").symlink_to(folder / "a.dat")
    before = contents(folder)
    result = run("analyze", folder / "a", "--format", "wfdb", "--output", folder / name)
    assert (result.exit_code, contents(folder)) == (1, before)
    assert "Give another --output" in result.stderr


def test_several_recordings_share_a_file_only_as_text_or_json(folder, tmp_path):
    path = tmp_path / "all.jsonl"
    for _ in range(2):
        run("analyze", folder, "--format", "json", "-o", path)
    assert len([json.loads(line) for line in path.read_text().splitlines()]) == 3
    for target in ([], ["-o", tmp_path / "all.hl7"]):
        assert "holds one recording" in run("analyze", folder, "--format", "hl7", *target).stderr
    namesakes = (folder / "a.hea", folder / "deep" / "a.hea")
    assert "2 recordings would be" in run("analyze", *namesakes, "-o", tmp_path).stderr


def test_thresholds_parts_and_references_are_passed_on(sample):
    options = ["--threshold", "bradycardia_bpm=150", "--threshold", "tachycardia_bpm=200"]
    options += ["--include", "waves", "--patient-id", "7", "--reference", "order_id=a=b"]
    answer = json.loads(run("analyze", sample, "--format", "json", *options).stdout)
    assert answer["references"] == {"patient_id": "7", "order_id": "a=b"}
    assert "waves" in answer["beats"][0]
    assert "bradycardia" in answer["summary"]["episode_totals"]
    text = run("analyze", sample, *options).stdout
    assert text.index("Bradycardia: ") < text.index(" beats: ") < text.index(", QT ")


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--threshold", "pause=3", "one of: pause_s"),
        ("--threshold", "pause_s=0", "pause_s: Input should be greater"),
        ("--threshold", "bradycardia_bpm=120", "must be below tachycardia_bpm"),
        ("--include", "waves,all", "no part 'all'"),
        ("--patient-id", "a\rb", "patient_id: Give printable text"),
    ],
)
def test_a_bad_option_is_named_before_any_work(option, value, message):
    result = run("analyze", "absent.csv", option, value)
    assert (result.exit_code, "absent.csv" in result.stderr) == (1, False)
    assert message in result.stderr


def test_the_limits_for_long_recordings_apply(sample):
    assert run("analyze", sample, env={"SPIKEBEAT_MAX_DURATION_S": "5"}).exit_code == 0
    result = run("analyze", sample, env={"SPIKEBEAT_MAX_JOB_DURATION_S": "5"})
    assert "raise SPIKEBEAT_MAX_JOB_DURATION_S" in result.stderr


def test_a_pdf_report_shows_the_trace_and_is_kept_once_it_is_signed(sample, tmp_path):
    report = tmp_path / "report.pdf"
    arguments = "analyze", sample, "--format", "pdf", "--patient-id", "4711", "--output", report
    assert run(*arguments).exit_code == 0
    with pypdfium2.PdfDocument(report) as document:
        text = "".join(page.get_textpage().get_text_bounded() for page in document)
    assert "Patient 4711" in text
    assert "31 N, 2 S, 3 V" in text
    assert run(*arguments, "--disclosure", "10", "20").exit_code == 0
    with pypdfium2.PdfDocument(report) as document:
        assert "0:00:10 to 0:00:20" in document[0].get_textpage().get_text_bounded()
    signed = report.read_bytes() + b"% what a viewer appends\n%%EOF\n"
    report.write_bytes(signed)
    assert (run(*arguments).exit_code, report.read_bytes()) == (1, signed)


@pytest.mark.parametrize("format", ["pdf", "wfdb"])
def test_nothing_binary_goes_to_a_terminal(monkeypatch, format):
    monkeypatch.setattr(sys, "stdout", SimpleNamespace(isatty=lambda: True))
    with pytest.raises(spikebeat.InputError, match="binary"):
        Outputs(Inputs(), format, None)
