"""Who a result is about, and who it is for. These are echoed, and never logged."""

import re
from datetime import date
from typing import Any, Literal, Self

from pydantic import ConfigDict, field_validator, model_validator

from spikebeat.result.base import Frozen, unless_null

_ID_CHARACTERS = 64
_NAME_CHARACTERS = 64
ISSUER_CHARACTERS = 256
_INDICATION_CHARACTERS = 500
NAMESPACE_CHARACTERS = 20  # HL7 v2.5's limit
_OID = re.compile(r"[0-2](\.(0|[1-9][0-9]*)){2,}")
_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:\S+")
_JOINERS = "\u200c\u200d"  # invisible, but part of how Persian and Indic names are spelled
_QUALIFIED = {
    "patient_id_system": "patient_id",
    "patient_id_authority": "patient_id",
    "order_id_system": "order_id",
}


def normalise_text(text: str) -> str:
    """A name or an ID from a file or a caller: every kind of space is a plain one."""
    spaced = re.sub(r"\s+", lambda run: " " if run[0].strip(" ") else run[0], text)
    return "".join(c for c in spaced if c.isprintable() or c in _JOINERS).strip()


def _text(max_length: int, description: str) -> Any:
    return unless_null(description, min_length=1, max_length=max_length, repr=False)


class References(Frozen):
    """The caller's identifiers, echoed. Those that were not given are left out."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)

    patient_id: str | None = _text(_ID_CHARACTERS, "The patient's identifier.")
    patient_id_system: str | None = _text(
        ISSUER_CHARACTERS, "The URI of the system of `patient_id`, such as urn:oid:1.2.3."
    )
    patient_id_authority: str | None = _text(
        ISSUER_CHARACTERS, "The name of whoever assigned `patient_id`."
    )
    patient_family_name: str | None = _text(_NAME_CHARACTERS, "Or the whole name.")
    patient_given_name: str | None = _text(_NAME_CHARACTERS, "With any middle names.")
    patient_birth_date: str | None = _text(len("YYYY-MM-DD"), "As YYYY-MM-DD.")
    patient_sex: Literal["female", "male", "other"] | None = unless_null(repr=False)
    order_id: str | None = _text(_ID_CHARACTERS, "The placer's order number.")
    order_id_system: str | None = _text(ISSUER_CHARACTERS, "The URI of the system of `order_id`.")
    accession_number: str | None = _text(_ID_CHARACTERS, "The department's number of the order.")
    indication: str | None = _text(_INDICATION_CHARACTERS, "Why the ECG was ordered.")
    sending_facility: str | None = _text(NAMESPACE_CHARACTERS, "MSH-4 of an HL7 message.")
    receiving_application: str | None = _text(NAMESPACE_CHARACTERS, "MSH-5 of an HL7 message.")
    receiving_facility: str | None = _text(NAMESPACE_CHARACTERS, "MSH-6 of an HL7 message.")

    def patient_name(self) -> str:
        return ", ".join(filter(None, [self.patient_family_name, self.patient_given_name]))

    def patient_issuer(self) -> tuple[str | None, str | None]:
        """The name and the URI of the ID's issuer. Files often give an OID in place of a name."""
        name, system = self.patient_id_authority, self.patient_id_system
        if name and _OID.fullmatch(name):
            return None, system or f"urn:oid:{name}"
        if name and name.startswith(("urn:", "http://", "https://")) and _URI.fullmatch(name):
            return None, system or name
        return name, system

    def patient(self) -> dict[str, str]:
        """Those that say who the patient is."""
        return {name: text for name, text in self if text and name.startswith("patient_")}

    @field_validator(  # by name, since a query adds fields of other types
        *("patient_id", "order_id", "accession_number", *_QUALIFIED),
        *("patient_family_name", "patient_given_name", "indication"),
        *("sending_facility", "receiving_application", "receiving_facility"),
    )
    @classmethod
    def _check_text(cls, text: str | None) -> str | None:
        if text is None:
            return None
        if re.search(r"^ | $|[\x00-\x1f\x7f-\x9f\u2028\u2029]", text) or not normalise_text(text):
            raise ValueError("Give printable text on one line, without spaces at its ends")
        return normalise_text(text)

    @field_validator("patient_id_system", "order_id_system")
    @classmethod
    def _check_uri(cls, text: str | None) -> str | None:
        if text is not None and not _URI.fullmatch(text):
            raise ValueError("Give a URI, such as urn:oid:1.2.3 or https://example.org/mrn")
        return text

    @field_validator("patient_birth_date")
    @classmethod
    def _check_date(cls, text: str | None) -> str | None:
        try:
            return None if text is None else date.fromisoformat(text).isoformat()
        except ValueError:
            raise ValueError("Give a date as YYYY-MM-DD") from None

    @model_validator(mode="after")
    def _check_qualified(self) -> Self:
        for qualifier, name in _QUALIFIED.items():
            if getattr(self, qualifier) and not getattr(self, name):
                raise ValueError(f"{qualifier} came without {name}. Give both or neither")
        return self
