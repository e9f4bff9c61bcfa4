"""Philips Sierra XML. sierraecg undoes the LZW compression of XLI, one checked lead at a time.

Its `read_file` is not used: it would parse the XML again, it trusts the sizes in the data, and
it gives neither the resolution nor the time.
"""

from itertools import islice
from xml.etree.ElementTree import Element

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.formats import fields, identities
from spikebeat.formats.channels import Channel, Parsed
from spikebeat.formats.decimals import sample_list
from spikebeat.formats.fields import text_at
from spikebeat.formats.files import Input
from spikebeat.formats.options import Limits
from spikebeat.formats.problems import damaged, invalid_file, library_errors, unsupported
from spikebeat.formats.text import quote
from spikebeat.recording import LEADS, Identity

_WAVES = ".//parsedwaveforms/@"
_SIGNAL = "dataacquisition/signalcharacteristics/"
_RESOLUTIONS = ("resolution", "signalresolution")
_AGE_UNITS = ("years", "months", "weeks", "days", "hours")
_XLI_HEADER_BYTES = 8
_XLI_CODE_BITS = 10
_XLI_SAMPLE_BYTES = 200  # what each counts against the limit, since LZW in Python is slow
_PULSE_UV = (400, 2100)  # 1 mV, at half to double gain
_PULSE_S = (0.04, 0.5)
_WRONG_LENGTH = "The Philips waveforms are not as long as durationperchannel says. Export it again."


def read(root: Element, source: Input) -> Parsed:
    if (waveforms := root.find(".//parsedwaveforms")) is None:
        raise invalid_file("The Philips file has no parsedwaveforms. Export it with its waveforms.")
    rate = text_at(root, _WAVES + "samplespersecond", _SIGNAL + "samplingrate")
    step = text_at(root, f"{_WAVES}resolution", *(_SIGNAL + name for name in _RESOLUTIONS))
    rate_hz = fields.positive(rate, "the sampling rate")
    uv_per_count = fields.positive(step, "the resolution")
    duration_ms = fields.positive(waveforms.get("durationperchannel"), "durationperchannel")
    names = _lead_names(root, waveforms, source.limits)
    sample_count = round(duration_ms * rate_hz / 1000)
    source.limits.check_signals(len(names), sample_count, rate_hz)
    signals_uv = _counts(waveforms, names, sample_count, rate_hz, source.limits) * uv_per_count
    if (pulse_start := _calibration_start(signals_uv, rate_hz)) is not None:
        signals_uv[:, pulse_start:] = np.nan
        message = f"The calibration pulse from {pulse_start / rate_hz:g} s on was left out."
        source.warnings.add("calibration_pulse", message)
    leads = [Channel(name, uv, rate_hz, "uV") for name, uv in zip(names, signals_uv, strict=True)]
    day, clock = (text_at(root, f"dataacquisition/@{part}") for part in ("date", "time"))
    return Parsed(leads, fields.start_of(day, clock), _identity(root))


def _identity(root: Element) -> Identity:
    def field(path: str) -> str:
        return text_at(root, f"patient/generalpatientdata/{path}")

    return identities.of(
        patient_id=field("patientid") or field("MRN"),
        family_name=field("name/lastname"),
        given_name=field("name/firstname"),
        birth_date=field("age/dateofbirth"),
        age=next((f"{n}{unit}" for unit in _AGE_UNITS if (n := field(f"age/{unit}"))), ""),
        sex=field("sex"),
        order_id=text_at(root, "orderinfo/ordernumber"),
    )


def _lead_names(root: Element, waveforms: Element, limits: Limits) -> list[str]:
    labels = waveforms.get("leadlabels", "")[:1000].split()
    used = text_at(root, _SIGNAL + "numberchannelsvalid", _SIGNAL + "numberchannelsallocated")
    stated = waveforms.get("numberofleads") or float(len(labels)) or used
    limits.check_channels(count := int(fields.positive(stated, "the number of leads")))
    if not labels and text_at(root, _SIGNAL + "acquisitiontype") in ("STD-12", "10-WIRE"):
        labels = list(LEADS)
    return (labels + [""] * count)[:count]


def _counts(
    waveforms: Element, names: list[str], sample_count: int, rate_hz: float, limits: Limits
) -> Doubles:
    encoding = waveforms.get("dataencoding", "")
    compression = waveforms.get("compressmethod") or waveforms.get("compression") or "Uncompressed"
    if waveforms.get("compressflag", "").casefold() == "false":
        compression = "Uncompressed"
    text, total_count = waveforms.text or "", len(names) * sample_count
    if not total_count:
        raise invalid_file("The Philips file announces no samples. Export it again.")
    if (encoding, compression) == ("Base64", "XLI"):
        limits.check_unpacked(total_count * _XLI_SAMPLE_BYTES)
        counts = _decode_xli(fields.base64_bytes(text), len(names), sample_count)
        if tuple(names[:6]) == LEADS[:6]:
            _restore_limb_leads(counts)
        return counts
    if (encoding, compression) == ("Base64", "Uncompressed"):
        data = fields.base64_bytes(text)
        counts = np.frombuffer(data, dtype="<i2", count=len(data) // 2).astype(np.float64)
    elif (encoding, compression) == ("Plain", "Uncompressed"):
        counts = sample_list(text, rate_hz * len(names), limits)
    else:
        raise unsupported(
            f"Philips waveforms encoded as {quote(encoding)} with compression "
            f"{quote(compression)} are not read. Export them as Base64, with XLI or uncompressed."
        )
    if len(counts) < total_count or len(counts) % sample_count:
        raise invalid_file(_WRONG_LENGTH)
    return counts[:total_count].reshape(len(names), sample_count)


def _decode_xli(data: bytes, lead_count: int, sample_count: int) -> Doubles:
    from sierraecg.lzw import LzwDecoder

    leads, start = [], 0
    for _ in range(lead_count):
        end = start + _XLI_HEADER_BYTES + int.from_bytes(data[start : start + 4], "little")
        if end > len(data):
            raise invalid_file(_WRONG_LENGTH)
        decoder = LzwDecoder(data[start + _XLI_HEADER_BYTES : end], bits=_XLI_CODE_BITS)
        with library_errors("XLI waveform"):  # LZW can expand 600 times, so it is stopped in time
            plain = bytes(islice(iter(decoder.read, -1), 2 * sample_count + 3))
        if not max(2 * sample_count - 1, 5) <= len(plain) <= 2 * sample_count + 2:
            raise invalid_file(_WRONG_LENGTH)
        # All high bytes come before all low bytes. After two samples follow second differences.
        halves = np.frombuffer(plain + bytes(len(plain) % 2), np.uint8).reshape(2, -1)
        words = np.frombuffer(halves.T.tobytes(), ">i2").astype(float)
        third = int.from_bytes(data[start + 6 : start + 8], "little", signed=True)
        steps = np.r_[words[0], words[1] - 2 * words[0], -third, 64 - words[2:-1]]
        if np.abs(counts := steps.cumsum().cumsum()[:sample_count]).max() > 1 << 15:
            raise damaged("XLI waveform")
        leads.append(counts)
        start = end
    return np.array(leads, dtype=np.float64)


def _restore_limb_leads(counts: Doubles) -> None:
    """XLI stores III, aVR, aVL and aVF as what is left after predicting them from I and II."""
    counts[2] = counts[1] - counts[0] - counts[2]
    counts[3] = -((counts[0] + counts[1]) // 2) - counts[3]
    counts[4] = (counts[0] - counts[2]) // 2 - counts[4]
    counts[5] = (counts[1] + counts[2]) // 2 - counts[5]


def _calibration_start(signals_uv: Doubles, rate_hz: float) -> int | None:
    """Where the leads stop being an ECG, and only step between zero and one height to the end."""
    tail_uv = signals_uv[:, -max(1, round(2 * rate_hz)) :]
    live_uv = tail_uv[tail_uv.any(axis=1)]
    if not len(live_uv):
        return None
    is_zero = live_uv == 0
    last_values = tail_uv.shape[1] - 1 - np.argmin(is_zero[:, ::-1], axis=1)
    heights_uv = live_uv[np.arange(len(live_uv)), last_values][:, np.newaxis]
    is_square = (is_zero | (live_uv == heights_uv)).all(axis=0)
    length = len(is_square) if is_square.all() else int(np.argmin(is_square[::-1]))
    if not length or not (_PULSE_UV[0] <= heights_uv.min() <= heights_uv.max() <= _PULSE_UV[1]):
        return None
    high_s = np.count_nonzero(~is_zero[0, -length:]) / rate_hz
    return signals_uv.shape[1] - length if _PULSE_S[0] <= high_s <= _PULSE_S[1] else None
