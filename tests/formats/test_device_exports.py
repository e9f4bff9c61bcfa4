"""Kardia, CardioSoft, Schiller, MFER, OpenSignals and Withings, beyond their round trips."""

import struct
from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spikebeat
from formats import device_writers as w
from formats.writers import MV_PER_COUNT, START, beats, codes, read, zipped
from spikebeat import InputError

COUNTS = beats()
MV = COUNTS * MV_PER_COUNT
BITALINO = np.round(512 + MV * 1024 / 3)


def assert_holds(recording, signals_mv, atol=1e-5):
    assert_allclose(recording.signals_mv, signals_mv, atol=atol)


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return f"{caught.value.code}: {caught.value.detail}"


@pytest.mark.parametrize("name", ["cardiosoft", "schiller", "mfer", "matlab", "numpy"])
def test_the_patient_is_read(name):
    who = read(w.WRITERS[name](COUNTS)).identity
    assert (who.patient_id, who.family_name, who.given_name) == ("4711", "Doe", "Jane")
    assert (who.birth_date, who.sex) == (date(1960, 4, 3), "female")


def test_kardia_has_up_to_twelve_leads_and_tells_of_damage():
    recording = read(w.kardia(np.tile(COUNTS, (6, 1)), b" 23456789abc"))
    assert " ".join(recording.leads) == "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"
    content = w.kardia(COUNTS)
    assert codes(read(content[:-8] + b"\x7f" + content[-7:])) == ["checksum_mismatch"]
    assert "repeats a block" in refusal(w.kardia(COUNTS, b"  "))
    assert "over 200 blocks" in refusal(content + w.atc_block(b"ann ", b"") * 200)


@pytest.mark.parametrize("turn", [1, 500])
def test_cardiosoft_leads_take_turns_by_the_sample_or_by_the_second(turn):
    recording = read(w.cardiosoft(w.cardiosoft_disclosure(COUNTS, turn, ("I", "2"))))
    assert recording.leads == ("I", "ECG 2")
    assert_holds(recording, MV)


def test_cardiosoft_prefers_the_resting_strip_to_a_short_disclosure():
    strip = w.cardiosoft_strip(COUNTS)
    short, long = (
        read(w.cardiosoft(strip, w.cardiosoft_disclosure(beats(n)))) for n in (2000, 30_000)
    )
    assert (short.duration_s, codes(short)) == (3, ["data_ignored"])
    assert (long.duration_s, codes(long)) == (60, [])
    assert "no_ecg_leads" in refusal(w.cardiosoft())


def test_cardiosoft_strips_of_an_exercise_test_keep_their_times():
    strips = "".join(
        w.tags(Strip=w.tags(Time=w.tags(Minute=1, Second=second)) + w.cardiosoft_leads(COUNTS))
        for second in (0, 4)
    )
    recording = read(w.cardiosoft(w.tags(StripData=w.CARDIOSOFT_SETTINGS + strips)))
    assert_holds(recording, np.hstack([MV, np.full((2, 500), np.nan), MV]))
    assert recording.start_time == START + timedelta(minutes=1)


def test_an_empty_place_in_a_list_is_a_missing_sample():
    content = w.schiller(COUNTS).replace(b"<data>0,1,3,", b"<data>0,,,")
    assert_allclose(read(content).signals_mv[0], [0, np.nan, np.nan, *MV[0, 3:]], atol=1e-5)


def test_schiller_tells_what_it_does_not_read():
    content = w.schiller(COUNTS)
    assert codes(read(w.schiller(COUNTS, w.schiller_wave(COUNTS)))) == ["data_ignored"]
    assert "'BASE64'" in refusal(content.replace(b"COMMASEPARATE", b"BASE64"))
    assert "exponent '2'" in refusal(content.replace(b"<exponent>1", b"<exponent>2"))
    assert "no_ecg_leads" in refusal(content.replace(b"ECG_RHYTHMS", b"ECG_AVERAGES"))


def test_mfer_channels_have_their_own_definitions():
    ecg = (COUNTS[0] * 5 + 1000).astype(">i4")
    ecg[7] = -99999
    content = w.mfer_header(1) + w.tlv(0x05, b"\4") + w.tlv(0x04, b"\5")
    content += w.mfer_channel(0, w.tlv(0x0A, b"\4"), w.tlv(0x04, b"\1"), w.tlv(0x0B, b"\0\2\1"))
    content += b"\x3f\1\x80" + w.tlv(0x09, (4166).to_bytes(2)) + w.tlv(0x0A, b"\2")
    content += w.tlv(0x0C, b"\0\xfa\1") + w.tlv(0x0D, struct.pack(">i", -1000))
    content += w.tlv(0x12, struct.pack(">i", -99999)) + b"\0\0"
    content += w.mfer_channel(2, w.tlv(0x09, b"\0\xa0"))  # breathing, in volts
    content += w.mfer_channel(3, w.tlv(0x09, b"\x1f"))
    others = COUNTS[1].astype(">i2").reshape(-1, 5)
    rows = (
        b"\0\1" + a.tobytes() + b.tobytes() * 2
        for a, b in zip(ecg.reshape(-1, 5), others, strict=True)
    )
    recording = read(content + w.tlv(0x1E, b"".join(rows)))
    assert (recording.leads, codes(recording)) == (("ECG 1", "ECG NASA"), ["channels_ignored"])
    assert_holds(recording, np.where(np.arange(3000).reshape(2, -1) == 7, np.nan, MV))


def test_mfer_frames_follow_each_other_or_their_pointers():
    frame = w.mfer_frame(COUNTS, 100)
    dominant = w.tlv(0x08, b"\x09") + w.mfer_frame(COUNTS[:, :300]) + w.tlv(0x08, b"\1")
    pointer = w.tlv(0x07, (3500).to_bytes(4))
    recording = read(w.mfer_header(2) + dominant + frame + frame + pointer + frame)
    assert_holds(recording, np.hstack([MV, MV, np.full((2, 500), np.nan), MV]))


def test_an_mfer_channel_may_end_before_the_others():
    header = w.mfer_header(2) + w.tlv(0x04, (500).to_bytes(2)) + w.tlv(0x06, b"\3")
    header += w.mfer_channel(0, w.tlv(0x06, b"\1"))
    values = np.concatenate([COUNTS[0, :500], COUNTS[1]]).astype(">i2")
    recording = read(header + w.tlv(0x1E, values.tobytes()))
    assert_holds(recording, [[*MV[0, :500], *[np.nan] * 1000], MV[1]])


@pytest.mark.parametrize(
    ("definition", "cause"),
    [
        (w.tlv(0x0E, b"\0\2"), "Compressed"),
        (w.tlv(0x0A, b"\x09"), "Compressed"),
        (w.tlv(0x0B, b""), "missing_sampling_rate"),
        (w.tlv(0x08, b"\x28"), "no_ecg_leads"),  # an EEG
        (w.tlv(0x0C, b"\1\0\1"), "no_ecg_leads"),  # in mmHg
        (w.tlv(0x82, b"4712"), "several patients"),
        (w.tlv(0x05, b"\1"), "longer than its definition"),
    ],
)
def test_mfer_refusals(definition, cause):
    assert cause in refusal(w.mfer_header(2) + definition + w.mfer_frame(COUNTS))


def test_opensignals_counts_become_millivolts_and_other_sensors_no_leads():
    device = w.opensignals_device(["EDA", "ECG", "RAW", "EMG"])
    content = w.opensignals_text((device, BITALINO[[1, 0, 1, 1]]))
    recording = read(content)
    assert (recording.leads, codes(recording)) == (("A2",), ["channels_ignored"])
    assert_holds(recording, MV[:1], atol=0.002)
    assert "nSeq" not in recording.warnings[0].message
    assert "no_ecg_leads" in refusal(content.replace(b'"ECG"', b'"BVP"').replace(b"RAW", b"EEG"))


def test_opensignals_devices_stand_side_by_side_in_their_order(tmp_path):
    plux = {"device": "biosignalsplux", "resolution": [16], "position": 1, "time": "10:30:15.29"}
    path = tmp_path / "two.txt"
    path.write_bytes(
        w.opensignals_text(
            (w.opensignals_device(["ECG"], **plux), np.round(2**15 + MV[1:] * 2**16 * 1.019 / 3)),
            (w.opensignals_device(["ECG"], time="10:30:15.29"), BITALINO[:1]),
        )
    )
    with spikebeat.open_file(path) as recording:
        assert_allclose(recording.excerpt_mv(0, recording.sample_count), MV, atol=0.002)
    assert recording.leads == ("A1", "A1 (2)")
    assert recording.start_time == START + timedelta(milliseconds=29)
    assert_holds(spikebeat.read(path), MV, atol=0.002)


@pytest.mark.parametrize(("labels", "lead"), [(["EDA", "ECG"], "ECG"), (["EMG", "chest"], "A2")])
def test_an_opensignals_label_tells_a_sensor_that_was_not_set(labels, lead):
    device = w.opensignals_device(["RAW", "RAW"], label=labels)
    recording = read(w.opensignals_text((device, BITALINO)))
    assert (recording.leads, recording.has_scale) == ((lead,), False)


@pytest.mark.parametrize("title", ["JSON", "OpenSignals"])
def test_the_header_of_the_first_bitalino(title):
    header = (
        f'# {title} Text File Format\n# {{"SamplingFrequency": "500", "ColumnLabels": ["SeqN", '
        '"Digital0", "Digital1", "ECG", "EDA"], "StartDateTime": "2020-2-1 10:30:15"}\n'
    )
    recording = read(header.encode() + w.opensignals(COUNTS).split(b"\n", 2)[2])
    assert (recording.leads, recording.sampling_rate_hz) == (("ECG",), 500)
    assert (recording.start_time, recording.has_scale) == (START, False)
    assert np.corrcoef(recording.signals_mv[0], MV[0])[0, 1] > 0.999


def test_a_damaged_first_row_below_a_devices_header_is_reported():
    header, rows = w.opensignals(COUNTS).split(b"EndOfHeader\n0\t0\t")
    assert "Line 4" in refusal(header + b"EndOfHeader\n0\t#REF!\t" + rows)


def test_an_opensignals_header_that_does_not_fit_is_refused():
    content = w.opensignals(COUNTS)
    assert "no JSON" in refusal(content.replace(b'"column"', b'"columns"'))
    assert "columns" in refusal(content.replace(b'"nSeq", ', b'"nSeq", "I2", '))
    assert "columns" in refusal(content.replace(b'"nSeq", ', b""))


@pytest.mark.parametrize("seed", range(3))
def test_withings_reads_back(seed):
    lead = np.random.default_rng(seed).integers(-200, 200, 40_000)  # beyond the csv module's cell
    recording = read(w.withings(w.withings_row(lead)))
    assert (recording.format, recording.leads, recording.start_time) == ("withings", ("I",), START)
    assert (recording.sampling_rate_hz, recording.warnings) == (500, ())
    assert_holds(recording, [lead * MV_PER_COUNT])


def test_of_several_withings_rows_the_newest_ecg_is_read():
    rows = [
        w.withings_row(COUNTS[1], "2020-01-01 10:00:00"),
        w.withings_row(COUNTS[0]),
        w.withings_row(COUNTS[1], "2021-01-01 10:00:00", "Phonocardiogram"),
    ]
    recording = read(w.withings(*rows))
    assert (recording.start_time, codes(recording)) == (START, ["data_ignored"])
    assert_holds(recording, MV[:1])
    assert "no_ecg_leads" in refusal(w.withings(rows[2]))
    assert codes(read(w.withings(w.withings_row(COUNTS[0], duration_s=30)))) == ["truncated_file"]


def test_a_refusal_or_a_warning_names_the_files():
    assert "office document" in refusal(
        zipped({"[Content_Types].xml": "<a/>", "word/a.xml": "<a/>"})
    )
    two = {"a.atc": w.kardia(COUNTS), "b.mwf": w.mfer(COUNTS)}
    assert "'a.atc', 'b.mwf'" in refusal(zipped(two))
    record = {"a.hea": "a 1 500\na.dat 16 200/mV\n", "a.dat": COUNTS[0].astype("<i2").tobytes()}
    assert "'a.atc', 'b.mwf'" in read(zipped(record | two)).warnings[-1].message
