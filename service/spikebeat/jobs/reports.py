"""A job's report, as it stands or as it was signed, and its urgency."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from spikebeat.analysis import age_and_sex
from spikebeat.clinical.conclusion import gravest_finding, urgency_of
from spikebeat.export import Export, ExportFormat, export
from spikebeat.jobs.lifecycle import Jobs
from spikebeat.jobs.rules import require_result
from spikebeat.jobs.signals import reopen
from spikebeat.models import load_model
from spikebeat.result import Analysis, Thresholds
from spikebeat.result.base import site_zone
from spikebeat.result.review import ReportVersion
from spikebeat.review.corrected import CorrectedBeats
from spikebeat.review.corrections import Correction
from spikebeat.review.patient import for_patient, is_same_patient, started_at
from spikebeat.review.reread import Reviewed
from spikebeat.store import results, worklist
from spikebeat.store.errors import JobError
from spikebeat.store.files import seal, sealed
from spikebeat.store.records import AgeAndSex, GravestFinding
from spikebeat.store.tables import Job
from spikebeat.twelve_lead import compare, interpret

_PDF = "report.pdf"
_TITLE_CHARACTERS = 80
_OLDEST_YEARS = 130  # some systems give the year 1800 for an unknown birth


def triage(job: Job, analysis: Analysis) -> None:
    """Fill the columns that tell the worklist of a result. `analysis` is from `for_job`."""
    job.urgency, job.gravest_finding = urgency_of(analysis), None
    if gravest := gravest_finding(analysis):
        job.gravest_finding = GravestFinding(code=gravest[0], title=gravest[1][:_TITLE_CHARACTERS])
    start = analysis.recording.start_time or job.created_at
    start = start if start.tzinfo else start.replace(tzinfo=site_zone() or UTC)
    job.twelve_lead_at = start if analysis.interpretation else None


def corrections_of(job: Job) -> list[Correction]:
    return [each.correction for each in job.corrections]


def load_reviewed(job: Job, *, corrected: bool = True) -> Reviewed:
    with results.result_of(job) as folder:
        return results.load_review(folder, corrections_of(job) if corrected else [])


def load_corrected_beats(job: Job, *, corrected: bool = True) -> CorrectedBeats:
    with results.result_of(job) as folder:
        return results.load_corrected(folder, corrections_of(job) if corrected else [])


def age_and_sex_of(job: Job, start_time: datetime | None) -> AgeAndSex:
    """`start_time` is the file's."""
    start_time = job.options.start_time or start_time
    age_years, sex = age_and_sex(job.references, job.identity, start_time, job.created_at.date())
    return age_years and min(age_years, _OLDEST_YEARS), sex


def load_for_patient(jobs: Jobs, job: Job, *, corrected: bool = True) -> Reviewed:
    """Read once more if the patient's age or sex has been changed since the analysis."""
    reviewed = load_reviewed(job, corrected=corrected)
    age_years, sex = patient = age_and_sex_of(job, reviewed.own.recording.start_time)
    if job.analysed_for in (None, patient):
        return reviewed
    thresholds = Thresholds(**job.options.thresholds).for_age(age_years)
    own = reviewed.own.model_copy(update={"thresholds": thresholds})
    if own.interpretation:
        own = interpret(reopen(jobs, job), own, load_model().waves, age_years=age_years, sex=sex)
    elif thresholds == reviewed.own.thresholds:
        return reviewed
    return replace(reviewed, own=own, has_new_patient=True)


def load_report(
    jobs: Jobs, job: Job, version: int | None = None, *, corrected: bool = True
) -> Analysis:
    """A signed version by its number, or with 0 the present state as a preliminary report.

    Without `version` it is the present state, as the signed version if it is one.
    """
    if version is None and corrected and job.state == "signed":
        version = len(job.signatures)
    if not version:
        require_result(job)
        analysis = load_for_patient(jobs, job, corrected=corrected).analysis
        return report_of(jobs, job, for_job(job, analysis))
    with _signed(job, version) as folder:
        return results.load_analysis(folder)


def export_report(jobs: Jobs, job: Job, analysis: Analysis, format: ExportFormat) -> Export:
    """`analysis` is from `load_report`. The PDF of a signed version is the one made at signing."""
    if format != "pdf":
        return export(analysis, format)
    if analysis.report and (version := analysis.report.version):
        with _signed(job, version) as folder:
            return Export("application/pdf", ".pdf", iter([(folder / _PDF).read_bytes()]))
    return export(analysis, format, recording=reopen(jobs, job))


def freeze(jobs: Jobs, job: Job, report: ReportVersion, folder: Path) -> None:
    """Keeps the result itself, so that no later release reads the same beats in another way."""
    analysis = load_report(jobs, job, 0).model_copy(update={"report": report})
    folder.mkdir()
    results.save_analysis(analysis, folder)
    with (folder / _PDF).open("wb") as file:
        file.writelines(export(analysis, "pdf", recording=reopen(jobs, job)).chunks)
    seal(folder)


def _signed(job: Job, version: int) -> AbstractContextManager[Path]:
    if version > len(job.signatures):
        raise JobError(
            "version_not_found", f"The job has no version {version}. `signatures` lists them."
        )
    detail = "The signed report is damaged. Restore the job's folder from a backup."
    return sealed(job.folder / job.signatures[version - 1].folder, JobError("job_damaged", detail))


def report_of(jobs: Jobs, job: Job, analysis: Analysis) -> Analysis:
    """A result from `for_job` as a preliminary report, compared with the earlier ECG."""
    comparison = None
    for other in earlier_ecgs(jobs, job):
        with suppress(JobError):  # damaged
            earlier = for_job(other, load_for_patient(jobs, other).analysis)
            at = earlier.recording.local_time(0) if earlier.recording.start_time else None
            comparison = compare(earlier, analysis, job_id=other.id, recorded_at=at)
            break
    update = {"report": ReportVersion(id=job.id), "comparison": comparison}
    return analysis.model_copy(update=update)


def earlier_ecgs(jobs: Jobs, job: Job) -> Iterator[Job]:
    """The earlier 12-lead ECGs that the team has of this patient, the latest first."""
    if not (job.twelve_lead_at and job.patient_id) or job.patient_mismatch:
        return
    owners = jobs.people.sharing_with(job.owner)
    for job_id in worklist.earlier_twelve_leads(jobs.store, owners, job):
        with suppress(JobError):  # deleted meanwhile
            other = jobs.store.job(job_id)
            # One issuer's ID can be another patient's elsewhere, and an ID can be mistyped.
            if is_same_patient(other.references, job.references) and _is_born_alike(other, job):
                yield other


def _is_born_alike(*jobs: Job) -> bool:
    return len({job.references.patient_birth_date for job in jobs} - {None}) < 2


def for_job(job: Job, analysis: Analysis) -> Analysis:
    """With the job's patient and start."""
    analysis = for_patient(analysis, job.references, job.identity if job.patient_mismatch else None)
    return started_at(analysis, job.options.start_time)
