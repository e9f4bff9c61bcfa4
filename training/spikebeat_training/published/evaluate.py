"""Score a published method twice, by its paper's split and by patient, and write its card."""

import logging
import time
from importlib.resources import files
from pathlib import Path

from spikebeat.models.model import Model
from spikebeat_training.evaluation import run, tables
from spikebeat_training.evaluation.card import CARD_FILE
from spikebeat_training.evaluation.figures import by_patient, name_test_set, write_figures
from spikebeat_training.evaluation.outcomes import Analyser, Outcome, gross
from spikebeat_training.evaluation.plots import plot_confusion
from spikebeat_training.published.method import Folders, Study, published_of
from spikebeat_training.published.recipes import parse_recipe
from spikebeat_training.splits import PACED_TEST

_log = logging.getLogger(__name__)


def write_published_card(
    model: Model, analyse: Analyser, records: list[Outcome], folders: Folders
) -> Path:
    """`records` are the model's own outcomes on patients that it has not seen."""
    method, recipe = parse_recipe(model.manifest.recipe, f"the manifest of {model.info.name}")
    folders.output.mkdir(parents=True, exist_ok=True)
    paced = run.evaluate(model, analyse, folders.data, PACED_TEST, thorough=False).records
    study: Study = method.study(recipe, model, folders)
    card = _template("card").format(
        model=model.info,
        description=model.manifest.description,
        confidence=published_of(model).confidence,
        method=_template(published_of(model).manifest.method.kind)
        .format(**study.card_fields)
        .strip(),
        test_set=name_test_set(records),
        headline=tables.headline(records),
        by_record=tables.by_record(records),
        paced=tables.by_record(paced, ("QRS", "Q", "V")),
        calibration=tables.calibration(records),
        work=tables.work(records),
    )
    plot_confusion(gross(records), folders.output / "confusion.png")
    write_figures(model, [by_patient(records), study.figures], folders.output)
    (folders.output / CARD_FILE).write_text(card, encoding="utf-8")
    _log.info("Evaluated in %.0f s of CPU time", time.process_time())
    return folders.output / CARD_FILE


def _template(name: str) -> str:
    return (files(__package__) / "cards" / f"{name}.md").read_text(encoding="utf-8")
