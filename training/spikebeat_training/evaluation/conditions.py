"""Test records made harder: one lead, only ten seconds, or a long ventricular tachycardia."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spikebeat.recording import Recording
from spikebeat.scoring.beats import LEARNING_PERIOD_S
from spikebeat_training.records import AnnotatedRecord, Reference

STRIP_S = 10.0
STRIP_EDGE_S = 0.15  # a QRS complex that the edge cuts through is not scored
TACHYCARDIA_S = 600
_TACHYCARDIA_CYCLE_S = (0.16, 0.3)  # before and after a V beat: 130 a minute
_MIN_V_BEATS = 50


def lead_alone(whole: Recording, lead: int) -> Recording:
    return replace(whole, signals_mv=whole.signals_mv[[lead]], leads=(whole.leads[lead],))


def one_lead(record: AnnotatedRecord, lead: int) -> AnnotatedRecord:
    return replace(record, recording=lead_alone(record.recording, lead))


def strips(record: AnnotatedRecord) -> Iterator[AnnotatedRecord]:
    """The scored part of a record, cut into strips."""
    whole, reference = record.recording, record.reference
    length = round(STRIP_S * whole.sampling_rate_hz)
    first = round(LEARNING_PERIOD_S * whole.sampling_rate_hz)
    edges_s = [[-np.inf, STRIP_EDGE_S], [STRIP_S - STRIP_EDGE_S, np.inf]]
    for start in range(first, whole.signals_mv.shape[1] - length + 1, length):
        start_s = start / whole.sampling_rate_hz
        near = np.abs(reference.times_s - start_s - STRIP_S / 2) < STRIP_S
        yield replace(
            record,
            recording=replace(whole, signals_mv=whole.signals_mv[:, start : start + length]),
            reference=Reference(
                reference.times_s[near] - start_s,
                reference.symbols[near],
                np.vstack([reference.excluded_s - start_s, edges_s]),
            ),
        )


def with_tachycardia(record: AnnotatedRecord) -> Recording | None:
    """After the learning period, the patient's middle V beat repeats for `TACHYCARDIA_S`."""
    whole, reference = record.recording, record.reference
    ventricular_s = reference.times_s[reference.symbols == "V"]
    if len(ventricular_s) < _MIN_V_BEATS:
        return None
    rate_hz, middle_s = whole.sampling_rate_hz, ventricular_s[len(ventricular_s) // 2]
    before_s, after_s = _TACHYCARDIA_CYCLE_S
    cycle_mv = whole.excerpt_mv(*(round((middle_s + s) * rate_hz) for s in (-before_s, after_s)))
    cycle_mv = cycle_mv - np.linspace(cycle_mv[:, 0], cycle_mv[:, -1], cycle_mv.shape[1]).T
    first_mv, rest_mv = np.hsplit(whole.signals_mv, [round(LEARNING_PERIOD_S * rate_hz)])
    run_mv = cycle_mv.take(np.arange(round(TACHYCARDIA_S * rate_hz)), axis=1, mode="wrap")
    return replace(whole, signals_mv=np.hstack([first_mv, run_mv + rest_mv[:, :1], rest_mv]))
