"""The twelve standard leads, of which eight are independent."""

from collections.abc import Mapping, Sequence

import numpy as np

from spikebeat.arrays import Floats
from spikebeat.errors import InputError
from spikebeat.recording import DERIVED_LEADS, INDEPENDENT_LEADS, LEADS

_LIMB_WEIGHTS = np.array(list(DERIVED_LEADS.values()), dtype=np.float32)
_MAX_DISAGREEMENT_MV = 0.03  # RMS: well above rounding, and well below the RMS of a lead
_MAX_SPIKE_MV = 0.15  # a pacing spike is recorded differently in each lead, and counts no more
_P_AND_QRS_S = (-0.24, -0.06, 0.08)  # the borders of the two, from the QRS
_MAX_REVERSED_QRS_CORRELATION = -0.3
_LIVE_BLOCK_S, _QRS_BLOCK_S = 0.25, 0.04
_MAX_TURN_S = 5.5  # of the ten seconds, a cart gives each group of leads a half or a quarter
_MIN_SIMULTANEOUS_CORRELATION = 0.55


def has_twelve_leads(names: Sequence[str]) -> bool:
    return {lead.casefold() for lead in INDEPENDENT_LEADS} <= {name.casefold() for name in names}


def find_leads(names: Sequence[str]) -> dict[str, int]:
    """The row of each standard lead among `names`. All independent leads must be there."""
    row_of = {name.casefold(): row for row, name in enumerate(names)}
    rows = {lead: row_of[lead.casefold()] for lead in LEADS if lead.casefold() in row_of}
    if missing := [lead for lead in INDEPENDENT_LEADS if lead not in rows]:
        raise InputError(
            "missing_leads",
            f"The recording lacks these leads: {', '.join(missing)}. Send I, II and all six chest "
            "leads under their usual names. The other limb leads are derived.",
        )
    return rows


def with_derived_leads(independent_mv: Floats) -> Floats:
    """From the rows of INDEPENDENT_LEADS to those of LEADS."""
    limbs_mv, chest_mv = independent_mv[:2], independent_mv[2:]
    return np.vstack([limbs_mv, _LIMB_WEIGHTS @ limbs_mv, chest_mv])


def with_arms_swapped(leads_mv: Floats) -> Floats:
    """Lead I turns over, and II and III change places."""
    return with_derived_leads(np.vstack([-leads_mv[0], leads_mv[2], leads_mv[6:]]))


def with_right_arm_and_left_leg_swapped(leads_mv: Floats) -> Floats:
    """Lead II turns over, and I and III turn over and change places."""
    return with_derived_leads(np.vstack([-leads_mv[2], -leads_mv[1], leads_mv[6:]]))


def disagreeing_leads(signals_mv: Floats, rows: Mapping[str, int]) -> list[str]:
    """The recorded limb leads that differ from what I and II make of them."""
    limbs_mv = signals_mv[[rows["I"], rows["II"]]]
    names = []
    for lead, derived_mv in zip(DERIVED_LEADS, _LIMB_WEIGHTS @ limbs_mv, strict=True):
        if lead in rows:
            errors_mv = signals_mv[rows[lead]] - derived_mv
            if count := len(errors_mv := errors_mv[np.isfinite(errors_mv)]):
                errors_mv = np.minimum(abs(errors_mv - errors_mv.sum() / count), _MAX_SPIKE_MV)
                if errors_mv @ errors_mv > count * _MAX_DISAGREEMENT_MV**2:
                    names.append(lead)
    return names


def were_recorded_in_turn(independent_mv: Floats, rate_hz: float) -> bool:
    """As in a print of 3 by 4 or 6 by 2 leads, whose rest may be blank or left out."""

    def ranges_mv(block_s: float) -> Floats:
        """(lead, block), and 0 where samples are missing."""
        starts = np.arange(0, independent_mv.shape[1], round(block_s * rate_hz))
        high, low = (each.reduceat(independent_mv, starts, 1) for each in (np.maximum, np.minimum))
        return np.asarray(np.fmax(high - low, 0))

    is_live = ranges_mv(_LIVE_BLOCK_S) > 0
    if is_live.mean(axis=1).min() < 0.2:  # a lead that is off
        return False
    if is_live.all(axis=0).mean() < 0.1:
        return True
    if is_live.any(axis=0).sum() * _LIVE_BLOCK_S > _MAX_TURN_S:
        return False
    # The groups' turns were laid on each other, so their beats do not coincide.
    groups_mv = np.add.reduceat(ranges_mv(_QRS_BLOCK_S) ** 2, [0, 2, 5]) ** 0.5
    live_mv = groups_mv[:, groups_mv.any(axis=0)]
    return bool(np.corrcoef(live_mv).min() < _MIN_SIMULTANEOUS_CORRELATION)


def arms_look_swapped(cycle_mv: Floats, qrs_sample: int, rate_hz: float) -> bool:
    """I and V6 both look to the left. A right axis turns the QRS in I, but not the P wave."""
    start, middle, stop = (qrs_sample + round(lag_s * rate_hz) for lag_s in _P_AND_QRS_S)
    leftward_mv = cycle_mv[[LEADS.index("I"), LEADS.index("V6")]]
    with np.errstate(invalid="ignore"):  # a flat wave has no correlation
        p_wave = np.min(np.corrcoef(leftward_mv[:, start:middle]))
        qrs = np.min(np.corrcoef(leftward_mv[:, middle:stop]))
    return bool(p_wave < 0 and qrs < _MAX_REVERSED_QRS_CORRELATION)
