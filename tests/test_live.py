import io
import itertools
import pickle

import numpy as np
import pytest

from signals import excerpt, with_signals
from spikebeat import analyze, load_model
from spikebeat.pipeline.live import LiveAnalysis
from spikebeat.result import Beats
from spikebeat.synthetic import sample_recording
from spikebeat_training.evaluation.live import count_agreeing, replay


def run(recording, lengths):
    live = LiveAnalysis(recording.sampling_rate_hz, len(recording.leads), load_model())
    updates, start = [], 0
    for length in itertools.cycle(lengths):
        updates += live.feed(recording.signals_mv[:, start : start + length])
        if (start := start + length) >= recording.sample_count:
            break
    updates += live.finish()
    spans = [span for update in updates for span in update.unreadable]
    return Beats.concatenate([update.beats for update in updates]), spans


@pytest.mark.parametrize("name", ["106", "223"])
def test_beats_come_within_three_seconds_and_agree_with_the_whole_file(data_dir, name):
    recording, _ = excerpt(data_dir, name, 300, 240)
    result = replay(recording, load_model())
    same, total = count_agreeing(analyze(recording), result.beats)
    assert total > 150
    assert same / total >= 0.98
    assert 1 < result.longest_wait_s <= 3


@pytest.mark.parametrize("rate_hz", [250, 257.3])
def test_the_size_of_frames_changes_nothing(rate_hz):
    sample = sample_recording()
    recording = with_signals(sample, sample.signals_mv, sampling_rate_hz=rate_hz)
    at_once, _ = run(recording, [recording.sample_count])
    assert run(recording, [1, 0, 7, 900, 50])[0] == at_once
    np.testing.assert_allclose(at_once.samples, analyze(recording).beats.samples, atol=1)


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "missing_samples"), (0.3, "flat_line")])
def test_a_fault_is_reported_and_the_beats_come_back(data_dir, value, reason):
    recording, reference_s = excerpt(data_dir, "101", 300, 100)
    signals_mv = recording.signals_mv.copy()
    signals_mv[:, 20 * 360 : 70 * 360] = value
    beats, spans = run(with_signals(recording, signals_mv), [100])
    assert {span.reason for span in spans} == {reason}
    assert sum(span.end_s - span.start_s for span in spans) == pytest.approx(50, abs=1)
    outside_s = reference_s[(reference_s < 20) | (reference_s > 70)]
    assert len(beats) == pytest.approx(len(outside_s), abs=1)
    assert (beats.labels == "N").mean() > 0.95


class WithoutNetworks(pickle.Pickler):
    def persistent_id(self, each):
        return "shared" if each is load_model() or each is load_model().classifier else None


def test_what_a_stream_remembers_does_not_grow():
    signals_mv = np.tile(sample_recording().signals_mv, 8)
    live = LiveAnalysis(250, 2, load_model())
    sizes = []
    for _ in range(2):
        for frame in np.split(signals_mv, 240, axis=1):
            live.feed(frame)
        pickler = WithoutNetworks(stored := io.BytesIO())
        pickler.dump(live)
        sizes.append(stored.tell())
    assert sizes[1] < 1.05 * sizes[0]
