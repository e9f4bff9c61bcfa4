"""What the caller adds to a file, and the limits that the operator sets."""

import math
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, get_args

from spikebeat.errors import InputError, LimitError
from spikebeat.recording import MIN_SAMPLING_RATE_HZ, check_rate

RATE_TOLERANCE = 0.01  # a device's clock may be this far from its nominal rate
_DECODED_SAMPLE_BYTES = 4
_READ_WHOLE = "It has to be read whole. Send a format that is read in pieces, such as EDF"

DecimalMark = Literal["point", "comma"]


def _setting(variable: str, default: float) -> float:
    with suppress(ValueError):
        if 0 < (value := float(text := os.environ.get(variable) or default)) < math.inf:
            return value
    raise InputError("invalid_parameter", f"{variable} is {text!r}. Give a number above 0.")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The largest recording that is read."""

    max_size_mb: float = field(default_factory=lambda: _setting("SPIKEBEAT_MAX_SIZE_MB", 100))
    max_unpacked_mb: float = field(
        default_factory=lambda: _setting("SPIKEBEAT_MAX_UNPACKED_MB", 400)
    )
    max_duration_s: float = field(
        default_factory=lambda: _setting("SPIKEBEAT_MAX_DURATION_S", 3 * 3600)
    )
    max_channels: int = field(default_factory=lambda: int(_setting("SPIKEBEAT_MAX_CHANNELS", 64)))
    use: Literal["short", "long", "long, read whole"] = "short"  # it decides a refusal's advice

    @staticmethod
    def for_long_recordings() -> "Limits":
        """For what is read from disk piece by piece."""
        return Limits(
            max_size_mb=_setting("SPIKEBEAT_MAX_JOB_SIZE_MB", 4000),
            max_unpacked_mb=_setting("SPIKEBEAT_MAX_JOB_UNPACKED_MB", 16_000),
            max_duration_s=_setting("SPIKEBEAT_MAX_JOB_DURATION_S", 14 * 86400),
            use="long",
        )

    def in_memory(self) -> "Limits":
        """The limits for what has to be read whole."""
        if self.use != "long":
            return self
        duration_s, channels = self.max_duration_s, self.max_channels
        return Limits(max_duration_s=duration_s, max_channels=channels, use="long, read whole")

    def check_size(self, size_bytes: int) -> None:
        if size_bytes > self.max_size_mb * 1e6:
            raise self._too_large("The input", self.max_size_mb, "SIZE_MB")

    def check_unpacked(self, size_bytes: float) -> None:
        """For what grows as a file is read: archives, decoded samples and parsed documents."""
        if not size_bytes <= self.max_unpacked_mb * 1e6:
            raise self._too_large("Unpacked, the input", self.max_unpacked_mb, "UNPACKED_MB")

    def check_signals(self, channel_count: int, sample_count: float, rate_hz: float) -> None:
        """Call this before making room for `sample_count` samples a channel."""
        self.check_channels(channel_count)
        self.check_duration(sample_count, rate_hz)
        self.check_samples(channel_count * sample_count)

    def check_span(self, duration_s: float, rates_hz: Sequence[float]) -> None:
        """Like `check_signals`, for channels that differ in rate."""
        self.check_channels(len(rates_hz))
        self.check_duration(duration_s * max(rates_hz) - 0.5, max(rates_hz))
        self.check_samples(duration_s * sum(rates_hz))

    def check_samples(self, total_count: float) -> None:
        self.check_unpacked(total_count * _DECODED_SAMPLE_BYTES)

    def check_duration(self, sample_count: float, sampling_rate_hz: float) -> None:
        if sample_count > self.max_duration_s * max(sampling_rate_hz, MIN_SAMPLING_RATE_HZ):
            if sampling_rate_hz < MIN_SAMPLING_RATE_HZ:  # the real cause
                check_rate(sampling_rate_hz)
            raise LimitError(
                "too_long",
                f"The recording, with any gaps, is longer than the limit of "
                f"{self.max_duration_s:.10g} s. Send it in parts, or raise "
                f"SPIKEBEAT_MAX_{'' if self.use == 'short' else 'JOB_'}DURATION_S.",
            )

    def check_channels(self, channel_count: int) -> None:
        if channel_count > self.max_channels:
            raise LimitError(
                "too_many_channels",
                f"The recording has {channel_count} channels and the limit is "
                f"{self.max_channels}. Send only the ECG leads (in a table, one a column), "
                "or raise SPIKEBEAT_MAX_CHANNELS.",
            )

    def _too_large(self, what: str, limit_mb: float, name: str) -> LimitError:
        cure = _READ_WHOLE if self.use == "long, read whole" else "Send it in parts"
        variable = f"SPIKEBEAT_MAX_{'JOB_' if self.use == 'long' else ''}{name}"
        fault = f"{what} is larger than the limit of {limit_mb:g} MB"
        return LimitError("too_large", f"{fault}. {cure}, or raise {variable}.")


@dataclass(frozen=True)
class ReadOptions:
    sampling_rate_hz: float | None = None
    units: str | None = None
    leads: Sequence[str] | None = None
    decimal_mark: DecimalMark | None = None
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        if self.decimal_mark not in (None, *get_args(DecimalMark)):
            raise InputError("invalid_parameter", "Give `decimal_mark` as 'point' or 'comma'.")


def split_names(values: Iterable[str]) -> tuple[str, ...]:
    """The names in an option that may be repeated, or hold several with commas between."""
    return tuple(name.strip() for value in values for name in value.split(",") if name.strip())
