"""Agreement as Markdown."""

from collections.abc import Mapping

import numpy as np

from spikebeat_training.evaluation.tables import table
from spikebeat_training.rhythm.reference import Agreement


def agreement_table(heading: str, rows: Mapping[str, Agreement], unit: str = "s") -> str:
    return table(
        [heading, f"Marked ({unit})", f"Found ({unit})", "Se %", "+P %", "F1"],
        [
            [
                name,
                f"{row.marked:.0f}",
                f"{row.found:.0f}",
                _figure(100 * row.sensitivity, 1),
                _figure(100 * row.predictivity, 1),
                _figure(row.f1, 3),
            ]
            for name, row in rows.items()
        ],
    )


def by_record(rows: Mapping[str, Agreement]) -> dict[str, Agreement]:
    """The records in which anything was marked or found, and the total."""
    shown = {name: row for name, row in rows.items() if row.marked or row.found}
    return {**shown, f"**All {len(rows)}**": Agreement.total(rows.values())}


def _figure(value: float, decimals: int) -> str:
    return "-" if np.isnan(value) else f"{value:.{decimals}f}"
