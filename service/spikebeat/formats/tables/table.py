"""A table to a recording: one row a sample, one column a lead."""

import re
from contextlib import suppress
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from spikebeat.errors import InputError
from spikebeat.formats import lead_names, notices
from spikebeat.formats.channels import Channel, build_recording
from spikebeat.formats.options import ReadOptions
from spikebeat.formats.source import Source
from spikebeat.formats.tables import clock, layout, timing
from spikebeat.formats.tables.layout import Column, Layout
from spikebeat.formats.tables.rows import RowReader, line_blocks
from spikebeat.formats.text import head, invalid_file, open_text, quote
from spikebeat.recording import MAX_SAMPLING_RATE_HZ, Recording
from spikebeat.result import Notice

_Columns = list[tuple[Column, NDArray[np.float64]]]

_BINARY = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LINE_WITH_NUMBER = re.compile(r"""(^|[,;|\t])[ "'\[]*[-+\u2212]?\.?\d""", re.MULTILINE)
_MAX_LABELS = 16  # a signal takes more values than this, or larger ones
_MAX_SKIPPED_LINES = 1_000_000  # beyond one for each row, as in a double-spaced table
_NO_SIGNAL = "no signal"  # as a unit, it keeps a column out of the leads


def recognises(content: bytes) -> bool:
    text = head(content).rstrip("\0")
    is_text = not _BINARY.search(text) and not text.lstrip().startswith("%PDF")
    return is_text and bool(_LINE_WITH_NUMBER.search(text) or re.search("[,;\t]", text))


def read(source: Source, options: ReadOptions) -> Recording:
    return read_text(source.main.content, options, format="csv")


def read_text(content: bytes, options: ReadOptions, *, format: str) -> Recording:
    found, values, warnings = _parse(content, options)
    _refuse_stacked_leads(found, values)
    clocks, others, empty_count = _sort_columns(found, values)
    if not others:
        raise InputError("no_ecg_leads", "The table has only time or index columns. Add the ECG.")
    if empty_count:
        message = (
            f"Rows without a number were taken as missing samples: {empty_count}. "
            "Remove them if they are only spacing."
        )
        warnings.append(Notice(code="empty_rows", message=message))
    for column, column_values in clocks + others:
        _refuse_doubtful_thousands(column, column_values)
    times = timing.settle(clocks, found, options)
    positions = _positions(times, len(others[0][1]), len(others), options)
    if times.clock and len(gaps := times.clock.gap_lengths):
        warnings.append(notices.time_gaps(len(gaps), gaps.sum() / times.rate_hz))
    only_name = found.preamble.lead if len(others) == 1 else None
    has_signal = any(_varies(column_values) for _, column_values in others)
    channels = [
        Channel(
            name=column.name or only_name or "",
            samples=_spread(column_values, positions),
            sampling_rate_hz=times.rate_hz,
            units=(column.unit or found.preamble.unit)
            if _may_be_signal(column, column_values, has_signal)
            else _NO_SIGNAL,
        )
        for column, column_values in others
    ]
    return build_recording(
        channels,
        options,
        format=format,
        start_time=times.start_time,
        warnings=[*found.warnings, *warnings, *times.warnings],
    )


def _parse(
    content: bytes, options: ReadOptions
) -> tuple[Layout, NDArray[np.float64], list[Notice]]:
    # Python's csv module writes these line ends on Windows unless it is told not to.
    content = content.replace(b"\r\r\n", b"\n")
    blocks = line_blocks(open_text(content))
    first_lines = next(blocks, [])
    if layout.has_quoted_lines(first_lines):
        first_lines, blocks = _unquoted(first_lines), map(_unquoted, blocks)
    found = layout.find(first_lines, options)
    reader = RowReader(found)
    parts: list[NDArray[np.float64]] = []
    fastest_hz, row_count, line_count = MAX_SAMPLING_RATE_HZ, 0, 0
    for lines in chain([first_lines[found.first_data_line :]], blocks):
        if len(parts) == 1:
            # A long table is refused now, by its lines and the rate of its first block.
            fastest_hz = _early_rate_hz(found, parts[0], options)
            expected_rows = content.count(b"\n") * row_count / len(first_lines)
            options.limits.check_duration(0.9 * expected_rows, fastest_hz)
        parts.append(reader.read(lines))
        row_count += len(parts[-1])
        line_count += len(lines)
        if line_count - 2 * row_count > _MAX_SKIPPED_LINES:
            raise invalid_file(
                f"Over {_MAX_SKIPPED_LINES} lines hold no sample. "
                "Remove them, and write NaN for a missing sample."
            )
        options.limits.check_duration(0.9 * row_count, fastest_hz)
        options.limits.check_unpacked(row_count * len(found.columns) * parts[-1].itemsize)
    if not row_count:
        raise InputError("empty_input", "The table has no samples. Send a recording.")
    return found, np.concatenate(parts), reader.warnings()


def _unquoted(lines: list[str]) -> list[str]:
    return [line.strip('"') for line in lines]


def _refuse_stacked_leads(found: Layout, values: NDArray[np.float64]) -> None:
    """Leads that take turns in one column would pass for one lead at a multiple of the rate."""
    for column, column_values in zip(found.columns, values.T, strict=True):
        if not column.is_label or len(found.columns) == 1:
            continue
        labels = np.unique(column_values[~np.isnan(column_values)])
        is_numbered = np.isin(labels, range(_MAX_LABELS + 1)).all()
        if len(labels) > 1 and (column.kind == "text" or is_numbered):
            raise invalid_file(
                f"The column {quote(column.name)} assigns the rows to {len(labels)} leads. "
                "Send one row a sample and one column a lead."
            )


def _early_rate_hz(found: Layout, values: NDArray[np.float64], options: ReadOptions) -> float:
    with suppress(InputError):  # the whole table may yet settle it
        rate_hz = timing.settle(_sort_columns(found, values)[0], found, options).rate_hz
        if clock.is_usable_rate(rate_hz):
            return rate_hz
    return MAX_SAMPLING_RATE_HZ


def _sort_columns(found: Layout, values: NDArray[np.float64]) -> tuple[_Columns, _Columns, int]:
    """The time and index columns, the others, and how many rows are kept though they are empty."""
    is_empty = np.isnan(values)
    used = [
        (column, values[:, index])
        for index, column in enumerate(found.columns)
        # Not what a separator at the end of each line makes.
        if column.name or column.kind == "text" or not is_empty[:, index].all()
    ]
    clocks: _Columns = []
    others: _Columns = []
    for pair in used:
        (clocks if timing.is_clock(*pair) else others).append(pair)
    is_empty_row = is_empty.all(axis=1)
    if not clocks or not is_empty_row.any():
        return clocks, others, int(is_empty_row.sum())
    # Where a clock says when each sample was taken, a row of empty cells is no sample.
    kept = ~is_empty_row
    return [(c, v[kept]) for c, v in clocks], [(c, v[kept]) for c, v in others], 0


def _varies(values: NDArray[np.float64]) -> bool:
    return bool(np.fmin.reduce(values) < np.fmax.reduce(values))


def _may_be_signal(column: Column, values: NDArray[np.float64], has_signal: bool) -> bool:
    if column.kind == "text":
        return False
    if lead_names.is_standard(lead_names.normalise(column.name)):
        return True
    is_other = column.name and not column.unit and not lead_names.is_ecg(column.name)
    if is_other and has_signal and not _varies(values):
        return False  # a patient's number or a setting, repeated in every row
    return not np.isnan(values).all() and not clock.runs_one_way(values)


def _refuse_doubtful_thousands(column: Column, values: NDArray[np.float64]) -> None:
    """Among whole numbers that climb towards 999, "1.077" is a peak and not a dip."""
    if column.is_mark_proven or column.kind != "number":
        return
    sizes = np.abs(values[np.isfinite(values)])
    is_whole = sizes == np.round(sizes)
    whole, others = sizes[is_whole], sizes[~is_whole]
    if len(others) and len(whole) and 1 < others.min() < 2 and 500 < whole.max() < 1000:
        raise InputError(
            "ambiguous_table",
            f"The mark in {others[0]:.3f} may separate thousands, as other values are whole "
            "numbers. Give `decimal_mark` as comma or point.",
        )


def _positions(
    times: timing.Timing, row_count: int, channel_count: int, options: ReadOptions
) -> NDArray[np.intp] | None:
    """Each row's sample number, or None if there is no gap."""
    if times.clock is None or not len(times.clock.gap_rows):
        return None
    sample_count = row_count + times.clock.gap_lengths.sum()
    options.limits.check_signals(channel_count, sample_count, times.rate_hz)
    skipped = np.zeros(row_count, dtype=np.intp)
    skipped[times.clock.gap_rows] = times.clock.gap_lengths
    return np.arange(row_count) + np.cumsum(skipped)


def _spread(
    values: NDArray[np.float64], positions: NDArray[np.intp] | None
) -> NDArray[np.floating]:
    if positions is None:
        return values
    samples = np.full(positions[-1] + 1, np.nan, dtype=np.float32)
    samples[positions] = values
    return samples
