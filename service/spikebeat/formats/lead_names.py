"""What a channel's name says: which lead it is, or that it is no lead at all."""

import re
from collections.abc import Iterable

# The lead numbers of SCP-ECG, which DICOM and IEEE 11073 (MDC) took over.
_NAME_BY_CODE = (
    {1: "I", 2: "II", 16: "X", 17: "Y", 18: "Z", 19: "CC5", 20: "CM5"}
    | {number + 2: f"V{number}" for number in range(1, 8)}
    | {number + 8: f"V{number}R" for number in range(2, 8)}
    | {61: "III", 62: "aVR", 63: "aVL", 64: "aVF", 65: "-aVR", 66: "V8", 67: "V9"}
    | {68: "V8R", 69: "V9R", 87: "V", 91: "MCL", 131: "ES", 132: "AS", 133: "AI"}
    | {number + 91: f"MCL{number}" for number in range(1, 7)}
)
_OTHER_LEADS = ["MLI", "MLII", "MLIII", "ECG"]
_STANDARD = {name.casefold(): name for name in [*_NAME_BY_CODE.values(), *_OTHER_LEADS]}
_STANDARD |= {"di": "I", "dii": "II", "diii": "III", "ekg": "ECG"}
_ALIASES = {f"c{n}": f"V{n}" for n in range(1, 7)} | {"d1": "I", "d2": "II", "d3": "III"}
_DECORATION = re.compile(
    r"^(mdc[ _])?(e[ck]g[ _:-]*)?((lead|elec_potl|ableitung|d[eé]riva\w+|afleiding)[ _:-]*)?"
    r"| ?\((einthoven|goldberger|wilson)\)$"
)
_ECG = re.compile(
    r"e[ck]g|lead|^(c[cmsh]\d+|mv\d|mod\.? ?v\d|ml\d|d[1-4]|[ae]-[si]|v[xyz]|(la|ll)-(ra|la))$",
    re.IGNORECASE,
)
# The electrodes of the 10-20 and 10-10 systems. C3 and C4 alone are also chest electrodes.
_SCALP = r"(fp[12z]|[fp][3478z]|cz|o[12z]|t[3-8]|c[34]-[am][12]|(af|fc|cp|po|ft|tp)[1-8z])(?!\d)"
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(abp|art|n?i?bp|cvp|pap|icp|pressure|pleth\w*|ppg|s[ap]o2|co2|resp|respirat\w+|"
    r"(air)?flow|thorax|abdomen|snore|eeg|emg|eog|eda|gsr|temp|temperature|hr|bpm|rr|rate|pulse|"
    r"acc[xyz]?|accel\w*|gyro?\w*|annotations?|labels?|markers?|events?|status|quality|peaks?|"
    r"battery|trigger|leads?[ _-]?off|abdo?|thor|chin|[lr]oc|impedance|"
    r"rsp|breath\w*|pzt|bvp|sc[lr]|egg|lux|nseq|digital|d[io]\d+|(eda|e[emo]g|resp|acc)bit\w*|"
    rf"{_SCALP})(?![a-z])",
    re.IGNORECASE,
)
_SCALP_SIGNAL = re.compile(rf"(?<![a-z])(eeg|{_SCALP})(?![a-z])", re.IGNORECASE)
_TIME = re.compile(
    r"t|x value|"  # the latter is LabVIEW's
    r"(\w+ )?(time|time ?stamps?|elapsed|date ?time|zeit|zeitstempel|temps|tiempo|tempo|tijd)"
    r"( \w+){0,2}"
)
_INDEX = re.compile(r"index|idx|row|(sample|row) ?(#|no|nr|number|index|id)|unnamed: 0")
_LEAD_LABEL = re.compile(r"(lead|channel|chan|ch|variable|signal) ?(name|label|id|no|nr|number)?")


def normalise(name: str) -> str:
    """The usual spelling of a lead, as in II for "Lead II". Other names are only tidied."""
    tidy = " ".join(name.split())
    standard = _STANDARD.get(tidy.casefold().replace(" ", ""))
    return standard or _STANDARD.get(_DECORATION.sub("", tidy.casefold()), tidy)


def twelve_lead_aliases(names: Iterable[str]) -> dict[str, str]:
    """C1 to C6 and D1 to D3 are V1 to V6 and I to III, but only within a 12-lead ECG.

    An EEG has C1 to C6 too. The keys are those of `names`, case-folded.
    """
    bare = {_DECORATION.sub("", name.casefold()): name.casefold() for name in names}
    has_chest = any(all(f"{letter}{n}" in bare for n in range(1, 7)) for letter in "cv")
    if not has_chest or not bare.keys() & {"i", "ii", "avr", "d1"} or "d4" in bare:
        return {}
    return {bare[k]: lead for k, lead in _ALIASES.items() if k in bare and lead.lower() not in bare}


def from_code(code: int) -> str:
    """The lead with this SCP-ECG number, or no name."""
    return _NAME_BY_CODE.get(code, "")


def is_standard(name: str) -> bool:
    return name.casefold() in _STANDARD


def is_ecg(name: str) -> bool:
    stem = re.sub(r" \(\d+\)$", "", name)  # the number that tells repeated names apart
    return is_standard(stem) or bool(_ECG.search(stem))


def is_other_signal(name: str) -> bool:
    return bool(_OTHER_SIGNAL.search(name)) or is_clock_name(name)


def is_stated_name(key: str, value: str) -> bool:
    """Whether a title such as "Lead: II" or "Labels: EDA" says what a table's one signal is."""
    is_label = _words(key) in ("label", "labels", "sensor", "signal", "channel")
    return is_standard(normalise(value)) or (is_label and bool(_OTHER_SIGNAL.fullmatch(value)))


def is_scalp_signal(name: str) -> bool:
    return bool(_SCALP_SIGNAL.search(name))


def names_counts(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])(adc|adu|counts?|analog\w*)(?![a-z])", name, re.IGNORECASE))


def is_time_name(name: str) -> bool:
    return bool(_TIME.fullmatch(_words(name)))


def is_index_name(name: str) -> bool:
    return bool(_INDEX.fullmatch(_words(name)))


def is_label_name(name: str) -> bool:
    """Whether a column of this name may say which lead each row belongs to."""
    return bool(_LEAD_LABEL.fullmatch(_words(name)))


def is_clock_name(name: str) -> bool:
    return is_time_name(name) or is_index_name(name)


def _words(name: str) -> str:
    return name[:100].casefold().replace("_", " ").strip(" .")
