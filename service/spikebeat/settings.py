"""The service's SPIKEBEAT_* variables, and its TOML files. `formats.Limits` has the limits."""

import os
import ssl
import tomllib
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from spikebeat.errors import SpikebeatError

_Table = TypeVar("_Table", bound=BaseModel)
_LogLevel = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)]
_Folder = Annotated[Path, AfterValidator(lambda path: path.expanduser().absolute())]

_CENTURY_S = 100 * 365 * 86400


def _default_state_dir() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state", "spikebeat")


class Settings(BaseSettings):
    """docs/api.md explains each one."""

    model_config = SettingsConfigDict(
        env_prefix="SPIKEBEAT_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    workers: int = Field(default=1, ge=1)
    models: Path | None = None
    log_level: _LogLevel = "info"

    api_keys: SecretStr | None = None
    api_keys_file: Path | None = None
    people: Path | None = None
    oidc_issuer: str | None = None
    oidc_audience: str | None = None
    oidc_groups_claim: str = "groups"
    allow_unauthenticated: bool = False
    allowed_hosts: str = ""

    max_requests: int = Field(default=64, ge=1)
    transfer_idle_s: float = Field(default=60, gt=0)
    max_streams: int = Field(default=256, ge=1)
    stream_idle_s: float = Field(default=30, gt=0)
    drain_s: int = Field(default=10, ge=0)

    destinations: Path | None = None

    state_dir: _Folder = Field(default_factory=_default_state_dir)
    database_url: SecretStr | None = None
    job_workers: int = Field(default=1, ge=0)
    job_threads: int | None = Field(default=None, ge=1)
    job_attempts: int = Field(default=5, ge=1)
    job_retention_s: float = Field(default=7 * 86400, ge=1, le=_CENTURY_S)
    max_job_retention_s: float | None = Field(default=None, ge=1, le=_CENTURY_S)
    max_queued_jobs: int = Field(default=1000, ge=1)
    min_free_mb: float = Field(default=500, ge=0)
    worker_timeout_s: float = Field(default=30, ge=3)

    def __init__(self, **given: Any) -> None:
        try:
            super().__init__(**given)
        except ValidationError as error:
            fault = error.errors()[0]
            detail = f"SPIKEBEAT_{str(fault['loc'][0]).upper()} is {fault['input']!r}."
            raise SpikebeatError("invalid_setting", f"{detail} {fault['msg']}.") from None


def _beside_the_settings(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ""), path.expanduser()).absolute()


SettingsPath = Annotated[Path, AfterValidator(_beside_the_settings)]
Port = Annotated[int, Field(ge=1, le=65535)]


class Section(BaseModel):
    """A table of a settings file. An unknown key is refused, because it may be a misspelling."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Tls(Section, ABC):
    ca_file: SettingsPath | None = None
    cert_file: SettingsPath | None = None
    key_file: SettingsPath | None = None

    @abstractmethod
    def uses_tls(self) -> bool: ...

    def tls_context(self, purpose: ssl.Purpose = ssl.Purpose.SERVER_AUTH) -> ssl.SSLContext | None:
        """Made for each connection, so that a renewed certificate needs no restart."""
        if not self.uses_tls():
            return None
        context = ssl.create_default_context(purpose, cafile=self.ca_file)
        if self.ca_file:
            context.verify_mode = ssl.CERT_REQUIRED  # a server, too, then asks for a certificate
        if self.cert_file:
            context.load_cert_chain(self.cert_file, self.key_file, password="")  # never prompts
        return context

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file came without cert_file")
        try:
            if (self.ca_file or self.cert_file) and not self.tls_context():
                raise ValueError("TLS is off. Use https, tls = true, or a listener's cert_file")
        except OSError as error:
            raise ValueError(
                f"ca_file, cert_file or key_file cannot be used: {error.strerror}. "
                "Give PEM files, and a key without a password"
            ) from error
        return self


def load_table(model: type[_Table], path: Path | None, variable: str) -> _Table:
    """The TOML file that a variable names. Its paths count from the file's own folder."""
    if path is None:
        return model()
    try:
        document = tomllib.loads(path.read_text("utf-8-sig"))
        return model.model_validate(document, context={"folder": path.parent})
    except OSError as error:
        cause = error.strerror
    except ValidationError as error:  # not its text, which would quote secrets
        fault = error.errors()[0]
        place = (str(each + 1 if isinstance(each, int) else each) for each in fault["loc"])
        cause = f"{' '.join(place) or 'The file'}: {fault['msg'].removeprefix('Value error, ')}"
    except ValueError as error:
        cause = f"It is no TOML in UTF-8 ({error})"
    except SpikebeatError as error:
        cause = error.detail.removesuffix(".")
    raise SpikebeatError("invalid_setting", f"{variable} ({path}): {cause}.")
