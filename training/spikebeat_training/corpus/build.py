"""Assemble the readout's training set."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from spikebeat.arrays import Floats
from spikebeat.dsp.detection import DetectorNetwork
from spikebeat.models.manifest import Preprocessing
from spikebeat_training.corpus import scripts
from spikebeat_training.corpus.composition import Rhythm, compose
from spikebeat_training.corpus.conduction import block_at_times, fuse
from spikebeat_training.corpus.examples import Collection, Examples, make_examples
from spikebeat_training.corpus.recorders import (
    MANY_LEADS,
    MAX_LEADS,
    choose_leads,
    disturb,
    record_anew,
    widen,
)
from spikebeat_training.corpus.retiming import follow_sinus_node
from spikebeat_training.corpus.rhythms import (
    crowd_ectopics,
    pace,
    prolong,
    sustain_atrial,
    sustain_ventricular,
)
from spikebeat_training.corpus.sinus_node import HealthyDays
from spikebeat_training.corpus.strips import Diagnosis, strip_trace
from spikebeat_training.corpus.targets import NORMAL, UNKNOWN, allow, reference_targets
from spikebeat_training.corpus.trace import Trace
from spikebeat_training.noise import NoiseBank, clean_recording
from spikebeat_training.records import AnnotatedRecord, Reference
from spikebeat_training.training_data import TrainingData

_Rearrangement = Callable[[np.random.Generator, Trace, float], Trace | None]

_log = logging.getLogger(__name__)
_EXCERPT_S = 300
_LONG_EXCERPT_S = 540  # in which the template can change
_STRIP_S = 10
_STRIPS_A_COPY = 3
_RARE_STRIP_COPIES = 3  # times as many, of a strip with an ectopic, paced or wide beat
_ARRHYTHMIA_COPIES = 5  # real sinus arrhythmia is what most often passes for S
_NOISY_STRIP_SHARE = 0.15  # enter again with all their leads, as recorded and with noise
_HURRIED_SHARE, _REPLAYED_SHARE = 0.04, 0.36  # of the twelve-lead strips in sinus rhythm
_STRIP_SCRIPTS = (
    scripts.av_block,
    scripts.fibrillation,
    scripts.junctional,
    scripts.lively,
    scripts.lively,
    scripts.paroxysms,
    scripts.salvos,
    scripts.sinus,
    scripts.steady_tachycardia,
)
_REPLAYED_S, _VENTRICULAR_REPLAYED_S, _PROLONGED_S = (20, 100), (20, 200), (40, 200)
_WIDENED_SHARE = 0.04  # of the strips that are not wide already
_FLUTTER_WAVE_S = 0.25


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
        trace = _trace(record, record.recording.signals_mv, rate_hz)
        return make_examples(trace, rate_hz, patient, self.detector, self.preprocessing)

    def build(
        self, data: TrainingData, *, record_copies: int, strip_copies: int, seed: int
    ) -> list[Examples]:
        """Examples of up to two leads, and then those of many, if there are twelve-lead strips."""
        rng = np.random.default_rng(seed)
        parts, many = Collection(), Collection()
        days = HealthyDays(list(data.healthy_days.values()), scripts.BEATS)
        rhythms = _rhythms(list(data.sequences.values()), days)
        for patient, record in zip(data.patients, data.holters, strict=True):
            parts.append(self.as_recorded(record, patient))
            for variant in self._variants(rng, record, record_copies, rhythms):
                parts.append(self._augmented(rng, variant, patient))
            _log.info("Augmented %s %s", record.database, record.name)
        for diagnosis, patient in zip(data.diagnoses, data.strip_patients, strict=True):
            trace = strip_trace(data.folder, diagnosis, self.detector, self.preprocessing)
            if trace and (trace.targets == UNKNOWN).mean() <= 0.7:
                is_rare = diagnosis.is_wide or (trace.targets & NORMAL == 0).any()
                copies = _RARE_STRIP_COPIES if is_rare else 1
                if diagnosis.sinus_arrhythmia and not diagnosis.atrial_ectopy:
                    copies = _ARRHYTHMIA_COPIES
                # Plain twelve-lead strips are so many that one copy of each is enough.
                is_plain = not is_rare and diagnosis.database == "ptbxl" and diagnosis.is_plain
                for _ in range(1 if is_plain else copies * strip_copies):
                    parts.append(self._augmented(rng, trace, patient))
                if len(trace.signals_mv) >= MANY_LEADS:
                    for _ in range(1 + diagnosis.ventricular_ectopy):
                        if replayed := self._replayed(rng, trace, diagnosis):
                            parts.append(self._augmented(rng, replayed, patient))
                    if prolonged := self._prolonged(rng, trace, diagnosis):
                        parts.append(self._examples(prolonged, patient))
                    many.append(self._examples(trace, patient, leads=MANY_LEADS))
                    for _ in range(copies - 1 + (rng.random() < _NOISY_STRIP_SHARE)):
                        many.append(self._augmented(rng, trace, patient, MANY_LEADS))
        _log.info("Augmented %d strips", len(data.diagnoses))
        return [each.joined() for each in (parts, many) if each.traces]

    def _variants(
        self,
        rng: np.random.Generator,
        record: AnnotatedRecord,
        copies: int,
        rhythms: dict[_Rearrangement | None, float],
    ) -> Iterator[Trace]:
        rate_hz, shares = self._rate_hz, np.array(list(rhythms.values()))
        cleaning = self.preprocessing.finding.cleaning
        whole = _trace(record, clean_recording(record.recording, cleaning), rate_hz)
        for _ in range(copies):
            rearrange = list(rhythms)[rng.choice(len(rhythms), p=shares / shares.sum())]
            source = _around_ectopic(rng, whole, 2.5 * _EXCERPT_S * rate_hz)
            source = (rearrange and rearrange(rng, source, rate_hz)) or source
            is_long = rearrange in (sustain_ventricular, sustain_atrial, block_at_times)
            yield _around_ectopic(
                rng, source, (_LONG_EXCERPT_S if is_long else _EXCERPT_S) * rate_hz
            )
            for _ in range(_STRIPS_A_COPY):
                yield _around_ectopic(rng, source, _STRIP_S * rate_hz)

    def _replayed(
        self, rng: np.random.Generator, trace: Trace, diagnosis: Diagnosis
    ) -> Trace | None:
        """A strip's waves in another rhythm: it takes many patients to learn what a shape tells."""
        if not set(diagnosis.dominant) <= set("NLR"):
            return None
        trace, rate_hz = choose_leads(rng, trace, MAX_LEADS + 1), self._rate_hz
        played: Trace | None = None
        if diagnosis.ventricular_ectopy and rng.random() < 0.7:
            if (choice := rng.random()) < 0.45:
                played = sustain_ventricular(rng, trace, rate_hz)
            elif choice < 0.6:
                played = compose(rng, trace, scripts.idioventricular(rng), rate_hz)
            elif played := compose(rng, trace, scripts.sinus(rng), rate_hz):
                played = fuse(rng, played, rate_hz)
        elif rng.random() < _HURRIED_SHARE:
            played = sustain_atrial(rng, trace, rate_hz)
        elif diagnosis.is_wide or rng.random() < _REPLAYED_SHARE:
            script = _STRIP_SCRIPTS[rng.integers(len(_STRIP_SCRIPTS))]
            played = compose(rng, trace, script(rng), rate_hz)
            if played and script is scripts.sinus:
                played = block_at_times(rng, played, rate_hz)
        range_s = _VENTRICULAR_REPLAYED_S if diagnosis.ventricular_ectopy else _REPLAYED_S
        return played and _around_ectopic(rng, played, rng.uniform(*range_s) * rate_hz)

    def _prolonged(
        self, rng: np.random.Generator, trace: Trace, diagnosis: Diagnosis
    ) -> Trace | None:
        """A wide or paced strip as a long recording.

        Else nearly every long recording of steady, wide complexes would be paced or ventricular.
        """
        trace, rate_hz = choose_leads(rng, trace, MAX_LEADS), self._rate_hz
        may_be_conducted = allow(diagnosis.dominant) & NORMAL
        if may_be_conducted and (diagnosis.is_wide or rng.random() < _WIDENED_SHARE):
            trace = widen(rng, trace, rate_hz)
        elif (trace.targets == allow("/")).mean() <= 0.5:
            return None
        trace = prolong(trace, rng.uniform(*_PROLONGED_S) * rate_hz, rate_hz)
        return disturb(rng, trace, self.noise, rate_hz)

    def _augmented(
        self, rng: np.random.Generator, trace: Trace, patient: int, leads: int = MAX_LEADS
    ) -> Examples:
        trace = record_anew(rng, trace, self.noise, self._rate_hz, leads)
        return self._examples(trace, patient, float(np.exp(rng.normal(-0.03, 0.12))), leads)

    def _examples(
        self, trace: Trace, patient: int, tempo: float = 1.0, leads: int = MAX_LEADS
    ) -> Examples:
        return make_examples(
            trace, self._rate_hz, patient, self.detector, self.preprocessing, tempo, leads
        )


def _rhythms(
    sequences: Sequence[Reference], days: HealthyDays
) -> dict[_Rearrangement | None, float]:
    """How often a record is rearranged in each way."""

    def played(script: Callable[[np.random.Generator], Rhythm]) -> _Rearrangement:
        return lambda rng, donor, rate_hz: compose(rng, donor, script(rng), rate_hz)

    def widened(script: Callable[[np.random.Generator], Rhythm]) -> _Rearrangement:
        def rearrange(rng: np.random.Generator, donor: Trace, rate_hz: float) -> Trace | None:
            trace = played(script)(rng, donor, rate_hz)
            return trace and block_at_times(rng, trace, rate_hz)

        return rearrange

    return {
        None: 0.27,
        partial(follow_sinus_node, days=days): 0.17,
        played(partial(scripts.lively, days=days)): 0.11,
        played(scripts.sinus): 0.02,
        crowd_ectopics: 0.17,
        sustain_ventricular: 0.08,
        sustain_atrial: 0.05,
        block_at_times: 0.11,
        fuse: 0.08,
        pace: 0.03,
        played(partial(scripts.recorded, sequences=sequences)): 0.12 if sequences else 0,
        played(scripts.fibrillation): 0.07,
        played(scripts.idioventricular): 0.03,
        played(scripts.junctional): 0.025,
        played(scripts.flutter): 0.02,
        played(scripts.paroxysms): 0.035,
        played(scripts.salvos): 0.05,
        played(scripts.av_block): 0.01,
        widened(scripts.av_block): 0.02,
        played(scripts.complete_block): 0.01,
        played(scripts.no_block): 0.015,
        widened(scripts.no_block): 0.015,
        played(scripts.steady_tachycardia): 0.015,
    }


def _trace(record: AnnotatedRecord, signals_mv: Floats, rate_hz: float) -> Trace:
    """Where beats are undefined, a row of unknown ones pairs with whatever is detected."""
    excluded_s = record.reference.excluded_s.clip(0, record.recording.duration_s)
    waves_s = [np.arange(start_s, end_s, _FLUTTER_WAVE_S) for start_s, end_s in excluded_s]
    times_s = np.concatenate([record.reference.times_s, *waves_s])
    targets = np.full(len(times_s), UNKNOWN, dtype=np.uint16)
    targets[: len(record.reference.times_s)] = reference_targets(record)
    order = np.argsort(times_s)
    return Trace(signals_mv, np.rint(times_s[order] * rate_hz).astype(int), targets[order])


def _around_ectopic(rng: np.random.Generator, trace: Trace, length: float) -> Trace:
    """An excerpt that more often than not holds an ectopic beat."""
    ectopic = trace.beats[(trace.targets & NORMAL) == 0]
    anchor = rng.choice(ectopic if len(ectopic) and rng.random() < 0.6 else trace.beats)
    start = int(np.clip(anchor - rng.uniform(0, length), 0, max(trace.length - length, 0)))
    return trace.excerpt(start, start + int(length))
