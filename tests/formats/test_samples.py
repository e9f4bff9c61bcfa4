"""Files from real devices, against the facts that an independent reader found in them."""

import json

import numpy as np
import pytest
import sierraecg
from numpy.testing import assert_allclose

import spikebeat
from formats.writers import codes, read, zipped
from spikebeat.formats.lead_names import normalise

WARNINGS = {
    "aecg/hl7_example.xml": [],
    "dicom/Example.dcm": [],
    "scp/Example.scp": [],
    "muse/example1.xml": [],
    "sierra/demo_1_04.xml": ["calibration_pulse"],
    "edf/holter_2ch.edf": [],
    "edf/constructed_60s.bdf": [],
    "edf/constructed_discontinuous.edf": ["time_gaps"],
    "ishne/1-300m.ecg": ["truncated_file"],
    "fhir/apple_watch_observation.json": ["time_unit_assumed"],
    "fhir/spec_ekg_retyped.json": ["units_assumed"],
    "apple_csv/fixture_10_samples.csv": [],
    "apple_csv/constructed_en.csv": [],
    "apple_csv/constructed_de.csv": [],
    "polar/synthetic_ecgdex_h10.txt": [],
    "polar/synthetic_ecgdex_h10_gapped.txt": ["time_gaps"],
    "rdsamp/100s_1s.txt": [],
    "wfdb/fmt16/test01_00s.hea": [],
    "wfdb/mat/a103l.hea": ["channels_ignored"],
    "wfdb/flac/mixedsignals.hea": ["channels_ignored"],
    "wfdb/missing212/v102s.hea": ["channels_ignored"],
    "wfdb/multisegment/s25047-2704-05-04-10-44.hea": ["channels_ignored"],
}
# The manifest counts stored samples, and a recording also has those of its gaps.
GAPS_S = {"edf/constructed_discontinuous.edf": 10, "polar/synthetic_ecgdex_h10_gapped.txt": 40}


@pytest.fixture(scope="module")
def manifest(formats_dir):
    entries = json.loads((formats_dir / "manifest.json").read_text(encoding="utf-8"))["files"]
    return {entry["file"]: entry for entry in entries}


def lead_name(name):
    return normalise(name.removesuffix(" [uV]"))


@pytest.mark.parametrize("file", WARNINGS)
def test_a_sample_reads_as_the_manifest_says(formats_dir, manifest, file):
    facts, recording = manifest[file], spikebeat.read(formats_dir / file)
    leads = [name for name in facts["leads"] if name.upper() not in ("ABP", "PLETH", "RESP")]
    assert recording.leads == tuple(map(lead_name, leads))
    assert recording.sampling_rate_hz == pytest.approx(facts["sampling_rate_hz"])
    assert codes(recording) == WARNINGS[file]
    lead_mv = recording.signals_mv[recording.leads.index(lead_name(facts["check_lead"]))]
    gap_count = GAPS_S.get(file, 0) * facts["sampling_rate_hz"]
    assert len(lead_mv) == facts["samples_per_lead"] + gap_count
    if "calibration_pulse" not in WARNINGS[file]:
        assert np.isnan(lead_mv).sum() == facts.get("missing_samples", gap_count)
    if first_mv := facts.get("first5_valid_mV", facts["first5_mV"]):
        assert_allclose(lead_mv[facts.get("first_valid_index", 0) :][:5], first_mv, atol=1e-5)


def test_one_recording_in_three_formats_gives_the_same_beats(formats_dir):
    files = ("dicom/Example.dcm", "aecg/hl7_example.xml", "scp/Example.scp")
    first, *others = (spikebeat.read(formats_dir / file) for file in files)
    expected = [(beat.sample, beat.label) for beat in spikebeat.analyze(first).beats]
    assert len(expected) > 8
    for other in others:
        in_order = other.signals_mv[[other.leads.index(lead) for lead in first.leads]]
        assert_allclose(in_order, first.signals_mv, atol=1e-6)
        assert other.start_time == first.start_time
        assert [(beat.sample, beat.label) for beat in spikebeat.analyze(other).beats] == expected


def test_the_beats_are_where_the_muse_cart_found_them(formats_dir, manifest):
    analysis = spikebeat.analyze(spikebeat.read(formats_dir / "muse/example1.xml"))
    times_ms = [1000 * beat.time_s for beat in analysis.beats]
    assert_allclose(times_ms, manifest["muse/example1.xml"]["device_qrs_times"], atol=50)


def test_the_philips_leads_are_restored_and_its_calibration_pulse_is_no_beat(formats_dir):
    path = formats_dir / "sierra/demo_1_04.xml"
    recording = spikebeat.read(path)
    counts = np.array([lead.samples for lead in sierraecg.read_file(str(path)).leads])
    assert_allclose(recording.signals_mv[:, :5300], counts[:, :5300] * 0.005, atol=1e-6)
    assert np.isnan(recording.signals_mv[:, 5300:]).all()
    assert spikebeat.analyze(recording).beats[-1].time_s < 10.6


@pytest.mark.parametrize("kind", ["flac", "multisegment"])
def test_a_zipped_record_reads_as_the_loose_one(formats_dir, kind):
    [header] = [file for file in WARNINGS if file.startswith(f"wfdb/{kind}")]
    paths = (formats_dir / header).parent.iterdir()
    recording = read(zipped({f"record/{path.name}": path.read_bytes() for path in paths}))
    assert codes(recording) == ["channels_ignored"]
    assert_allclose(recording.signals_mv, spikebeat.read(formats_dir / header).signals_mv)
