"""All that comes before the readout: detector, corpus and reservoir."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikebeat.models.network import Network
from spikebeat.snn.network import SpikingNetwork
from spikebeat_training.cache import Arrays, cached
from spikebeat_training.corpus.build import CorpusBuilder
from spikebeat_training.corpus.examples import Examples
from spikebeat_training.detector.fit import export_detector, fit_detector
from spikebeat_training.detector.windows import WindowSampler
from spikebeat_training.noise import NoiseBank, clean_recording
from spikebeat_training.recipe import Recipe
from spikebeat_training.records import read_recording
from spikebeat_training.reservoir import draw_reservoir
from spikebeat_training.training_data import TrainingData, load_training_data


@dataclass(frozen=True)
class Preparation:
    data: TrainingData
    detector: bytes
    spiking: SpikingNetwork
    corpus: Examples
    as_recorded: list[Examples]  # each of `data.holters`, not augmented


def prepare(recipe: Recipe, data_dir: Path, cache_dir: Path | None) -> Preparation:
    data = load_training_data(data_dir, recipe.data)
    reservoir = draw_reservoir(recipe.reservoir, recipe.spiking.modulators, recipe.seed)
    spiking = SpikingNetwork(recipe.spiking, reservoir)
    finding = recipe.preprocessing.finding
    noise = NoiseBank(data_dir, finding.cleaning)

    inputs = (data.records_by_database(), recipe.seed, recipe.data.detector_steps, finding)
    stored = cached(cache_dir, "detector", inputs, lambda: _train_detector(recipe, data, noise))
    detector = stored["onnx"].tobytes()

    builder = CorpusBuilder(Network(detector), recipe.preprocessing, noise)

    def build_corpus() -> Arrays:
        corpus = builder.build(
            data_dir,
            data.holters,
            data.diagnoses,
            record_copies=recipe.data.record_copies,
            strip_copies=recipe.data.strip_copies,
            seed=recipe.seed,
        )
        return vars(corpus)

    corpus = cached(cache_dir, "corpus", (inputs, recipe.data, recipe.preprocessing), build_corpus)
    as_recorded = [builder.as_recorded(record, index) for index, record in enumerate(data.holters)]
    return Preparation(data, detector, spiking, Examples(**corpus), as_recorded)


def _train_detector(recipe: Recipe, data: TrainingData, noise: NoiseBank) -> Arrays:
    finding = recipe.preprocessing.finding
    strips = [
        (
            clean_recording(read_recording(data.folder, "cinc2017", name), finding.cleaning),
            kind == "~",
        )
        for name, kind in data.handheld_classes.items()
    ]
    sampler = WindowSampler(
        data.holters + data.twelve_leads, strips, noise, finding.cleaning, finding.detection
    )
    detector = fit_detector(
        sampler, finding.detection.frame_samples, steps=recipe.data.detector_steps, seed=recipe.seed
    )
    return {"onnx": np.frombuffer(export_detector(detector), dtype=np.uint8)}
