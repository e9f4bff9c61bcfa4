"""How early or late each beat is, against the patient's own rhythm and P waves."""

import numpy as np

from spikebeat.arrays import Doubles, Floats, Indices, Mask, Parameters, inner_kernel, kernel
from spikebeat.dsp.atria import AtrialFeature
from spikebeat.dsp.runs import roll, slide

PR_FEATURES = 7
ONSET_STEPS = [-PR_FEATURES - 4, -PR_FEATURES - 2]  # the columns of how sudden start and end were
# Trained models depend on these, though their manifests do not hold them.
ONSET_BEATS = 300  # how far the start and the end of a fast rhythm are looked for
_CLEARLY_SLOWER = 0.18  # between the logarithms of two intervals: a fifth
_USUAL_PR_S = 0.16  # from the peak of the P wave to the centre of the QRS
_PR_JITTER_S = 0.015
_RATIOS, _JITTERS = slice(4, 17), slice(17, 21)  # among the features of the intervals


class TimingParameters(Parameters):
    min_interval_s: float = 0.2
    max_interval_s: float = 3.0
    usual_interval_s: float = 0.8  # absolute intervals are given relative to this
    near_beats: int = 4
    middle_beats: int = 16
    far_beats: int = 100
    steady_jitter: float = 0.015  # even a steady sinus rhythm varies by this share


def readout_timing(
    intervals_s: Doubles,
    dominant_intervals_s: Doubles,
    atria: Floats,
    parameters: TimingParameters,
    format_version: int,
) -> Floats:
    """One row a beat, with the columns that a model of this format reads."""
    # Intervals enter as logarithms, so that a difference is a ratio.
    bounded_s = np.maximum([intervals_s, dominant_intervals_s], parameters.min_interval_s)
    bounded_s = np.minimum(bounded_s, parameters.max_interval_s)
    own, dominant = np.log(bounded_s / parameters.usual_interval_s)
    known = ~np.isnan(own)
    # Statistics run over the known intervals; a beat without one borrows its neighbour's.
    measured = own[known] if np.count_nonzero(known) else np.zeros(1)
    rows = np.minimum(known.cumsum() - known, len(measured) - 1)
    reaches = parameters.near_beats, parameters.middle_beats, parameters.far_beats
    intervals = _interval_features(own, dominant, measured, rows, reaches, parameters.steady_jitter)
    intervals[_RATIOS] = np.arcsinh(intervals[_RATIOS]) / 2
    np.log(intervals[_JITTERS], out=intervals[_JITTERS])
    columns = [intervals]
    if format_version >= 3:
        columns.append(_onset_features(measured, known).take(rows, axis=1))
    if format_version >= 2:
        columns.append(_pr_features(atria, parameters.middle_beats))
    return np.concatenate(columns).T.copy()


@kernel
def _interval_features(
    own: Doubles,
    dominant: Doubles,
    measured: Doubles,
    rows: Indices,
    reaches: tuple[int, int, int],
    steady_jitter: float,
) -> Floats:
    """(feature, beat), before `_RATIOS` and `_JITTERS` are compressed."""
    near, middle, far = reaches
    changes, last = np.empty(len(measured)), len(own) - 1
    for row in range(len(measured)):
        changes[row] = abs(measured[row] - measured[min(abs(row - 1), len(measured) - 1)])
    usual = (
        roll(measured, near, 50),
        roll(measured, middle, 50),
        roll(measured, far, 50),
        roll(measured, middle, 85),
        roll(measured, far, 85),
    )
    jitters = (
        roll(changes, near, 50),
        roll(changes, middle, 25),
        roll(changes, middle, 60),
        roll(changes, far, 35),
    )
    filled, features = np.empty(len(own)), np.empty((21, len(own)), np.float32)
    for beat, row in enumerate(rows):
        filled[beat] = usual[0][row] if np.isnan(own[beat]) else own[beat]
    for beat, row in enumerate(rows):
        before, nearby = filled[beat], usual[0][row]
        earlier = filled[beat - 1] if beat else nearby
        after = filled[beat + 1] if beat < last else nearby
        sinus = usual[1][row] if np.isnan(dominant[beat]) else dominant[beat]
        column = (
            before,
            sinus,
            1.0 - np.isnan(own[beat]),
            1.0 - (beat == last or np.isnan(own[beat + 1])),
            10 * (before - earlier),
            10 * (before - after),
            10 * (before - nearby),
            10 * (before - usual[1][row]),
            10 * (before - usual[2][row]),
            10 * (before - usual[3][row]),
            10 * (before - usual[4][row]),
            10 * (before - sinus),
            10 * (after - nearby),
            10 * (after - sinus),
            10 * (np.log((np.exp(before) + np.exp(after)) / 2) - sinus),
            (before - earlier) / (jitters[1][row] + steady_jitter),
            (before - nearby) / (jitters[3][row] + steady_jitter),
        )
        for feature in range(len(column)):
            features[feature, beat] = column[feature]
        for kind in range(len(jitters)):
            features[len(column) + kind, beat] = (jitters[kind][row] + steady_jitter) / 0.05
    return features


@kernel
def _pr_features(atria: Floats, reach: int) -> Floats:
    """Whether each beat follows a P wave as its neighbours do, or the atria fibrillate."""
    features, terms = np.empty((PR_FEATURES, len(atria)), np.float32), np.empty((5, len(atria)))
    for beat in range(len(atria)):
        seen, pr_s = atria[beat, AtrialFeature.LAST_P], np.fmax(atria[beat, AtrialFeature.PR_S], 0)
        terms[0, beat], terms[1, beat], terms[2, beat] = seen, seen * seen, seen * seen * pr_s
        atrial = atria[beat, AtrialFeature.FIBRILLATION] + atria[beat, AtrialFeature.FLUTTER]
        terms[3, beat], terms[4, beat] = atrial, 1
    width = 2 * reach + 1
    share, weight = slide(terms[0], width, False), slide(terms[1], width, False)
    total_s, waves = slide(terms[2], width, False), slide(terms[3], width, False)
    count, last_seen, last_pr_s = slide(terms[4], width, False), 0.0, 0.0
    for beat in range(len(atria)):
        seen, pr_s = terms[0, beat], np.fmax(atria[beat, AtrialFeature.PR_S], 0.0)
        usual_s = total_s[beat] / (weight[beat] + 1e-6 / width)
        features[0, beat], features[1, beat] = seen, atria[beat, AtrialFeature.EARLIER_P]
        features[2, beat] = share[beat] / count[beat]
        features[3, beat] = seen * np.log(max(pr_s / _USUAL_PR_S, 0.25))
        features[4, beat] = seen * np.arcsinh((pr_s - usual_s) / _PR_JITTER_S) / 2
        features[5, beat] = seen * last_seen * np.arcsinh((pr_s - last_pr_s) / _PR_JITTER_S) / 2
        features[6, beat] = waves[beat] / count[beat]
        last_seen, last_pr_s = seen, pr_s
    return features


@kernel
def _onset_features(measured: Doubles, known: Mask) -> Floats:
    """How suddenly the rhythm became as fast as it is, and how long ago. Then the same of its end.

    An ectopic tachycardia starts within one beat, and the sinus node takes many.
    """
    levels = roll(measured, 2, 50)  # a median keeps a step, and drops a pause or a missed beat
    unseen, row = np.zeros(len(levels), np.bool_), 0
    for beat in range(len(known)):
        if known[beat] and row and not known[beat - 1]:  # the change in a gap may have been slow
            for near in range(max(row - 2, 0), min(row + 3, len(levels))):
                unseen[near] = True
        row += known[beat]
    features = np.empty((4, len(levels)), np.float32)
    for way, rows in ((1, features[:2]), (-1, features[2:])):
        _find_onsets(levels[::way], unseen[::way], rows[0, ::way], rows[1, ::way])
    return features


@inner_kernel
def _find_onsets(levels: Doubles, unseen: Mask, steps: Floats, nearness: Floats) -> None:
    """For each beat, the largest step down beside the last level that was clearly slower."""
    slower = np.empty(len(levels), dtype=np.int64)  # each is slower than all that followed it
    count = 0
    for beat in range(len(levels)):
        while count and levels[slower[count - 1]] <= levels[beat]:
            count -= 1
        steps[beat] = nearness[beat] = 0
        for place in range(count - 1, -1, -1):
            last = slower[place]
            if beat - last > ONSET_BEATS:
                break
            if levels[last] >= levels[beat] + _CLEARLY_SLOWER:
                step = 0.0
                for other in range(max(last - 1, 0), min(last + 2, beat)):
                    if not unseen[other]:
                        step = max(step, levels[other] - levels[other + 1])
                steps[beat] = np.arcsinh(6 * step)
                nearness[beat] = 1.5 - np.log(beat - last) / np.log(ONSET_BEATS)
                break
        slower[count] = beat
        count += 1
