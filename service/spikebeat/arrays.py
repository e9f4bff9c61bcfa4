"""Names for the array types that pass between stages, and the base of their parameters."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

Floats = NDArray[np.float32]
Times = NDArray[np.float64]  # float32 loses milliseconds after a few hours
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Counts = NDArray[np.uint8]

_Function = TypeVar("_Function", bound=Callable[..., object])


class Parameters(BaseModel):
    """Settings of one stage. A model's manifest stores them, so serving matches training."""

    model_config = ConfigDict(frozen=True, extra="forbid")


def kernel(function: _Function) -> _Function:
    """Compile a loop to machine code that runs without the GIL and may reorder float sums."""
    compile_ = partial(
        numba.njit, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy"
    )
    try:
        return cast(_Function, compile_(cache=True)(function))
    except RuntimeError:  # no folder to write the cache to: compile at each start instead
        return cast(_Function, compile_()(function))
