"""ISHNE Holter: a fixed header, a free block, then 16-bit samples with the leads interleaved."""

import binascii
import struct

from spikebeat.formats import fields, identities, units
from spikebeat.formats.channels import Channel, Parsed
from spikebeat.formats.content import chunks
from spikebeat.formats.files import Input
from spikebeat.formats.problems import invalid_file
from spikebeat.formats.samples import Packing, scaled
from spikebeat.formats.text import decoded
from spikebeat.recording import LEADS, Identity

_HEADER_BYTES = 522
_MAX_LEADS = 12
_LEAD_FAULT = -32768
_LEAD_NAMES = dict(enumerate(["X", "Y", "Z", *LEADS, "ES", "AS", "AI"], start=2))


def read(source: Input) -> Parsed:
    content = source.content
    if len(content) < _HEADER_BYTES:
        raise invalid_file("The ISHNE file ends within its header. Send the whole file.")
    header = content[:_HEADER_BYTES]
    announced_count, _, data_offset = struct.unpack_from("<3I", header, 14)
    day, month, year = struct.unpack_from("<3h", header, 138)
    *clock, lead_count = struct.unpack_from("<4h", header, 150)
    lead_codes = struct.unpack_from("<12h", header, 158)
    resolutions_nv = struct.unpack_from("<12h", header, 206)
    [stated_hz] = struct.unpack_from("<h", header, 272)
    if not 1 <= lead_count <= _MAX_LEADS or not _HEADER_BYTES <= data_offset <= len(content):
        raise invalid_file(
            f"The ISHNE header announces {lead_count} leads from byte {data_offset} on, which the "
            "file cannot hold. Export it again."
        )
    rate_hz = fields.positive(float(max(stated_hz, 0)) or source.rate_hz(), "the sampling rate")

    count = (len(content) - data_offset) // (2 * lead_count)
    # Writers disagree on whether the header counts one lead's samples or those of all.
    if announced_count not in (0, count, count * lead_count):
        source.warnings.wrong_length(count / rate_hz, announced_count / rate_hz)
        count = min(count, announced_count)
    source.limits.check_signals(lead_count, count, rate_hz)
    crc = 0xFFFF
    for chunk in chunks(content, 10, data_offset):
        crc = binascii.crc_hqx(chunk, crc)
    if header[8:10] not in (b"\0\0", crc.to_bytes(2, "little"), crc.to_bytes(2, "big")):
        source.warnings.wrong_checksum("The header does not match its CRC")

    channels = []
    leads = Packing.of("<i2").signals(content, data_offset, count, [1] * lead_count)
    for counts, code, step_nv in zip(leads, lead_codes, resolutions_nv, strict=False):
        samples = scaled(counts, max(step_nv, 1), missing=_LEAD_FAULT)
        unit = "nV" if step_nv > 0 else units.COUNTS
        channels.append(Channel(_LEAD_NAMES.get(code, ""), samples, rate_hz, unit))
    return Parsed(channels, fields.time_of([year, month, day, *clock]), _identity(header))


def _identity(header: bytes) -> Identity:
    given, family, patient_id = struct.unpack_from("40s40s20s", header, 28)
    sex, _, day, month, year = struct.unpack_from("<5h", header, 128)
    return identities.of(
        patient_id=decoded(patient_id),
        family_name=decoded(family),
        given_name=decoded(given),
        birth_date=fields.date_of(year, month, day),
        sex={1: "male", 2: "female"}.get(sex, ""),
    )
