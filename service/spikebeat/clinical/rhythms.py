"""The rhythms that only the signal shows. With the beats, they are all that a reading needs."""

from dataclasses import dataclass, field

import numpy as np

from spikebeat.arrays import Times


def _no_spans() -> Times:
    return np.empty((0, 2))


@dataclass(frozen=True, kw_only=True)
class RhythmSpans:
    """Rows of (start, end), before any threshold is applied."""

    atrial_fibrillation_s: Times = field(default_factory=_no_spans)
    ventricular_fibrillation_s: Times = field(default_factory=_no_spans)
    ventricular_tachycardia_s: Times = field(default_factory=_no_spans)
