"""The service's SPIKEBEAT_* variables. The limits on input are in `formats.Limits`."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field
from pydantic_settings import BaseSettings, SettingsConfigDict

LogLevel = Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SPIKEBEAT_", env_ignore_empty=True, frozen=True)

    host: str = Field(default="127.0.0.1", min_length=1)  # no authentication, so loopback
    port: int = Field(default=8000, ge=0, le=65535)
    workers: int = Field(default=1, ge=1)
    models: Path | None = None
    log_level: LogLevel = "info"
    max_streams: int = Field(default=256, ge=1)
    stream_idle_s: float = Field(default=30, gt=0)
