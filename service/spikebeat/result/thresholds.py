"""The criteria of the episodes."""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Thresholds(BaseModel):
    """Where a rhythm becomes a finding. Each field is also a query parameter."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    pause_s: float = Field(
        default=2.5, ge=1, le=60, description="This many seconds without a beat are a pause."
    )
    bradycardia_bpm: float = Field(
        default=50, ge=20, le=150, description="A lower heart rate is bradycardia."
    )
    tachycardia_bpm: float = Field(
        default=100, ge=60, le=300, description="A higher heart rate is tachycardia."
    )
    rate_episode_s: float = Field(
        default=15, ge=2, le=3600, description="The shortest bradycardia or tachycardia."
    )
    ventricular_tachycardia_bpm: float = Field(
        default=100, ge=60, le=250, description="A faster ventricular run is a tachycardia."
    )
    ventricular_tachycardia_beats: int = Field(
        default=3, ge=3, le=100, description="The fewest beats of a ventricular tachycardia."
    )
    supraventricular_run_beats: int = Field(
        default=3, ge=2, le=100, description="The fewest beats of a supraventricular run."
    )
    pattern_cycles: int = Field(
        default=3, ge=2, le=100, description="The fewest V beats of bigeminy or trigeminy."
    )
    atrial_fibrillation_s: float = Field(
        default=15, ge=5, le=3600, description="The shortest atrial fibrillation."
    )

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise ValueError(
                f"bradycardia_bpm ({self.bradycardia_bpm:g}) must be below tachycardia_bpm "
                f"({self.tachycardia_bpm:g}). Lower the one or raise the other."
            )
        return self
