"""figures.json: how well a model did, as `spikebeat-train evaluate` measured it."""

import logging
from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError

from spikebeat.result.base import Frozen

FIGURES_FILE = "figures.json"

_log = logging.getLogger(__name__)


class Figures(Frozen):
    """The scores of one test."""

    split: Literal["by_patient", "by_beat"] = Field(
        description="`by_patient`: this very model, on records that it was not trained on. "
        "`by_beat`: the same recipe fitted again, and tested on other beats of the same patients, "
        "which says nothing about new ones."
    )
    test_set: str
    beat_count: int
    scores_percent: dict[str, float | None] = Field(description="Null where nothing was counted.")


class FiguresFile(Frozen):
    format_version: Literal[1] = 1
    model_sha256: str
    figures: tuple[Figures, ...]


def read_figures(folder: Path, model_sha256: str) -> tuple[Figures, ...]:
    """None for a model that was not evaluated, or that was fitted again since."""
    path = folder / FIGURES_FILE
    try:
        stored = FiguresFile.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return ()
    except (OSError, ValidationError):  # no reason to refuse a model that is whole
        _log.warning("%s cannot be read. Run `spikebeat-train evaluate` again.", path)
        return ()
    return stored.figures if stored.model_sha256 == model_sha256 else ()
