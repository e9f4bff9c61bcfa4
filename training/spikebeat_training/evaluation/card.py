"""Write a model's card from its evaluation."""

import tomllib
from importlib.resources import files
from pathlib import Path

from spikebeat.models import Model
from spikebeat.result import LABELS
from spikebeat.scoring.beats import CAPPED_BEATS, score
from spikebeat_training.ablation import ABLATION_FILE, Ablation
from spikebeat_training.cross_validation import (
    CROSS_VALIDATION_FILE,
    CrossValidation,
)
from spikebeat_training.evaluation import tables
from spikebeat_training.evaluation.figures import (
    are_for_validation,
    by_patient,
    name_test_set,
    write_figures,
)
from spikebeat_training.evaluation.outcomes import gross
from spikebeat_training.evaluation.plots import plot_calibration, plot_confusion
from spikebeat_training.evaluation.run import Evaluation
from spikebeat_training.evaluation.statistics import BOOTSTRAP_DRAWS

CARD_FILE = "MODEL_CARD.md"


def write_card(model: Model, evaluation: Evaluation, output: Path) -> Path:
    records = evaluation.records
    trained_on = model.manifest.trained_on
    notes = tomllib.loads((files(__package__) / "card_notes.toml").read_text(encoding="utf-8"))
    own = notes[str(model.manifest.format_version)]
    seen = notes["validation"] if are_for_validation(records) else notes["mitdb"] + own["test_set"]
    data = model.manifest.recipe.get("data")
    kept_detector = isinstance(data, dict) and data.get("detector_steps") is None
    card = (
        (files(__package__) / "card_template.md")
        .read_text(encoding="utf-8")
        .format(
            model=model.info,
            notes=own,
            seen=seen,
            description=model.manifest.description,
            trained_on=", ".join(f"{name} ({len(used):,})" for name, used in trained_on.items()),
            kept_detector=notes["kept_detector"] if kept_detector else "",
            test_set=name_test_set(records),
            draws=BOOTSTRAP_DRAWS,
            headline=tables.headline(records),
            by_record=tables.by_record(records),
            paced=tables.by_record(evaluation.paced, ("QRS", "Q", "V")),
            by_symbol=tables.by_symbol(records + evaluation.paced),
            conditions=tables.by_condition({"As recorded": records, **evaluation.conditions}),
            live=tables.live(evaluation.live),
            twelve_lead_records=len(evaluation.twelve_leads),
            twelve_leads=tables.pair(score(gross(evaluation.twelve_leads), "QRS"), "QRS"),
            calibration=tables.calibration(records),
            handheld=tables.handheld(evaluation.handheld),
            ptbxl_fold=evaluation.ptbxl_fold,
            ptbxl_strips=len(evaluation.diagnoses),
            diagnoses=tables.diagnoses(evaluation.diagnoses),
            tachycardias=tables.tachycardias(evaluation.tachycardias),
            paced_beats=gross(records)[:, LABELS.index("Q")].sum(),
            capped_beats=CAPPED_BEATS,
            cross_validation=_cross_validation(model.folder / CROSS_VALIDATION_FILE),
            ablation=_ablation(model.folder / ABLATION_FILE),
            work=tables.work(records),
            worst_records=tables.worst_records(records),
        )
    )
    output.mkdir(parents=True, exist_ok=True)
    write_figures(model, [by_patient(records)], output)
    plot_confusion(gross(records), output / "confusion.png")
    plot_calibration(records, output / "calibration.png")
    (output / CARD_FILE).write_text(card, encoding="utf-8")
    return output / CARD_FILE


def _cross_validation(path: Path) -> str:
    if not path.is_file():
        return f"The model's folder has no {path.name}."
    validation = CrossValidation.model_validate_json(path.read_bytes())
    return (
        f"{tables.cross_validation(validation)}\n\n{validation.folds} folds. "
        f"Expected calibration error: {validation.calibration_error:.3f}."
    )


def _ablation(path: Path) -> str:
    if not path.is_file():
        return "Not measured for this model: run `spikebeat-train ablate`, then `evaluate` again."
    results = Ablation.validate_json(path.read_bytes())
    any_one = next(iter(results.values()))
    method = f"{any_one.folds} folds of {any_one.steps:,} steps"
    return f"{tables.ablation(results)}\n\n{method}. Seeds: {1 + len(any_one.other_seeds)}."
