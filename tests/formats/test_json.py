import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spikebeat import InputError


def test_leads_are_read_in_order_with_null_as_missing(read_text, pulses_mv):
    first, second = (pulses_mv * 1000).tolist()
    first[3] = None
    document = {"sampling_rate_hz": 360, "units": "uV", "leads": {"V1": first, "II": second}}
    recording = read_text(json.dumps(document))
    expected_mv = pulses_mv.copy()
    expected_mv[0, 3] = np.nan
    assert (recording.format, recording.sampling_rate_hz) == ("json", 360)
    assert (recording.leads, recording.warnings) == (("V1", "II"), ())
    assert_allclose(recording.signals_mv, expected_mv, atol=1e-6)


def test_the_rate_may_come_from_the_caller(read_text):
    assert read_text('{"leads": {"II": [0, 1]}}', sampling_rate_hz=250).sampling_rate_hz == 250


@pytest.mark.parametrize(
    ("members", "code", "cause"),
    [
        ('"leads": {"II": [0, "1"]}', "invalid_file", "Sample 1 of lead 'II'"),
        ('"leads": {"II": [0, true]}', "invalid_file", "Sample 1 of lead 'II'"),
        ('"leads": {"II": [[0, 1]]}', "invalid_file", "Sample 0 of lead 'II'"),
        ('"leads": {"II": [0], "V1": [0, 1]}', "invalid_file", "1 to 2 samples"),
        ('"leads": {"II": [0], "II": [1]}', "invalid_file", "repeats the name 'II'"),
        ('"leads": {"time": [0], "II": [1]}', "invalid_file", "'time' is a time"),
        ('"leads": [0, 1]', "invalid_file", "`leads` does not map"),
        ('"leads": {"II": [0]}, "unit": "uV"', "invalid_file", "unknown field 'unit'"),
        ('"leads": {"II": [0]}, "units": 1', "invalid_file", "`units` is not"),
        ('"leads": {"II": [0,]}', "invalid_file", "line 1, column"),
        pytest.param('"leads": ' + "[" * 100_000, "invalid_file", "nested", id="nested"),
        ('"leads": {"II": [0]}, "units": "mmHg"', "unknown_units", "'mmHg'"),
        ('"leads": {"II": [1e999]}', "invalid_signal", "infinite"),
        ('"leads": {}', "no_ecg_leads", "No channel"),
        ('"signal": [0]', "unsupported_format", "no `leads`"),
    ],
)
def test_a_fault_is_named(read_text, members, code, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_text('{"sampling_rate_hz": 360, ' + members + "}")
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("rate", "code"),
    [
        ("null", "missing_sampling_rate"),
        ('"360"', "invalid_file"),
        ("true", "invalid_file"),
        *((rate, "unsupported_sampling_rate") for rate in ("0", "-360", "99", "1e999", "NaN")),
    ],
)
def test_an_unusable_rate_is_refused(read_text, rate, code):
    with pytest.raises(InputError) as refusal:
        read_text(f'{{"sampling_rate_hz": {rate}, "leads": {{"II": [0, 1]}}}}')
    assert refusal.value.code == code


def test_fhir_samples_in_a_long_list_are_refused(read_text):
    sampled = {"period": 2, "data": [0.5] * 1000}
    with pytest.raises(InputError, match="data is not a string"):
        read_text(json.dumps({"valueSampledData": sampled, "resourceType": "Observation"}))


@pytest.mark.parametrize("fault", ["\0\0\0 0.5", "0.5 0.5", "", "nul", "nulls", "1e", "-"])
def test_a_fault_in_a_long_list_is_never_passed_over(read_text, fault):
    with pytest.raises(InputError, match="malformed at line 1"):
        read_text('{"leads": {"II": [' + "0.5, " * 500 + fault + ", 0.5]}}", sampling_rate_hz=360)
