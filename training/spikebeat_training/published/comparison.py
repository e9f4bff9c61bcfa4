"""The one table of all beat models, from the figures that `evaluate` stored with each."""

from collections.abc import Iterator
from pathlib import Path

from spikebeat.models import Model, load_models
from spikebeat.models.figures import Figures
from spikebeat_training.evaluation.tables import table
from spikebeat_training.published.method import published_of

COMPARISON_FILE = "COMPARISON.md"

_PUBLISHED = {
    "if320": "accuracy 96.3",
    "lsm100": "F1 93, of a kind not stated",
    "wnn": "accuracy 97.03, macro F1 86.70",
}
_SPLITS = {"by_patient": "by patient", "by_beat": "by beat"}
_SCORES = {
    "Accuracy": ("accuracy",),
    "Weighted F1": ("weighted_f1",),
    "Macro F1": ("macro_f1",),
    "V Se / +P": ("v_sensitivity", "v_predictivity"),
    "S Se / +P": ("s_sensitivity", "s_predictivity"),
}
_TEXT = """# The beat models compared

Written by `spikebeat-train evaluate --part comparison` from each model's `figures.json`.
All figures are percentages.

{table}

- **By patient** is the served model, which never saw these records, through the whole pipeline
  and by the rules of ANSI/AAMI EC57. Record 202 is from the same person as training record 201.
  The settings of `if320` and `lsm100` were chosen on a split by beat, which holds beats of DS2.
  An undetected or extra beat is a mistake. Only these rows say how a model does on new patients.
  Macro F1 is over five classes, one of which is the handful of
  unclassifiable beats in DS2.
- **By beat** is the paper's experiment: the recipe is fitted again, and tested on other beats of
  the same patients, at the reference positions. `if320` is scored there over beat types, and the
  others over five classes. The other models have no paper, and no such row.

{test_sets}
"""


def write_comparison(folder: Path) -> Path:
    models = sorted(
        load_models(folder).values(), key=lambda each: each.manifest.kind == "published"
    )
    rows = [row for split in _SPLITS for model in models for row in _rows(model, split)]
    test_sets = [
        [f"`{model.info.name}`", _SPLITS[figures.split], figures.test_set]
        for model in models
        for figures in _comparable(model)
    ]
    text = _TEXT.format(
        table=table(["Model", "Split", "Beats", *_SCORES, "Published"], rows),
        test_sets=table(["Model", "Split", "Tested on"], test_sets),
    )
    (folder / COMPARISON_FILE).write_bytes(text.encode())
    return folder / COMPARISON_FILE


def _comparable(model: Model) -> list[Figures]:
    """Figures on validation records do not belong beside the others."""
    return [each for each in model.figures if "MIT-BIH" in each.test_set]


def _rows(model: Model, split: str) -> Iterator[list[str]]:
    title = [f"`{model.info.name}`", _SPLITS[split]]
    published = "-"
    if model.manifest.kind == "published" and split == "by_beat":
        published = _PUBLISHED[published_of(model).manifest.method.kind]
    if not _comparable(model) and split == "by_patient":
        yield [*title, "not scored", *["-"] * len(_SCORES), published]
    for figures in _comparable(model):
        if figures.split == split:
            scores = figures.scores_percent
            cells = [
                " / ".join(f"{scores[name]:.2f}" for name in names)
                if all(scores.get(name) is not None for name in names)
                else "-"
                for names in _SCORES.values()
            ]
            yield [*title, f"{figures.beat_count:,}", *cells, published]
