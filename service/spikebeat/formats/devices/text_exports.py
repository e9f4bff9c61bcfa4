"""Tables below a header of their own: Apple Watch, BIOPAC, PhysioZoo, Withings."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from spikebeat.formats import fields, identities, lead_names, units
from spikebeat.formats.channels import Channel, Parsed
from spikebeat.formats.decimals import sample_list
from spikebeat.formats.files import File, Input
from spikebeat.formats.problems import invalid_file, no_leads
from spikebeat.formats.tables import cells, headings, table
from spikebeat.formats.tables.headings import Preamble
from spikebeat.formats.text import open_text

_LEAD_ONE = re.compile(r"(?<![A-Za-z])[I1](?![A-Za-z\d])")
_QUANTITY = re.compile(r"(\d+(?:[.,\u066b]\d+)?)\s*[^\W\d]+\.?")
_SAMPLE = re.compile(r"""[\s"'\u200e\u200f\u061c]*[-+\u2212]?\d""")
# A spreadsheet pads each line with separators.
BIOPAC = re.compile(
    r"((?:.{0,800}+\n){0,5}?)([\d.,eE-]{1,20}) (m?sec)/sample.*\n(\d{1,3}) channels?[\t ,;]*\n"
)
_HEADING = re.compile(r"\bCH\d+\b")
_RECORDED = re.compile(r"Recording on: ([-\d]+ [:.\d]+)")
_FILTER = re.compile(r" \(.*Hz.*\)$")
PHYSIOZOO = re.compile(r"---.*\n(?:(?!---|Channels:).*\n)*Channels:(?s:.*?)\n---[ \t]*\n")
_YAML_PAIR = re.compile(r"^[ \t]*(\w+):[ \t]*(.*)", re.MULTILINE)
_WITHINGS = re.compile(
    r'^(?=.*\bsignal\b)(?=.*\bfrequency\b).*?wearposition"? *([,;\t|]).*', re.MULTILINE | re.I
)
_ECG = re.compile(r"le[ck]tro[ck]ardiogra|e[ck]g", re.IGNORECASE)
_ARMS = ("2", "3")  # where a blood pressure monitor is worn, which records in mV
_WITHINGS_ROW_BYTES = 2000  # what a row counts against the limit


def is_apple(file: File) -> bool:
    return apple_header(file.head) is not None


def read_apple(source: Input) -> Parsed:
    return table.read(source, apple_header(source.main.head))


def apple_header(text: str) -> Preamble | None:
    """The export is translated, so it is known by its last titles: a rate, lead I and a unit."""
    lines = list(takewhile(lambda line: not _SAMPLE.match(line), text[:8192].split("\n")))
    pairs = [pair for line in lines if (pair := headings.pair(line))]
    if len(pairs) < 3:
        return None
    (_, rate), (lead_key, lead), (unit_key, _) = pairs[-3:]
    # The headings "time,I" and "s,mV" look much the same.
    is_table = lead_names.is_clock_name(lead_key) or headings.is_unit_row([unit_key])
    if is_table or not (re.match(r"\d{3}.*[^\W\d]", rate) and _LEAD_ONE.search(lead)):
        return None
    found = headings.read_titles(lines)
    quantity = _QUANTITY.fullmatch(rate)
    rate_hz = headings.usable_rate_hz(quantity[1]) if quantity else None
    (_, name), (_, born) = pairs[:2]
    is_born = fields.certain_date(born) and not cells.moments(born)
    return replace(
        found,
        sampling_rate_hz=rate_hz or found.sampling_rate_hz,
        identity=identities.of(name=name, birth_date=born) if is_born else found.identity,
        line_count=len(lines),
        names=["I"],
    )


def read_biopac(source: Input) -> Parsed:
    start = BIOPAC.match(text := source.main.head)
    count = int(start[4]) if start else 0
    lines = text[start.end() if start else 0 :].split("\n")
    if start is None or len(lines) < 2 * count + 3:
        raise invalid_file("The BIOPAC file ends within its header. Send the whole file.")
    described = [line.strip('\t ,;"') for line in lines[: 2 * count]]
    names = [_FILTER.sub("", name) for name in described[::2]]
    stated_units = [unit or None for unit in described[1::2]]
    titles, below = lines[2 * count : 2 * count + 2]
    line_count = start[0].count("\n") + 2 * count
    if heading := _HEADING.search(titles):
        if heading.start() > 1:  # the time, with too few digits for a long recording
            names, stated_units = ["", *names], [units.NO_SIGNAL, *stated_units]
        # How many samples each channel has, as in "2500" or "2500 samples".
        has_counts = re.fullmatch(r"[\s,;]*(?:[1-9]\d++(?: samples)?[\s,;]*+)+", below)
        line_count += 2 if has_counts else 1
    interval_s = fields.positive(start[2], "the interval") * fields.seconds_per(start[3])
    recorded = _RECORDED.search(start[1])
    stated = Preamble(
        sampling_rate_hz=float(f"{1 / interval_s:.5g}"),  # the interval has six digits
        start_time=fields.iso_time(recorded and recorded[1]),
        line_count=line_count,
        names=names,
        units=stated_units,
    )
    return table.read(source, stated)


def read_physiozoo(source: Input) -> Parsed:
    """PhysioZoo lists the channels in YAML."""
    header = next(PHYSIOZOO.finditer(source.main.head))[0]
    general, *channels = (
        {key.casefold(): value.strip(" \t'\"") for key, value in _YAML_PAIR.findall(part)}
        for part in re.split(r"\n[ \t]*- ", header)
    )
    stated = Preamble(
        sampling_rate_hz=fields.positive(general["fs"], "Fs") if "fs" in general else None,
        line_count=header.count("\n"),
        names=["time" if c.get("type") == "time" else c.get("name", "") for c in channels],
        units=list(map(_physiozoo_unit, channels)),
    )
    return table.read(source, stated)


def _physiozoo_unit(channel: dict[str, str]) -> str | None:
    """Other types are beat times, intervals and oxygen saturation."""
    is_used = channel.get("enable", "yes").casefold() not in ("no", "false")
    if is_used and channel.get("type", "electrography").casefold() in ("electrography", "time"):
        return channel.get("unit") or None
    return units.NO_SIGNAL


def is_withings(file: File) -> bool:
    return "wearposition" in file.head[:1000].lower() and bool(_WITHINGS.search(file.head, 0, 1000))


def read_withings(source: Input) -> Parsed:
    """Each row is a recording, with all its samples in one cell."""
    rows = [row for row in _withings_rows(source) if row.get("signal")]
    if not (rows := [row for row in rows if _ECG.search(row.get("type", "ecg"))]):
        raise no_leads("The Withings file holds no ECG. Record one, and export it.")
    row, start = rows[0], None
    for other in rows:
        time = fields.iso_time(other.get("date"))
        if time and (not start or fields.seconds_between(start, time) > 0):
            row, start = other, time
    rate_hz = fields.positive(row.get("frequency"), "the frequency")
    text = row["signal"].strip("[], ")
    samples = sample_list(text, rate_hz, source.limits, commas=True, missing=["null"])
    lead = Channel("I", samples, rate_hz, "mV" if row.get("wearposition") in _ARMS else "uV")
    announced_s = fields.number(row.get("duration"), "a duration", default=0)
    if lead.duration_s + 1 < announced_s:
        source.warnings.wrong_length(lead.duration_s, announced_s)
    if len(rows) > 1:
        fault = f"The file holds {len(rows)} ECGs, and only the newest was read."
        cure = "For another, send the header with that row alone."
        source.warnings.add("data_ignored", f"{fault} {cure}")
    return Parsed([lead], start)


def _withings_rows(source: Input) -> Iterator[dict[str, str]]:
    """The csv module refuses so long a cell, unless its limit is raised for the whole process."""
    costs = {b"\n": _WITHINGS_ROW_BYTES, b",": fields.VALUE_BYTES}
    fields.check_document(source.content, source.limits, costs)
    header = _WITHINGS.search(source.main.head)
    assert header is not None
    cell = re.compile(rf'(?:^|[{header[1]}]) *(?:"([^"]*)|([^{header[1]}]*))')
    names = [name.strip('" ').casefold() for name in header[0].split(header[1])]
    with open_text(source.content) as text:
        text.read(header.end())
        for line in text:
            texts = ((match[1] or match[2] or "").strip() for match in cell.finditer(line))
            yield dict(zip(names, texts, strict=False))
