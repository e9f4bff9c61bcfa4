"""Score the served pipeline's episodes on the test records, and write the model card."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from spikebeat import analyze, load_model
from spikebeat.errors import SpikebeatError
from spikebeat.models.artifact import load_artifact
from spikebeat.models.files import MANIFEST_FILE
from spikebeat.recording import Recording
from spikebeat.result.findings import EpisodeKind
from spikebeat_training.evaluation.card import CARD_FILE
from spikebeat_training.evaluation.tables import table
from spikebeat_training.noise import NOISE_RECORDS, read_noise
from spikebeat_training.rhythm.p_waves import p_wave_table, splice_table
from spikebeat_training.rhythm.scores import Scores, found
from spikebeat_training.splits import DS2, split_records

_NOISE_RMS_MV = 0.3


def evaluate(data_dir: Path, folder: Path) -> Path:
    """Score the bundled artifacts, and write the card into `folder`."""
    model = load_model()
    artifact = model.rhythm.artifact
    if (folder / MANIFEST_FILE).is_file() and load_artifact(
        folder, "rhythm"
    ).artifact.info != artifact.info:
        raise SpikebeatError(
            "not_bundled",
            f"The analysis uses the bundled rhythm model, and {folder} holds another. Fit into "
            "model_artifacts/rhythm of a checkout that was installed with `--editable`.",
        )
    scores = Scores(data_dir, test=True, model_for=lambda patient: model)
    ludb = [
        name
        for name in split_records(data_dir, "ludb", test=True)
        if name not in model.manifest.trained_on["ludb"]
    ]
    trained_on = artifact.manifest.trained_on
    card = (files(__package__) / "card_template.md").read_text(encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / CARD_FILE
    text = card.format(
        model=artifact.info,
        beat_model=model.info,
        trained_on=", ".join(f"{name} ({len(used):,})" for name, used in trained_on.items()),
        holters=scores.holters(),
        twelve_leads=scores.twelve_leads(),
        handheld=scores.handheld(),
        ventricular=scores.ventricular(),
        alarms=scores.alarms(),
        false_findings=scores.false_findings(),
        no_ecg=scores.no_ecg(),
        p_waves=p_wave_table(data_dir, model, ludb),
        splices=splice_table(data_dir, model, DS2),
        noise=_noise(data_dir),
    )
    path.write_text(text, encoding="utf-8")
    return path


def _noise(data_dir: Path) -> str:
    kinds: list[EpisodeKind] = ["ventricular_fibrillation", "ventricular_tachycardia", "pause"]
    rows = []
    for name in NOISE_RECORDS:
        unit: Recording = read_noise(data_dir, name, test=True)
        analysis = analyze(replace(unit, signals_mv=unit.signals_mv * _NOISE_RMS_MV))
        rows.append([name, *(len(found(analysis, kind)) for kind in kinds)])
    return table(["Noise", *(f"`{kind}`" for kind in kinds)], rows)
