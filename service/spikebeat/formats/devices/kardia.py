"""AliveCor's ATC, as in its File Format Specification 1.7: tagged blocks, one for each lead."""

import struct

import numpy as np

from spikebeat.formats import fields
from spikebeat.formats.channels import Channel, Parsed, Piece, joined
from spikebeat.formats.content import view
from spikebeat.formats.files import Input
from spikebeat.formats.problems import invalid_file, no_leads, unsupported
from spikebeat.formats.samples import scaled
from spikebeat.formats.text import decoded
from spikebeat.recording import LEADS

_LEADS = {b"ecg%c" % mark: name for mark, name in zip(b" 23456789abc", LEADS, strict=True)}
_FIRST_BLOCK = 12  # after "ALIVE" and the version
_MAX_BLOCKS = 200  # the specification names 40 kinds, and each comes once
_SIGNED_16_BITS = 1


def read(source: Input) -> Parsed:
    spans = _blocks(content := view(source.content))
    blocks = {tag: content[start + 8 : end] for tag, (start, end) in spans.items()}
    if len(blocks.get(b"fmt ", b"")) < 5:
        raise invalid_file("The ATC file has no format block. Export it again, in full.")
    encoding, stated_hz, nv_per_count = struct.unpack_from("<BHH", blocks[b"fmt "])
    if encoding != _SIGNED_16_BITS:
        raise unsupported(f"ATC samples of format {encoding} are not read, only 16 bits.")
    rate_hz = fields.positive(float(stated_hz), "the sampling rate")
    uv_per_count = fields.positive(float(nv_per_count), "the resolution") / 1000
    held = {name: data for tag, name in _LEADS.items() if len(data := blocks.get(tag, b"")) >= 2}
    counts = {name: np.frombuffer(data, "<i2", len(data) // 2) for name, data in held.items()}
    leads = [Channel(name, scaled(c, uv_per_count), rate_hz, "uV") for name, c in counts.items()]
    if not leads:
        raise no_leads("The ATC file has no ECG block. Export it again, in full.")
    start = fields.iso_time(decoded(bytes(blocks.get(b"info", b"")[:32])))
    parsed = joined([Piece(0, leads)], source, start)
    for first, end in spans.values():  # only now that they are known to be within the limits
        # The specification says CRC32, but AliveCor's own reader and writer add up the bytes.
        total = np.frombuffer(content[first:end], np.uint8).sum(dtype=np.uint32)
        if end + 4 > len(content):
            source.warnings.cut_short()
        elif total != int.from_bytes(content[end : end + 4], "little"):
            source.warnings.wrong_checksum("A block does not match its checksum")
    return parsed


def _blocks(content: memoryview) -> dict[bytes, tuple[int, int]]:
    """Where the tag, size and data of each start and end. A checksum follows them."""
    spans, start = dict[bytes, tuple[int, int]](), _FIRST_BLOCK
    for _ in range(_MAX_BLOCKS):
        if not (tag := bytes(content[start : start + 4])).strip(b"\0"):
            return spans
        if tag in spans and tag in (b"fmt ", *_LEADS):
            raise invalid_file("The ATC file repeats a block. Send one recording at a time.")
        end = start + 8 + int.from_bytes(content[start + 4 : start + 8], "little")
        spans[tag], start = (start, end), end + 4
    raise invalid_file(f"The ATC file has over {_MAX_BLOCKS} blocks. Export it again.")
