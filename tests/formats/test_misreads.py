"""Layouts and header values that real devices write, and that are easily misread."""

import struct
from datetime import datetime

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from formats import writers
from formats.writers import MV_PER_COUNT, beats, codes, read
from spikebeat import InputError, open_file
from spikebeat.formats import File, ReadOptions, read_files

COUNTS = beats(1200)
MV = COUNTS * MV_PER_COUNT


def lines(*columns, separator="\t"):
    rows = zip(*columns, strict=True)
    return "".join(separator.join(f"{cell:.6g}" for cell in row) + "\n" for row in rows)


def assert_reads(recording, leads, signals_mv, rate_hz=500):
    assert (recording.leads, recording.sampling_rate_hz) == (leads, rate_hz)
    assert recording.has_scale
    assert_allclose(recording.excerpt_mv(0, 10**6), np.atleast_2d(signals_mv), atol=1e-4)


def labchart_block(lead_mv, second=0, interval="0.002 s", mark="."):
    rows = lines(np.arange(len(lead_mv)) / 500, lead_mv, lead_mv * 0 + 37).split("\n")
    rows[0] += "\t#* start, 2 of them "
    return (
        f"Interval=\t{interval}\nExcelDateTime=\t{46027.375 + second / 86400:.12f}\t05/01/2026\n"
        "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tECG\tChannel 2\n"
        "Range=\t2.000 mV\t10.000 V\nUnitName=\t*\t°C\n" + "\n".join(rows)
    ).replace(".", mark)


@pytest.mark.parametrize("mark", ".,")
def test_labchart_blocks_stand_at_their_own_times(tmp_path, mark):
    text = labchart_block(MV[0], mark=mark) + labchart_block(MV[1], second=3, mark=mark)
    (path := tmp_path / "chart.txt").write_text(text)
    with open_file(path) as opened:
        for recording in (opened, read(text.encode())):
            assert_reads(recording, ("ECG",), np.r_[MV[0], [np.nan] * 300, MV[1]])
            assert codes(recording) == ["time_gaps", "channels_ignored"]
            assert recording.start_time == datetime(2026, 1, 5, 9)


def test_labchart_blocks_without_times_or_with_other_settings_are_warned_of(read_text):
    recording = read_text(labchart_block(MV[0]) * 2 + labchart_block(MV[0], 9, "1 ms"))
    assert_reads(recording, ("ECG",), np.tile(MV[0], 2))
    assert codes(recording)[:2] == ["order_assumed", "data_ignored"]


def test_a_labchart_row_without_values_is_refused_by_its_line_in_the_file(read_text):
    text = labchart_block(MV[0]).split("\n")
    text[99] = text[99].partition("\t")[0]
    with pytest.raises(InputError, match="Line 100 has 1 cells"):
        read_text("\n".join(text))


@pytest.mark.parametrize(("separator", "word"), [("\t", ""), (",", " samples")])
@pytest.mark.parametrize("has_time", [True, False])
def test_biopac_sample_counts_are_no_sample(read_text, separator, word, has_time):
    first = 0 if has_time else 1
    text = (
        "a.acq\nRecording on: 2025-02-21 11:05:38.634\n2 msec/sample\n2 channels\n"
        "RSP100C\nVolts\nECG (.5 - 35 Hz)\nmV\n"
        + separator.join(["min", "CH1", "CH2", "\n"][first:])
        + separator.join(["", f"1200{word}", f"1200{word}", "\n"][first:])
        + lines(*[np.arange(1200) / 30_000, MV[1], MV[0]][first:], separator=separator)
    )
    assert_reads(recording := read_text(text), ("ECG",), MV[0])
    assert recording.start_time == datetime(2025, 2, 21, 11, 5, 38, 634_000)


def test_physiozoo_names_its_channels_in_yaml(read_text):
    channels = [("time", "t", "sec"), ("electrography", "II", "mV"), ("electrography", "V1", "uV")]
    header = "---\nMammal: human\nFs: 500\nChannels:\n" + "".join(
        f"  - type: {kind}\n    name: {name}\n    unit: {unit}\n    enable: yes\n"
        for kind, name, unit in channels
    )
    text = header + "\n---\n\n" + lines(np.arange(1200) / 500, MV[0], MV[1] * 1e3, separator=" ")
    assert_reads(read_text(text), ("II", "V1"), MV)


def test_a_setting_is_no_header(read_text):
    recording = read_text("rate: 500\nname: V2\nenable: yes\n" + lines(*MV, separator=" "))
    assert_reads(recording, ("lead 1", "lead 2"), MV)


@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", " "])
def test_a_signal_in_one_row(read_text, separator):
    row = separator.join(map(str, COUNTS[0] * 5))
    assert_reads(read_text(row + "\r\n", sampling_rate_hz=500), ("lead 1",), MV[0])


def test_a_row_may_stand_below_padded_titles_or_its_times(read_text):
    row, padding = ",".join(f"{value:.3f}" for value in MV[0]), "," * 1199
    times = ",".join(f"{n / 500:.3f}" for n in range(1200))
    for above in (f"Sample rate: 500 Hz{padding}\n{padding}", times):
        assert_reads(read_text(f"{above}\n{row}\n{padding}\n"), ("lead 1",), MV[0])


def test_a_date_or_a_time_is_no_heading(read_text):
    titles = "Date\t2020/02/01\nTime\t10:30:15\nDelta_X\t0.002\n"
    rows = lines(np.arange(1200) / 500, MV[0])
    assert_reads(read_text(f"{titles}X_Value\tVoltage\tComment\n{rows}"), ("Voltage",), MV[0])
    assert_reads(read_text(f"Time\t10:30:15\n{rows}"), ("lead 1",), MV[0])


def test_a_title_says_what_the_one_signal_is(read_text):
    text = "# Sampling Rate (Hz):= 500.00\n# Labels:= ECG\n" + lines(MV[0])
    assert_reads(read_text(text), ("ECG",), MV[0])
    with pytest.raises(InputError, match="No channel is an ECG"):
        read_text(text.replace("ECG", "EDA"))


def test_several_rows_must_be_named(read_text):
    first, second = (",".join(f"{value:.3f}" for value in lead) for lead in MV)
    assert_reads(read_text(f"Sample rate: 500 Hz\nI,{first}\nII,{second}"), ("I", "II"), MV)
    with pytest.raises(InputError, match="one a column"):
        read_text(f"{first}\n{second}", sampling_rate_hz=500)


@pytest.mark.parametrize("width", [1, 2])
def test_a_lead_off_mark_is_a_missing_sample(read_text, width):
    rows = lines(*MV[:width]).split("\n")
    rows[300:320] = ["!"] * 20
    expected = np.where(np.isin(range(1200), range(300, 320)), np.nan, MV[:width])
    recording = read_text("\n".join(rows), sampling_rate_hz=500)
    assert_allclose(recording.signals_mv, expected, atol=1e-5)


def test_comments_and_a_second_block_in_any_table(read_text):
    block = "Sample rate: 500 Hz\ntime\tII (mV)\n" + lines(np.arange(1200) / 500, MV[0])
    recording = read_text(block.replace("\n0.5\t", "\t# a note\n0.5\t") + block)
    assert_reads(recording, ("II",), np.tile(MV[0], 2))
    assert codes(recording) == ["time_uneven"]


def test_pins_and_other_sensors_are_no_leads(read_text):
    pin, slow = np.arange(1200) // 100 % 2, np.sin(np.arange(1200) / 99)
    text = "D1\tD2\tO1\tEDABIT\tEMG100C\tRSP\tA2\n"
    text += lines(pin, pin * 0, pin * 0, slow, slow, slow, MV[0])
    assert_reads(read_text(text, sampling_rate_hz=500), ("A2",), MV[0])
    assert_reads(read_text(lines(pin, pin * 0, MV[0]), sampling_rate_hz=500), ("lead 3",), MV[0])


ROWS = np.arange(1200)
BAD_CLOCKS_S = {
    "steps back": ROWS / 500 - 0.2 * (ROWS // 73 == 7),
    "even bursts": ROWS // 100 / 5 + ROWS % 100 / 10_000,
    "packets at a rough rate": ROWS // 10 / 47 + ROWS % 10 / 1e5,
}


@pytest.mark.parametrize("name", BAD_CLOCKS_S)
def test_a_known_rate_overrules_a_bad_clock(read_text, name):
    text = "time (s)\tII (mV)\n" + lines(BAD_CLOCKS_S[name], MV[0])
    for recording in (read_text(text, sampling_rate_hz=500), read_text("fs=500\n" + text)):
        assert_reads(recording, ("II",), MV[0])
        assert codes(recording) == ["time_uneven"]


def test_bursts_are_no_fast_signal_and_no_rate_puts_reversed_rows_right(read_text):
    for stamps_s, rate_hz in [(BAD_CLOCKS_S["even bursts"], None), (ROWS[::-1] / 500, 500)]:
        with pytest.raises(InputError) as refusal:
            read_text("time (s)\tII\n" + lines(stamps_s, MV[0]), sampling_rate_hz=rate_hz)
        assert refusal.value.code == "irregular_time"


@pytest.mark.parametrize(("heading", "per_s"), [("time (s)", 1), ("time", 1e3), ("time", 1e6)])
def test_a_rate_of_10_khz(read_text, heading, per_s):
    text = f"{heading}\tII (mV)\n" + lines(ROWS / 10_000 * per_s, MV[0])
    assert_reads(read_text(text), ("II",), MV[0], 10_000)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("ECG", COUNTS[0] + 340),
        ("ECG", COUNTS[0]),
        ("ECG", COUNTS[0] * 5 + 2048),
        ("ECG", COUNTS[0] // 30 + 128),
        ("ECG", COUNTS[0] * 100),
        ("adc", COUNTS[0] * 5),
        ("ECG (counts)", COUNTS[0] * 5),
    ],
)
def test_counts_have_no_scale_until_units_are_given(read_text, heading, values):
    text = f"{heading}\n{lines(values[:1000])}"
    recording = read_text(text, sampling_rate_hz=500)
    assert (recording.has_scale, codes(recording)) == (False, ["units_assumed"])
    assert 1 < np.ptp(recording.signals_mv) < 1.6
    assert read_text(text, sampling_rate_hz=500, units="uV").has_scale


def edf(*signals):
    made = [writers.edf_signal(lead, label) for label, lead in signals]
    return edfio.Edf(made, data_record_duration=0.1).to_bytes()


@pytest.mark.parametrize("unit", [b".V", b"\xe6V", b"\xef\xbf\xbdV", b"\x83\xcaV", b"uVlt"])
def test_an_ecg_with_a_garbled_unit_is_still_the_ecg(unit):
    content = bytearray(edf(("", COUNTS[1]), ("ECG", COUNTS[0])))
    content[256 + 2 * 96 + 8 : 256 + 2 * 96 + 16] = unit.ljust(8)
    assert_reads(read(bytes(content)), ("ECG",), MV[0])


@pytest.mark.parametrize("names", [("F3", "X9"), ("Fc5.", ""), ("EEG Cz", "Channel 2")])
def test_an_unnamed_channel_of_an_eeg_is_no_ecg(names):
    content = edf(*zip(names, COUNTS, strict=True))
    with pytest.raises(InputError) as refusal:
        read(content)
    assert refusal.value.code == "no_ecg_leads"
    assert_allclose(read(content, leads=(names[1] or "lead 2",)).signals_mv[0], MV[1], atol=1e-5)


def test_an_edf_of_many_signals_must_name_its_ecg():
    assert len(read(edf(*((f"Kanal {n}", COUNTS[0]) for n in range(12)))).leads) == 12
    assert read(edf(("Chest", COUNTS[0]))).leads == ("Chest",)
    for labels in (["square", "ramp", "noise", "sine 5 Hz"], [f"A{n}" for n in range(32)]):
        with pytest.raises(InputError, match="No channel is an ECG"):
            read(edf(*((label, COUNTS[0]) for label in labels)))


@pytest.mark.parametrize(
    ("first_code", "leads"), [(131459, ("ES", "AS")), (131455, ("ECG lead 127", "ECG lead 128"))]
)
def test_fhir_leads_with_different_codes_are_simultaneous(first_code, leads):
    parts = [writers.fhir_part(lead, first_code + i) for i, lead in enumerate(COUNTS)]
    assert_reads(read(writers.bundle(writers.observation(*parts))), leads, MV)


def dicom(first=(), second=()):
    group = writers.dicom_group(COUNTS)
    for definition, more in zip(group.ChannelDefinitionSequence, (first, second), strict=True):
        definition.update(dict(more))
    return writers.dicom_file(group)


@pytest.mark.parametrize("term", ["TEST DATA", "INVALID", ["UNZEROED", "DISCONNECTED"]])
def test_a_dicom_channel_of_no_use_is_left_out(term):
    status = {"ChannelStatus": term}
    assert_reads(recording := read(dicom(status, {"ChannelStatus": "OK"})), ("II",), MV[1])
    assert codes(recording) == ["channel_status"]
    with pytest.raises(InputError, match="marks 'I' as"):
        read(dicom(status, status))
    assert codes(read(dicom(status, status), leads=("I",))) == ["channel_status"]


def test_an_uncalibrated_dicom_channel_has_no_scale():
    assert not read(dicom({"ChannelStatus": "UNCALIBRATED"})).has_scale
    assert not read(dicom({"ChannelSensitivity": None})).has_scale


@pytest.mark.parametrize(
    "delay", [{"ChannelOffset": 2.4}, {"ChannelTimeSkew": 2.4}, {"ChannelSampleSkew": 1200.5}]
)
def test_dicom_channels_stand_at_their_offsets(delay):
    gap = [np.nan] * 1200
    assert_reads(read(dicom(second=delay)), ("I", "II"), [np.r_[MV[0], gap], np.r_[gap, MV[1]]])


@pytest.mark.parametrize(
    ("span", "warnings"), [((0, 1199), []), ((0, 1200), []), ((1, 2000), ["truncated_file"])]
)
def test_scp_ranges(span, warnings):
    recording = read(writers.scp(COUNTS, table=None, span=span))
    assert_reads(recording, ("I", "II"), MV)
    assert codes(recording) == warnings


def scp_with_reference_beat(factor, protected=(81, 120)):
    """Three beats, of which the second is of another type. The reference has half the step."""
    reference = COUNTS[:, 60:140]
    residual = COUNTS.copy()
    section = struct.pack("<3H", 160, 41, 3)
    for kind, start in [(0, 0), (1, 400), (0, 800)]:
        section += struct.pack("<H3I", kind, start + 71, start + 101, start + 130)
        residual[:, start + 70 : start + 130] -= reference[:, 10:70] * (kind == 0)
    is_kept = np.zeros(1200, dtype=bool)
    for start in (0, 400, 800):
        section += struct.pack("<II", start + protected[0], start + protected[1])
        is_kept[start + protected[0] - 1 : start + protected[1]] = True
    stored, at = [], 0
    while at < 1200:
        size = 1 if is_kept[at] else factor
        stored.append(residual[:, at : at + size].mean(axis=1).round().astype(int))
        at += size
    more = {4: section, 5: writers.scp_waveforms(reference * 2, step_nv=2500, order=1)}
    more[6] = writers.scp_waveforms(np.array(stored).T, 5000, 2000 * factor, bimodal=factor > 1)
    return writers.scp(COUNTS, flags=5, more=more)


def test_scp_with_reference_beat_subtraction():
    assert_reads(read(scp_with_reference_beat(1)), ("I", "II"), MV)


def test_scp_with_bimodal_compression():
    recording = read(scp_with_reference_beat(4))
    assert recording.sampling_rate_hz == 500
    assert_allclose(recording.signals_mv[:, 480:520], MV[:, 480:520], atol=1e-6)
    assert_allclose(recording.signals_mv, MV, atol=0.05)
    with pytest.raises(InputError, match="does not fit its data"):
        read(scp_with_reference_beat(4, protected=(82, 120)))


SIGNAL = "{} 16 200 16 0 0 0 {} {}\n"
FIRST, SECOND = (SIGNAL.format("r.dat", 0, name) for name in ("I", "II"))
WFDB_HEADERS = {
    "format 0": "r 3 500 1200\n~ 0 200 16 0 0 0 0 V1\n" + FIRST + SECOND,
    "a line too many": "r 2 500 1200\n" + FIRST + SECOND + SIGNAL.format("r.dat", 0, "V1"),
    "a count too low": "r 1 500 1200\n" + FIRST + SECOND,
    "text below": "r 2 500 1200\n" + FIRST + SECOND + "Recorded at rest\n",
    "block size": "r 2 500 1200\n" + FIRST + SIGNAL.format("r.dat", -512, "II"),
    "folders": "a/b/r 2 500 1200\n" + (FIRST + SECOND).replace("r.dat", "a/b/r.dat"),
    "folders of Windows": "a\\r 2 500 1200\n" + (FIRST + SECOND).replace("r.dat", "a\\r.dat"),
}


@pytest.mark.parametrize("name", WFDB_HEADERS)
def test_wfdb_headers_that_its_own_library_takes(name, tmp_path):
    contents = {"r.hea": WFDB_HEADERS[name].encode(), "r.dat": COUNTS.T.astype("<i2").tobytes()}
    for file_name, content in contents.items():
        (tmp_path / file_name).write_bytes(content)
    sent = read_files([File(*pair) for pair in contents.items()], ReadOptions())
    with open_file(tmp_path / "r.hea") as opened:
        for recording in (sent, opened):
            assert_reads(recording, ("I", "II"), MV)
            assert codes(recording) == ["data_ignored"] * (name == "a line too many")


@pytest.mark.parametrize(
    "entry", [(0, 0, 1, 0, 0), (9, 8, 1, 0, 0), (2, 99, 1, 0, 1), (2, 2, 0, 7, 1), (1, 1, 1, 5, 0)]
)
def test_a_faulty_huffman_table_is_refused(entry):
    with pytest.raises(InputError, match="Huffman table is not valid"):
        read(writers.scp_with_tables(beats(200), [[(1, 1, 1, 0, 0), entry]]))


def test_a_header_without_samples_is_no_recording():
    with pytest.raises(InputError, match="before its first sample"):
        read(writers.ishne(COUNTS)[: -2 * COUNTS.size])
