"""Keep the slow steps of a fit on disk, so that a changed readout does not repeat them."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]

_log = logging.getLogger(__name__)


def cached(folder: Path | None, step: str, inputs: object, compute: Callable[[], Arrays]) -> Arrays:
    """The entry is found by the step's inputs. A change to the code goes unnoticed."""
    if folder is None:
        return compute()
    path = folder / f"{step}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]}.npz"
    if path.is_file():
        _log.info("Reusing %s", path)
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    folder.mkdir(parents=True, exist_ok=True)
    result = compute()
    unfinished = path.with_suffix(".part.npz")
    np.savez(unfinished, allow_pickle=False, **result)
    unfinished.replace(path)
    return result
