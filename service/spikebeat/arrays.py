"""Names for the array types that pass between stages, and the base of their parameters."""

import gc
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.extending import register_jitable
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]  # for times, since float32 loses milliseconds after a few hours
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Counts = NDArray[np.uint8]
Embeddings = NDArray[np.float16]

_Function = TypeVar("_Function", bound=Callable[..., object])
_BATCH_ROWS = 4096
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class Parameters(BaseModel):
    """Settings of one stage. A model's manifest stores them, so serving matches training."""

    model_config = ConfigDict(frozen=True, extra="forbid")


@dataclass(frozen=True)
class Rows:
    """The base of a dataclass whose fields are arrays of one length."""

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, columns))

    def __getitem__(self, rows: slice | Mask | Indices) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))


def in_batches(rows: Indices) -> list[Indices]:
    """So that a comparison of ten days' beats needs little memory at a time."""
    return np.split(rows, range(_BATCH_ROWS, len(rows), _BATCH_ROWS))


def median(values: Floats | Doubles) -> float:
    """Of one row's known values, or NaN. On a strip, numpy's takes longer to set up than to run."""
    ranked = np.sort(values)
    count = ranked.searchsorted(np.nan)
    return float(ranked[count // 2] + ranked[(count - 1) // 2]) / 2 if count else np.nan


def kernel(function: _Function) -> _Function:
    """Compile a loop to machine code that runs without the GIL and may reorder float sums.

    Keep to plain loops. A sort, a median or an assignment of one array to a slice of another
    takes seconds to compile, on every new machine, and each `np.zeros` a fifth of one.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder to write the cache to: compile at each start instead
        cast(Any, dispatcher)._cache = _Cache(function)  # type: ignore[no-untyped-call]
    return cast(_Function, dispatcher)


class _Cache(FunctionCache):
    """numba's own first loads its whole compiler, which is a fifth of a command's start."""

    def load_overload(self, signature: object, context: object) -> object:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)  # type: ignore[no-untyped-call]


def inner_kernel(function: _Function) -> _Function:
    """A part of kernels. Python does not call it, so less is compiled.

    The cache notices changes only in a kernel's own file. After a change to a part that other
    files use, delete the folders named `__pycache__`.
    """
    return register_jitable(**_OPTIONS)(function)


class _Compiling(event.Listener):
    """Says once why nothing else happens. A kernel from the cache raises no event.

    Compiling makes so many objects that collecting them meanwhile would take a tenth of the time.
    """

    has_said = False
    paused_for: object = None

    def on_start(self, started: event.Event) -> None:
        if not started.data["dispatcher"].__module__.startswith("spikebeat."):
            return
        if not self.has_said:
            self.has_said = True
            logging.getLogger("spikebeat").warning(
                "Compiling kernels for this processor, so this run is slow. Later runs reuse them."
            )
        if gc.isenabled():
            gc.disable()
            self.paused_for = started.data["dispatcher"]

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] is self.paused_for:
            gc.enable()
            self.paused_for = None


event.register("numba:compile", _Compiling())  # type: ignore[no-untyped-call]
