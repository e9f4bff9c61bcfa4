"""Each kind of episode, main rhythm and warning as one row.

The conclusion, the exports and the page take their words, urgency, codes and colours from here.
The SNOMED CT codes are those with which the PhysioNet/CinC Challenge 2021 codes its diagnoses.
"""

from dataclasses import dataclass
from enum import Flag, auto
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

Urgency = Literal["critical", "abnormal", "inconclusive", "normal"]  # of a recording, gravest first
Priority = Literal["high", "medium", "low"]  # of one finding
Rhythm = Literal[
    "sinus",
    "atrial_fibrillation",
    "atrial_flutter",
    "paced",
    "other",
    "undetermined",
    "inconclusive",
]

COLOURS: dict[Priority, str] = {"high": "#b3201a", "medium": "#955200", "low": "#3f6079"}


def in_sentence(name: str) -> str:
    """An abbreviation keeps its capitals."""
    return name if name[:2].isupper() else name[0].lower() + name[1:]


class Trait(Flag):
    """What the rules ask of a kind of episode, so that none of them keeps a list of kinds."""

    NONE = 0
    DISMISSIBLE = auto()  # it is read from the signal, so relabelling beats cannot remove it
    GRADUAL = auto()  # it lasts and has unsure edges, so its burden is told
    FAST = auto()  # its fastest episode is told
    SUSTAINABLE = auto()  # if it lasts, it is called sustained
    BEATLESS = auto()
    VENTRICULAR = auto()  # the ventricles drive the heart
    ATRIAL = auto()  # a pause at its end is a conversion pause
    NO_PR = auto()  # no P wave belongs to each QRS
    NO_P_WAVES = auto()
    FLUTTER_WAVES = auto()  # they lie on the ST segment and the T wave


@dataclass(frozen=True)
class Kind:
    """A kind of episode."""

    name: str
    urgency: Priority
    snomed: str | None = None
    # Its WFDB annotation. A file has one rhythm at a time, so the lowest number wins.
    wfdb_rhythm: tuple[int, str] | None = None
    rhythm: Rhythm | None = None  # the main rhythm that it counts towards, in place of sinus
    traits: Annotated[Trait, Field(exclude=True)] = Trait.NONE
    dismissible: bool = False  # this and the next repeat two traits, for the page
    gradual: bool = False
    includes: str = ""  # what cannot be told apart from it
    colour: str = ""  # in the page and the PDF. By default that of its urgency.

    def __post_init__(self) -> None:
        vars(self).update(
            dismissible=Trait.DISMISSIBLE in self.traits,
            gradual=Trait.GRADUAL in self.traits,
            colour=self.colour or COLOURS[self.urgency],
        )

    @property
    def in_sentence(self) -> str:
        return in_sentence(self.name)

    @property
    def has_pr(self) -> bool:
        """A lasting rhythm in place of sinus rhythm has none."""
        return not (self.gradual and self.rhythm)

    @property
    def is_trend(self) -> bool:
        """It is read from the trend of an interval or of the ST level, and is no rhythm."""
        return self.dismissible and not self.rhythm


_TREND = Trait.DISMISSIBLE | Trait.GRADUAL
_BLOCK = Trait.DISMISSIBLE | Trait.NO_PR
_ATRIAL = Trait.DISMISSIBLE | Trait.FAST | Trait.ATRIAL | Trait.NO_PR
_AF = _ATRIAL | Trait.GRADUAL | Trait.NO_P_WAVES
_AFL, _SVT = _AF | Trait.FLUTTER_WAVES, _ATRIAL | Trait.SUSTAINABLE
_IVR = Trait.VENTRICULAR | Trait.FAST
_WCT = _IVR | Trait.DISMISSIBLE
_VF = Trait.VENTRICULAR | Trait.DISMISSIBLE | Trait.BEATLESS
EPISODE_KINDS = {  # the most urgent first
    "ventricular_fibrillation": Kind(
        "Ventricular fibrillation",
        "high",
        "164896001",
        (10, "(VF"),
        "other",
        _VF,
        includes="flutter",
    ),
    "ventricular_tachycardia": Kind(
        "Ventricular tachycardia",
        "high",
        "164895002",
        (20, "(VT"),
        "other",
        _WCT | Trait.SUSTAINABLE,
    ),
    "wide_complex_tachycardia": Kind(
        "Wide-complex tachycardia", "high", None, (38, "(WCT"), "other", _WCT
    ),
    "pause": Kind("Pause", "high", None, (40, "(PAUSE"), "other", Trait.BEATLESS),
    "av_block_third_degree": Kind(
        "Third-degree AV block", "high", "27885002", (34, "(B3"), "other", _BLOCK | Trait.GRADUAL
    ),
    "st_elevation": Kind("ST elevation", "high", "164931005", traits=_TREND),
    "av_block_second_degree": Kind(
        "Second-degree AV block", "medium", "195042002", (36, "(BII"), "other", _BLOCK
    ),
    "atrial_fibrillation": Kind(
        "Atrial fibrillation", "medium", "164889003", (30, "(AFIB"), "atrial_fibrillation", _AF
    ),
    "atrial_flutter": Kind(
        "Atrial flutter", "medium", "164890007", (32, "(AFL"), "atrial_flutter", _AFL
    ),
    "supraventricular_tachycardia": Kind(
        "Supraventricular tachycardia", "medium", "426761007", (42, "(SVTA"), "other", _SVT
    ),
    "st_depression": Kind("ST depression", "medium", "429622005", traits=_TREND),
    "long_qt": Kind("Long QT", "medium", "111975006", traits=_TREND),
    "idioventricular_rhythm": Kind(
        "Idioventricular rhythm", "medium", "49260003", (44, "(IVR"), "other", _IVR
    ),
    "ventricular_run": Kind("Ventricular run", "medium", None, (50, "(VRUN"), traits=Trait.FAST),
    "paced_rhythm": Kind(
        "Paced rhythm", "low", "10370003", (85, "(P"), "paced", Trait.GRADUAL | Trait.NO_PR
    ),
    "bradycardia": Kind("Bradycardia", "low", "426627000", (90, "(BRADY"), traits=Trait.GRADUAL),
    "tachycardia": Kind(
        "Tachycardia", "low", None, (100, "(TACHY"), traits=Trait.GRADUAL | Trait.FAST
    ),
    "supraventricular_run": Kind(
        "Supraventricular run", "low", None, (60, "(SVTA"), traits=Trait.FAST
    ),
    "ventricular_couplet": Kind("Ventricular couplet", "low", "251182009"),
    "bigeminy": Kind("Bigeminy", "low", "11157007", (70, "(B")),
    "trigeminy": Kind("Trigeminy", "low", "251180001", (80, "(T")),
}


def kinds_with(trait: Trait) -> tuple[str, ...]:
    return tuple(kind for kind, row in EPISODE_KINDS.items() if trait in row.traits)


NOT_ASSESSED = {  # what a result can leave open
    "infarction": "infarction",
    "st_changes": "ST changes",
    "axis_and_hypertrophy": "axis and hypertrophy",
    "intervals": "PR, QRS and QT intervals",
    "atrial_flutter": "atrial flutter",
    "supraventricular_tachycardia": "supraventricular tachycardia",
    "heart_block": "heart block",
    "pacemaker_function": "pacemaker function",
}
if TYPE_CHECKING:
    EpisodeKind = str
    DismissibleKind = str
    NotAssessed = str
else:
    NotAssessed = Literal[*NOT_ASSESSED]
    EpisodeKind = Literal[*EPISODE_KINDS]
    DismissibleKind = Literal[*kinds_with(Trait.DISMISSIBLE)]


@dataclass(frozen=True)
class RhythmKind:
    """A main rhythm."""

    name: str
    urgency: Urgency  # that a recording in this rhythm has at least
    snomed: str | None = None


def _as_episode(kind: str) -> RhythmKind:
    return RhythmKind(EPISODE_KINDS[kind].name, "abnormal", EPISODE_KINDS[kind].snomed)


RHYTHMS: dict[Rhythm, RhythmKind] = {
    "sinus": RhythmKind("Sinus rhythm", "normal", "426783006"),
    "atrial_fibrillation": _as_episode("atrial_fibrillation"),
    "atrial_flutter": _as_episode("atrial_flutter"),
    "paced": _as_episode("paced_rhythm"),
    "other": RhythmKind("Other rhythm", "abnormal"),
    "undetermined": RhythmKind("Undetermined rhythm", "inconclusive"),
    "inconclusive": RhythmKind("Inconclusive", "inconclusive"),
}


@dataclass(frozen=True)
class WarningKind:
    """A code of `warnings`."""

    title: str
    urgency: Urgency | None = None  # that a recording with this warning has at least
    alarm: bool = False  # it stands above the findings, in the page and in reports


WARNINGS = {  # the alarms first, and the most urgent of them first
    "patient_mismatch": WarningKind("The file names another patient", alarm=True),
    "ventricular_fibrillation": WarningKind("Ventricular fibrillation", "critical", alarm=True),
    "possible_asystole": WarningKind("Possible asystole", "critical", alarm=True),
    "no_beats": WarningKind("No beats", "inconclusive", alarm=True),
    "wide_complex_tachycardia": WarningKind("Wide-complex tachycardia", "critical", alarm=True),
    "beatless_stretch": WarningKind("Stretch without a beat", "inconclusive", alarm=True),
    "no_ecg": WarningKind("No ECG", alarm=True),
    "heart_rate_out_of_range": WarningKind("Heart rate out of range", "inconclusive"),
    # Of the analysis
    "short_recording": WarningKind("Short recording", "inconclusive"),
    "lead_unreadable": WarningKind("Unreadable lead"),
    "too_many_leads": WarningKind("Leads left out"),
    "p_waves_not_seen": WarningKind("P waves not seen"),
    "no_p_wave_detector": WarningKind("P waves not looked for"),
    "beats_not_labelled": WarningKind("Beats not labelled"),
    "too_few_cycles": WarningKind("Too few cycles"),
    "research_model": WarningKind("Research model"),
    "too_few_leads": WarningKind("Too few leads"),
    "lead_replaced": WarningKind("Lead replaced"),
    # Of the file
    "units_assumed": WarningKind("Units assumed"),
    "channels_ignored": WarningKind("Channels left out"),
    "channel_status": WarningKind("Channels marked as doubtful"),
    "checksum_mismatch": WarningKind("Wrong checksum"),
    "truncated_file": WarningKind("File cut short"),
    "files_ignored": WarningKind("Files left out"),
    "data_ignored": WarningKind("Data left out"),
    "header_ignored": WarningKind("Header not used"),
    "rows_ignored": WarningKind("Rows left out"),
    "empty_rows": WarningKind("Empty rows"),
    "calibration_pulse": WarningKind("Calibration pulse"),
    "padding": WarningKind("Padding"),
    "time_gaps": WarningKind("Gaps in time"),
    "time_uneven": WarningKind("Uneven time stamps"),
    "time_unit_assumed": WarningKind("Unit of time assumed"),
    "order_assumed": WarningKind("Order assumed"),
}


def warning_kind(code: str) -> WarningKind:
    """A stored result may hold a code that has since been retired."""
    return WARNINGS.get(code) or WarningKind(code.replace("_", " ").capitalize())
