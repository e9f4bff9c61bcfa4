"""The criteria of the episodes."""

from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class AgeLimits(NamedTuple):
    bradycardia_bpm: float
    tachycardia_bpm: float
    long_pr_ms: float  # a longer one is a finding
    wide_qrs_ms: float  # this is a finding already


_ADULT = AgeLimits(50, 100, 200, 120)
# Up to each age in years. The rates are the ranges of Pediatric Advanced Life Support for awake
# children. PR and QRS are the 98th percentiles of Rijnbeek et al. (2001), of the sex in which they
# are longer, raised to the next 10 ms. docs/reading.md has the sources.
_CHILDREN = {
    0.25: AgeLimits(85, 205, 140, 90),
    2: AgeLimits(100, 190, 160, 90),
    5: AgeLimits(60, 140, 160, 100),
    10: AgeLimits(60, 140, 180, 110),
    16: AgeLimits(50, 100, 180, 120),
}


def limits_for(age_years: float | None) -> AgeLimits:
    """An adult's, if the age is unknown."""
    if age_years is None or age_years < 0:
        return _ADULT
    return next((limits for end, limits in _CHILDREN.items() if age_years < end), _ADULT)


def _limit(default: float, least: float, most: float, description: str) -> Any:
    return Field(default=default, ge=least, le=most, description=description)


class Thresholds(BaseModel):
    """Where a rhythm becomes a finding. Each field is also a query parameter."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    pause_s: float = _limit(2.5, 1, 60, "This many seconds without a beat are a pause.")
    bradycardia_bpm: float = _limit(
        _ADULT.bradycardia_bpm, 20, 150, "A lower heart rate is bradycardia."
    )
    tachycardia_bpm: float = _limit(
        _ADULT.tachycardia_bpm, 60, 300, "A higher heart rate is tachycardia."
    )
    rate_episode_s: float = _limit(15, 2, 3600, "The shortest bradycardia or tachycardia.")
    long_pr_ms: float = _limit(
        _ADULT.long_pr_ms, 100, 400, "A longer median PR interval is a finding."
    )
    wide_qrs_ms: float = _limit(_ADULT.wide_qrs_ms, 60, 200, "From here on the median QRS is wide.")
    ventricular_tachycardia_bpm: float = _limit(
        100, 60, 250, "A faster ventricular run is a tachycardia."
    )
    ventricular_tachycardia_beats: int = _limit(
        3, 3, 100, "The fewest beats of a ventricular tachycardia."
    )
    supraventricular_run_beats: int = _limit(
        3, 2, 100, "The fewest beats of a supraventricular run."
    )
    pattern_cycles: int = _limit(3, 2, 100, "The fewest V beats of bigeminy or trigeminy.")
    atrial_fibrillation_s: float = _limit(15, 5, 3600, "The shortest atrial fibrillation.")

    def for_age(self, age_years: float | None) -> Self:
        """With the limits of that age, in place of those that were left at the default."""
        limits, names = limits_for(age_years), AgeLimits._fields
        defaults = [name for name in names if getattr(self, name) == getattr(_ADULT, name)]
        aged = self.model_copy(update={name: float(getattr(limits, name)) for name in defaults})
        return aged if aged.bradycardia_bpm < aged.tachycardia_bpm else self

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise ValueError(
                f"bradycardia_bpm ({self.bradycardia_bpm:g}) must be below tachycardia_bpm "
                f"({self.tachycardia_bpm:g}). Lower the one or raise the other."
            )
        return self
