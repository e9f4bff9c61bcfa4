"""A 30-minute two-lead record on one core, beside other libraries' work on one of its leads."""

import warnings

from common import DATA_DIR, RECORD, fastest_s

# isort: split
import neurokit2
import sleepecg
from wfdb import processing

import spikebeat
from spikebeat_training.noise import add_noise, read_noise
from spikebeat_training.records import read_annotated


def main() -> None:
    warnings.simplefilter("ignore")
    record = read_annotated(DATA_DIR, RECORD.parent.name, RECORD.name)
    noisy = add_noise(record, read_noise(DATA_DIR, "em", test=True), 6).recording
    lead_mv, rate_hz = record.recording.signals_mv[0].astype(float), 360
    times_s = fastest_s(
        {
            "Spikebeat, whole analysis": lambda: spikebeat.analyze(record.recording),
            "Spikebeat, with electrode motion at 6 dB": lambda: spikebeat.analyze(noisy),
            "wfdb XQRS": lambda: processing.xqrs_detect(lead_mv, rate_hz, verbose=False),
            "NeuroKit2 ecg_process": lambda: neurokit2.ecg_process(lead_mv, rate_hz),
            "sleepecg detect_heartbeats": lambda: sleepecg.detect_heartbeats(lead_mv, rate_hz),
        },
        rounds=3,
    )
    ours_s = next(iter(times_s.values()))
    for name, time_s in times_s.items():
        print(f"{name:42} {time_s:7.3f} s {time_s / ours_s:7.2f} times Spikebeat's")
    print("Stages, ms:", spikebeat.analyze(record.recording).metrics.stage_ms)


if __name__ == "__main__":
    main()
