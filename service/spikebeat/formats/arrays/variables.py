"""Named arrays, as MATLAB and NumPy save them, to a recording. Only the names say what each is."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import InputError
from spikebeat.formats import fields, identities, lead_names, units
from spikebeat.formats.channels import Channel, Parsed
from spikebeat.formats.files import Input
from spikebeat.formats.problems import invalid_file, no_leads, unsupported
from spikebeat.formats.samples import scaled
from spikebeat.formats.text import decoded, quote_some
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, MIN_SAMPLING_RATE_HZ

_MIN_SAMPLES = 50  # a shorter array is a setting
_MAX_TEXTS = 1000
_MAX_MARKER_LEVELS = 3
_RATE = r"(e[ck]g)?(fs|sr|s?freq|frequency|srate|hz|sampl(e|ing)(rate|freq|frequency))(hz|e[ck]g)?"
_LEAD_NAMES = r"(leads?|ch|chan|channels?|sig|signal)(names?|labels?)|leads|channels|labels|names"
_NUMBERED_LEAD = re.compile(r"(e[ck]g_?)?(lead|ch|chan|channel)_?\d+", re.IGNORECASE)
_NO_NAME = re.compile(r"val|values?|data|sig|signals?|samples|[xy]|arr_\d+", re.IGNORECASE)


class Variable(NamedTuple):
    path: str  # as in record.ecg or signals{2}. A file's only array has none.
    values: NDArray[Any]

    @property
    def name(self) -> str:
        return re.sub(r"\{\d+\}", "", self.path.rpartition(".")[2])

    @property
    def parent(self) -> str:
        return self.path.rpartition(".")[0]

    def is_called(self, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, re.sub(r"[\W_]", "", self.name), re.IGNORECASE))


def read(variables: Sequence[Variable], source: Input, unread: str) -> Parsed:
    """`unread` tells what the format's reader has passed over."""
    if any(each.is_called("datastart") and each.values.size > 1 for each in variables):
        raise unsupported(
            "LabChart's .mat joins its channels and blocks end to end. Export them as text."
        )
    arrays = [
        each._replace(values=_as_rows(each.values))
        for each in variables
        if each.values.dtype.kind in "iuf"
        and each.values.squeeze().ndim in (1, 2)
        and max(each.values.shape) >= _MIN_SAMPLES
        and each.values.size
    ]
    chosen, source.leads = _choose(arrays, source.leads, unread)
    rows = [row for each in chosen for row in each.values[: source.limits.max_channels + 1]]
    row_count, length = sum(len(each.values) for each in chosen), len(rows[0])
    source.limits.check_channels(row_count)
    source.limits.check_samples(row_count * length)
    settings = _settings_for(chosen[0], variables)
    clocks = [each.values[0] for each in arrays if _is_time(each, length)] + rows
    rate_hz = source.rate_hz(_stated_rate_hz(settings) or _clock_rate_hz(clocks))
    source.limits.check_duration(length, rate_hz)
    names, stated_units = _names(chosen, settings), _units(row_count, settings)
    channels = []
    for name, row, unit in zip(names, rows, stated_units, strict=True):
        is_signal = not (_is_clock(row) or _is_marker(row, row_count))
        unit = unit if is_signal else units.NO_SIGNAL
        channels.append(Channel(name, scaled(row, 1), rate_hz, unit))
    if others := [each.path for each in arrays if all(each is not one for one in chosen)]:
        message = f"These variables were not read: {quote_some(others)}. Give `leads` to choose."
        source.warnings.add("channels_ignored", message)
    pairs = [(each.name, _texts([each])) for each in settings]
    pairs += [("age", [f"{years:g}"]) for years in _numbers(settings, "age")]
    identity = identities.from_pairs((name, each[0]) for name, each in pairs if len(each) == 1)
    start = fields.iso_time(next(iter(_texts(settings, "start(time)?")), None))
    # Only doubles hold Unix stamps finely enough.
    stamps = (row[0] for row in clocks if row.dtype.itemsize == 8 and _is_clock(row))
    start = start or fields.calendar_time(float(next(stamps, 0)), 1)
    return Parsed(channels, start, identity)


def _as_rows(values: NDArray[Any]) -> NDArray[Any]:
    """Time runs along the longer side."""
    values = np.atleast_2d(values.squeeze())
    return values.T if len(values) > values.shape[1] else values


def _choose(
    arrays: list[Variable], leads: tuple[str, ...], unread: str
) -> tuple[list[Variable], tuple[str, ...]]:
    """The variables that hold the ECG, and those of `leads` that name no variable."""
    by_path = {each.path.casefold(): each for each in arrays}
    wanted = dict.fromkeys(name.casefold() for name in leads)
    if chosen := [by_path[name] for name in wanted if name in by_path]:
        if len({each.values.shape[1] for each in chosen}) > 1:
            raise InputError(
                "unknown_lead", "Those variables differ in length. Give `leads` of one."
            )
        if len(chosen) == len(wanted) or len(chosen[0].values) > 1:
            return chosen, tuple(name for name in wanted if name not in by_path)
    possible = [each for each in arrays if _may_be_ecg(each)]
    named = [each for each in possible if _is_lead(each) or lead_names.is_ecg(each.path)]
    # X, Y and Z are Frank's leads, but they are also what any array is called.
    possible = [each for each in named if not _NO_NAME.fullmatch(each.path)] or possible
    if not possible:
        found = f" It has {quote_some([each.path for each in arrays])}." if arrays else ""
        raise no_leads(
            f"The file has no array that may be an ECG.{found} Save one of real numbers, with one "
            f"or two dimensions. {unread}"
        )
    length = max(each.values.shape[1] for each in possible)
    longest = [each for each in possible if each.values.shape[1] == length]
    are_leads = all(map(_is_lead, longest)) and len({each.parent for each in longest}) == 1
    if len(longest) > 1 and not are_leads:
        raise InputError(
            "unknown_lead",
            f"Several variables may be the ECG, and they need not belong together. "
            f"Choose `leads` from: {quote_some([each.path for each in longest])}.",
        )
    return longest, leads


def _may_be_ecg(variable: Variable) -> bool:
    rows = variable.values
    if lead_names.is_other_signal(variable.name) or variable.is_called("ann|anno|beats|qrs|tm?"):
        return False
    if lead_names.is_other_signal(variable.parent) and not lead_names.is_ecg(variable.path):
        return False
    return len(rows) > 1 or not _is_clock(rows[0])


def _is_lead(variable: Variable) -> bool:
    name = variable.name
    is_named = lead_names.is_standard(lead_names.normalise(name)) and name not in ("x", "y", "z")
    is_one = len(variable.values) == 1 and not variable.path.endswith("}")
    return is_one and (is_named or bool(_NUMBERED_LEAD.fullmatch(name)))


def _is_time(variable: Variable, length: int) -> bool:
    is_named = lead_names.is_time_name(variable.name) or variable.is_called("tm|ts|times")
    return is_named and variable.values.shape == (1, length)


def _is_clock(row: NDArray[Any]) -> bool:
    """Times, sample numbers and the places of beats only rise."""
    some = row[:: max(len(row) // 100, 1)]  # which spares going through a long signal
    return bool(row[0] < row[-1] and all(np.all(r[:-1] <= r[1:]) for r in (row[:1000], some, row)))


def _is_marker(row: NDArray[Any], row_count: int) -> bool:
    """A flat row may be a loose electrode, but one of two or three levels is no ECG."""
    levels = np.unique(row[:: max(len(row) // 10_000, 1)])
    return row_count > 1 and 1 < len(levels) <= _MAX_MARKER_LEVELS and not np.isnan(levels).any()


def _settings_for(signal: Variable, variables: Sequence[Variable]) -> list[Variable]:
    """The variables that may describe this signal: not those in another signal's struct."""
    arrays = {each.parent for each in variables if each.values.size >= _MIN_SAMPLES * 10}
    return [
        each
        for each in variables
        if f"{signal.parent}.".startswith(f"{each.parent}.".lstrip("."))
        or each.parent not in arrays
    ]


def _numbers(settings: Sequence[Variable], pattern: str) -> set[float]:
    return {
        float(value)
        for each in settings
        if each.values.dtype.kind in "iuf" and each.values.size < _MIN_SAMPLES
        if each.is_called(pattern)
        for value in each.values.flat
    }


def _texts(settings: Sequence[Variable], pattern: str = ".*") -> list[str]:
    return [
        (decoded(text) if isinstance(text, bytes) else text).strip()
        for each in settings
        if each.values.dtype.kind in "SU" and each.values.size <= _MAX_TEXTS
        if each.is_called(pattern)
        for text in each.values.ravel().tolist()
    ]


def _stated_rate_hz(settings: Sequence[Variable]) -> float | None:
    own = [each for each in settings if lead_names.is_ecg(each.name)]
    rates_hz = _numbers(own, _RATE) or _numbers(settings, _RATE)
    if not rates_hz and (unit := _texts(settings, "isiunits")):  # BIOPAC's interval
        intervals = (fields.positive(isi, "isi") for isi in _numbers(settings, "isi"))
        rates_hz = {fields.rate_from_interval_hz(interval, unit[0]) for interval in intervals}
    return fields.positive(rates_hz.pop(), "the sampling rate") if len(rates_hz) == 1 else None


def _clock_rate_hz(rows: Sequence[NDArray[Any]]) -> float | None:
    """From evenly spaced seconds. Milliseconds cannot be told from sample numbers."""
    for row in filter(_is_clock, rows):
        step_s = (float(row[-1]) - float(row[0])) / (len(row) - 1)
        if 0.99 / MAX_SAMPLING_RATE_HZ < step_s < 1.01 / MIN_SAMPLING_RATE_HZ:
            if np.diff(row).max() > 2.5 * step_s:
                raise invalid_file("The samples' times have gaps. Send CSV, which keeps those.")
            return float(f"{1 / step_s:.6g}")
    return None


def _names(chosen: Sequence[Variable], settings: Sequence[Variable]) -> list[str]:
    count = sum(len(each.values) for each in chosen)
    if len(chosen) == 1 and len(stated := _texts(settings, _LEAD_NAMES)) == count:
        return stated
    return [
        each.name if len(each.values) == 1 and not _NO_NAME.fullmatch(each.name) else ""
        for each in chosen
        for _ in each.values
    ]


def _units(count: int, settings: Sequence[Variable]) -> Sequence[str | None]:
    # The file does not say whether to multiply or divide by its gain.
    if _numbers(settings, "(adc)?gain") - {1}:
        return [units.COUNTS] * count
    stated = _texts(settings, "units?")
    return stated if len(stated) == count else [stated[0] if len(stated) == 1 else None] * count
