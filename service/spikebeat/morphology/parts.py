"""Add the parts that `include` names to a result."""

from collections.abc import Callable, Collection

from spikebeat.recording import ReadableRecording
from spikebeat.result import Analysis, OptionalPart


def add_parts(
    analysis: Analysis,
    recording: ReadableRecording,
    include: Collection[OptionalPart],
    *,
    threads: int,
    on_progress: Callable[[float], None],
) -> Analysis:
    raise NotImplementedError
