"""A live stream names a deadly rhythm within ten seconds, and nothing else."""

import numpy as np
import pytest

from signals import excerpt, with_salvos, with_signals
from spikebeat import load_model
from spikebeat.pipeline.live import LiveAnalysis
from spikebeat_training.evaluation.conditions import with_tachycardia
from spikebeat_training.records import read_annotated, read_recording


def watch(recording, start_s=0, stop_s=90, *, alarms=True):
    """The alarms, each with the signal that had been sent by then, and the beats' times."""
    rate_hz = round(recording.sampling_rate_hz)
    live = LiveAnalysis(rate_hz, len(recording.leads), load_model(), alarms=alarms)
    raised, times_s = [], []
    for second in range(start_s, stop_s):
        for update in live.feed(recording.excerpt_mv(second * rate_hz, (second + 1) * rate_hz)):
            raised += [(alarm.kind, alarm.state, second + 1) for alarm in update.alarms]
            times_s += (start_s + update.beats.times_s).tolist()
    return raised, np.array(times_s)


def test_fibrillation_raises_an_alarm_and_its_waves_are_no_beats(data_dir):
    record = read_annotated(data_dir, "cudb", "cu01")
    onset_s = int(record.reference.excluded_s[0, 0])
    raised, times_s = watch(record.recording, onset_s - 30, onset_s + 60)
    sent_s = next(at_s for kind, _, at_s in raised if kind == "ventricular_fibrillation")
    assert onset_s < sent_s <= onset_s + 10
    assert ("ventricular_fibrillation", "ended") not in [alarm[:2] for alarm in raised]
    assert times_s.max() < onset_s + 10
    unasked = watch(record.recording, onset_s - 30, onset_s + 60, alarms=False)
    assert (unasked[0], unasked[1].tolist()) == ([], times_s.tolist())


def test_ventricular_tachycardia(data_dir):
    raised, _ = watch(with_tachycardia(read_annotated(data_dir, "mitdb", "119")), 260, 340)
    ((kind, state, sent_s),) = raised
    assert (kind, state) == ("ventricular_tachycardia", "began")
    assert 300 < sent_s <= 310


def test_salvos_raise_the_alarm_although_their_mean_rate_is_slow(data_dir):
    raised, _ = watch(with_salvos(data_dir, 3, 8), 0, 80)
    assert [alarm[:2] for alarm in raised] == [("ventricular_tachycardia", "began")]
    assert raised[0][2] <= 70


@pytest.mark.parametrize("rms_mv", [0, 0.012])
def test_asystole_begins_and_ends_once(data_dir, rms_mv):
    recording, _ = excerpt(data_dir, "115", 400, 90)
    signals_mv = recording.signals_mv.copy()
    quiet_mv = np.random.default_rng(0).normal(0, rms_mv, (2, 40 * 360))
    signals_mv[:, 20 * 360 : 60 * 360] = np.median(signals_mv, axis=1, keepdims=True) + quiet_mv
    began, ended = watch(with_signals(recording, signals_mv))[0]
    assert (began[:2], ended[:2]) == (("asystole", "began"), ("asystole", "ended"))
    assert 23 < began[2] <= 30
    assert 60 < ended[2] <= 70


@pytest.mark.parametrize("then_mv", [np.nan, 0.5])
def test_a_lost_or_restless_signal_ends_no_asystole(data_dir, then_mv):
    recording, _ = excerpt(data_dir, "115", 400, 60)
    signals_mv = recording.signals_mv - np.median(recording.signals_mv, axis=1, keepdims=True)
    signals_mv[:, 20 * 360 :] = np.random.default_rng(0).normal(0, 0.012, (2, 40 * 360))
    signals_mv[:, 35 * 360 :] += then_mv * np.sin(2 * np.pi * 1.8 * np.arange(25 * 360) / 360)
    raised = watch(with_signals(recording, signals_mv), stop_s=60)[0]
    assert [alarm[:2] for alarm in raised] == [("asystole", "began")]


def test_a_few_beats_before_the_signal_is_lost_end_no_asystole(data_dir):
    recording, reference_s = excerpt(data_dir, "115", 400, 60)
    signals_mv = recording.signals_mv - np.median(recording.signals_mv, axis=1, keepdims=True)
    start, stop = (360 * (reference_s[reference_s > 35][[0, 2]] - 0.3)).astype(int)
    signals_mv[:, 20 * 360 : start] = np.random.default_rng(0).normal(0, 0.012, start - 20 * 360)
    signals_mv[:, stop:] = np.nan
    raised, times_s = watch(with_signals(recording, signals_mv), stop_s=60)
    assert (times_s > 30).sum() == 2
    assert [alarm[:2] for alarm in raised] == [("asystole", "began")]


def test_missing_samples_and_ectopic_beats_raise_nothing(data_dir):
    recording = read_recording(data_dir, "mitdb", "119")
    recording.signals_mv[:, 30 * 360 : 50 * 360] = np.nan
    assert watch(recording)[0] == []
