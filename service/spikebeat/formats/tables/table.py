"""A table to a recording: one row a sample, one column a lead."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from spikebeat.arrays import Doubles
from spikebeat.errors import InputError
from spikebeat.formats import identities, lead_names, units
from spikebeat.formats.channels import Channel, Parsed
from spikebeat.formats.content import Scratch, count_bytes
from spikebeat.formats.fields import Start, check_document
from spikebeat.formats.files import File, Input
from spikebeat.formats.problems import invalid_file, no_leads
from spikebeat.formats.samples import BLOCK_SAMPLES, scaled, spread, stored_floats
from spikebeat.formats.tables import cells, timing
from spikebeat.formats.tables.clock import is_usable_rate
from spikebeat.formats.tables.headings import Preamble
from spikebeat.formats.tables.layout import Layout
from spikebeat.formats.tables.lines import text_blocks, unfolded, unquoted
from spikebeat.formats.tables.rows import RowReader, Values, sorted_columns, stored_columns
from spikebeat.formats.text import open_text, quote
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, Identity

_BINARY = [*map(chr, [*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])]
_LINE_WITH_NUMBER = re.compile(r"""(^|[,;|\t])[ "'\[]*[-+\u2212]?\.?\d""", re.MULTILINE)
_MAX_LABELS = 16  # a signal takes more values than this, or larger ones
_MAX_SKIPPED_LINES = 1_000_000  # beyond one for each row, as in a double-spaced table
_MIN_ROW_CELLS = 200  # the shortest recording, and far more than any table has channels
_MAX_TITLE_LINES = 30
_CELL_BYTES = 60
_SEPARATORS = "\t;, "


@dataclass(frozen=True)
class _Table:
    """A parsed table. Its numbers, and where its stretches start, are in the scratch space."""

    signals: list[tuple[str, str | None, float, str]]  # name, unit, step, and name in scratch
    rate_hz: float
    start_time: Start
    identity: Identity


def recognises(file: File) -> bool:
    text = file.head.rstrip("\0")
    is_text = not any(map(text.__contains__, _BINARY))
    return is_text and bool(_LINE_WITH_NUMBER.search(text) or re.search("[,;\t]", text))


def read(
    source: Input,
    stated: Preamble | None = None,
    *,
    rewrite: Callable[[Iterator[str]], Iterator[str]] = unfolded,
) -> Parsed:
    """`stated` is what a device's header says, and `rewrite` makes its text a plain table."""

    def read_whole() -> _Table:
        with open_text(source.content, newline="") as text:
            blocks = rewrite(text_blocks(text))
            return _read_table(blocks if stated else unquoted(blocks), source, stated)

    table = source.remember("table", _Table, read_whole)
    firsts, positions = np.frombuffer(source.scratch.content("stretches")[:], "i8").reshape(2, -1)
    channels = []
    for name, unit, step, scratch_name in table.signals:
        samples = spread(stored_floats(source.scratch.content(scratch_name)), firsts, positions)
        channels.append(Channel(name, scaled(samples, step), table.rate_hz, unit))
    return Parsed(channels, table.start_time, table.identity)


def _read_table(blocks: Iterator[str], source: Input, stated: Preamble | None) -> _Table:
    layout = Layout(first := next(blocks, ""), source, stated)
    blocks = chain([first.split("\n", layout.first_data_line)[-1]], blocks)
    runs = _rows_within_limits(blocks, layout, source)
    columns = stored_columns(layout.columns, runs, source.scratch, "column")
    for values in columns if len(columns) > 1 else ():
        _refuse_stacked_signals(values)
    clocks, others = sorted_columns(columns, source)
    if not others:
        raise no_leads("The table has only time or index columns. Add the ECG.")
    if all(each.column.kind == "text" for each in others):
        raise no_leads(
            f"Each column but time and index is mostly text, as {quote(others[0].column.name)} "
            "is. Write each sample as a plain number, such as -0.125."
        )
    for values in clocks + others:
        _refuse_doubtful_thousands(values)
    rate_hz, start, clock = timing.settle(clocks, layout, source)
    rows, gaps = (clock.gap_rows, clock.gap_lengths) if clock else np.empty((2, 0))
    if len(gaps):
        source.limits.check_signals(len(others), others[0].count + gaps.sum(), rate_hz)
        source.warnings.gaps(len(gaps), gaps.sum() / rate_hz)
    # The first row of each stretch, and then the sample numbers of those rows.
    stretches = np.concatenate([[0], rows, [0], rows + np.cumsum(gaps)]).astype(np.int64)
    source.scratch.stored("stretches", [stretches])
    only_name = layout.preamble.lead if len(others) == 1 else None
    signals = []
    for values in others:
        unit, step = _unit_and_step(values, layout.preamble, source.options.units)
        unit = unit if _may_be_signal(values, others) else units.NO_SIGNAL
        signals.append((values.column.name or only_name or "", unit, step, values.name))
    first_row = zip((column.name for column in layout.columns), layout.first_cells, strict=False)
    identity = identities.completed(layout.preamble.identity, identities.from_pairs(first_row))
    return _Table(signals, rate_hz, start, identity)


def _unit_and_step(values: Values, titles: Preamble, given: str | None) -> tuple[str | None, float]:
    """A title's gain applies to whole numbers, unless the heading or the caller gives a voltage."""
    unit, step = values.column.unit, titles.mv_per_count
    is_open = not given and (unit is None or units.is_counts(unit))
    if step is None or not is_open or any((block % 1 > 0).any() for block in values.blocks()):
        return unit or titles.unit, 1
    return ("mV", step) if step else (titles.unit or units.COUNTS, 1)


def _rows_within_limits(blocks: Iterator[str], layout: Layout, source: Input) -> Iterator[Doubles]:
    reader, runs = RowReader(layout), list[Doubles]()
    fastest_hz, row_count = MAX_SAMPLING_RATE_HZ, 0

    def check_length(count: float) -> None:  # with a margin, as `count` and the rate are estimates
        source.limits.check_duration(0.9 * count, fastest_hz)
        source.limits.check_unpacked(max(0.9 * count, row_count) * len(layout.columns) * 8)

    for number, block in enumerate(blocks):
        if number == 1:
            # A long table is refused now, by its lines and the rate of its first block.
            fastest_hz = _early_rate_hz(layout, runs, source)
            check_length(count_bytes(source.content, b"\n") * row_count / reader.line_count)
        runs = reader.read(block)
        row_count += sum(map(len, runs))
        if reader.line_count - layout.first_data_line - 2 * row_count > _MAX_SKIPPED_LINES:
            raise invalid_file(
                f"Over {_MAX_SKIPPED_LINES} lines hold no sample. "
                "Remove them, and write NaN for a missing sample."
            )
        check_length(row_count)
        for run in runs:
            yield from (run[at : at + BLOCK_SAMPLES] for at in range(0, len(run), BLOCK_SAMPLES))
    if not row_count:
        raise InputError("empty_input", "The table has no samples. Send a recording.")
    if faults := reader.faults:
        message = f"Lines at the end that are no samples were left out: {len(faults)}. {faults[0]}"
        source.warnings.add("rows_ignored", message)


def _refuse_stacked_signals(values: Values) -> None:
    """Leads or patients that share one column would pass for a single signal."""
    if values.column.is_label and values.varies:
        if identities.names_patient(values.column.name):
            raise InputError(
                "too_many_files",
                f"The column {quote(values.column.name)} names several patients. "
                "Send one patient's recording at a time.",
            )
        firsts = [np.unique(b[~np.isnan(b)])[: _MAX_LABELS + 2] for b in values.blocks()]
        labels = np.unique(np.concatenate(firsts))
        if values.column.kind == "text" or np.isin(labels, range(_MAX_LABELS + 1)).all():
            raise invalid_file(
                f"The column {quote(values.column.name)} assigns the rows to {len(labels)} leads. "
                "Send one row a sample and one column a lead."
            )


def _early_rate_hz(layout: Layout, runs: Sequence[Doubles], source: Input) -> float:
    with suppress(InputError), Scratch() as scratch:  # the whole table may yet settle it
        trial = Input(source.main, source.options, scratch)
        clocks, _ = sorted_columns(stored_columns(layout.columns, runs, scratch, "column"), trial)
        if is_usable_rate(rate_hz := timing.settle(clocks, layout, trial)[0]):
            return rate_hz
    return MAX_SAMPLING_RATE_HZ


def _may_be_signal(values: Values, columns: Sequence[Values]) -> bool:
    if (column := values.column).kind == "text":
        return False
    if lead_names.is_standard(lead_names.normalise(column.name)):
        return True
    is_other = column.name and not column.unit and not lead_names.is_ecg(column.name)
    pin_count = sum(v.is_pin for v in columns)  # one column of zeros may be a loose electrode
    is_pin = values.is_pin and (column.name or values.varies or pin_count > 1)
    if is_pin or (is_other and not values.varies):  # or a setting, repeated in every row
        return not any(v.varies and not v.is_pin for v in columns) and not values.is_empty
    return not values.is_empty and not values.runs_one_way


def _refuse_doubtful_thousands(values: Values) -> None:
    """Among whole numbers that climb towards 999, "1.077" is a peak and not a dip."""
    if values.column.is_mark_proven or values.column.kind != "number":
        return
    largest_whole, smallest_other = 0.0, np.inf
    for block in values.blocks():
        sizes = np.abs(block[np.isfinite(block)])
        is_whole = sizes == np.round(sizes)
        largest_whole = np.max(sizes, where=is_whole, initial=largest_whole)
        smallest_other = np.min(sizes, where=~is_whole, initial=smallest_other)
    if 1 < smallest_other < 2 and 500 < largest_whole < 1000:
        raise InputError(
            "ambiguous_table",
            f"The mark in {smallest_other:.3f} may separate thousands, as other values are whole "
            "numbers. Give `decimal_mark` as comma or point.",
        )


def is_transposed(file: File) -> bool:
    """A table on its side: a row for the signal, perhaps below its times, or named rows."""
    lines = file.head.split("\n", _MAX_TITLE_LINES)[:_MAX_TITLE_LINES]
    row = next(filter(_separator, lines), "")
    # Beside other things, as in a quoted cell, the numbers are no row of their own.
    values = _cells(row)[1:_MIN_ROW_CELLS] if row else []
    return bool(values) and all(cells.number(cell.strip('"')) is not None for cell in values)


def read_transposed(source: Input) -> Parsed:
    check_document(source.content, source.limits, {f"{_SEPARATORS}\n".encode(): _CELL_BYTES})
    text = open_text(source.content[:]).read().strip("\n\x1a")
    lines = [line for line in text.split("\n") if line.strip(_SEPARATORS)]
    first = next((index for index, line in enumerate(lines) if _separator(line)), 0)
    if (
        rate_hz := source.options.sampling_rate_hz
    ):  # the shortest that a row can be, before it is split
        longest = max(line.count(_separator(line).strip() or "\n") for line in lines)
        source.limits.check_duration(longest, rate_hz)
    signals = list(map(_cells, lines[first:]))
    is_named = all(cells.number(signal[0].strip('"')) is None for signal in signals)
    is_timed = len(signals) == 2 and _rises(signals[0])
    if len(signals) > 1 and not ((is_named or is_timed) and len(set(map(len, signals))) == 1):
        return read(source)  # too wide: they may be leads, or stretches of one
    titles = [line.rstrip(_SEPARATORS) for line in lines[:first]]
    upright = [*titles, *map("\t".join, zip(*signals, strict=True))]
    source.content = "\n".join(upright).encode()
    return read(source)


def _rises(row: list[str]) -> bool:
    values = [cells.number(cell.strip('"')) for cell in row]
    return all(a is not None and b is not None and a < b for a, b in pairwise(values))


def _separator(line: str) -> str:
    line = line.rstrip(_SEPARATORS)  # a spreadsheet pads a title to the table's width
    return next((each for each in _SEPARATORS if line.count(each) >= _MIN_ROW_CELLS - 1), "")


def _cells(line: str) -> list[str]:
    separator = _separator(line) or "\n"
    return re.split(" +" if separator == " " else f"{separator} *", line.strip(f"{separator} "))
