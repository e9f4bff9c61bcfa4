"""What the pipeline asks of a published method."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

from spikebeat.arrays import Counts, Floats, Indices
from spikebeat.models.published.track import Track
from spikebeat.snn.reservoir import Activity


@dataclass(frozen=True, eq=False)
class Verdict:
    """Arrays of (beat, symbol). The symbol with the highest score wins."""

    scores: Floats
    votes: Counts | None = None


class Method(Protocol):
    lead_count: ClassVar[int]
    confidence: ClassVar[str]  # what `confidence` means, as the end of a sentence

    @property
    def state_shape(self) -> tuple[int, ...]:
        """Of one beat's row from `respond`."""

    def cut(self, track: Track, beats: Indices) -> Floats:
        """The windows of these beats, scaled."""

    def respond(self, windows: Floats) -> tuple[Floats, Activity | None]:
        """What the readout is shown, one row a beat, and the spikes that it took."""

    def read_out(self, states: Floats) -> Verdict: ...
