"""A job's result as files: JSON for all but the beats, and one array file for each column.

The arrays are mapped, not read, so that a page of uncorrected beats reads only its own part.
A copy of each artifact that made a result is kept by its hash, so that no release has to bundle it.
A file is named after its field, so a field's name is part of the job's format.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from spikebeat.clinical.completion import upgraded
from spikebeat.clinical.findings import RhythmSpans
from spikebeat.clinical.morphologies import QrsShapes
from spikebeat.formats.arrays.numpy_files import read_header
from spikebeat.models import Model, load_model
from spikebeat.models.files import MANIFEST_FILE, bundled_folder
from spikebeat.result import Analysis, Beats
from spikebeat.review.corrected import CorrectedBeats
from spikebeat.review.corrections import Correction, standing
from spikebeat.review.families import Grouping, in_blocks
from spikebeat.review.reread import Reviewed
from spikebeat.store.errors import damaged_result
from spikebeat.store.files import (
    copy_folder,
    publish,
    sealed,
    until_changed,
)
from spikebeat.store.store import Store
from spikebeat.store.tables import Job

_Arrays = Mapping[str, NDArray[Any]]
_load_model = lru_cache(2)(load_model)


def result_of(job: Job) -> AbstractContextManager[Path]:
    """The folder of a job that is done, for the loaders below."""
    return sealed(job.folder / str(job.result_folder), damaged_result())


def save_analysis(analysis: Analysis, folder: Path) -> None:
    (folder / "analysis.json").write_bytes(analysis.model_dump_json(exclude={"beats"}).encode())
    save_arrays(analysis.beats.columns(), folder / "beats")


def save_review(reviewed: Reviewed, folder: Path) -> None:
    """All but its corrections. Seal the folder afterwards."""
    save_analysis(reviewed.own, folder)
    found = {name: spans for name, spans in vars(reviewed.own_rhythms).items() if len(spans)}
    save_arrays(found, folder / "rhythms")
    if (shapes := reviewed.shapes) is not None:
        save_arrays(
            {"times_s": shapes.times_s, "signatures": shapes.qrs_vectors}, folder / "shapes"
        )
    if reviewed.grouping is not None:
        save_arrays(vars(reviewed.grouping), folder / "families")


def save_arrays(arrays: _Arrays, folder: Path) -> None:
    folder.mkdir()
    for name, array in arrays.items():
        # numpy's own writing to a file hides the error number that tells a full disk.
        rows = np.ascontiguousarray(array)
        with (folder / f"{name}.npy").open("wb") as file:
            npy.write_array_header_1_0(file, npy.header_data_from_array_1_0(rows))
            file.writelines(rows[block].tobytes() for block in in_blocks(rows))


def load_arrays(folder: Path) -> _Arrays:
    return {path.stem: _map(path) for path in folder.iterdir() if path.suffix == ".npy"}


def _map(path: Path) -> NDArray[Any]:
    with path.open("rb") as file:
        shape, is_fortran, dtype = read_header(file)
        if dtype.hasobject:
            raise ValueError("An array holds objects.")
        mapped = np.memmap(file, dtype, "r", file.tell(), shape, "F" if is_fortran else "C")
    return np.asarray(mapped)


def _parse(path: Path) -> Analysis:
    return Analysis.model_validate(json.loads(path.read_bytes()) | {"beats": []})


# Ten days hold many thousand episodes, which a review must not read again at each step.
_without_beats = until_changed(_parse, files=4)
_rate_hz = until_changed(lambda path: _without_beats(path).recording.sampling_rate_hz)


def load_beats(folder: Path) -> Beats:
    columns = dict(load_arrays(folder / "beats"))
    if (folder / "discounts").is_dir():  # where earlier releases kept one of the columns
        columns |= load_arrays(folder / "discounts")
    return Beats(**columns)


def load_analysis(folder: Path) -> Analysis:
    stored = _without_beats(folder / "analysis.json")
    return upgraded(stored.model_copy(update={"beats": load_beats(folder)}))


def load_review(folder: Path, corrections: Sequence[Correction] = ()) -> Reviewed:
    analysis, rhythms = load_analysis(folder), RhythmSpans(**load_arrays(folder / "rhythms"))
    shapes = None
    if (folder / "shapes").is_dir():
        arrays = load_arrays(folder / "shapes")
        shapes = QrsShapes(arrays["times_s"], arrays["signatures"])
    return Reviewed(analysis, rhythms, _load_grouping(folder), corrections, shapes)


def load_corrected(folder: Path, corrections: Sequence[Correction]) -> CorrectedBeats:
    """Quicker than `load_review`, as it reads no summary and no episodes."""
    changes = [each.change for each in standing(corrections)]
    rate_hz = _rate_hz(folder / "analysis.json")
    return CorrectedBeats(load_beats(folder), _load_grouping(folder), rate_hz, changes)


def _load_grouping(folder: Path) -> Grouping | None:
    return Grouping(**load_arrays(folder / "families")) if (folder / "families").is_dir() else None


def keep_artifacts(store: Store, analysis: Analysis, models: Path | None) -> None:
    """From the operator's `models`, or the bundled ones. One that is in neither is passed over."""
    networks = {name: each.sha256 for name, each in analysis.networks.items()}
    hashes = [analysis.model.sha256, *networks.values()]
    if not (lacking := [each for each in hashes if not (store.artifacts / each).exists()]):
        return
    found = {
        hashlib.sha256(path.read_bytes()).hexdigest(): path.parent
        for root in filter(None, (bundled_folder(), models))
        for pattern in ("*", "*/*")
        for path in root.glob(f"{pattern}/{MANIFEST_FILE}")
    }
    for sha256 in found.keys() & lacking:
        with store.scratch() as scratch:
            copy_folder(found[sha256], copy := scratch / "artifact")
            # A beat model looks for its rhythm networks in its own folder first.
            rhythm = found.get(networks.get("rhythm", ""))
            if sha256 == analysis.model.sha256 and rhythm and not (copy / "rhythm").exists():
                copy_folder(rhythm, copy / "rhythm")
            try:
                publish(copy, store.artifacts / sha256)
            except OSError:
                if not (store.artifacts / sha256).exists():  # or another worker came first
                    raise


def kept_model(store: Store, sha256: str) -> Model | None:
    return _load_model(store.artifacts / sha256) if (store.artifacts / sha256).exists() else None
