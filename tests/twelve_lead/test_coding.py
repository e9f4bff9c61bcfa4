import shutil
from dataclasses import replace

import numpy as np
import pytest

from spikebeat import ArtifactError, InputError, read
from spikebeat.models.files import bundled_folder
from spikebeat.recording import LEADS
from spikebeat.twelve_lead import decode, encode, load_autoencoder
from spikebeat.twelve_lead.averaging import average_cycle
from spikebeat.twelve_lead.leads import with_derived_leads

VERSION_1_VALUES = [-0.51884, 0.44729, -0.39785, 0.77569]  # from release 0.2.0


@pytest.fixture(scope="module")
def encoding(ecg):
    return encode(ecg())


def codes(encoding):
    return {notice.code for notice in encoding.warnings}


def cycle_of(values):
    return np.array(list(decode(values).leads.values()))


def test_the_stated_error_is_that_of_the_decoded_cycle(encoding, ecg, model):
    cycle_mv, _ = average_cycle(ecg(), model.detector, model.parameters.averaging)
    mse_mv2 = np.mean((cycle_of(encoding.values) - cycle_mv) ** 2)
    assert encoding.reconstruction_error.mse_mv2 == pytest.approx(mse_mv2, rel=0.01)
    assert encoding.reconstruction_error.relative < 0.35
    assert tuple(decode(encoding.values).leads) == LEADS


def test_an_unknown_scale_is_not_encoded(ecg):
    with pytest.raises(InputError, match="give `units`"):
        encode(replace(ecg(), has_scale=False))


def test_only_the_real_classes_are_offered(encoding):
    real = "NORM LPFB WPW LMI PLMI IMI AMI ISCIN ISCIL ISCAS ISCAL CLBBB LVH"
    assert " ".join(encoding.probabilities) == " ".join(encoding.thresholds) == real
    assert max(encoding.probabilities, key=encoding.probabilities.get) == "NORM"


def test_the_last_80_values_are_the_same_for_every_recording(encoding, ecg):
    other = encode(ecg([("V", 1 + second) for second in range(8)]))
    same = np.equal(encoding.values, other.values)
    assert same.tolist() == [False] * 160 + [True] * 80


def test_rounded_values_still_decode(encoding):
    for stored in (np.round(encoding.values, 3), np.float16(encoding.values)):
        np.testing.assert_allclose(cycle_of(stored), cycle_of(encoding.values), atol=0.005)


@pytest.mark.parametrize(
    "values", [[], [0] * 160, [[0] * 240], ["a"] * 240, [np.nan] * 240, [1e300] * 240, None]
)
def test_what_is_no_list_of_240_numbers_is_refused(values):
    with pytest.raises(InputError) as refusal:
        decode(values)
    assert refusal.value.code == "invalid_values"


def test_recorded_limb_leads_change_nothing_and_swapped_ones_are_noticed(encoding, ecg):
    twelve = replace(ecg(), signals_mv=with_derived_leads(ecg().signals_mv), leads=LEADS)
    assert (codes(encoding), codes(encode(twelve))) == ({"leads_derived"}, set())
    assert encode(twelve).values == encoding.values
    swapped = encode(replace(twelve, leads=[*LEADS[:3], "aVL", "aVR", *LEADS[5:]]))
    assert "from I and II: aVR, aVL." in swapped.warnings[0].message


def test_swapped_arm_electrodes_are_noticed_and_a_right_axis_is_not(ecg):
    def swap_arms(signals_mv, times_s):
        signals_mv[:2] = -signals_mv[0], signals_mv[1] - signals_mv[0]

    def turn_qrs(signals_mv, times_s):
        signals_mv[0, np.abs(times_s % 1 - 0.5) < 0.05] *= -1

    beats = [("N", second + 0.5) for second in range(10)]
    assert "arm_leads_reversed" in codes(encode(ecg(beats, spoil=swap_arms)))
    assert "arm_leads_reversed" not in codes(encode(ecg(beats, spoil=turn_qrs)))


def test_doubtful_input_gets_a_warning(ecg):
    leads_mv = [np.roll(lead_mv, 15 * row) for row, lead_mv in enumerate(ecg().signals_mv)]
    jumbled = replace(ecg(), signals_mv=leads_mv * np.array([[1], [-1]] * 4))
    assert "poor_reconstruction" in codes(encode(jumbled))
    assert "unusual_voltage" in codes(encode(replace(ecg(), signals_mv=10 * ecg().signals_mv)))
    assert "few_beats" in codes(encode(ecg(duration_s=2)))
    assert "excerpt_used" in codes(encode(ecg(rate_hz=100, duration_s=70)))


def test_one_ecg_in_three_formats_has_the_same_values(formats_dir):
    names = ["aecg/hl7_example.xml", "dicom/Example.dcm", "scp/Example.scp"]
    first, *others = (encode(read(formats_dir / name)).values for name in names)
    np.testing.assert_allclose(others, [first] * 2, atol=1e-3)


def test_a_damaged_artifact_is_refused(tmp_path):
    folder = shutil.copytree(bundled_folder() / "autoencoder", tmp_path / "copy")
    (folder / "decoder.onnx").write_bytes(b"")
    for wrong in (folder, bundled_folder() / "rhythm"):
        with pytest.raises(ArtifactError) as refusal:
            load_autoencoder(wrong)
        assert refusal.value.code == "corrupt_artifact"


def test_version_1_encodes_as_it_did_and_its_stored_values_still_decode(ecg):
    first = load_autoencoder(bundled_folder() / "autoencoder" / "version1")
    stored = encode(ecg(), model=first)
    assert stored.values[:4] == pytest.approx(VERSION_1_VALUES, abs=1e-3)
    assert decode(stored.values).model == first.info != load_autoencoder().info
