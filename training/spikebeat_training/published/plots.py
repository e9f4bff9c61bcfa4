"""The pictures that the papers show. Their signal is the made-up sample, and no patient's."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import auc, roc_curve

from spikebeat.arrays import Counts, Floats, Indices
from spikebeat.models.published.if320 import If320Parameters
from spikebeat.result import LABELS


def plot_roc(tests: dict[str, tuple[Indices, Floats]], path: Path) -> None:
    """One panel for each test's labels and probabilities; each class against the rest."""
    figure = Figure((4.6 * len(tests), 4.4), layout="constrained")
    panels = figure.subplots(1, len(tests), squeeze=False)[0]
    for axes, (title, (labels, probabilities)) in zip(panels, tests.items(), strict=True):
        for index in np.unique(labels):
            false, true, _ = roc_curve(labels == index, probabilities[:, index])
            count = (labels == index).sum()
            legend = f"{LABELS[index]}: AUC {auc(false, true):.3f}, {count:,} beats"
            axes.plot(false, true, label=legend)
        axes.set(xlabel="False positive rate", ylabel="Sensitivity", title=title)
        axes.legend(loc="lower right")
    figure.savefig(path, metadata={"Software": None})


def plot_modulation(
    window: Floats, spikes: Counts, parameters: If320Parameters, path: Path
) -> None:
    """One lead, its ON and OFF spikes of (step, 2), and their sum."""
    times_s = _times_s(parameters)
    on, off = spikes.T.astype(int)
    figure = Figure((7, 4.6), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    upper.plot(times_s, window, label="original")
    rebuilt = window[0] + parameters.threshold * np.cumsum(on - off)
    upper.step(times_s, rebuilt, label="sum of the spikes")
    upper.set(ylabel="Share of the range")
    upper.legend()
    lower.vlines(times_s, 0, on, color="tab:green", label="ON")
    lower.vlines(times_s, -off, 0, color="tab:red", label="OFF")
    lower.set(xlabel="Time from the R peak, s", ylabel="Spikes in a step")
    lower.legend()
    figure.savefig(path, metadata={"Software": None})


def plot_rasters(rasters: dict[str, Counts], parameters: If320Parameters, path: Path) -> None:
    """One panel for each raster of (step, neuron)."""
    times_s = _times_s(parameters)
    figure = Figure((4.6 * len(rasters), 4), layout="constrained")
    panels = figure.subplots(1, len(rasters), squeeze=False, sharey=True)[0]
    for axes, (title, raster) in zip(panels, rasters.items(), strict=True):
        extent = (times_s[0], times_s[-1], 0, raster.shape[1])
        axes.imshow(raster.T, cmap="Greys", aspect="auto", origin="lower", extent=extent)
        axes.set(xlabel="Time from the R peak, s", ylabel="Neuron", title=title)
    figure.savefig(path, metadata={"Software": None})


def _times_s(parameters: If320Parameters) -> Floats:
    steps = np.arange(parameters.steps, dtype=np.float32)
    return (steps - parameters.steps_before) / parameters.rate_hz
