import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spikebeat
from spikebeat import InputError, LimitError
from spikebeat.formats import File, ReadOptions, read_files

CSV = "time,II (mV),V1\n" + "".join(f"{row / 250},{row % 3},0.{row % 7}\n" for row in range(30))
JSON = '{"sampling_rate_hz": 250, "units": "mV", "leads": {"II": [0, 1, null, 0.5]}}'
HEADER = "a 2 250 10\na.dat 212x1:0+0 200(0)/mV 12 0 0 0 0 II\na.dat 212 200 12 0 0 5 0 V\n"


@pytest.mark.parametrize(("content", "expected"), [(CSV, "csv"), (JSON, "json")])
def test_the_content_decides_and_not_the_name(tmp_path, content, expected):
    (tmp_path / "ecg.hea").write_text(content)
    assert spikebeat.read(str(tmp_path / "ecg.hea"), leads="II").format == expected


@pytest.mark.parametrize(
    ("contents", "code"),
    [
        ([], "empty_input"),
        ([b" \n"], "empty_input"),
        ([b"time,II\n"], "empty_input"),
        ([gzip.compress(CSV.encode(), mtime=0)[:-9]], "invalid_file"),
        ([b"<ecg>1,2,3</ecg>"], "unsupported_format"),
        ([b"no recording"], "unsupported_format"),
        ([CSV.encode()] * 2, "too_many_files"),
        ([HEADER.encode()] * 2, "too_many_files"),
    ],
)
def test_what_is_not_one_recording_is_refused(contents, code):
    with pytest.raises(InputError) as refusal:
        read_files([File("ecg.csv", content) for content in contents], ReadOptions())
    assert refusal.value.code == code


@pytest.mark.parametrize("name", ["absent.csv", "", "x" * 300])
def test_a_path_that_is_no_file_is_an_input_error(tmp_path, name):
    with pytest.raises(InputError) as refusal:
        spikebeat.read(tmp_path / name)
    assert refusal.value.code == "missing_file"


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("SPIKEBEAT_MAX_SIZE_MB", "0.0001"),
        ("SPIKEBEAT_MAX_UNPACKED_MB", "0.0001"),
        ("SPIKEBEAT_MAX_DURATION_S", "0.1"),
        ("SPIKEBEAT_MAX_CHANNELS", "1"),
    ],
)
def test_each_limit_is_set_by_the_variable_that_its_refusal_names(
    monkeypatch, tmp_path, variable, value
):
    (tmp_path / "ecg.csv").write_text(CSV)
    monkeypatch.setenv(variable, value)
    with pytest.raises(LimitError, match=variable):
        spikebeat.read(tmp_path / "ecg.csv")


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([CSV, JSON, HEADER]),
    st.lists(
        st.tuples(
            st.integers(0, 90),
            st.integers(0, 4),
            st.text('019.,;-e"/:x \t\n\0\x1cµ', max_size=4)
            | st.sampled_from(["1e308", "1e-320", "nan", "inf", "9" * 17]),
        ),
        max_size=3,
    ),
)
def test_a_damaged_file_gives_a_recording_or_an_input_error(text, edits):
    for start, length, insert in edits:
        text = text[:start] + insert + text[start + length :]
    data = [File("a.dat", bytes(range(30)))] if "212" in text else []
    try:
        recording = read_files([File("main", text.encode()), *data], ReadOptions())
    except InputError:
        return
    assert not np.isinf(recording.signals_mv).any()
