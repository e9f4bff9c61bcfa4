"""The beats of a result. They are kept in columns: ten days hold a million."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from spikebeat.errors import research_library
from spikebeat.result.base import LABELS, Entry, Label, on_request, unless_null
from spikebeat.result.review import BeatCorrection
from spikebeat.result.waves import BeatWaves, WaveColumn, wave_columns, waves_to_dicts, waves_to_row

# In the column `model_labels`, beside the labels themselves.
UNTOUCHED, ADDED = "", "+"

_BATCH_BEATS = 4096
CLASS_NAMES: dict[Label, str] = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "Q": "paced",
}
ECTOPIC_LABELS: tuple[Label, ...] = ("V", "S", "F", "Q")  # as a report lists them
_USUAL_SYMBOLS = {"N": "N", "S": "A", "V": "V", "F": "F", "Q": "/"}
_BLANKS: dict[str, NDArray[Any]] = {  # one beat's value in a column that it came without
    "waves": np.full((1, len(WaveColumn)), np.nan, dtype=np.float32),
    "model_labels": np.array([UNTOUCHED]),
    "s_odds_factors": np.ones(1, np.float32),
}


class Beat(Entry):
    """One heartbeat."""

    sample: int = Field(description="At or near the QRS peak, in the signal as it was uploaded.")
    time_s: float
    label: Label = Field(
        description="AAMI class: Normal, Supraventricular, Ventricular, Fusion, or Q for paced."
    )
    symbol: str = Field(description="The finer MIT-BIH beat type, always one of `label`'s class.")
    confidence: float = Field(
        description="The probability of `label`. From a published method it is only a score."
    )
    probabilities: dict[Label, float]
    waves: BeatWaves | None = on_request("waves")
    votes: dict[str, int] | None = unless_null(
        "Only from `if320`: the readout neurons' votes for each beat type."
    )
    correction: BeatCorrection | None = unless_null("Only if a reviewer gave the label.")


def votes_column(votes: ArrayLike, symbols: Sequence[str]) -> NDArray[np.void]:
    """(beat, symbol) -> one record for each beat, whose fields carry the symbols along."""
    layout = [(symbol, np.uint8) for symbol in symbols]
    return np.ascontiguousarray(votes, dtype=np.uint8).view(layout).reshape(-1)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Beats(Sequence[Beat]):
    """A sequence of `Beat`, and the same values as arrays. In JSON it is a list."""

    samples: NDArray[np.int64]
    times_s: NDArray[np.float64]
    labels: NDArray[np.str_]
    symbols: NDArray[np.str_]
    probabilities: NDArray[np.float32]  # (beat, class), in the order of LABELS
    waves: NDArray[np.float32] | None = None  # (beat, WaveColumn), if they were asked for
    votes: NDArray[np.void] | None = None  # from `votes_column`, if the model votes
    model_labels: NDArray[np.str_] | None = None  # of the beats that a reviewer labelled
    s_odds_factors: NDArray[np.float32] | None = None  # only from a model of format 1

    @classmethod
    def from_list(cls, beats: Sequence[Beat]) -> "Beats":
        rows = [[beat.probabilities.get(label, 0) for label in LABELS] for beat in beats]
        waves = None
        if any(beat.waves for beat in beats):
            waves = np.array([waves_to_row(beat.waves, beat.time_s) for beat in beats])
        votes = None
        if beats and (symbols := list(beats[0].votes or ())):
            counts = [[(beat.votes or {}).get(each, 0) for each in symbols] for beat in beats]
            votes = votes_column(counts, symbols)
        model_labels = None
        if any(beat.correction for beat in beats):
            marks = [beat.correction for beat in beats]
            model_labels = np.array([(m.model_label or ADDED) if m else UNTOUCHED for m in marks])
        return cls(
            samples=np.array([beat.sample for beat in beats], dtype=np.int64),
            times_s=np.array([beat.time_s for beat in beats], dtype=np.float64),
            labels=np.array([beat.label for beat in beats], dtype="U1"),
            symbols=np.array([beat.symbol for beat in beats], dtype=np.str_),
            probabilities=np.array(rows, dtype=np.float32).reshape(-1, len(LABELS)),
            waves=waves,
            votes=votes,
            model_labels=model_labels,
        )

    @classmethod
    def concatenate(cls, parts: Sequence["Beats"]) -> "Beats":
        # An empty part has no say in which columns there are.
        parts = [part for part in parts if len(part)] or parts or [cls.from_list([])]
        columns = [part.columns() for part in parts]
        for name, blank in _BLANKS.items():
            if any(name in each for each in columns):
                for each in columns:
                    each.setdefault(name, blank.repeat(len(each["samples"]), axis=0))
        return cls(**{name: np.concatenate([c[name] for c in columns]) for name in columns[0]})

    def columns(self) -> dict[str, NDArray[Any]]:
        """`Beats(**beats.columns())` is the same again."""
        return {name: array for name, array in vars(self).items() if array is not None}

    @property
    def confidences(self) -> NDArray[np.float64]:
        """The probability of each beat's label, rounded as in JSON."""
        of_label = self.probabilities[self.labels[:, np.newaxis] == np.array(LABELS)]
        return np.asarray(of_label.astype(np.float64).round(4))

    def between(self, start_s: float, end_s: float) -> "Beats":
        """Up to, but not including, `end_s`."""
        return self[slice(*self.times_s.searchsorted((start_s, end_s)))]

    def relabelled(self, labels: NDArray[np.str_]) -> "Beats":
        """With these labels, and symbols that agree with them."""
        changed, symbols = labels != self.labels, self.symbols.copy()
        for label, symbol in _USUAL_SYMBOLS.items():
            symbols[changed & (labels == label)] = symbol
        # A beat that becomes N is conducted like the next N beat, with or without a block.
        if len(conducted := np.flatnonzero(self.labels == "N")):
            turned = np.flatnonzero(changed & (labels == "N"))
            nexts = conducted.take(np.searchsorted(conducted, turned), mode="clip")
            symbols[turned] = self.symbols[nexts]
        return replace(self, labels=labels, symbols=symbols)

    def to_dicts(self) -> list[dict[str, Any]]:
        """Each beat as it stands in JSON."""
        columns = self.table().values()
        beats = [
            {
                "sample": sample,
                "time_s": time_s,
                "label": label,
                "symbol": symbol,
                "confidence": confidence,
                "probabilities": {"N": n, "S": s, "V": v, "F": f, "Q": q},
            }
            for sample, time_s, label, symbol, confidence, n, s, v, f, q in zip(
                *(each.tolist() for each in columns), strict=True
            )
        ]
        if self.waves is not None:
            for beat, waves in zip(beats, waves_to_dicts(self.waves, self.times_s), strict=True):
                beat["waves"] = waves
        if self.votes is not None:
            for beat, votes in zip(beats, self.votes.tolist(), strict=True):
                beat["votes"] = dict(zip(self.votes.dtype.names or (), votes, strict=True))
        if self.model_labels is not None:
            for beat, label in zip(beats, self.model_labels.tolist(), strict=True):
                if label != UNTOUCHED:
                    beat["correction"] = {"model_label": None if label == ADDED else label}
        return beats

    def table(self) -> dict[str, NDArray[Any]]:
        """The columns that every beat has, rounded as in JSON and named as in the CSV export."""
        probabilities = self.probabilities.astype(np.float64).round(4).T
        return {
            "sample": self.samples,
            "time_s": self.times_s,
            "label": self.labels,
            "symbol": self.symbols,
            "confidence": self.confidences,
            **{f"probability_{label}": probabilities[i] for i, label in enumerate(LABELS)},
        }

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each beat, whose columns are named as in the CSV export."""
        columns = self.table()
        if self.waves is not None:
            columns |= wave_columns(self.waves, self.times_s)
        if self.votes is not None:
            columns |= {f"votes_{each}": self.votes[each] for each in self.votes.dtype.names or ()}
        return research_library("pandas").DataFrame(columns)

    def batches(self, size: int = _BATCH_BEATS) -> Iterator["Beats"]:
        """Pieces that are small enough to turn into objects or text."""
        for start in range(0, len(self), size):
            yield self[start : start + size]

    def __len__(self) -> int:
        return len(self.samples)

    @overload
    def __getitem__(self, index: int) -> Beat: ...
    @overload
    def __getitem__(self, index: slice | list[int] | NDArray[Any]) -> "Beats": ...
    def __getitem__(self, index: int | slice | list[int] | NDArray[Any]) -> "Beat | Beats":
        if isinstance(index, slice) or np.ndim(index):  # also a mask or an index from pandas
            return Beats(**{name: array[index] for name, array in self.columns().items()})
        return Beat(**self[np.array([index])].to_dicts()[0])

    def __iter__(self) -> Iterator[Beat]:
        return (Beat(**row) for batch in self.batches() for row in batch.to_dicts())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Beats | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Beats({len(self)})"

    @classmethod
    def __get_pydantic_core_schema__(cls, _: type, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_wrap_validator_function(
            lambda value, validate: (
                value if isinstance(value, cls) else cls.from_list(validate(value))
            ),
            handler.generate_schema(list[Beat]),
            serialization=core_schema.plain_serializer_function_ser_schema(cls.to_dicts),
        )
