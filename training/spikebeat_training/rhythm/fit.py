"""Train both networks on all training records, and write the artifact."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch

from spikebeat.models import load_model
from spikebeat.models.manifest import AuxiliaryManifest
from spikebeat_training.artifact import write_parts
from spikebeat_training.cache import Arrays, cached
from spikebeat_training.noise import NOISE_RECORDS
from spikebeat_training.rhythm.atrial import train_atrial
from spikebeat_training.rhythm.atrial_sources import PLAYED, BeatSequence, read_sequences
from spikebeat_training.rhythm.recipe import INPUTS, Recipe
from spikebeat_training.rhythm.ventricular import examples_by_fold, train_ventricular
from spikebeat_training.rhythm.ventricular_sources import RhythmRecord, read_sources
from spikebeat_training.splits import listed_records


def fit(data_dir: Path, output: Path, cache_dir: Path | None = None) -> None:
    sequences = read_sequences(data_dir, load_model(), cache_dir)
    write_networks(data_dir, list(read_sources(data_dir)), sequences, Recipe(), output, cache_dir)


def write_networks(
    data_dir: Path,
    sources: list[RhythmRecord],
    sequences: list[BeatSequence],
    recipe: Recipe,
    output: Path,
    cache_dir: Path | None = None,
) -> None:
    torch.set_num_threads(1)  # the result then does not depend on the number of cores

    def train() -> Arrays:
        network = train_ventricular(examples_by_fold(data_dir, sources, recipe), recipe)
        return {"onnx": np.frombuffer(network.export(), dtype=np.uint8)}

    inputs = (
        _by_database(sources),
        recipe.model_dump(exclude={"atrial_steps", "atrial_weight_decay"}),
    )
    ventricular = cached(cache_dir, "ventricular", inputs, train)["onnx"]
    atrial = train_atrial(sequences, recipe)
    manifest = AuxiliaryManifest(
        format_version=2,
        kind="rhythm",
        name="rhythm",
        version="4",
        description="Finds atrial fibrillation, flutter and tachycardia, AV block, and "
        "ventricular tachycardia, flutter and fibrillation.",
        parameters=INPUTS.model_dump(mode="json"),
        files={},
        recipe=recipe.model_dump(),
        trained_on={
            **_by_database([*sources, *sequences]),
            "ltafdb": listed_records(data_dir, "ltafdb"),
            "nstdb": list(NOISE_RECORDS),
        },
    )
    parts = {"ventricular.onnx": ventricular.tobytes(), "atrial.onnx": atrial.export()}
    write_parts(output, manifest, parts)


def _by_database(records: Iterable[RhythmRecord | BeatSequence]) -> dict[str, list[str]]:
    names = defaultdict(set)
    for record in records:
        names[record.database].add(record.name)
    return {database: sorted(names[database]) for database in sorted(names.keys() - {PLAYED})}
