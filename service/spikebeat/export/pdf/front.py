"""The report's words: who the patient is, what was found, and who stands for it."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import PureWindowsPath

from reportlab.platypus import Flowable

from spikebeat.clinical.conclusion import lines_of, urgency_of, verdict_of
from spikebeat.export import corrections
from spikebeat.export.drawing import ACCENT, ALARM, ALARM_PANEL, MUTED, Figure, Style, shortened
from spikebeat.export.drawing.text import legible
from spikebeat.export.pdf import layout
from spikebeat.export.pdf.layout import ALL, BODY, NOTE, REST, STRONG, URGENT, Text, grid, heading
from spikebeat.recording import MAX_LEADS, ReadableRecording
from spikebeat.result import Analysis, References
from spikebeat.result.base import site_zone
from spikebeat.result.clock import Clock, duration, moment
from spikebeat.result.findings import COLOURS, WARNINGS, warning_kind
from spikebeat.review.patient import MISMATCH

_NAME_CHARACTERS = 140  # more than a name may have, unless its characters are spelled out
_FILE_CHARACTERS = 36  # of the widest letters, beside the time and the job
_COLOURS = {"critical": COLOURS["high"], "abnormal": COLOURS["medium"], "normal": COLOURS["low"]}
_LINE_STYLES = {"critical": URGENT, "abnormal": STRONG}
_REFERENCE_NAMES = {  # the head of each page has the name, the ID and the birth date
    "patient_sex": "Sex",
    "patient_id_authority": "ID from",
    "patient_id_system": "ID system",
    "order_id": "Order",
    "order_id_system": "Order system",
    "accession_number": "Accession",
    "indication": "Indication",
    "sending_facility": "From",
    "receiving_facility": "To",
    "receiving_application": "Application",
}


def document(
    title: str, analysis: Analysis, recording: ReadableRecording, width: int = layout.WIDTH
) -> layout.Document:
    """Each of its pages says whose it is, and where it came from."""
    given, report = analysis.references or References(), analysis.report
    facts = [f"Patient {given.patient_id}" if given.patient_id else "No patient ID given"]
    dates = {"Born": given.patient_birth_date, "Recorded": Clock(analysis.recording).started()}
    facts += [f"{name} {date}" for name, date in dates.items() if date]
    right = [Text(" · ".join(facts), BODY._replace(anchor="end"))]
    if name := shortened(legible(given.patient_name()), _NAME_CHARACTERS):
        right.insert(0, Text(name, Style(12, anchor="end", bold=True)))
    if any(notice.code == MISMATCH for notice in analysis.warnings):
        right.append(Text(WARNINGS[MISMATCH].title, Style(9, ALARM, "end", bold=True)))
    left = [Text(title, Style(15, ACCENT, bold=True)), Text(_status(analysis), layout.NAME)]
    rule = ("BOTTOMPADDING", *ALL, 3), ("LINEBELOW", *ALL, 1.5, ACCENT)
    header = grid([[left, right]], [60, REST], ("VALIGN", *ALL, "BOTTOM"), *rule)
    issued = f"Issued {_at_the_site((report and report.signed_at) or datetime.now(UTC))}"
    file_name = shortened(legible(_file_name(recording)), _FILE_CHARACTERS)
    origin = " · ".join(filter(None, [issued, f"Job {report.id}" if report else "", file_name]))
    return layout.Document(title, header, origin, width)


def patient(analysis: Analysis) -> dict[str, str]:
    given = (analysis.references or References()).model_dump()
    named = {name: given[key] for key, name in _REFERENCE_NAMES.items() if key in given}
    if (born := given.get("patient_birth_date")) and (start := analysis.recording.start_time):
        day = date.fromisoformat(born)  # by the calendar: `Identity.age_on` may miss a birthday
        months = 12 * (start.year - day.year) + start.month - day.month - (start.day < day.day)
        if months >= 0:  # a device's clock may never have been set
            return {"Age": f"{months // 12} years" if months >= 24 else f"{months} months"} | named
    return named


def source(analysis: Analysis, recording: ReadableRecording) -> dict[str, str]:
    info, analysable_s = analysis.recording, analysis.summary.analysable_s
    percent = min(100 * analysable_s / info.duration_s, 99.9 if analysis.unreadable else 100)
    file = [shortened(_file_name(recording), 120), info.format, f"{info.sampling_rate_hz:g} Hz"]
    return {
        "Duration": f"{duration(info.duration_s)}, {percent:.1f}% analysable",
        "Leads": ", ".join(shortened(lead, 32) for lead in info.leads[:MAX_LEADS]),
        "Source": ", ".join(filter(None, file)),
    }


def warnings(analysis: Analysis) -> tuple[list[Flowable], list[Flowable]]:
    """A box of alarms to stand above everything else, and a line for each other warning."""
    alarms, others, clock = [], list[Flowable](), Clock(analysis.recording)
    for notice in analysis.warnings:
        kind, message = warning_kind(notice.code), clock.in_clock_time(notice.message)
        if not kind.alarm:
            others.append(Text(f"{kind.title}: {message.replace('`', '')}", NOTE))
        elif kind.urgency is None:  # the conclusion names those with an urgency
            alarms.append([Text(kind.title, URGENT), Text(message)])
    box = ("BACKGROUND", *ALL, ALARM_PANEL), ("BOX", *ALL, 1, ALARM)
    return [grid(alarms, [56, REST], *box, padding_pt=(6, 3))] if alarms else [], others


def conclusion(analysis: Analysis) -> Iterator[Flowable]:
    """The gravest finding first, then any change since an earlier ECG, and the reader's comment."""
    review, urgency = analysis.review, urgency_of(analysis)
    title = "Reader's conclusion" if review and review.conclusion else "Conclusion of the analysis"
    verdict = Style(10, _COLOURS.get(urgency, MUTED), "end", bold=True)
    head = heading(title, Text(verdict_of(analysis).capitalize(), verdict))
    head.keepWithNext = False  # however long it is, it starts on the first page
    lines = [Text(line.text, _LINE_STYLES.get(line.urgency, BODY)) for line in lines_of(analysis)]
    yield from (head, grid([[Text("•"), line] for line in lines], [3, REST], padding_pt=(0, 0.6)))
    if earlier := analysis.comparison:
        since = f" of {moment(earlier.recorded_at)}" if earlier.recorded_at else ""
        yield from (heading(f"Compared with the ECG{since}"), Text(" ".join(earlier.changes)))
    if review and review.comment:
        yield from (heading("Reader's comment"), *map(Text, review.comment.splitlines()))


def notes(analysis: Analysis, width: float) -> Iterator[Flowable]:
    if (review := analysis.review) is None:
        return
    clock, words = Clock(analysis.recording), corrections.in_words
    changes = [(clock.between(each.start_s, each.end_s), words(each)) for each in review.findings]
    changes += [("Struck", each.text) for each in review.struck_statements]
    changes += [("Added", each.text) for each in review.added_statements]
    yield from layout.facts("Reader's findings", changes, width / 4)
    diary = [(clock.at(each.time_s), f"{each.text}\n{words(each)}") for each in review.diary]
    yield from layout.facts("Diary, with the rhythm within 30 s", diary, width / 4)
    measured = [(clock.at(each.start_s), words(each)) for each in review.measurements]
    yield from layout.facts("Reader's measurements", measured, width / 4)


def signature(analysis: Analysis, width: float) -> list[Flowable]:
    """The reviewers beside the signer. An unsigned report leaves room for a pen."""
    cells: list[list[Flowable]] = []
    if analysis.review and (reviewers := analysis.review.reviewers):
        cells.append([Text("Reviewed by", NOTE), *(Text(name, STRONG) for name in reviewers)])
    if (report := analysis.report) and report.signed_at:
        replaces = f", which replaces version {report.version - 1}" * (report.version > 1)
        version, when = f"Version {report.version}{replaces}", _at_the_site(report.signed_at)
        cells.append([Text("Signed electronically by", NOTE), Text(report.signed_by or "", STRONG)])
        cells.append([Text(version, NOTE), Text(when)])
    else:
        for name in ("Name", "Date and signature"):
            form = Figure(width / 3 - 5, 8)
            form.segments(0, 5, form.width, 5, MUTED, 0.2)
            form.text(0, 7.6, name, Style(2.45, MUTED))
            cells.append([layout.Drawn(form)])
    return [layout.gap(2), grid([cells], [width / 3] * len(cells))]


def provenance(analysis: Analysis) -> Iterator[str]:
    """What a reviewer changed, and which networks made the result."""
    if (review := analysis.review) and review.correction_count:
        when = _at_the_site(review.corrected_at)
        yield f"{corrections.review_sentence(review)} The last correction was on {when}."
    for each in (analysis.model, *analysis.networks.values()):
        name = f"{shortened(each.name, 80)}, version {shortened(each.version, 80)}"
        yield f"Model {name}, SHA-256 {each.sha256}."


def _status(analysis: Analysis) -> str:
    if (report := analysis.report) and report.version:
        return f"{report.status.capitalize()}: signed, version {report.version}"
    if analysis.review and analysis.review.correction_count:
        return "Preliminary: corrected by a reviewer"
    return "Preliminary: automatic and unreviewed"


def _file_name(recording: ReadableRecording) -> str:
    """Without its folder. A caller's own class may have no name."""
    return PureWindowsPath(getattr(recording, "file_name", "")).name


def _at_the_site(time: datetime) -> str:
    return moment(time.astimezone(site_zone() or UTC))
