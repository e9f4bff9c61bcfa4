import numpy as np
import pytest
from numpy.testing import assert_allclose

from spikebeat import InputError, LimitError
from spikebeat.formats import Limits

ROWS = np.arange(1440)


def table(header, *columns, separator=",", number="{:.6f}"):
    rows = [separator.join(number.format(v) for v in row) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


@pytest.fixture
def lines(pulses_mv):
    return table("time_s,II (mV),V1 (mV)", ROWS / 360, *pulses_mv).splitlines()


@pytest.mark.parametrize("separator", [",", ";", "\t", ", "])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_separators_and_line_ends(read_text, lines, pulses_mv, separator, line_end):
    recording = read_text(line_end.join(lines).replace(",", separator))
    assert (recording.format, recording.sampling_rate_hz) == ("csv", 360)
    assert (recording.leads, recording.warnings) == (("II", "V1"), ())
    assert_allclose(recording.signals_mv, pulses_mv, atol=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_micro_sign_survives_every_encoding(read_text, pulses_mv, encoding):
    recording = read_text(table("t,II [µV]", ROWS / 360, pulses_mv[0] * 1000), encoding)
    assert (recording.leads, recording.warnings) == (("II",), ())
    assert_allclose(recording.signals_mv[0], pulses_mv[0], atol=1e-6)


@pytest.mark.parametrize(
    ("heading", "stamps", "rate_hz"),
    [
        ("time", np.round(ROWS / 360, 3), 360),
        ("time", np.round(ROWS / 360, 2), 360),
        ("time", np.round(ROWS / 511.562, 6), 511.562),
        ("time", 1.7e9 + ROWS / 250, 250),
        ("time", ROWS * 4, 250),
        ("Elapsed time (ms)", ROWS, 1000),
        ("time_ms", np.round(ROWS / 0.36), 360),
        ("sensor timestamp [ns]", 6e17 + ROWS * 1e9 / 130, 130),
        ("seconds", ROWS / 128, 128),
        ("Zeit", ROWS / 500, 500),
        ("", ROWS / 500, 500),
    ],
)
def test_the_rate_comes_from_the_whole_time_column(read_text, pulses_mv, heading, stamps, rate_hz):
    recording = read_text(table(f"{heading},II", stamps, pulses_mv[0]))
    assert (recording.sampling_rate_hz, recording.leads) == (rate_hz, ("II",))


@pytest.mark.parametrize("header", ["", ",II", "'sample #','II'", "n,II", "time,II", ",0"])
def test_an_index_is_no_lead_and_gives_no_rate(read_text, pulses_mv, header):
    text = table(header, ROWS, pulses_mv[0], number="{:g}")
    with pytest.raises(InputError) as refusal:
        read_text(text)
    assert refusal.value.code == "missing_sampling_rate"
    assert_allclose(read_text(text, sampling_rate_hz=360).signals_mv, pulses_mv[:1], atol=1e-6)


def test_an_unnamed_time_column_is_found_in_any_place(read_text, pulses_mv):
    recording = read_text(table("", pulses_mv[0], ROWS / 360, pulses_mv[1]))
    assert (recording.sampling_rate_hz, recording.leads) == (360, ("lead 1", "lead 2"))
    assert_allclose(recording.signals_mv, pulses_mv, atol=1e-6)


@pytest.mark.parametrize(("header", "count"), [("0", 1), ("0,1", 2)])
def test_the_numbered_header_of_pandas_is_no_sample(read_text, pulses_mv, header, count):
    recording = read_text(table(header, *pulses_mv[:count]), sampling_rate_hz=360)
    assert_allclose(recording.signals_mv, pulses_mv[:count], atol=1e-6)


def test_a_given_rate_must_agree_with_the_time_column(read_text, lines):
    with pytest.raises(InputError, match=r"360 Hz.*250") as refusal:
        read_text("\n".join(lines), sampling_rate_hz=250)
    assert refusal.value.code == "sampling_rate_conflict"


@pytest.mark.parametrize("cell", ["", '""', "NaN", "NA", " "])
def test_an_empty_cell_is_a_missing_sample(read_text, lines, cell):
    lines[11] = f"{10 / 360},{cell},0.1"
    assert np.argwhere(np.isnan(read_text("\n".join(lines)).signals_mv)).tolist() == [[0, 10]]


def test_a_blank_line_in_a_single_column_keeps_its_place_in_time(read_text, pulses_mv):
    lines = table("II", pulses_mv[0]).splitlines()
    lines[1], lines[11] = '""', ""
    signal_mv = read_text("\n".join(lines) + "\n\n\n", sampling_rate_hz=360).signals_mv[0]
    assert (len(signal_mv), np.flatnonzero(np.isnan(signal_mv)).tolist()) == (1440, [0, 10])


def test_blank_rows_beside_a_time_column_are_no_samples(read_text, lines, pulses_mv):
    text = "\n".join(["", *lines[:9], "", ",,", *lines[9:], ",,"])
    assert_allclose(read_text(text).signals_mv, pulses_mv, atol=1e-6)


def test_a_separator_at_the_end_of_each_line_adds_no_lead(read_text, lines):
    assert read_text(",\n".join([*lines, ""])).leads == ("II", "V1")


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("0.027778,oops,0.1", "invalid_file", "Line 12, column 2 holds 'oops'"),
        ("0.027778,0.1", "invalid_file", "Line 12 has 2 cells"),
        ("0.027778,0.1,0.1,0.1", "invalid_file", "Line 12 has 4 cells"),
        ("0.027778,inf,0.1", "invalid_signal", "infinite"),
        ("0.027778,1e300,0.1", "invalid_signal", "infinite"),
        ("inf,0.1,0.1", "irregular_time", "no usable value at data row 11"),
        ("0.001,0.1,0.1", "irregular_time", "runs backwards at data row 11"),
    ],
)
def test_a_bad_row_is_refused_by_its_position(read_text, lines, line, code, cause):
    lines[11] = line
    with pytest.raises(InputError, match=cause) as refusal:
        read_text("\n".join(lines))
    assert refusal.value.code == code


def test_unnamed_time_that_runs_backwards_is_no_lead(read_text, pulses_mv):
    with pytest.raises(InputError, match="runs backwards"):
        read_text(table("", ROWS[::-1] / 360, pulses_mv[0]), sampling_rate_hz=360)


def test_two_leads_of_whole_numbers_are_read(read_text, pulses_mv):
    text = table("", *(pulses_mv * 1000 + 1024), number="{:.0f}")
    assert_allclose(read_text(text, sampling_rate_hz=360).signals_mv, pulses_mv + 1.024, atol=1e-6)


def test_double_spacing_does_not_halve_the_heart_rate(read_text, pulses_mv):
    recording = read_text(table("II", pulses_mv[0]).replace("\n", "\n\n"), sampling_rate_hz=360)
    assert_allclose(recording.signals_mv, pulses_mv[:1], atol=1e-6)


def test_the_chest_lead_v_is_not_volts(read_text, pulses_mv):
    recording = read_text(table("V,Lead V", *pulses_mv), sampling_rate_hz=360)
    assert recording.leads == ("V", "V (2)")
    assert_allclose(recording.signals_mv, pulses_mv, atol=1e-6)


def test_a_long_table_is_refused_before_its_end(read_text):
    with pytest.raises(LimitError) as refusal:
        read_text("0.1\n" * 9000 + "oops", sampling_rate_hz=100, limits=Limits(max_duration_s=10))
    assert refusal.value.code == "too_long"


@pytest.mark.parametrize("width", [65, 500])
def test_a_wide_table_is_refused(read_text, width):
    with pytest.raises(LimitError) as refusal:
        read_text((",".join(["0.1"] * width) + "\n") * 3, sampling_rate_hz=360)
    assert refusal.value.code == "too_many_channels"


def test_thousands_points_never_pass_for_decimal_points(read_text, pulses_mv):
    text = table("II", pulses_mv[0] * 1200, number="{:,.0f}").replace(",", ".")
    with pytest.raises(InputError, match="may separate thousands"):
        read_text(text, sampling_rate_hz=360)


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 0.1", "0.1x"])
def test_a_damaged_first_sample_is_no_header(read_text, pulses_mv, cell):
    with pytest.raises(InputError, match="Line 1, column 1"):
        read_text(table(cell, pulses_mv[0]), sampling_rate_hz=360)


@pytest.mark.parametrize("heading", ["II (m V)", "II \uff08mV\uff09", "II_mv", "II/mV"])
def test_a_unit_in_a_heading_is_found(read_text, pulses_mv, heading):
    recording = read_text(table(heading, pulses_mv[0]), sampling_rate_hz=360)
    assert (recording.leads, recording.warnings) == (("II",), ())


def test_empty_rows_without_a_time_column_are_reported(read_text, pulses_mv):
    recording = read_text(table("I,II\n,", *pulses_mv), sampling_rate_hz=360, units="mV")
    assert [notice.code for notice in recording.warnings] == ["empty_rows"]
