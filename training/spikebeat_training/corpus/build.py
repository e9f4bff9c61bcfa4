"""Assemble the readout's training set."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikebeat.dsp.beats import clean, find_beats
from spikebeat.dsp.detection import DetectorNetwork
from spikebeat.models.manifest import Preprocessing
from spikebeat_training.corpus.conduction import block_at_times
from spikebeat_training.corpus.examples import Examples, join_examples, make_examples
from spikebeat_training.corpus.recorders import record_anew
from spikebeat_training.corpus.rhythms import (
    crowd_ectopics,
    fibrillate,
    pace,
    sustain_tachycardia,
)
from spikebeat_training.corpus.strips import Diagnosis, label_strip
from spikebeat_training.corpus.targets import NORMAL, UNKNOWN, reference_targets
from spikebeat_training.corpus.trace import Trace
from spikebeat_training.noise import NoiseBank, clean_recording
from spikebeat_training.records import AnnotatedRecord, read_recording
from spikebeat_training.training_data import TrainingData

_Rearrangement = Callable[[np.random.Generator, Trace, float], Trace | None]

_log = logging.getLogger(__name__)
_EXCERPT_S = 300
_STRIP_S = 10
_STRIPS_A_COPY = 3
_RHYTHMS: dict[_Rearrangement | None, float] = {
    None: 0.39,
    crowd_ectopics: 0.21,
    sustain_tachycardia: 0.07,
    block_at_times: 0.14,
    fibrillate: 0.12,
    pace: 0.07,
}


@dataclass(frozen=True)
class CorpusBuilder:
    detector: DetectorNetwork
    preprocessing: Preprocessing
    noise: NoiseBank

    @property
    def _rate_hz(self) -> float:
        return self.preprocessing.finding.cleaning.rate_hz

    def as_recorded(self, record: AnnotatedRecord, patient: int) -> Examples:
        rate_hz = record.recording.sampling_rate_hz
        beats = np.rint(record.reference.times_s * rate_hz).astype(int)
        trace = Trace(record.recording.signals_mv, beats, reference_targets(record))
        return make_examples(trace, rate_hz, patient, self.detector, self.preprocessing)

    def build(
        self,
        data: TrainingData,
        *,
        record_copies: int,
        strip_copies: int,
        seed: int,
    ) -> Examples:
        """The patients of the strips are numbered after those of the records."""
        rng = np.random.default_rng(seed)
        parts = []
        for patient, record in zip(data.patients, data.holters, strict=True):
            parts.append(self.as_recorded(record, patient))
            traces = self._variants(rng, record, record_copies)
            parts += [self._augmented(rng, trace, patient) for trace in traces]
            _log.info("Augmented %s %s", record.database, record.name)
        patients: dict[tuple[str, str], int] = {}
        for diagnosis in data.diagnoses:
            key = (diagnosis.database, diagnosis.patient)
            patient = patients.setdefault(key, len(data.holters) + len(patients))
            if trace := self._strip(data.folder, diagnosis):
                parts += [self._augmented(rng, trace, patient) for _ in range(strip_copies)]
        _log.info("Augmented %d strips", len(data.diagnoses))
        return join_examples(parts)

    def _variants(
        self, rng: np.random.Generator, record: AnnotatedRecord, copies: int
    ) -> Iterator[Trace]:
        rate_hz = self._rate_hz
        whole = Trace(
            clean_recording(record.recording, self.preprocessing.finding.cleaning),
            np.rint(record.reference.times_s * rate_hz).astype(int),
            reference_targets(record),
        )
        for _ in range(copies):
            rhythm = rng.choice(len(_RHYTHMS), p=list(_RHYTHMS.values()))
            rearrange = list(_RHYTHMS)[rhythm]
            source = _around_ectopic(rng, whole, 2.5 * _EXCERPT_S * rate_hz)
            source = (rearrange and rearrange(rng, source, rate_hz)) or source
            yield _around_ectopic(rng, source, _EXCERPT_S * rate_hz)
            for _ in range(_STRIPS_A_COPY):
                yield _around_ectopic(rng, source, _STRIP_S * rate_hz)

    def _strip(self, data_dir: Path, diagnosis: Diagnosis) -> Trace | None:
        recording = read_recording(data_dir, diagnosis.database, diagnosis.record)
        signal = clean(recording.signals_mv, recording.sampling_rate_hz, self.preprocessing.finding)
        found = find_beats(signal, self.detector, self.preprocessing.finding)
        if len(found.centres) < 5 or found.unreadable.any():
            return None
        targets = label_strip(diagnosis, signal, found, self.preprocessing.shapes)
        if (targets == UNKNOWN).mean() > 0.5:
            return None
        return Trace(signal.signals_mv, np.rint(found.centres).astype(int), targets)

    def _augmented(self, rng: np.random.Generator, trace: Trace, patient: int) -> Examples:
        trace = record_anew(rng, trace, self.noise, self._rate_hz)
        tempo = float(np.exp(rng.normal(-0.03, 0.12)))
        return make_examples(
            trace, self._rate_hz, patient, self.detector, self.preprocessing, tempo
        )


def _around_ectopic(rng: np.random.Generator, trace: Trace, length: float) -> Trace:
    """An excerpt that more often than not holds an ectopic beat."""
    ectopic = trace.beats[(trace.targets & NORMAL) == 0]
    anchor = rng.choice(ectopic if len(ectopic) and rng.random() < 0.6 else trace.beats)
    start = int(np.clip(anchor - rng.uniform(0, length), 0, max(trace.length - length, 0)))
    return trace.excerpt(start, start + int(length))
