"""A recording in, an Analysis out. `run_analysis` shows the whole way."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime
from numbers import Real
from os import PathLike
from pathlib import Path
from tempfile import gettempdir
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from spikebeat import twelve_lead
from spikebeat.arrays import Indices
from spikebeat.clinical.completion import complete
from spikebeat.clinical.reading import Reading, interpret
from spikebeat.clinical.spans import holds, subtract
from spikebeat.dsp.runs import rolling_percentile
from spikebeat.errors import InputError
from spikebeat.formats import open_file
from spikebeat.models import Model
from spikebeat.models.artifact import as_model
from spikebeat.models.model import Classification, Context, Meter
from spikebeat.morphology.parts import add_parts
from spikebeat.parallel import Workers, make_room
from spikebeat.pipeline.given_beats import as_given, checked_samples, unlabelled_warnings
from spikebeat.pipeline.scanning import Detection, detect, findings_of
from spikebeat.pipeline.trends import with_intervals
from spikebeat.recording import MAX_LEADS, Identity, ReadableRecording, Sex, check_duration, info_of
from spikebeat.result import (
    Analysis,
    Beats,
    Notice,
    OptionalPart,
    RecordingInfo,
    References,
    Thresholds,
)
from spikebeat.result.base import site_zone
from spikebeat.synthetic import sample_recording
from spikebeat.twelve_lead.leads import has_twelve_leads

RecordingOrPath = ReadableRecording | str | PathLike[str]

_SHORT_DURATION_S = 8.0  # too few beats to know the patient's own shape and rhythm
_MAX_IN_MEMORY_S = 3 * 3600  # the beats of a longer recording wait on disk between the steps
# Rough shares of the work, for the progress.
_DETECTED, _CLASSIFIED = 0.5, 0.85  # of all but the optional parts
_OPTIONAL_PARTS_SHARE = 0.7
_DEFAULT_THRESHOLDS, _NO_REFERENCES, _NOBODY = Thresholds(), References(), Identity()


def analyze(
    recording: RecordingOrPath,
    *,
    model: Model | str | None = None,
    beat_samples: ArrayLike | None = None,
    include: Collection[OptionalPart] = (),
    thresholds: Thresholds | None = None,
    age_years: float | None = None,
    sex: Sex | None = None,
    references: References | None = None,
    start_time: datetime | None = None,
    threads: int = 1,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Analysis:
    """Find and classify every beat, and read the rhythm from them.

    Args:
        recording: The path of an ECG file, a result of `read` or `open_file`, or a `Recording`.
        model: A bundled model's name, or one from `load_model`. By default, "default".
        beat_samples: Label the beats at these samples, in place of those that are detected.
        include: Optional parts of the result: "waves", "variability" and "cycles".
        thresholds: Where a rhythm becomes a finding. The defaults follow the age.
        age_years: The patient's, for the limits of rates and intervals. Unknown is adult.
        sex: The patient's, for a 12-lead ECG: "female", "male" or "other".
        references: Their birth date and sex stand in for those two, and then the file's do.
        start_time: When the recording began, in place of what the file says.
        threads: More speed up a long recording, and change no result.
        on_progress: Is told the share that is done, and may raise an exception to stop the work.

    Returns:
        The beats, summary, episodes, unreadable spans and warnings.

    Raises:
        InputError: The recording lasts under 2 s, or an argument is not valid.

    Example:
        >>> import spikebeat
        >>> analysis = spikebeat.analyze("sample.csv")
        >>> [int(beat.time_s) for beat in analysis.beats if beat.label == "V"]
        [5, 15, 24]
    """
    with opened(recording) as signal:
        return run_analysis(
            signal,
            model=model,
            beat_samples=beat_samples,
            include=include,
            thresholds=thresholds,
            age_years=age_years,
            sex=sex,
            references=references,
            start_time=start_time,
            threads=threads,
            on_progress=on_progress,
        ).analysis


def run_analysis(
    recording: ReadableRecording,
    *,
    model: Model | str | None = None,
    beat_samples: ArrayLike | None = None,
    include: Collection[OptionalPart] = (),
    thresholds: Thresholds | None = None,
    age_years: float | None = None,
    sex: Sex | None = None,
    references: References | None = None,
    start_time: datetime | None = None,
    threads: int = 1,
    on_progress: Callable[[float], None] = lambda share: None,
    scratch: Path | None = None,
) -> Reading:
    """Like `analyze`, but keeps what a review needs besides. With `scratch`, it waits on disk."""
    include = _known_parts(include)
    if not isinstance(thresholds, Thresholds | None):
        raise InputError("invalid_parameter", "Give `thresholds` as Thresholds(pause_s=3).")
    warnings = [*recording.warnings, *_check_size(recording)]
    model, info = as_model(model), _info(recording, start_time)
    age_years, sex = _patient(age_years, sex, references, recording, info)
    thresholds = (thresholds or _DEFAULT_THRESHOLDS).for_age(age_years)
    given = None if beat_samples is None else checked_samples(beat_samples, recording)
    given_s = None if given is None else given / recording.sampling_rate_hz
    if scratch is None and recording.duration_s > _MAX_IN_MEMORY_S:
        scratch = Path(gettempdir())
    end = 1 - _OPTIONAL_PARTS_SHARE if include else 1

    with Workers(threads) as workers:
        context = Context(recording, Meter(), workers, scratch, on_progress)
        detected, classified = _DETECTED * end, _CLASSIFIED * end
        detection = detect(model, context.part(0, detected), given_s)
        labelled = classify(model, context.part(detected, classified), detection, given)
        with context.meter.stage("interpret"):
            findings, shapes = findings_of(detection, labelled, recording, info), detection.shapes
            del detection, labelled  # they hold the largest arrays
            make_room(recording.duration_s)
            reading = interpret(findings, model, thresholds)
            make_room(recording.duration_s)
        result = reading.analysis
        if has_twelve_leads(recording.leads):
            with context.meter.stage("twelve_lead"):
                result = twelve_lead.interpret(
                    recording, result, model.waves, age_years=age_years, sex=sex
                )
        with context.meter.stage("intervals"):
            rest, undetermined_s = context.part(classified, end), reading.rhythms.undetermined_s
            result = with_intervals(result, rest, model.waves, shapes, undetermined_s)
        if include:
            result = add_parts(result, context.part(end, 1), include, model.waves)

    warnings += result.warnings
    if given is not None:
        warnings += unlabelled_warnings(given, result.beats)
    result = result.model_copy(update={"warnings": warnings, "metrics": context.meter.metrics()})
    on_progress(1.0)
    return replace(reading, analysis=complete(result, shapes), shapes=shapes)


def classify(
    model: Model, context: Context, detection: Detection, given: Indices | None = None
) -> Classification:
    """Label each detected beat. The default model's way is in `models/reservoir.py`."""
    if len(detection.beats) == 0:
        return Classification(Beats.from_list([]), np.zeros(0, np.bool_))
    labelled = model.classifier.classify(detection.beats, context)
    if given is None:
        return labelled
    return as_given(labelled, detection.shapes.times_s, given, context.recording.sampling_rate_hz)


@contextmanager
def opened(source: RecordingOrPath) -> Iterator[ReadableRecording]:
    if isinstance(source, str | PathLike):
        with open_file(source) as recording:
            yield recording
    elif hasattr(source, "excerpt_mv"):
        yield source
    else:
        raise InputError(
            "invalid_parameter",
            "Give a path, or an array as Recording(signals_mv=, sampling_rate_hz=, leads=).",
        )


def warm_up(model: Model) -> None:
    """Compile every kernel now, so that the first caller does not wait for it."""
    sample = sample_recording()
    long = np.tile(sample.signals_mv, 5)  # for a spectrum of the intervals
    analyze(replace(sample, signals_mv=long), model=model)
    spans_s = np.zeros((1, 2))  # only a recording with findings reaches these
    holds(spans_s, rolling_percentile(np.zeros(1), 1, 50))
    subtract(spans_s, spans_s)
    twelve_lead.warm_up()


def _info(recording: ReadableRecording, start_time: datetime | None) -> RecordingInfo:
    zone = site_zone()
    start = {"start_time": start_time, "start_time_of_day": None} if start_time else {}
    return info_of(recording).model_copy(update={"time_zone": zone and zone.key, **start})


def _patient(
    age_years: float | None,
    sex: Sex | None,
    references: References | None,
    recording: ReadableRecording,
    info: RecordingInfo,
) -> tuple[float | None, Sex | None]:
    """The age and sex that were given, or else those of the references, or else the file's."""
    if age_years is not None and not (isinstance(age_years, Real) and 0 <= age_years <= 130):
        raise InputError("invalid_parameter", "Give `age_years` as a number from 0 to 130.")
    if sex not in (None, *get_args(Sex)):
        raise InputError("invalid_parameter", "Give `sex` as female, male or other.")
    identity = getattr(recording, "identity", _NOBODY)
    today = datetime.now(UTC).date()
    known_age, known_sex = age_and_sex(
        references or _NO_REFERENCES, identity, info.start_time, today
    )
    return known_age if age_years is None else age_years, sex or known_sex


def age_and_sex(
    given: References, own: Identity, start_time: datetime | None, today: date
) -> tuple[float | None, Sex | None]:
    """At the recording's start, from the references or else the file."""
    if born := given.patient_birth_date:
        own = replace(own, birth_date=date.fromisoformat(born))
    # A device whose clock was never set dates the recording before the birth.
    age_years = own.age_on(start_time.date() if start_time else today)
    return own.age_on(today) if age_years is None else age_years, given.patient_sex or own.sex


def _known_parts(include: Collection[OptionalPart]) -> Collection[OptionalPart]:
    parts = get_args(OptionalPart)
    if isinstance(include, str) or not set(include) <= set(parts):
        raise InputError("invalid_parameter", f"Give `include` as a list of: {', '.join(parts)}.")
    return include


def _check_size(recording: ReadableRecording) -> Iterator[Notice]:
    check_duration(recording)
    if (duration_s := recording.duration_s) < _SHORT_DURATION_S:
        yield Notice(
            code="short_recording",
            message=f"{duration_s:.1f} s hold too few beats to compare, so the labels are "
            "uncertain. Send 10 s or more.",
        )
    if len(recording.leads) > MAX_LEADS:
        yield Notice(
            code="too_many_leads",
            message=f"The first {MAX_LEADS} of {len(recording.leads)} leads were analysed. "
            "Choose others with `leads`.",
        )
