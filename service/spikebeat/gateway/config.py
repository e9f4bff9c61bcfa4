"""The file that SPIKEBEAT_DESTINATIONS names. docs/integration.md explains it."""

from collections.abc import Collection
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from spikebeat.delivery import AeTitle
from spikebeat.delivery.dicom import DicomArchive
from spikebeat.delivery.fhir import FhirServer
from spikebeat.delivery.http import Webhook
from spikebeat.delivery.mllp import MllpReceiver
from spikebeat.errors import InputError, SpikebeatError
from spikebeat.formats.text import quote
from spikebeat.formats.units import require_voltage_unit
from spikebeat.result import OptionalPart, References
from spikebeat.settings import Port, Section, SettingsPath, Tls, load_table

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$")]
AnyDestination = Annotated[
    Webhook | MllpReceiver | FhirServer | DicomArchive, Field(discriminator="kind")
]


class ArrivalSettings(Section):
    """What the jobs of a listener or a folder are sent with."""

    team: str | None = None
    deliver_to: tuple[str, ...] = ()
    model: str | None = None
    include: tuple[OptionalPart, ...] = ()
    leads: tuple[str, ...] = ()
    sampling_rate_hz: float | None = Field(default=None, gt=0)
    units: Annotated[str, AfterValidator(require_voltage_unit)] | None = None
    # The issuer of patients' IDs, for files that name none.
    patient_id_authority: str | None = None
    patient_id_system: str | None = None

    def issuer(self) -> dict[str, Any]:
        return self.model_dump(include={"patient_id_authority", "patient_id_system"})

    @model_validator(mode="after")
    def _check_issuer(self) -> Self:
        References(patient_id="1", **self.issuer())
        return self


class ListenerSettings(ArrivalSettings, Tls):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: Port = 11112
    ae_title: AeTitle = "SPIKEBEAT"
    trusted_ae_titles: tuple[AeTitle, ...] = Field(min_length=1)

    def uses_tls(self) -> bool:
        return self.cert_file is not None


class FolderSettings(ArrivalSettings):
    path: SettingsPath
    settle_s: float = Field(default=10, gt=0)
    patience_s: float = Field(default=600, gt=0)
    ignore: tuple[str, ...] = ()


class Config(Section):
    destinations: dict[Name, AnyDestination] = Field(default_factory=dict)
    listener: ListenerSettings | None = None
    folders: dict[Name, FolderSettings] = Field(default_factory=dict)

    @property
    def sources(self) -> dict[str, ArrivalSettings]:
        folders = {f"folders.{name}": folder for name, folder in self.folders.items()}
        return {"listener": self.listener, **folders} if self.listener else {**folders}

    def routes(
        self, names: Collection[str], team: str | None
    ) -> dict[str, Literal["done", "signed"]]:
        """When each of them gets a report. Another team's counts as one that does not exist."""
        for name in names:
            if name not in self.destinations or not self.destinations[name].admits(team):
                raise InputError(
                    "unknown_destination",
                    f"There is no destination {quote(name)} for this team. "
                    "GET /v1/destinations lists those that the operator has defined.",
                )
        return {name: self.destinations[name].on for name in sorted(names)}

    def check_teams(self, teams: Collection[str | None]) -> None:
        """Refuses a listener or folder whose team is none of those that callers can be in."""
        for name, source in self.sources.items():
            if source.team not in teams:
                raise SpikebeatError(
                    "invalid_setting",
                    f"In SPIKEBEAT_DESTINATIONS, nobody would see the jobs of [{name}]. With keys "
                    "or single sign-on, give it a `team` of SPIKEBEAT_PEOPLE. Without, give none.",
                )

    def check_folders(self, *own_paths: Path | None) -> None:
        """A watched folder would move the service's own files to `rejected/`."""
        for (name, folder), own in product(self.folders.items(), filter(None, own_paths)):
            if own.resolve().is_relative_to(folder.path.resolve()):
                detail = f"[folders.{name}] holds {own}. Watch a folder that holds only recordings."
                raise SpikebeatError("invalid_setting", f"In SPIKEBEAT_DESTINATIONS, {detail}")

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        for name, source in self.sources.items():
            try:
                self.routes(source.deliver_to, source.team)
            except InputError:
                raise ValueError(
                    f"{name}.deliver_to names a destination that is not defined for its team"
                ) from None
        paths = [folder.path.resolve() for folder in self.folders.values()]
        if sum(a.is_relative_to(b) for a in paths for b in paths) > len(paths):
            raise ValueError("One watched folder lies in another")
        return self


def load_config(path: Path | None) -> Config:
    config = load_table(Config, path, "SPIKEBEAT_DESTINATIONS")
    if path and not config.model_fields_set:  # a failed copy must not quietly stop the folders
        detail = f"SPIKEBEAT_DESTINATIONS ({path}) defines nothing. Fill it, or unset the variable."
        raise SpikebeatError("invalid_setting", detail)
    return config
