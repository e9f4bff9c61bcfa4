"""What a report to a hospital system says. FHIR and HL7 v2 each write it in their own way."""

import hashlib
import re
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, Self

from spikebeat.clinical.conclusion import conclusion_of, is_twelve_lead_strip, sees_no_p_waves
from spikebeat.export import codes
from spikebeat.export.codes import CODES, Code
from spikebeat.export.corrections import note_lines, review_sentence
from spikebeat.result import Analysis, Episode, ModelInfo, Notice, RecordingInfo, References
from spikebeat.result.base import site_zone
from spikebeat.result.findings import EPISODE_KINDS, RHYTHMS, Rhythm, Urgency, warning_kind
from spikebeat.result.summary import Period as Part
from spikebeat.review.patient import MISMATCH

MAX_LISTED = 50  # of each kind: days of couplets would swamp a patient's chart
HOLTER_S = 300  # a resting ECG or a rhythm strip is shorter

Value = int | float | str | Code
Figures = dict[str, Any]  # by the names of their codes
Period = tuple[datetime, datetime]
Flag = Literal["A", "AA"]  # abnormal and critical, in HL7 v2's table 0078 and in FHIR alike

_FLAGS: dict[Urgency | None, Flag] = {"critical": "AA", "abnormal": "A"}


@dataclass(slots=True)
class Observation:
    code: Code
    value: Value | None  # None in a withdrawal
    parts: tuple["Observation", ...] = ()
    period: Period | None = None
    flag: Flag | None = None
    key: str = ""  # starts with its code, and finds it again in another version of the report


@dataclass(frozen=True, kw_only=True)
class Report:
    id: uuid.UUID  # lasts through all versions of a job's report, so that a receiver replaces it
    content_id: uuid.UUID  # the same for each export of one content, so that it can tell a repeat
    version: int | None  # 0 before the first signature, and None outside a job
    status: str  # as FHIR spells it
    issued: datetime  # when it was signed, or else made; with a zone only if `period` may have one
    study: Code
    period: Period | None
    references: References
    conclusion: str
    observations: list[Observation]
    flag: Flag | None = None
    findings: tuple[Code, ...] = ()
    signed_by: str | None = None
    signer_id: str | None = None
    model: ModelInfo | None = None

    @property
    def observation_keys(self) -> list[str]:
        return [each.key for each in self.observations if each.key]

    def now(self) -> datetime:
        return _in_zone_of(self.issued, datetime.now(UTC).replace(microsecond=0))

    def in_zone_of(self, model: datetime | None) -> Self:
        return replace(self, issued=_in_zone_of(model, self.issued)) if model else self


def _in_zone_of(model: datetime, time: datetime) -> datetime:
    """Without a zone, that is this machine's clock."""
    return time.astimezone(model.tzinfo).replace(tzinfo=model.tzinfo)


def build_report(analysis: Analysis) -> Report:
    """Either every time of a report has a zone, or none has: a receiver would shift the others."""
    version, zone = analysis.report, site_zone()
    zone_name = analysis.recording.time_zone or (zone and zone.key)
    recording = analysis.recording.model_copy(update={"time_zone": zone_name})
    period = _period(recording, 0, recording.duration_s)
    issued = ((version and version.signed_at) or datetime.now(UTC)).replace(microsecond=0)
    if zone or (period and period[0].tzinfo):
        issued = issued.astimezone(zone or UTC)
    else:
        issued = issued.astimezone().replace(tzinfo=None)  # by this machine's clock
    digest = hashlib.sha256(analysis.model_dump_json(exclude={"beats"}).encode()).hexdigest()
    observations = list(_observations(analysis))
    _place(observations, recording)
    own_conclusion = analysis.review and analysis.review.conclusion
    urgency = own_conclusion.urgency if own_conclusion else analysis.summary.urgency
    if own_conclusion or urgency == "normal":  # then no finding is flagged as graver than that
        for each in observations:
            if each.flag and not str(each.value).startswith(MISMATCH):
                each.flag = (limit := _FLAGS.get(urgency)) and min(each.flag, limit)
    return Report(
        id=uuid.uuid5(uuid.NAMESPACE_OID, version.id if version else digest),
        content_id=uuid.uuid5(uuid.NAMESPACE_OID, digest),
        version=version.version if version else None,
        status=version.status if version else "preliminary",
        issued=issued,
        study=CODES["holter_study" if recording.duration_s > HOLTER_S else "ecg_study"],
        period=period,
        references=analysis.references or References(),
        conclusion=_conclusion(analysis),
        observations=observations,
        flag=max((each.flag for each in observations if each.flag), default=None),
        findings=() if own_conclusion else _findings(analysis),
        signed_by=version.signed_by if version else None,
        signer_id=version.signer_id if version else None,
        model=analysis.model,
    )


def universal_id(uri: str | None) -> tuple[str, str]:
    """A system of identifiers and its type, as HL7 v2 and DICOM both write them."""
    if uri is None:
        return "", ""
    oid = uri.removeprefix("urn:oid:")
    return oid, "URI" if oid == uri else "ISO"


def _period(recording: RecordingInfo, start_s: float, end_s: float) -> Period | None:
    start, end = map(recording.local_time, (start_s, end_s))
    if not (recording.start_time and start and end):
        return None
    offset = start.utcoffset() or timedelta()
    if offset % timedelta(minutes=1) or abs(offset) > timedelta(hours=14):
        return start.astimezone(UTC), end.astimezone(UTC)  # no standard has that zone
    return start, end


def _place(observations: list[Observation], recording: RecordingInfo) -> None:
    """Gives each its key, and its period if it is of a stretch."""
    seen: Counter[str] = Counter()
    for each in observations:
        parts: Figures = {part.code.code: part.value for part in each.parts}
        kind = each.value.code if isinstance(each.value, Code) else ""
        seen[key := f"{each.code.code}/{kind}/{parts.get('start_s', '')}"] += 1
        each.key = f"{key}/{seen[key]}"
        if "start_s" in parts:
            each.period = _period(recording, parts["start_s"], parts["end_s"])


def _rhythm(analysis: Analysis, rhythm: Rhythm) -> Code:
    is_presumed = rhythm == "sinus" and sees_no_p_waves(analysis)
    return codes.PRESUMED_SINUS if is_presumed else codes.RHYTHMS[rhythm]


def _findings(analysis: Analysis) -> tuple[Code, ...]:
    """A main rhythm other than sinus is left out, because it is among the episodes."""
    summary, interpretation = analysis.summary, analysis.interpretation
    sinus = [_rhythm(analysis, "sinus")] if summary.rhythm == "sinus" else []
    intervals = [CODES[each.code] for each in summary.interval_findings or ()]
    statements = map(codes.statement, interpretation.statements if interpretation else ())
    found = (*map(codes.term, summary.episode_totals), *statements, *sinus, *intervals)
    return tuple({each.code: each for each in found}.values())


def _conclusion(analysis: Analysis) -> str:
    summary = analysis.summary
    sentences = [re.sub(r"(?<=\w)$", ".", conclusion_of(analysis))]  # a reader may omit the stop
    if any(notice.code == MISMATCH for notice in analysis.warnings):
        sentences.insert(0, "The file names another patient: check whose recording this is.")
    sentences.append(
        f"{summary.beat_count} beats in {summary.analysable_s:.0f} analysable seconds of "
        f"{analysis.recording.duration_s:.0f}."
    )
    counts = [len(analysis.unreadable), *(t.count for t in summary.episode_totals.values())]
    if max(counts) > MAX_LISTED:
        sentences.append(f"At most {MAX_LISTED} episodes or unreadable spans of a kind are listed.")
    if analysis.recording.start_time is None:
        sentences.append("The time of the recording is unknown.")
    if analysis.warnings:
        sentences.append("See the warnings.")
    if is_corrected := analysis.review and analysis.review.correction_count:
        sentences.append(review_sentence(analysis.review))
    if analysis.review and analysis.review.comment:
        sentences.append(f"Comment: {' '.join(analysis.review.comment.split())}")
    if analysis.report and analysis.report.signed_by:
        status = f"{analysis.report.status.capitalize()}, signed by {analysis.report.signed_by}"
    else:
        status = "Preliminary" if is_corrected else "Automatic and unreviewed"
    sentences.append(f"{status}, from research software that is no medical device.")
    return " ".join(sentences)


def _observations(analysis: Analysis) -> Iterator[Observation]:
    """The most urgent come first."""
    summary, recording = analysis.summary, analysis.recording
    yield from (_warning(each) for each in analysis.warnings if warning_kind(each.code).alarm)
    if urgency := summary.urgency:
        yield _observed("urgency", codes.term(urgency), flag=_FLAGS.get(urgency))
    yield from _interpretation(analysis)
    for kind, total in summary.episode_totals.items():
        figures = {"episode_count": total.count, **vars(total)}
        yield _observed("episode_total", codes.term(kind), figures, _flag(kind))
    for each in summary.interval_findings or ():
        yield _observed("interval_finding", CODES[each.code], vars(each), "A")
    yield from (_warning(each) for each in analysis.warnings if not warning_kind(each.code).alarm)
    if review := analysis.review:
        if review.correction_count:
            when = {"corrected_at": review.corrected_at.isoformat(timespec="seconds")}
            yield _observed("review", codes.CORRECTED, vars(review) | when)
        if review.conclusion:
            yield _observed("automatic_conclusion", review.conclusion.automatic_text)
        yield from (_observed("note", line) for line in note_lines(review))
    if analysis.references and analysis.references.indication:
        yield _observed("indication", analysis.references.indication)
    if recording.start_time:
        yield _observed("start_time", recording.start_time.isoformat())
    yield from _measured({"duration_s": recording.duration_s, "leads": ", ".join(recording.leads)})
    if summary.rhythm:
        flag = _FLAGS.get(RHYTHMS[summary.rhythm].urgency)
        yield _observed("rhythm", _rhythm(analysis, summary.rhythm), flag=flag)
    yield from _measured(_summary_figures(analysis))
    listed: Counter[str] = Counter()
    for episode in analysis.episodes:
        listed[episode.kind] += 1
        if listed[episode.kind] <= MAX_LISTED:
            yield _episode(episode)
    for span in sorted(analysis.unreadable, key=lambda s: s.start_s - s.end_s)[:MAX_LISTED]:
        yield _observed("unreadable", codes.term(span.reason), vars(span))
    for number, hour in enumerate(summary.hourly if len(summary.hourly) > 1 else [], start=1):
        yield _observed("hour", number, _period_figures(hour))
    for name, period in (("day", summary.day), ("night", summary.night)):
        if period:
            yield _observed("time_of_day", CODES[name], _period_figures(period))


def _interpretation(analysis: Analysis) -> Iterator[Observation]:
    if (read := analysis.interpretation) is None:
        return
    # A receiver files coded statements as diagnoses, so a reader's conclusion leaves only theirs.
    review = analysis.review
    own = {each.code for each in review.added_statements} if review and review.conclusion else None
    for each in read.statements:
        if own is None or each.code in own:
            certainty = CODES["possible"] if each.possible else None
            parts = {"evidence": each.evidence, "certainty": certainty}
            yield _observed("statement", codes.statement(each), parts, _FLAGS.get(each.urgency))
    scope = read.withheld.message if read.withheld else "All twelve leads were assessed."
    yield _observed("interpretation", scope, {"start_s": read.start_s, "end_s": read.end_s})
    if read.measurements and read.measurements.st_mv:
        levels = {f"st_{lead}_mv": level for lead, level in read.measurements.st_mv.items()}
        yield _observed("st_levels", "At the J point, from the PR segment", levels)
    for change in analysis.comparison.changes if analysis.comparison else ():
        yield _observed("comparison", change)


def _episode(episode: Episode) -> Observation:
    figures = vars(episode) | {"sustained": None, "leads": ", ".join(episode.leads or ()) or None}
    if episode.morphology:
        figures["morphology"] = codes.term(episode.morphology)
    if episode.sustained is not None:
        figures["course"] = CODES["sustained" if episode.sustained else "non_sustained"]
    return _observed("episode", codes.term(episode.kind), figures, _flag(episode.kind))


def _warning(notice: Notice) -> Observation:
    flag = "A" if notice.code == MISMATCH else _FLAGS.get(warning_kind(notice.code).urgency)
    return _observed("warning", f"{notice.code}: {notice.message}", flag=flag)


def _flag(kind: str) -> Flag:
    return "AA" if EPISODE_KINDS[kind].urgency == "high" else "A"


def _summary_figures(analysis: Analysis) -> Figures:
    summary = analysis.summary
    plain = ("analysable_s", "beat_count", "longest_pause_s", "ventricular_morphologies")
    figures = {name: getattr(summary, name) for name in plain}
    figures |= _named("count", summary.counts) | _named("burden", summary.burden_percent)
    if rate := summary.heart_rate_bpm:
        figures |= {"heart_rate_mean": rate.mean} | _named("heart_rate", vars(rate))
    figures |= _named("sinus_rate", dict(summary.sinus_rate_bpm or {}))
    figures |= _named("af_rate", dict(summary.fibrillation_rate_bpm or {}))
    figures["conversion_pause_count"] = len(summary.conversion_pauses or ()) or None
    figures |= summary.heart_rate_variability or {}
    figures |= (each for each in summary.median_intervals or () if each[0] != "beat_count")
    if not (analysis.interpretation and (measured := analysis.interpretation.measurements)):
        return figures
    # A chart gets one value of each interval. Only a long recording's are its own medians.
    own = vars(measured) | {"heart_rate_bpm": None}
    return figures | own if is_twelve_lead_strip(analysis) else own | figures


def _period_figures(period: Part) -> Figures:
    figures = period.model_dump(exclude={"heart_rate_bpm"}) | _named("count", period.counts)
    if rate := period.heart_rate_bpm:
        figures |= {"heart_rate_bpm": rate.mean} | _named("heart_rate", vars(rate) | {"mean": None})
    return figures


def _named(prefix: str, figures: Mapping[Any, object]) -> Figures:
    return {f"{prefix}_{name}": value for name, value in figures.items()}


def _measured(figures: Figures) -> tuple[Observation, ...]:
    """A figure without a code stays in JSON alone."""
    known = (name for name in figures if name in CODES and isinstance(figures[name], Value))
    return tuple(Observation(CODES[name], figures[name]) for name in known)


def _observed(
    name: str, value: Value, parts: Figures | None = None, flag: Flag | None = None
) -> Observation:
    return Observation(CODES[name], value, _measured(parts) if parts else (), flag=flag)
