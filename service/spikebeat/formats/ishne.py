"""ISHNE Holter: a fixed header, a free block, then 16-bit samples with the leads interleaved."""

import binascii
import struct

import numpy as np

from spikebeat.formats import fields, notices
from spikebeat.formats.channels import Channel, build_recording
from spikebeat.formats.options import ReadOptions
from spikebeat.formats.source import Source
from spikebeat.formats.text import invalid_file
from spikebeat.recording import Recording

_HEADER_BYTES = 522
_MAX_LEADS = 12
_LEAD_FAULT = -32768
_LEAD_NAMES = dict(
    enumerate(
        ["X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF"]
        + [f"V{number}" for number in range(1, 7)]
        + ["ES", "AS", "AI"],
        start=2,
    )
)


def recognises(content: bytes) -> bool:
    return content.startswith(b"ISHNE1.0")


def read(source: Source, options: ReadOptions) -> Recording:
    content = source.main.content
    if len(content) < _HEADER_BYTES:
        raise invalid_file("The ISHNE file ends within its header. Send the whole file.")
    announced_count, _, data_offset = struct.unpack_from("<3I", content, 14)
    day, month, year = struct.unpack_from("<3h", content, 138)
    hour, minute, second, lead_count = struct.unpack_from("<4h", content, 150)
    lead_codes = struct.unpack_from("<12h", content, 158)
    resolutions_nv = struct.unpack_from("<12h", content, 206)
    [stated_hz] = struct.unpack_from("<h", content, 272)
    if not 1 <= lead_count <= _MAX_LEADS or not _HEADER_BYTES <= data_offset <= len(content):
        raise invalid_file(
            f"The ISHNE header announces {lead_count} leads from byte {data_offset} on, which the "
            "file cannot hold. Export it again."
        )
    rate_hz = stated_hz if stated_hz > 0 else options.settle_rate_hz(None)
    rate_hz = fields.positive(float(rate_hz), "the sampling rate")

    warnings = []
    count = (len(content) - data_offset) // (2 * lead_count)
    # Writers disagree on whether the header counts one lead's samples or those of all.
    if announced_count not in (0, count, count * lead_count):
        warnings.append(notices.length_mismatch(count / rate_hz, announced_count / rate_hz))
        count = min(count, announced_count)
    options.limits.check_signals(lead_count, count, rate_hz)
    crc = binascii.crc_hqx(content[10:data_offset], 0xFFFF)
    if content[8:10] not in (b"\0\0", crc.to_bytes(2, "little"), crc.to_bytes(2, "big")):
        warnings.append(notices.checksum_mismatch("The header does not match its CRC"))

    stored = np.frombuffer(content, "<i2", count * lead_count, data_offset)
    channels = [
        Channel(
            name=_LEAD_NAMES.get(code, ""),
            samples=np.where(counts == _LEAD_FAULT, np.nan, counts * np.float32(max(step_nv, 1))),
            sampling_rate_hz=float(rate_hz),
            units="nV" if step_nv > 0 else None,
        )
        for counts, code, step_nv in zip(
            stored.reshape(count, lead_count).T, lead_codes, resolutions_nv, strict=False
        )
    ]
    start_time = fields.time_of(year, month, day, hour, minute, second)
    return build_recording(
        channels, options, format="ishne", start_time=start_time, warnings=warnings
    )
