"""An analysis as files: JSON for all but the beats, and one array file for each of their columns.

The arrays are mapped, not read, so that a page of beats costs the same in a result of any length.
"""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from spikebeat.jobs.durable import durable_file, write_durably
from spikebeat.result import Analysis, Beats


def save_analysis(analysis: Analysis, folder: Path) -> None:
    write_durably(folder / "analysis.json", analysis.model_dump_json(exclude={"beats"}))
    (folder / "beats").mkdir()
    for name, column in analysis.beats.columns().items():
        # numpy's own writing to a file hides the error number that tells a full disk.
        content = io.BytesIO()
        np.save(content, column, allow_pickle=False)
        with durable_file(folder / "beats" / f"{name}.npy") as file:
            file.write(content.getbuffer())


def load_overview(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / "analysis.json").read_bytes()))


def load_beats(folder: Path) -> Beats:
    return Beats(
        **{
            path.stem: np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
            for path in (folder / "beats").iterdir()
            if path.suffix == ".npy"
        }
    )


def load_analysis(folder: Path) -> Analysis:
    return Analysis.model_validate(load_overview(folder) | {"beats": load_beats(folder)})
