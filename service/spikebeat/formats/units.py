"""Voltages to mV, with a notice wherever the unit is not certain."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from spikebeat.arrays import median
from spikebeat.errors import InputError
from spikebeat.formats.problems import invalid_file
from spikebeat.formats.samples import BLOCK_SAMPLES, Samples, blocks
from spikebeat.formats.text import quote

MV_PER_UNIT = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
COUNTS = "counts"  # as a unit: a converter's steps, of unknown gain
NO_SIGNAL = "no signal"  # as a unit, it keeps a channel out of the leads
_SPELLINGS = {unit.lower(): unit for unit in MV_PER_UNIT} | {
    "μv": "uV",
    "volt": "V",
    "millivolt": "mV",
    "microvolt": "uV",
    "nanovolt": "nV",
    "mikrovolt": "uV",
    "mvolt": "mV",
    "uvolt": "uV",
    "mcv": "uV",
    "âμv": "uV",  # UTF-8 read as Latin-1
    "мкв": "uV",
    "мв": "mV",
    "微伏": "uV",
    "毫伏": "mV",
    "マイクロボルト": "uV",
}
_COUNTS = ("adu", "adc", "au", "a.u.", "count", "counts", "lsb", "nu", "raw", "bit", "bits")
_UNSTATED = ("", "1", "-", "?", "n/a", "na", "none", "unknown")
_OTHER_QUANTITY = re.compile(
    r"mm\[?hg]?|cmh2o|k?pa|mbar|bpm|b?r?/min|%|k?ohms?|°c|degc|l/min|m?g|m/s\S*|hz|[mu]?s|bool"
)
_GARBLED_MICRO = re.compile(r"[^A-Za-z\d\s]{1,6}V")  # µ, after a wrong change of encoding

# A QRS complex spans about 0.1 to 5 mV. The margins are for faint leads and for artefact, and
# they are less than 1000 times apart on purpose: at most one unit fits a signal.
_PLAUSIBLE_SWING_MV = (0.03, 30.0)
# Where no unit is stated, a guess must give the swing of a usual ECG, and not just a possible one.
_USUAL_SWING_MV = (0.5, 5.0)
_MAX_GUESSED_SWING_MV = 10.0
_NOMINAL_SWING_MV = 1.5  # what a signal of unknown scale is brought to
_SWING_WINDOW_S = 2.0  # holds a beat at 30 a minute, and little baseline drift


def voltage_unit(text: str) -> str | None:
    """The key in `MV_PER_UNIT` that `text` spells, if any."""
    spelling = "".join(unicodedata.normalize("NFKC", text[:40]).split()).casefold().rstrip(".")
    return _SPELLINGS.get(spelling.replace("volts", "volt"))


def may_be_voltage(text: str | None) -> bool:
    """Whether `text` is a voltage, or says no more than that the values are a converter's."""
    if text is None or text.strip().casefold() in _UNSTATED + _COUNTS:
        return True
    return stated_voltage(text) is not None


def is_counts(text: str | None) -> bool:
    return (text or "").strip().casefold() in _COUNTS


def is_other_quantity(text: str) -> bool:
    return text == NO_SIGNAL or bool(_OTHER_QUANTITY.fullmatch(text.strip().casefold()))


def stated_voltage(text: str) -> str | None:
    """Like `voltage_unit`, for a field that is known to hold a unit."""
    return "uV" if _GARBLED_MICRO.fullmatch(text.strip()) else voltage_unit(text)


def conversion_factor(unit: str | None, target: str | None) -> float:
    """What turns values in one unit into another, where a file mixes them in one signal."""
    if unit == target:
        return 1.0
    source_key, target_key = voltage_unit(unit or ""), voltage_unit(target or "")
    if source_key is None or target_key is None:
        raise invalid_file(
            f"One signal is given in both {quote(unit or '')} and {quote(target or '')}. "
            "State one unit of voltage throughout."
        )
    return MV_PER_UNIT[source_key] / MV_PER_UNIT[target_key]


def require_voltage_unit(text: str) -> str:
    if (unit := voltage_unit(text)) is None:
        detail = f"{quote(text)} is no unit of voltage. Give `units` as mV, uV, nV or V."
        raise InputError("unknown_units", detail)
    return unit


@dataclass(frozen=True, kw_only=True)
class Amplitude:
    swing: float  # the median peak-to-peak amplitude of the windows that are not flat, or 0
    largest: float  # without its sign
    is_unsigned_whole: bool  # as the output of a converter is


def measure(samples: Samples, sampling_rate_hz: float) -> Amplitude:
    window = round(_SWING_WINDOW_S * sampling_rate_hz)
    starts = np.arange(0, BLOCK_SAMPLES + window, window)
    parts = (
        [end.reduceat(block, starts[starts < len(block)]) for end in (np.fmax, np.fmin)]
        for block in blocks(samples, window)
    )
    highs, lows = ends = np.concatenate(list(parts), axis=1, dtype=np.float32).astype(float)
    swings = (highs - lows)[highs > lows]
    return Amplitude(
        swing=median(swings) if len(swings) else 0.0,
        largest=float(np.fmax.reduce(np.abs(ends), axis=None, initial=0)),
        is_unsigned_whole=not ((lows < 0).any() or (ends % 1 > 0).any()),
    )


def guess_unit(swing: float, amplitudes: list[Amplitude]) -> str | None:
    """For a signal without units. None if it is more likely a converter's counts."""
    unit = _fitting_unit(swing)
    if swing < _PLAUSIBLE_SWING_MV[0]:
        return unit or "mV"
    if unit is None or all(amplitude.is_unsigned_whole for amplitude in amplitudes):
        return None
    lowest_mv, highest_mv = (0, _MAX_GUESSED_SWING_MV) if unit == "mV" else _USUAL_SWING_MV
    return unit if lowest_mv <= swing * MV_PER_UNIT[unit] <= highest_mv else None


def nominal_factor(swing: float) -> float:
    """What brings a signal of unknown scale to the size of an ECG: a unit's factor, if one does."""
    lowest_mv, highest_mv = _USUAL_SWING_MV
    usual = (f for f in MV_PER_UNIT.values() if lowest_mv <= swing * f <= highest_mv)
    return next(usual, _NOMINAL_SWING_MV / swing if swing > 1e-20 else 1.0)


def settle_unit(swing: float, stated: str, *, binding: bool) -> tuple[str, str | None]:
    """The unit to read a signal in, and what to tell the caller if it is in doubt."""
    fitting = _fitting_unit(swing)
    if swing == 0 or fitting == stated:
        return stated, None
    doubt = f"In {stated} the signal swings by {swing * MV_PER_UNIT[stated]:.3g} mV, unlike an ECG."
    # Never amplify against a stated unit: that would turn the noise of a flat line into beats.
    if binding or fitting is None or MV_PER_UNIT[fitting] > MV_PER_UNIT[stated]:
        return stated, f"{doubt} It was read as {stated} all the same. Check `units`."
    return fitting, f"{doubt} {fitting} was assumed instead. Give `units` to be sure."


def _fitting_unit(swing: float) -> str | None:
    lowest_mv, highest_mv = _PLAUSIBLE_SWING_MV
    return next((u for u, f in MV_PER_UNIT.items() if lowest_mv <= swing * f < highest_mv), None)
