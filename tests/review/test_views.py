from dataclasses import replace

import numpy as np
import pytest

import spikebeat
from spikebeat.models import reservoir
from spikebeat.pipeline.scanning import detect_around
from spikebeat.result.summary import IntervalTrends
from spikebeat.review.inspection import inspect_beat
from spikebeat.review.overlays import show_families
from spikebeat.review.trace import read_signal, trace_mv
from spikebeat.review.trends import cycles_of, poincare, trend, with_short_trends
from spikebeat.synthetic import SAMPLE_RHYTHM, sample_recording

SAMPLE = sample_recording()


def test_stretches_that_are_read_apart_fit_together_and_lose_their_wander():
    drifting = replace(SAMPLE, signals_mv=SAMPLE.signals_mv + np.linspace(5, 8, 7500))
    pieces = np.hstack([trace_mv(drifting, start, start + 2500) for start in (0, 2500, 5000)])
    assert np.abs(pieces - trace_mv(drifting, 0, 7500)).max() < 0.001
    assert np.abs(pieces - trace_mv(SAMPLE, 0, 7500)).max() < 0.05
    assert np.ptp(pieces[0, 100:250]) == pytest.approx(np.ptp(SAMPLE.signals_mv[0, 100:250]), 0.03)


def test_missing_samples_and_what_lies_outside_stay_missing():
    recording = sample_recording()
    recording.signals_mv[0, 10:20] = recording.signals_mv[1] = np.nan
    signals_mv = trace_mv(recording, -5, 7505)
    missing = [*range(5), *range(15, 25), *range(7505, 7510)]
    assert np.flatnonzero(np.isnan(signals_mv[0])).tolist() == missing
    assert np.isnan(signals_mv[1]).all()
    assert read_signal(recording, 0, 0.1).leads[0].samples_mv[10:20] == [None] * 10
    assert read_signal(recording, 1e300, 1e300).leads[0].samples_mv == []


def test_a_gap_that_begins_on_an_r_peak_does_not_bend_the_beat_before_it(sample):
    recording, peak = sample_recording(), sample.own.beats[10].sample
    recording.signals_mv[:, peak + 1 : peak + 1000] = np.nan
    assert np.abs(trace_mv(recording, 0, peak) - trace_mv(SAMPLE, 0, peak)).max() < 0.04


def test_the_trend_agrees_with_the_summary(sample):
    shown, rate = trend(sample.own, 600), sample.own.summary.heart_rate_bpm
    assert shown.bin_s == 2
    assert {label: sum(n) for label, n in shown.counts.items()} == sample.own.summary.counts
    assert min(filter(None, shown.min_bpm)) == rate.min
    assert max(filter(None, shown.max_bpm)) == rate.max
    assert trend(sample.own, 1).mean_bpm == [rate.mean]


def test_a_ventricular_beat_lies_early_and_before_a_pause_in_the_poincare_plot(sample):
    plot = poincare(sample.own)
    assert sum(plot.counts) == len(SAMPLE_RHYTHM) - 2
    ventricular = np.array(plot.labels) == "V"
    assert np.array(plot.before_ms)[ventricular] == pytest.approx(820 * 0.62, abs=30)
    assert np.array(plot.after_ms)[ventricular] == pytest.approx(820 * 1.38, abs=40)


def test_an_overlay_is_cut_around_its_beats(sample):
    shown = show_families(sample, SAMPLE, [1, 0], overlays=2)
    ventricular = shown.families[-1]
    assert (ventricular.label, ventricular.beat_count) == ("V", 3)
    assert [overlay.name for overlay in ventricular.overlays] == ["V1", "II"]
    troughs = np.argmin(ventricular.overlays[1].beats_mv, axis=1)
    assert np.array(shown.times_ms)[troughs] == pytest.approx([0, 0], abs=12)


def test_the_cycles_of_a_stretch_are_those_of_a_whole_strip(sample):
    whole = spikebeat.analyze(SAMPLE, include=["cycles"]).cycles

    def cycles(*span_s):
        beats = sample.corrected.between(*span_s)
        return cycles_of(sample.own.model_copy(update={"beats": beats}), SAMPLE, None)

    assert cycles(0, 300) == whole
    assert 0 < cycles(0, 15).cycle_count < whole.cycle_count
    assert cycles(40, 50).leads == []


@pytest.mark.parametrize("name", ["default", "default4", "trained64", "random320"])
def test_an_inspection_shows_the_very_spikes_that_gave_the_label(data_dir, monkeypatch, name):
    recording, model = spikebeat.read(data_dir / "mitdb" / "208"), spikebeat.load_model(name)
    classifier = model.classifier
    seen, real = [], reservoir.embed_beats
    monkeypatch.setattr(
        reservoir, "embed_beats", lambda states, *rest: seen.append(states) or real(states, *rest)
    )
    beats = spikebeat.analyze(recording, model=model).beats
    found = detect_around(model, recording, 0, recording.duration_s)
    states, edges = (
        np.concatenate(seen),
        np.r_[model.manifest.spiking.bin_starts, 128] / classifier.spiking.stride,
    )
    for row in (0, 777, 1500, len(beats) - 1):
        inspection = inspect_beat(recording, model, beats, row)
        among_found = np.abs(found.centres / 180 - beats.times_s[row]).argmin()  # with artefacts
        assert len(inspection.leads) == 2
        for lead in inspection.leads:
            counts = np.array([np.histogram(steps, edges)[0] for steps in lead.raster], np.uint8)
            (state,) = classifier.projection(counts.T.reshape(1, -1))[0]
            assert state == pytest.approx(states[among_found, lead.lead], abs=1e-4)
    assert name != "random320" or len(inspection.inhibitory_neurons) == 64  # by its recipe


def test_the_spikes_rebuild_the_beat_to_within_a_step(sample):
    inspection = inspect_beat(SAMPLE, spikebeat.load_model(), sample.own.beats, 6)
    coarse = inspection.leads[0].modulations[0]
    assert np.ptp(coarse.signal) > 1
    assert coarse.reconstruction == pytest.approx(coarse.signal, abs=coarse.step + 1e-3)


def test_an_overview_keeps_the_peaks_of_ten_days_of_trends(sample):
    flat, peaked = [None] * 14_400, [0.05] * 7001 + [-0.3] + [0.05] * 7398
    trends = IntervalTrends(
        step_s=60, pr_ms=flat, qrs_ms=flat, qt_ms=flat, qtc_ms=flat, st_mv={"II": peaked}
    )
    short = with_short_trends(
        sample.own.model_copy(update={"interval_trends": trends})
    ).interval_trends
    assert (short.step_s, short.pr_ms) == (600, [None] * 1440)
    assert short.st_mv["II"] == [0.05] * 700 + [-0.3] + [0.05] * 739
