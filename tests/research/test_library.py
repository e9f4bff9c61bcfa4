"""The library as a notebook uses it."""

import csv
import io
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import spikebeat
from spikebeat import ArtifactError, InputError, analyze, load_model
from spikebeat.cli import app
from spikebeat.models.artifact import bundled_folder
from spikebeat.research.spike_trains import reservoir_of
from spikebeat.result import Episode
from spikebeat.result.findings import EPISODE_KINDS
from spikebeat.scoring import Annotations
from spikebeat.snn.reservoir import Reservoir
from spikebeat.synthetic import sample_csv, sample_recording
from spikebeat_training.neuromorphic.substitution import substituted


@pytest.fixture(autouse=True)
def sample(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sample.csv").write_bytes(sample_csv())
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def analysis():
    return analyze(sample_recording(), include=["waves"])


def test_the_example_runs(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["tour.py", "sample.csv"])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "tour.py"))
    assert "36 beats" in capsys.readouterr().out
    assert {"stretch.png", "beat.png", "default.nir", "if320.nir"} <= {
        p.name for p in Path().iterdir()
    }


def test_a_path_and_a_name_stand_for_a_recording_and_a_model():
    Path("if320").mkdir()  # such as a folder of its results
    expected = analyze(spikebeat.read("sample.csv"), model=load_model("if320"))
    assert analyze(Path("sample.csv"), model="if320").beats == expected.beats
    names = "default, default4, if320, lsm100, random320, trained64, wnn"
    with pytest.raises(ArtifactError, match=names):
        load_model("if32")
    with pytest.raises(InputError, match="Recording"):
        analyze(np.zeros(3600))


def test_tables_hold_the_values_of_json(analysis):
    beats, beat = analysis.beats.to_pandas(), analysis.beats[6]
    row = beats.iloc[6]
    assert (len(beats), row["sample"], row["label"]) == (36, beat.sample, beat.label)
    assert (row["probability_V"], row["qrs_ms"]) == (beat.probabilities["V"], beat.waves.qrs_ms)
    assert row["t_end_s"] == beat.waves.t.end_s
    assert analysis.to_pandas("summary")["count_V"].tolist() == [3]
    assert analysis.to_pandas("hourly")["beat_count"].tolist() == [36]
    assert "duration_s" in analysis.to_pandas("episodes")  # also without a row
    slow = analyze("sample.csv", thresholds=spikebeat.Thresholds(bradycardia_bpm=95))
    assert slow.to_pandas("episodes")["kind"].tolist() == ["bradycardia"]


def test_pandas_makes_a_table_of_any_list_of_a_result(analysis):
    beats = pd.DataFrame(analysis.beats)
    assert beats["label"].tolist() == analysis.beats.labels.tolist()
    assert beats["time_s"].tolist() == analysis.beats.times_s.tolist()
    slow = analyze("sample.csv", thresholds=spikebeat.Thresholds(bradycardia_bpm=95))
    assert pd.DataFrame(slow.episodes)["kind"].tolist() == ["bradycardia"]
    assert pd.DataFrame(slow.summary.hourly)["beat_count"].tolist() == [36]
    assert np.array(analysis.beats).tolist() == list(analysis.beats)  # NumPy keeps each whole
    assert "bradycardia" in repr(pd.Series(slow.episodes))


def test_beats_are_chosen_by_a_list_or_by_what_pandas_selects(analysis):
    beats, is_v = analysis.beats, analysis.beats.to_pandas()["label"] == "V"
    expected = [beat for beat in beats if beat.label == "V"]
    assert beats[is_v] == beats[is_v[is_v].index] == beats[is_v.tolist()] == expected
    assert (beats[[6, 0]], beats[[]]) == ([beats[6], beats[0]], [])


def test_likely_slips_are_understood_or_explained(analysis):
    one = spikebeat.Recording(signals_mv=np.zeros(500), sampling_rate_hz=250, leads="V1")
    assert one.leads == ("V1",)
    assert analyze(one, model=bundled_folder() / "wnn").model.name == "wnn"
    figure = spikebeat.plot_spikes(spikebeat.spikes("sample.csv", 6), lead="V1")
    assert "lead V1" in figure.axes[0].get_title()
    with pytest.raises(InputError, match="Thresholds"):
        analyze(one, thresholds={"pause_s": 3})
    with pytest.raises(InputError, match="recording first"):
        spikebeat.plot(analysis, "sample.csv")


def test_a_result_prints_in_a_few_lines(analysis):
    assert repr(analysis) == str(analysis)
    assert len(repr(analysis)) < 500
    assert f"36 beats (N {analysis.summary.counts['N']}, " in repr(analysis)


def test_a_missing_extra_says_how_to_install_it(analysis, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r'pandas.*pip install "\.\[research\]"'):
        analysis.beats.to_pandas()


def test_a_plot_has_the_labels_of_its_stretch(analysis):
    top = spikebeat.plot(sample_recording(), analysis, 4, 7).axes[0]
    shown = sorted((text.get_position()[0], text.get_text()) for text in top.texts)
    assert shown == [(beat.time_s, beat.label) for beat in analysis.beats if 4 <= beat.time_s < 7]
    with pytest.raises(InputError, match="within 0 to 30 s"):
        spikebeat.plot(sample_recording(), analysis, 40)


@pytest.mark.parametrize("count", [1, len(EPISODE_KINDS)])
def test_the_names_of_episodes_stand_clear_of_the_trace(analysis, count):
    episodes = [
        Episode(kind=kind, start_s=4, end_s=7, beat_count=3, heart_rate_bpm=60)
        for kind in list(EPISODE_KINDS)[:count]
    ]
    marked = analysis.model_copy(update={"episodes": episodes})
    top = spikebeat.plot(sample_recording(), marked, 4, 7).axes[0]
    top.figure.draw_without_rendering()
    tops = [text.get_window_extent().y1 for text in top.texts if len(text.get_text()) > 1]
    assert len(tops) == count
    assert max(tops) < top.lines[0].get_window_extent().y0


def test_a_folder_gives_one_table_of_summaries():
    Path("=b.csv").write_bytes(sample_csv())
    for _ in range(2):  # the table is neither taken for a recording nor kept from being replaced
        result = CliRunner().invoke(app, ["analyze", ".", "--format", "summary", "-o", "all.csv"])
        assert result.exit_code == 0, result.output
    rows = list(csv.DictReader(io.StringIO(Path("all.csv").read_text())))
    assert [(row["file"], row["count_V"]) for row in rows] == [
        ("'=b.csv", "3"),
        ("sample.csv", "3"),
    ]


@pytest.mark.parametrize("given", [None, np.arange(150, 7400, 190)], ids=["found", "given"])
@pytest.mark.parametrize("name", ["default", "if320"])
def test_the_spikes_are_those_that_the_analysis_ran(name, given):
    recording, model, runs = sample_recording(), load_model(name), []
    recording.signals_mv[1, 2000:3500] = np.nan

    class Watched:
        def __getattr__(self, name):
            return getattr(reservoir_of(model), name)

        def simulate(self, spikes, bins):
            runs.append(spikes)
            return reservoir_of(model).simulate(spikes, bins)

    watched = substituted(model, Reservoir, lambda *_: Watched())
    result = analyze(recording, model=watched, beat_samples=given)
    found = spikebeat.spikes(recording, model=name, beat_samples=given)
    assert found.beats == result.beats
    np.testing.assert_array_equal(found.input[found.input.any(axis=(2, 3))], np.concatenate(runs))
    assert found.reservoir.sum() == result.metrics.reservoir_spikes
    assert found.input.shape[2:] == (len(found.times_ms), len(found.channels))
    some = spikebeat.spikes(recording, [6, -1, 0], model=name, beat_samples=given)
    np.testing.assert_array_equal(some.reservoir, found.reservoir[[6, -1, 0]])


@pytest.mark.parametrize("arguments", [{"beats": 36}, {"beats": [0.5]}, {"model": "wnn"}])
def test_spikes_that_do_not_exist_are_refused(arguments):
    with pytest.raises(InputError):
        spikebeat.spikes("sample.csv", **arguments)


def test_given_positions_are_kept_and_labelled_as_if_they_were_found(analysis):
    samples = analysis.beats.samples + np.resize([3, -3], 36)
    given = analyze(sample_recording(), beat_samples=samples).beats
    assert given.samples.tolist() == samples.tolist()
    assert given.labels.tolist() == analysis.beats.labels.tolist()
    samples = np.sort([*samples[::2], samples[0] + 100])  # half of them, and one that is no beat
    assert analyze(sample_recording(), beat_samples=samples).beats.samples.tolist() == [*samples]
    assert len(analyze(sample_recording(), beat_samples=[]).beats) == 0


def test_a_given_beat_without_a_signal_is_warned_of(analysis):
    recording = sample_recording()
    recording.signals_mv[:, 2000:3000] = np.nan
    samples = analysis.beats.samples
    result = analyze(recording, beat_samples=samples)
    assert result.beats.samples.tolist() == samples[(samples < 2000) | (samples >= 3000)].tolist()
    assert "beats_not_labelled" in [notice.code for notice in result.warnings]


@pytest.mark.parametrize(
    "samples", [[0.5, 1.3], [500, 100], [100, 100], [-1], [10**6], [[1]], ["1"], [np.nan]]
)
def test_bad_positions_are_refused(samples):
    with pytest.raises(InputError, match="beat_samples"):
        analyze(sample_recording(), beat_samples=samples)


def test_every_reference_beat_of_a_record_in_several_chunks_is_labelled(data_dir):
    recording = spikebeat.read(data_dir / "mitdb" / "119.hea")
    reference = Annotations.read(data_dir / "mitdb" / "119.atr", 360).beats
    samples = np.rint(reference.times_s * 360)
    recording = replace(recording, signals_mv=recording.signals_mv.repeat(2, axis=0), leads="abcd")
    beats = analyze(recording, beat_samples=samples).beats
    assert beats.samples.tolist() == samples.tolist()
    assert ((beats.labels == "V") == (reference.symbols == "V")).mean() > 0.99
