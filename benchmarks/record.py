"""30-minute two-lead records on one core, beside other libraries' work on one of the leads."""

import warnings

from common import DATA_DIR, SPREAD, fastest_s

# isort: split
import neurokit2
import sleepecg
from wfdb import processing

import spikebeat
from spikebeat_training.noise import add_noise, read_noise
from spikebeat_training.records import read_annotated


def measure(name: str) -> dict[str, float]:
    record = read_annotated(DATA_DIR, "mitdb", name)
    noisy = add_noise(record, read_noise(DATA_DIR, "em", test=True), 6).recording
    lead_mv, rate_hz = record.recording.signals_mv[0].astype(float), 360
    quick = {
        "Spikebeat, whole analysis": lambda: spikebeat.analyze(record.recording),
        "Spikebeat, with electrode motion at 6 dB": lambda: spikebeat.analyze(noisy),
        "sleepecg detect_heartbeats": lambda: sleepecg.detect_heartbeats(lead_mv, rate_hz),
    }
    slow = {
        "wfdb XQRS": lambda: processing.xqrs_detect(lead_mv, rate_hz, verbose=False),
        "NeuroKit2 ecg_process": lambda: neurokit2.ecg_process(lead_mv, rate_hz),
    }
    for work in quick.values():
        work()  # loads the compiled code
    return fastest_s(quick | slow, rounds=1)


def main() -> None:
    warnings.simplefilter("ignore")
    rounds = [measure(name) for name in SPREAD]
    times_s = {name: sum(each[name] for each in rounds) / len(rounds) for name in rounds[0]}
    ours_s = next(iter(times_s.values()))
    for name, time_s in times_s.items():
        print(f"{name:42} {time_s:7.3f} s {time_s / ours_s:7.2f} times Spikebeat's")


if __name__ == "__main__":
    main()
