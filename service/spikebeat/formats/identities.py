"""What a file says of its patient, without the placeholders that anonymisers and devices write."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from spikebeat.formats.fields import certain_date
from spikebeat.recording import DicomStudy, Identity, Sex
from spikebeat.result.references import ISSUER_CHARACTERS, normalise_text

_MAX_CHARACTERS = 64
_PLACEHOLDER = re.compile(
    r"[\W_0]*|n\.? ?n\.?|n/a|unknown|unbekannt|undefined|unspecified|"
    r"no ?(name|p?id)|not (set|known|given|available|specified)|removed|redacted|"
    r"anonym(e|ous|i[sz]ed)?( patient)?|de-?identified|(first|last) ?name|.*<.*>.*",
    re.IGNORECASE,
)
# Alone these are placeholders too. Beside another part of a name they are names, as in Li Nan.
_NAME_OR_PLACEHOLDER = re.compile(r"[\W_x0]*|nan|none|null|unk|empty|anon", re.IGNORECASE)
_NAME_COMMA = re.compile(r",(?!\s*(?:[JS]r|I{2,3}|IV)\b)")  # not that of "Smith, Jr"
_OID = re.compile(r"[012](\.\d+){2,}")
_UUID = re.compile(r"[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}", re.IGNORECASE)
_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:[!-~]+")
# Several fields, as in "Patient ID,123,Ward,4", or a long number that a spreadsheet has rounded.
_DOUBTFUL_ID = re.compile(r"[,;\t]|:\s|^\d(\.\d+)?[eE]\+\d+$")
_YEARS_PER_UNIT = {"y": 1, "j": 1, "m": 1 / 12, "w": 1 / 52.18, "d": 1 / 365.25, "h": 1 / 8766}
_MAX_AGE_YEARS = 125  # some databases write 300 for anyone over 89
_SEXES: dict[str, Sex] = {
    **dict.fromkeys(["f", "female", "w", "woman", "weiblich"], "female"),
    **dict.fromkeys(["m", "male", "man", "männlich"], "male"),
    **dict.fromkeys(["o", "other"], "other"),
}
_NO_BIRTH_DATE = date(1901, 1, 1)  # the zero of many systems' calendars lies before it
_KEYS = {
    "patient_id": r"(patient|pat) ?(id|no|nr|number)|mrn|medical record number",
    "family_name": r"(patient )?(last ?name|family ?name|surname)",
    "given_name": r"(patient )?(first|given) ?name",
    "name": r"patient( ?name)?",
    "birth_date": r"(patient )?(date of birth|birth ?(date|day)|dob|geburts(tag|datum))",
    "age": r"(patient )?age( (in )?years)?",
    "patient_id_authority": r"issuer( of patient id)?|assigning authority",
    "sex": r"(patient )?(sex|gender)",
    "order_id": r"(placer )?order ?(id|no|nr|number)",
    "accession_number": r"accession( ?(no|number))?",
}


def of(
    *,
    patient_id: str = "",
    patient_id_authority: str = "",
    patient_id_system: str = "",
    family_name: str = "",
    given_name: str = "",
    name: str = "",
    birth_date: str | date | None = None,
    age: str = "",
    sex: str = "",
    order_id: str = "",
    order_id_system: str = "",
    accession_number: str = "",
    study: DicomStudy | None = None,
) -> Identity:
    """`name` is a whole name. `age` is in years unless it has a unit, as in 018M or "3 days"."""
    family, given = _names(family_name, given_name)
    if not (family or given):
        # Without a caret or a comma the order of its parts is unknown, so it stays one.
        first, *others = name.split("^")[:3] if "^" in name else _NAME_COMMA.split(name, 1)
        family, given = _names(first, " ".join(filter(None, others)))
    born = certain_date(birth_date) if isinstance(birth_date, str) else birth_date
    patient, order = _text(patient_id), _text(order_id)
    system = _uri(patient_id_system)
    # An issuer that is no URI still tells two patients with one ID apart.
    authority = patient_id_authority or ("" if system else patient_id_system)
    return Identity(
        patient_id=patient,
        patient_id_authority=patient and _text(authority, ISSUER_CHARACTERS),
        patient_id_system=patient and system,
        family_name=family,
        given_name=given,
        birth_date=born if born and born >= _NO_BIRTH_DATE else None,
        age_years=_age_years(age),
        sex=_SEXES.get(sex.strip().casefold()),
        order_id=order,
        order_id_system=order and _uri(order_id_system),
        accession_number=_text(accession_number),
        study=study,
    )


def completed(first: Identity, second: Identity) -> Identity:
    """`first`, with what only `second` states, unless the two differ in any field."""
    stated = {name: value for name, value in vars(first).items() if value}
    agree = all(getattr(second, name) in (None, value) for name, value in stated.items())
    return replace(second, **stated) if agree else first


def from_pairs(pairs: Iterable[tuple[str, str]]) -> Identity:
    """From free lines such as "Patient ID: 123"."""
    values = {_words(key): value for key, value in pairs}
    found = {field: value for key, value in values.items() if (field := _field_of(key))}
    if re.search(r"\d", found.get("name", "")):  # "Patient: 12"
        found.setdefault("patient_id", found.pop("name"))
    for field in ("patient_id", "order_id", "accession_number"):
        if _DOUBTFUL_ID.search(found.get(field, "")):
            del found[field]
    if "birth_date" in found:  # a name alone may be the recording's, or a channel's
        found.setdefault("name", values.get("name", ""))
    return of(study=None, **found) if found else Identity()


def names_patient(heading: str) -> bool:
    """Whether a column with this heading says whose samples each row holds."""
    return _field_of(_words(heading)) in ("patient_id", "name")


def _words(key: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", key.casefold()))


def _field_of(key: str) -> str | None:
    return next((field for field, pattern in _KEYS.items() if re.fullmatch(pattern, key)), None)


def _names(family: str, given: str) -> tuple[str | None, str | None]:
    if not (_text(family) or _text(given)):
        return None, None
    return _text(family, is_name=True), _text(given, is_name=True)


def _text(text: str, max_characters: int = _MAX_CHARACTERS, *, is_name: bool = False) -> str | None:
    tidy = normalise_text(text[:1000].partition("\0")[0])
    # An identifier that was cut short could be another patient's.
    if len(tidy) > max_characters or _PLACEHOLDER.fullmatch(tidy):
        return None
    return tidy if is_name or not _NAME_OR_PLACEHOLDER.fullmatch(tidy) else None


def _uri(text: str) -> str | None:
    if _OID.fullmatch(text) or _UUID.fullmatch(text):
        text = f"urn:{'oid' if '.' in text else 'uuid'}:{text.lower()}"
    return _text(text, ISSUER_CHARACTERS) if _URI.fullmatch(text) else None


def _age_years(text: str) -> float | None:
    """An age of 0 years is what a device writes if none was entered."""
    match = re.fullmatch(r"\s*(\d{1,5}(?:\.\d+)?)\s*(?:([yjmwdh])[a-z. ]*)?", text.casefold())
    years = float(match[1]) * _YEARS_PER_UNIT[match[2] or "y"] if match else 0
    return years if 0 < years <= _MAX_AGE_YEARS else None
