"""The tables of the autoencoder's card, in Markdown."""

from collections.abc import Sequence

import numpy as np
from sklearn.decomposition import PCA

from spikebeat.arrays import Floats
from spikebeat.twelve_lead import Autoencoder
from spikebeat.twelve_lead.autoencoder import LATENT_VALUES, reconstruction_error
from spikebeat_training.autoencoder.comparison import Measures, Row
from spikebeat_training.autoencoder.examples import OUTPUTS, REAL, SIMULATED
from spikebeat_training.autoencoder.inputs import AUTOENCODER, FULL
from spikebeat_training.autoencoder.ptbxl import CLASSES, Split
from spikebeat_training.autoencoder.scores import MEASURES, class_mean, with_interval
from spikebeat_training.evaluation.tables import table

_ALL = slice(None)
_HEADINGS = ("Sensitivity", "Specificity", "Precision", "AUC")
_DIGITS = {"sensitivity": 2, "specificity": 3, "precision": 2, "auc": 3}
# The paper's "accuracy" in percent, in the order of the comparison.
_PUBLISHED = (*(75, 75, 73, 72, 70, 65, 61, 78), *(75, 73, 71, 67, 64, 59, 56, 68))


def headline(served: Measures, rows: Sequence[Row]) -> str:
    dense = {row.input: row.measures for row in rows if row.classifier == "Dense"}

    def lead(measures: Measures) -> Measures:
        return {name: measures[name] - dense[FULL][name] for name in MEASURES}

    return table(
        ["Mean over the 13 real classes", *_HEADINGS],
        [
            ["**Served: linear, on the 240 values**", *_means(served, REAL)],
            ["Dense, on the 240 values", *_means(dense[AUTOENCODER], REAL)],
            ["Dense, on the full signal", *_means(dense[FULL], REAL)],
            ["Served, minus dense on the full signal", *_means(lead(served), REAL)],
            ["Dense on the values, minus the same", *_means(lead(dense[AUTOENCODER]), REAL)],
            ["*All 15 classes:* served", *_means(served, _ALL)],
            ["*All 15 classes:* dense, on the 240 values", *_means(dense[AUTOENCODER], _ALL)],
            ["*All 15 classes:* dense, on the full signal", *_means(dense[FULL], _ALL)],
        ],
    )


def by_class(served: Measures, splits: Sequence[Split]) -> str:
    rows = [
        [
            f"`{name}`, {meaning}",
            " / ".join(str(split.narrow.labels[:, column].sum()) for split in splits),
            *(with_interval(served[each][:, column]) for each in MEASURES),
        ]
        for column, (name, meaning) in enumerate(CLASSES.items())
    ]
    return table(["Class", "Cases: training / validation / test", *_HEADINGS], rows)


def comparison(rows: Sequence[Row]) -> str:
    return table(
        ["Classifier and input", "Values", *_HEADINGS, "Published"],
        [
            [_title(row), f"{row.values:,}", *_means(row.measures, REAL), f"{percent / 100:.2f}"]
            for row, percent in zip(rows, _PUBLISHED, strict=True)
        ],
    )


def late_potentials(others: dict[str, Measures], rows: Sequence[Row]) -> str:
    columns = [
        (column, each)
        for column in range(len(OUTPUTS))[SIMULATED]
        for each in ("sensitivity", "auc")
    ]
    headings = [
        f"{OUTPUTS[c].split()[0].title()}: {_HEADINGS[MEASURES.index(m)]}" for c, m in columns
    ]
    scored = others | {_title(row): row.measures for row in rows}
    return table(
        ["", *headings],
        [
            [title, *(with_interval(measures[each][:, column]) for column, each in columns)]
            for title, measures in scored.items()
        ],
    )


def reconstruction(model: Autoencoder, training: Split, test: Split) -> str:
    """Beside the best that a linear code of as many values does on the training records."""
    flat_mv = training.narrow.cycles_mv.reshape(len(training.narrow), -1)
    pca = PCA(min(LATENT_VALUES, len(flat_mv)), random_state=0).fit(flat_mv)

    def by_pca(cycles_mv: Floats) -> Floats:
        components = pca.transform(cycles_mv.reshape(len(cycles_mv), -1))
        return np.asarray(pca.inverse_transform(components).reshape(cycles_mv.shape))

    rows = []
    for rate_hz, records in ((100, test.narrow), (500, test.wide)):
        rebuilt = {
            AUTOENCODER: model.decoder(model.encoder(records.cycles_mv)[0])[0],
            f"PCA of the whole cycle, {pca.n_components_} values": by_pca(records.cycles_mv),
        }
        for name, rebuilt_mv in rebuilt.items():
            errors = list(map(reconstruction_error, records.cycles_mv, rebuilt_mv))
            mse_mv2 = np.mean([error.mse_mv2 for error in errors])
            median, high = np.percentile([error.relative for error in errors], [50, 95])
            title = f"{name}, {len(records)} records at {rate_hz} Hz"
            rows.append([title, f"{mse_mv2:.4f}", f"{median:.2f}", f"{high:.2f}"])
    return table(["", "MSE, mV²", "Relative error: median", "95th percentile"], rows)


def bandwidth(model: Autoencoder, test: Split) -> str:
    """What the served probabilities make of one record at both rates."""
    _, narrow, wide = np.intersect1d(test.narrow.ids, test.wide.ids, return_indices=True)
    slow, fast = (
        model.encoder(cycles_mv)[1][:, REAL]
        for cycles_mv in (test.narrow.cycles_mv[narrow], test.wide.cycles_mv[wide])
    )
    thresholds = np.array([threshold for _, threshold in model.parameters.thresholds])
    flips = (slow > thresholds) != (fast > thresholds)
    return (
        f"{len(slow)} test records come at both rates. From 100 to 500 Hz, a served probability "
        f"moves by {np.abs(fast - slow).mean():.3f} on average and {np.abs(fast - slow).max():.2f} "
        f"at most, and {flips.sum()} of {flips.size} cross their threshold."
    )


def _title(row: Row) -> str:
    return f"{row.classifier}: {row.input}"


def _means(measures: Measures, classes: slice) -> list[str]:
    return [with_interval(class_mean(measures[each], classes), _DIGITS[each]) for each in MEASURES]
