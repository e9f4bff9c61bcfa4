"""What a workbook's cells hold must come out as the same table would from text."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from formats.writers import read, workbook
from spikebeat import InputError

VALUES_MV = [[1.234], [-2], [0.00001], [0.5]] * 100


def with_cells(cells, *strings):
    """A workbook whose one sheet holds this XML."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(ecg=[["II"]]))) as plain:
        parts = {name: plain.read(name) for name in plain.namelist()}
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
    items = "".join(f"<si><t>{string}</t></si>" for string in strings)
    parts["xl/sharedStrings.xml"] = f"<sst>{items}</sst>"
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_numbers_keep_their_values_and_an_error_is_a_missing_sample():
    rows = [["II (mV)"], *VALUES_MV, ["#N/A"], *VALUES_MV, ["#N/A"]]
    recording = read(workbook(empty=[], ecg=rows), sampling_rate_hz=250)
    assert_allclose(recording.signals_mv[0], np.ravel([*VALUES_MV, [np.nan]] * 2))


def test_stamps_run_through_midnight_in_a_table_that_is_not_in_the_corner():
    start = datetime(2024, 2, 28, 23, 59, 59)
    rows = [[None, start + timedelta(seconds=n / 250), mv] for n, (mv,) in enumerate(VALUES_MV)]
    recording = read(workbook(ecg=[[], [None, "time", "II (mV)"], *rows]))
    assert (recording.sampling_rate_hz, recording.start_time) == (250, start)
    assert_allclose(recording.signals_mv[0], np.ravel(VALUES_MV))


BOMBS = {
    "far corners": ('<row><c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c></row>', ""),
    "too many rows": ('<row><c r="A1"><v>1</v></c><c r="A2000000"><v>1</v></c></row>', ""),
    "far from the corner": ('<row><c r="XFD1048576"><v>1</v></c></row>', ""),
    "one string in every cell": ('<row><c t="s"><v>0</v></c></row>' * 20_000, "x" * 1_000_000),
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_a_small_workbook_that_would_fill_the_memory_is_refused(bomb):
    with pytest.raises(InputError) as refusal:
        read(with_cells(*BOMBS[bomb]), sampling_rate_hz=250)
    assert refusal.value.code == "too_large"


def test_a_long_string_counts_only_for_the_cells_that_hold_it():
    cells = "".join(f'<row><c t="s"><v>{number}</v></c></row>' for number in [0] + [1] * 400)
    recording = read(with_cells(cells, "II (mV)", "0.5", "x" * 1_000_000), sampling_rate_hz=250)
    assert_allclose(recording.signals_mv, np.full((1, 400), 0.5))


@pytest.mark.parametrize("cell", ['<c t="s"><v>7</v></c>', '<c r="?"><v>1</v></c>', "<c><v>"])
def test_a_damaged_sheet_is_refused(cell):
    with pytest.raises(InputError, match="damaged"):
        read(with_cells(f"<row>{cell}</row>"), sampling_rate_hz=250)
