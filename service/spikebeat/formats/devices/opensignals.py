"""PLUX's OpenSignals text, from BITalino and biosignalsplux: a line of JSON above a table."""

import json
import re
from itertools import accumulate

import numpy as np
from pydantic import BaseModel, Field

from spikebeat.formats import fields, lead_names, units
from spikebeat.formats.channels import Channel, Parsed
from spikebeat.formats.files import Input
from spikebeat.formats.problems import invalid_file
from spikebeat.formats.samples import scaled
from spikebeat.formats.tables import table
from spikebeat.formats.tables.headings import Preamble

HEADER = re.compile(
    r'(?:.{0,1000}+\n){0,9}?[\s"]*+# ?'
    r"(?:OpenSignals Text File Format|JSON Text File Format(?=.*\n.*SeqN))"
    r'.*+\n[\s",;]*+# ?(\{.*\})[^}\n]*+'
)
_PLUX = "bioplux bioplux_exp biosignalsplux rachimeter channeller swifter ddme_openbanplux"
# The range of the ECG sensor, which is the supply over the gain, as in PLUX's biosignalsnotebooks.
_RANGE_MV = dict.fromkeys(_PLUX.split(), 3 / 1.019) | dict.fromkeys(
    ["bitalino", "bitalino_rev", "bitalino_riot"], 3.3 / 1.1
)
_UNNAMED_SENSOR = re.compile(r"RAW|CUSTOM.*|", re.IGNORECASE)


class _Device(BaseModel, defer_build=True):
    """Its inputs are the last of its columns, after a counter and the digital pins."""

    sampling_rate_hz: float = Field(alias="sampling rate", gt=0, lt=1e9)
    column: list[str]
    sensor: list[str] = Field(min_length=1)
    label: list[str | int | None] = []  # the user's names for the inputs
    resolution: list[int | None] | int = []
    converted: bool = Field(default=False, alias="convertedValues")
    device: str = ""
    position: int = 0
    date: str = ""
    time: str = ""


def read(source: Input) -> Parsed:
    header = HEADER.match(text := source.main.head)
    assert header is not None
    devices = _devices(header[1])
    source.limits.check_channels(sum(len(device.sensor) for device in devices))
    clock, _, ms = devices[0].time.partition(".")  # no part is padded, so 9:5:1.29 ends in 29 ms
    stated = Preamble(
        line_count=text.count("\n", 0, max(header.end(), text.find("EndOfHeader"))) + 1,
        names=[f"c{place}" for place in range(sum(len(device.column) for device in devices))],
        sampling_rate_hz=devices[0].sampling_rate_hz,
        start_time=fields.start_of(devices[0].date, f"{clock}.{ms:0>3}"),
    )
    parsed = table.read(source, stated)
    # Columns go by their place, as several devices repeat the names.
    by_place = {c.name: c for c in parsed.channels if not np.isnan(c.samples[:1000]).all()}
    has_ecg = any(_is_ecg(*pair) for device in devices for pair in _sensors(device))
    parsed.channels = channels = []
    for device, end in zip(devices, accumulate(len(d.column) for d in devices), strict=True):
        for index, (name, sensor) in enumerate(_sensors(device), -len(device.sensor)):
            if f"c{end + index}" not in by_place or by_place.keys() - set(stated.names):
                raise invalid_file("The OpenSignals file has other columns than its header names.")
            channels.append(channel := by_place[f"c{end + index}"])
            channel.name, channel.units = name, units.NO_SIGNAL
            # An input with no named sensor may be an ECG, unless another is known to be.
            if _is_ecg(name, sensor) or (_UNNAMED_SENSOR.fullmatch(sensor) and not has_ecg):
                _calibrate(channel, device, index)
    return parsed


def _devices(header: str) -> list[_Device]:
    if header.startswith('{""'):  # a spreadsheet has quoted the line
        header = header.replace('""', '"')
    try:
        stated = json.loads(header)
        if "ColumnLabels" in stated:
            # The first BITalino's columns are named after their sensors.
            names = stated["ColumnLabels"]
            date, _, time = stated.get("StartDateTime", "").partition(" ")
            sensors = [name for name in names if not re.fullmatch(r"SeqN|Digital\d", name)]
            device = {"column": names, "sensor": sensors, "date": date, "time": time}
            stated = {"": device | {"sampling rate": stated.get("SamplingFrequency")}}
        devices = [_Device.model_validate(each) for each in stated.values()]
    except (ValueError, TypeError, AttributeError, RecursionError):  # their text may quote the file
        devices = []
    if not devices or any(len(device.column) < len(device.sensor) for device in devices):
        raise invalid_file(
            "The OpenSignals header is no JSON that gives each device's sampling rate, columns "
            "and sensors. Send the file as OpenSignals saved it."
        )
    if len({device.sampling_rate_hz for device in devices}) > 1:
        raise invalid_file("The OpenSignals devices differ in rate. Save each in its own file.")
    return sorted(devices, key=lambda device: device.position)


def _sensors(device: _Device) -> list[tuple[str, str]]:
    """Each input's name and sensor. A label may tell a sensor that was not set."""
    names = device.column[-len(device.sensor) :]
    labels = device.label if len(device.label) == len(names) else []
    for index, label in enumerate(map(str, labels)):
        is_telling = lead_names.is_ecg(label) or lead_names.is_other_signal(label)
        if is_telling and _UNNAMED_SENSOR.fullmatch(device.sensor[index]):
            names[index] = label
    return list(zip(names, device.sensor, strict=True))


def _is_ecg(name: str, sensor: str) -> bool:
    is_labelled = bool(_UNNAMED_SENSOR.fullmatch(sensor)) and lead_names.is_ecg(name)
    return sensor.upper().startswith("ECG") or is_labelled


def _calibrate(channel: Channel, device: _Device, index: int) -> None:
    """`index` counts from the device's last input."""
    sensor, stated = device.sensor[index], device.resolution
    # BITalino gives a resolution for each column, and biosignalsplux one for each input.
    stated = [stated] * len(device.sensor) if isinstance(stated, int) else stated
    bits = stated[index] if len(stated) in (len(device.sensor), len(device.column)) else None
    is_own = sensor == "ECG" or ("ECGBIT" in sensor and "bitalino" in device.device)
    if device.converted and sensor.startswith("ECG"):
        channel.units = "mV"
    elif is_own and device.device in _RANGE_MV and bits and 6 <= bits <= 32:
        step = _RANGE_MV[device.device] / 2**bits
        channel.units, channel.samples = "mV", scaled(channel.samples, step, 2 ** (bits - 1))
    else:
        channel.units = units.COUNTS
