import csv
import io
import json
from dataclasses import replace

import httpx
import numpy as np
import pytest
from scipy import signal
from websockets.sync.client import connect

from servers import running_server
from signals import excerpt
from spikebeat import analyze
from spikebeat.export import export
from spikebeat.models import load_models
from spikebeat.result import Analysis
from spikebeat.store.results import load_analysis, save_analysis
from spikebeat.synthetic import sample_recording
from spikebeat_training.records import read_annotated
from spikebeat_training.splits import DS2, PACED_TEST

NAMES = ["if320", "lsm100", "wnn"]
SAMPLE = sample_recording()


@pytest.fixture(scope="module")
def models():
    return load_models()


@pytest.fixture(params=NAMES)
def model(request, models):
    return models[request.param]


def codes(analysis):
    return {warning.code for warning in analysis.warnings}


def test_it_is_small_evaluated_and_never_saw_a_test_record(model):
    assert sum(path.stat().st_size for path in model.folder.iterdir()) < 5e6
    assert not set(model.manifest.trained_on["mitdb"]) & {*DS2, *PACED_TEST}
    assert "ptbxl" not in model.manifest.trained_on
    assert [each.split for each in model.figures] == ["by_patient", "by_beat"]
    assert model.info.sha256 in (model.folder / "MODEL_CARD.md").read_text(encoding="utf-8")


def test_it_labels_a_known_patient_alike_at_another_rate_and_among_more_leads(model, data_dir):
    recording, times_s = excerpt(data_dir, "119", 0, 1800)
    beats = analyze(recording, model=model, threads=2).beats
    assert len(beats) == pytest.approx(len(times_s), abs=3)
    assert (beats.labels == "V").sum() == pytest.approx(444, rel=0.1)
    for beat in beats[:100]:
        assert model.manifest.symbols[beat.symbol] == beat.label
        assert beat.confidence == max(beat.probabilities.values())
        assert sum(beat.probabilities.values()) == pytest.approx(1, abs=1e-3)

    first, second = signal.resample_poly(recording.signals_mv, 25, 18, axis=1, padtype="edge")
    other = replace(
        recording, signals_mv=[-first, second, first], leads=("I", "V1", "II"), sampling_rate_hz=500
    )
    changed = analyze(other, model=model)
    nearest = np.searchsorted(changed.beats.times_s, beats.times_s - 0.15)
    assert np.mean(changed.beats.labels.take(nearest, mode="clip") == beats.labels) > 0.95
    assert "from lead II" in changed.warnings[0].message


@pytest.mark.parametrize("name", ["102", "107"])
def test_wide_beats_are_cut_where_they_were_in_training(model, data_dir, name):
    record = read_annotated(data_dir, "mitdb", name)
    paced = np.isin(record.reference.symbols, ["/", "f"]).sum()
    counts = analyze(record.recording, model=model).summary.counts
    assert counts["Q"] == pytest.approx(paced, rel=0.03)


def test_a_missing_lead_is_replaced_and_reported(model):
    signals_mv = SAMPLE.signals_mv.copy()
    signals_mv[0, 2000:4000] = np.nan
    analysis = analyze(replace(SAMPLE, signals_mv=signals_mv), model=model)
    assert {"research_model", "lead_replaced"} <= codes(analysis)
    assert len(analysis.beats) == 36
    assert np.isfinite(analysis.beats.probabilities).all()


def test_one_lead_one_beat_or_none_get_an_answer(model):
    lone = replace(SAMPLE, signals_mv=SAMPLE.signals_mv[:1, :500].copy(), leads=("ECG",))
    lone.signals_mv[0, 280:] = np.nan
    analysis = analyze(lone, model=model)
    assert len(analysis.beats) == 1
    assert ("too_few_leads" in codes(analysis)) == (model.info.name == "if320")
    flat = replace(SAMPLE, signals_mv=np.zeros((2, 2500)))
    assert "no_beats" in codes(analyze(flat, model=model))


def test_the_votes_name_the_symbol_and_survive_json_a_job_and_csv(models, tmp_path):
    analysis = analyze(SAMPLE, model=models["if320"], include=["waves"])
    for beat in analysis.beats:
        assert list(beat.votes) == list("NLRBAaJSVrFejnE/fQ")
        assert max(beat.votes, key=beat.votes.get) == beat.symbol
        assert sum(beat.votes.values()) == 153 - 3  # none decides between B, r and n
    assert Analysis.model_validate_json(analysis.model_dump_json()).beats == analysis.beats
    save_analysis(analysis, tmp_path)
    assert load_analysis(tmp_path).beats == analysis.beats
    row = next(csv.DictReader(io.StringIO(b"".join(export(analysis, "csv").chunks).decode())))
    assert row["votes"] == " ".join(f"{s}:{n}" for s, n in analysis.beats[0].votes.items())
    assert "votes" not in analyze(SAMPLE, model=models["wnn"]).model_dump_json(include={"beats"})


def test_the_service_lists_them_answers_with_them_and_refuses_to_stream_them(models):
    leads = dict(zip(SAMPLE.leads, SAMPLE.signals_mv.tolist(), strict=True))
    document = {"sampling_rate_hz": 250, "units": "mV", "leads": leads}
    with (
        running_server(env={"SPIKEBEAT_JOB_WORKERS": "0"}) as url,
        httpx.Client(base_url=url, timeout=60, trust_env=False) as client,
    ):
        listed = {each["name"]: each for each in client.get("/v1/models").json()["models"]}
        assert [name for name, each in listed.items() if each["streams"]] == [
            "default",
            "default4",
            "random320",
            "trained64",
        ]
        for name in NAMES:
            stored = json.loads((models[name].folder / "figures.json").read_text())
            assert listed[name]["figures"] == stored["figures"]
            answer = client.post("/v1/classify", params={"model": name}, json=document).json()
            assert answer["beats"] == analyze(SAMPLE, model=models[name]).beats.to_dicts()
            with connect(f"{url.replace('http', 'ws')}/v1/stream", proxy=None) as stream:
                stream.send(json.dumps(document | {"leads": ["II", "V1"], "model": name}))
                assert json.loads(stream.recv(timeout=60))["code"] == "model_cannot_stream"
