"""Score the 12-lead interpretation as it is served, and write its card."""

import logging
from collections import Counter
from collections.abc import Container, Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np
import torch
from scipy.stats import rankdata

from spikebeat import analyze, load_model
from spikebeat.arrays import Doubles, Floats
from spikebeat.clinical.completion import with_conclusion
from spikebeat.models.files import MANIFEST_FILE, bundled_folder
from spikebeat.recording import Recording, Sex
from spikebeat.result import Analysis
from spikebeat.result.interpretation import STATEMENTS
from spikebeat.twelve_lead import interpret
from spikebeat.twelve_lead.network import CLASSES, KIND, SpikeCoding, load_interpreter
from spikebeat_training.cache import Arrays, cached
from spikebeat_training.evaluation.card import CARD_FILE
from spikebeat_training.evaluation.tables import table
from spikebeat_training.records import read_recording
from spikebeat_training.twelve_lead import ptbxl, trials
from spikebeat_training.twelve_lead.examples import Examples, Outputs
from spikebeat_training.twelve_lead.network import (
    Convolutions,
    FixedReservoir,
    Scaling,
    draw_reservoir,
)
from spikebeat_training.twelve_lead.training import FrontEnd, Recipe, train_readout
from spikebeat_training.twelve_lead.trials import interpretation_of, share

Read = Sequence[tuple[ptbxl.Record, Analysis]]

_PLAIN_NORMAL = {"NORM", "SR"}
_ALTERED_RECORDS = 240
_RESAMPLINGS = 200
# The nearest codes of PTB-XL to the statements that are measured.
_MEASURED = {
    "long_qt": "LNGQT",
    "low_voltage": "LVOLT",
    "st_depression": "STD_ NST_ DIG " + STATEMENTS["ischaemia"].ptbxl,
    "normal_ecg": "NORM",
}

_log = logging.getLogger(__name__)


def evaluate(
    data_dir: Path, folder: Path, cache_dir: Path | None = None, folds: Container[int] = ptbxl.TEST
) -> Path:
    """Score the model in `folder`, or else the bundled one. The cache keeps the rivals' answers."""
    source = folder if (folder / MANIFEST_FILE).is_file() else bundled_folder() / KIND
    model = load_interpreter(source)
    manifest = model.artifact.manifest
    outputs, coding = Outputs.read(data_dir), model.parameters.coding
    recipe = Recipe.model_validate(manifest.recipe)

    def analyse(recording: Recording, age_years: float | None, sex: Sex | None) -> Analysis:
        result = analyze(recording, age_years=age_years, sex=sex)
        if result.networks[KIND] == model.artifact.info:
            return result
        waves = load_model().waves
        return with_conclusion(
            interpret(recording, result, waves, age_years=age_years, sex=sex, interpreter=model)
        )

    records, read, strips = ptbxl.list_records(data_dir, folds), [], []
    _log.info("Interpreting %d records", len(records))
    for record in records:
        recording = read_recording(data_dir, "ptbxl", record.name)
        read.append((record, analyse(recording, record.age_years, record.sex)))
        strips.append(ptbxl.strip_of(record, recording, read[-1][1]))
    test = Examples(records, ptbxl.Strips.concatenate(list(filter(None, strips))), outputs)
    counts = FixedReservoir(model.reservoir, coding).features(test.leads_mv(coding)).numpy()
    anonymous = test.context.copy()
    anonymous[:, :2] = np.nan
    scores = {
        "**This model**": model.readout(counts, test.context)[0],
        "Without age and sex": model.readout(counts, anonymous)[0],
        "With no answer for a withheld ECG": _as_served(test, read, outputs),
    }
    rivals = (test.strips.ids.tolist(), model.artifact.info.sha256)
    scores |= cached(
        cache_dir, "rivals", rivals, lambda: _rivals(data_dir, test, coding, recipe, cache_dir)
    )
    normals = [each for each in read if each[0].codes == _PLAIN_NORMAL]
    adults = [each for each in normals if not interpretation_of(each[1]).withheld]
    reasons = Counter(w.reason for _, a in read if (w := interpretation_of(a).withheld))
    served = scores["**This model**"]
    _log.info("Running the trials")
    card = (files(__package__) / "card_template.md").read_text(encoding="utf-8")
    card = card.format(
        model=model.artifact.info,
        beat_model=load_model().info,
        description=manifest.description,
        recipe=recipe,
        parameters=model.parameters,
        trained_on=len(manifest.trained_on["ptbxl"]),
        tested=len(records),
        scored=len(test.records),
        spikes=counts.sum() / len(counts),
        calibration=_calibration(served, test.targets, outputs),
        aucs=_aucs(scores, test, outputs),
        urgencies=_urgencies(read),
        withheld=", ".join(f"{count} `{reason}`" for reason, count in reasons.most_common()),
        statements=_statements(read),
        groups=_groups(served, test, read, outputs),
        altered=trials.altered_normals(analyse, data_dir, adults[:_ALTERED_RECORDS]),
        sampling_rates=trials.sampling_rates(analyse, data_dir, read),
        chapman=trials.chapman(analyse, data_dir),
        intervals=trials.intervals(analyse, data_dir, test=folds == ptbxl.TEST),
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / CARD_FILE).write_text(card, encoding="utf-8")
    return folder / CARD_FILE


def auc(scores: Floats, targets: Floats) -> Doubles:
    """Of each column. NaN for one that has no case, or nothing else."""
    cases = targets.sum(axis=0, dtype=np.float64)
    pairs = cases * (len(targets) - cases)
    wins = (rankdata(scores, axis=0) * targets).sum(axis=0) - cases * (cases + 1) / 2
    return np.asarray(wins / np.where(pairs > 0, pairs, np.nan))


def _macro_aucs(scores: Floats, targets: Floats, outputs: Outputs) -> list[float]:
    """Over the codes, and over the classes. As in the benchmark, those need a record with one."""
    codes = slice(outputs.code_count)
    classes = slice(codes.stop, codes.stop + len(CLASSES))
    diagnosed = targets[:, classes].any(axis=1)
    by_code = auc(scores[:, codes], targets[:, codes])
    by_class = auc(scores[diagnosed, classes], targets[diagnosed, classes])
    known = (each[np.isfinite(each)] for each in (by_code, by_class))
    return [each.mean() if len(each) else np.nan for each in known]


def _as_served(test: Examples, read: Read, outputs: Outputs) -> Floats:
    """Where the service gives no probability, the mean of those that it gives stands in."""
    results = {record.id: interpretation_of(analysis) for record, analysis in read}
    scores = np.full((len(test.records), outputs.code_count + len(CLASSES)), np.nan, np.float32)
    for row, record in enumerate(test.records):
        if (result := results[record.id]).probabilities:
            scores[row] = [*result.probabilities.values(), *result.classes.values()]
    return np.where(np.isnan(scores), np.nanmean(scores, axis=0), scores)


def _rivals(
    data_dir: Path, test: Examples, coding: SpikeCoding, recipe: Recipe, cache_dir: Path | None
) -> Arrays:
    training = Examples.read(data_dir, ptbxl.TRAINING, Outputs.read(data_dir), cache_dir)
    torch.manual_seed(recipe.seed)
    untrained = draw_reservoir(recipe.neurons, recipe.seed)
    fronts: dict[str, FrontEnd] = {
        "One readout behind the untrained reservoir": FixedReservoir(untrained, coding),
        "One readout behind two convolutions": Convolutions(recipe.neurons, coding),
    }
    scores, scaled = {}, Scaling(training.context)(torch.from_numpy(test.context))
    for title, front in fronts.items():
        readout = train_readout(front, training, recipe, recipe.readout_steps, recipe.seed + 1)
        with torch.no_grad():
            scores[title] = readout(front.features(test.leads_mv(coding)), scaled).numpy()
    return scores


def _aucs(scores: dict[str, Floats], test: Examples, outputs: Outputs) -> str:
    rows = [
        [title, *(f"{each:.3f}" for each in _macro_aucs(values, test.targets, outputs))]
        for title, values in scores.items()
    ]
    served, random = next(iter(scores.values())), np.random.default_rng(0)
    draws = random.integers(len(served), size=(_RESAMPLINGS, len(served)))
    resampled = [_macro_aucs(served[each], test.targets[each], outputs) for each in draws]
    for column, (low, high) in enumerate(np.nanpercentile(resampled, [2.5, 97.5], axis=0).T, 1):
        rows[0][column] += f" ({low:.3f} to {high:.3f})"
    return table(["Macro AUC", f"{outputs.code_count} codes", "5 classes"], rows)


def _calibration(scores: Floats, targets: Floats, outputs: Outputs) -> str:
    said, true = (each[:, : outputs.code_count].ravel() for each in (scores, targets))
    bins = np.digitize(said, [0.01, 0.1, 0.3, 0.5, 0.7, 0.9])
    chosen = [bins == each for each in np.unique(bins)]
    return table(
        ["Mean probability", *(f"{said[each].mean():.3f}" for each in chosen)],
        [["Share that is true", *(f"{true[each].mean():.3f}" for each in chosen)]],
    )


def _urgencies(read: Read) -> str:
    groups = {
        "No NORM code": [a for record, a in read if "NORM" not in record.codes],
        "NORM with other codes": [
            a for r, a in read if "NORM" in r.codes and r.codes != _PLAIN_NORMAL
        ],
        "Plain normal: NORM and SR alone": [a for r, a in read if r.codes == _PLAIN_NORMAL],
    }
    urgencies = ("normal", "inconclusive", "abnormal", "critical")
    rows = [
        [title, *(share([a.summary.urgency == each for a in group]) for each in urgencies)]
        for title, group in groups.items()
    ]
    return table(["`summary.urgency`", *urgencies], rows)


def _statements(read: Read) -> str:
    made = [{each.code: each.possible for each in interpretation_of(a).statements} for _, a in read]
    rows = []
    for code, kind in STATEMENTS.items():
        codes = (kind.ptbxl or _MEASURED.get(code, "")).split()
        cases = np.array([not record.codes.isdisjoint(codes) for record, _ in read])
        stated = np.array([code in each for each in made])
        certain = np.array([each.get(code) is False for each in made])
        row = [kind.name, cases.sum() if codes else ""]
        for chosen in (certain, stated):
            hits = 100 * (chosen & cases).sum()
            scores = f"{hits / max(cases.sum(), 1):.0f} / {hits / max(chosen.sum(), 1):.0f}"
            row += [chosen.sum(), scores if codes and chosen.any() else ""]
        rows.append(row)
    return table(
        ["Statement", "Cases", "Certain", "Se / +P", "Certain or possible", "Se / +P"], rows
    )


def _groups(scores: Floats, test: Examples, read: Read, outputs: Outputs) -> str:
    ages = np.array([each.age_years for each in test.records], float)
    is_female = np.array([each.sex == "female" for each in test.records])
    is_normal = {record.id: analysis.summary.urgency == "normal" for record, analysis in read}
    groups = {"Women": is_female, "Men": ~is_female}
    for low, high in ((18, 40), (40, 60), (60, 75), (75, 200)):
        title = f"{low} to {high - 1} years" if high < 200 else f"{low} years and over"
        groups[title] = (low <= ages) & (ages < high)
    rows = []
    for title, chosen in groups.items():
        members = [test.records[row] for row in np.flatnonzero(chosen)]
        aucs = _macro_aucs(scores[chosen], test.targets[chosen], outputs)
        missed = share([is_normal[each.id] for each in members if "NORM" not in each.codes])
        cleared = share([is_normal[each.id] for each in members if each.codes == _PLAIN_NORMAL])
        rows.append([title, len(members), *(f"{each:.3f}" for each in aucs), missed, cleared])
    headings = ["AUC, codes", "AUC, classes", "No NORM, called normal", "Plain normal, cleared"]
    return table(["", "ECGs", *headings], rows)
