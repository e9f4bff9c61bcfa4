import tempfile
from datetime import datetime

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

import spikebeat
from spikebeat import InputError
from spikebeat.formats import File, ReadOptions, read_files

STORED = np.tile(np.array([0, 200, -100, 50], dtype="<i2"), 250)
HEADER = "a 1 360 1000\na.dat 16 200/mV 16 0 0 0 0 II\n"


def upload(header=HEADER, data=STORED, **options):
    files = [File("a.dat", data.tobytes()), File("renamed.txt", header.encode())]
    return read_files(files, ReadOptions(**options))


@pytest.mark.parametrize("name", ["mitdb/101", "svdb/800", "ludb/1", "vfdb/418"])
def test_real_records_read_as_the_library_reads_them(data_dir, name):
    recording, reference = spikebeat.read(data_dir / name), wfdb.rdrecord(data_dir / name)
    assert (recording.format, recording.sampling_rate_hz) == ("wfdb", reference.fs)
    assert recording.warnings == ()
    assert_allclose(recording.signals_mv, reference.p_signal.T, atol=1e-6)


@pytest.mark.parametrize("storage_format", ["16", "24", "32", "80", "212", "516"])
@pytest.mark.parametrize("suffix", [".hea", ".dat", ""])
def test_a_written_record_reads_back(tmp_path, pulses_mv, storage_format, suffix):
    signals_mv = pulses_mv.copy()
    signals_mv[1, 7] = np.nan
    start = datetime(2020, 2, 1, 10, 30)
    wfdb.wrsamp(
        "a",
        fs=360,
        units=["mV", "uV"],
        sig_name=["II", "V1"],
        p_signal=signals_mv.T * [1, 1000],
        fmt=[storage_format] * 2,
        adc_gain=[100, 0.1],
        baseline=[-20, 5],
        base_datetime=start,
        write_dir=str(tmp_path),
    )
    recording = spikebeat.read(tmp_path / f"a{suffix}")
    assert (recording.leads, recording.start_time, recording.warnings) == (("II", "V1"), start, ())
    assert_allclose(recording.signals_mv, signals_mv, atol=0.0051)


def test_several_samples_a_frame_keep_the_true_rate():
    header = "a 2 90 200\na.dat 16x4 200/mV 16 0 0 0 0 II\na.dat 16 200/mV 16 0 0 0 0 V\n"
    recording = upload(header)
    assert (recording.sampling_rate_hz, recording.leads) == (360, ("II",))
    assert_allclose(recording.signals_mv[0], STORED.reshape(200, 5)[:, :4].ravel() / 200)
    with pytest.raises(InputError, match="different rates"):
        upload(header, leads=("II", "V"))


@pytest.mark.parametrize(
    ("gain", "codes"),
    [("200", []), ("0.2/µV", []), ("2E5/V", []), ("0", ["units_assumed"])],
)
def test_gain_and_units(gain, codes):
    recording = upload(HEADER.replace("200/mV", gain))
    assert [notice.code for notice in recording.warnings] == codes
    assert_allclose(recording.signals_mv[0], STORED / 200, atol=1e-6)


def test_a_header_without_a_rate_gets_no_default():
    with pytest.raises(InputError) as refusal:
        upload("a 1\na.dat 16\n")
    assert refusal.value.code == "missing_sampling_rate"
    assert upload("a 1\na.dat 16\n", sampling_rate_hz=500).duration_s == 2


def test_data_of_another_record_are_noticed():
    [notice] = upload(HEADER.replace("0 0 0 0 II", "0 0 1234 0 II")).warnings
    assert notice.code == "checksum_mismatch"


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("1000", "1001", "invalid_file"),
        ("1000", "999999999999", "too_long"),
        ("360", "360,5", "invalid_file"),
        ("200/mV", "200,5/mV", "invalid_file"),
        ("a 1", "a 2", "invalid_file"),
        ("a 1", "a 65", "too_many_channels"),
        ("a 1", "a 0", "no_ecg_leads"),
        ("a 1", "a/2 1", "invalid_file"),
        ("dat 16", "dat 17", "unsupported_format"),
        ("dat 16", "dat 516", "invalid_file"),
        ("dat 16", "dat 16:999999999999", "invalid_file"),
        ("dat 16", "dat 16+999999999999", "invalid_file"),
        ("dat 16", "dat 516x999999999", "too_large"),
        ("a.dat", "b.dat", "missing_file"),
        ("/mV", "/mmHg", "no_ecg_leads"),
    ],
)
def test_a_bad_header_is_refused_and_leaves_no_scratch_file(monkeypatch, tmp_path, old, new, code):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(InputError) as refusal:
        upload(HEADER.replace(old, new))
    assert refusal.value.code == code
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["../a.dat", "..\\a.dat", "{}/a.dat", "file://{}/a.dat", "link"])
def test_a_header_cannot_reach_outside_its_folder(tmp_path, name):
    (tmp_path / "a.dat").write_bytes(STORED.tobytes())
    folder = tmp_path / "inner"
    folder.mkdir()
    (folder / "link").symlink_to(tmp_path / "a.dat")
    (folder / "a.hea").write_text(HEADER.replace("a.dat", name.format(tmp_path)))
    with pytest.raises(InputError, match="beside the header") as refusal:
        spikebeat.read(folder / "a.hea")
    assert refusal.value.code == "invalid_file"


def test_an_uploaded_header_never_finds_a_file_on_disk(monkeypatch, tmp_path, read_text):
    (tmp_path / "a.dat").write_bytes(STORED.tobytes())
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"needs the data file 'a\.dat'"):
        read_text(HEADER)


def test_files_that_the_header_does_not_name_are_reported():
    files = [File("a.hea", HEADER.encode()), File("C:\\ecg\\a.dat", STORED.tobytes())]
    [notice] = read_files([*files, File("a.atr", b"\0\1")], ReadOptions()).warnings
    assert notice.code == "files_ignored"


def segmented(
    master="m/4 2 360 2360\nm_layout 0\none 1000\n~ 360\ntwo 1000\n", two="two 1 360 1000"
):
    texts = {
        "renamed": master,
        "m_layout.hea": "m_layout 2 360 0\n~ 0 1/mV 8 0 0 0 0 II\n~ 0 1/mV 8 0 0 0 0 V\n",
        "one.hea": "one 2 360 1000\na.dat 16 200/mV 16 0 0 0 0 V\nb.dat 16 200 16 0 0 0 0 II\n",
        "two.hea": f"{two}\na.dat 16 0.1/uV 16 0 0 0 0 II\n",
    }
    files = [File(name, text.encode()) for name, text in texts.items()]
    data = [File(name, STORED.tobytes()) for name in ("a.dat", "b.dat")]
    return read_files(data + files[::-1], ReadOptions())


def test_segments_keep_their_own_gains_signals_and_places():
    recording = segmented()
    assert (recording.leads, recording.warnings) == (("V", "II"), ())
    assert_allclose(recording.signals_mv[0], [*STORED / 200, *[np.nan] * 1360], atol=1e-6)
    expected_mv = [*STORED / 200, *[np.nan] * 360, *STORED / 100]
    assert_allclose(recording.signals_mv[1], expected_mv, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"two": "two 1 250 1000"}, "invalid_file"),
        ({"two": "two 1 360 900"}, "invalid_file"),
        ({"master": "m/1 1 360 999\none 1000\n"}, "invalid_file"),
        ({"master": "m/1 1 360\n../one 1000\n"}, "invalid_file"),
        ({"master": "m/1 1 360\nthree 1000\n"}, "missing_file"),
        ({"master": "m/1 1 360\n~ 1000\n"}, "empty_input"),
        ({"master": "m/2 1 360\none 1000\n~ 99999999999\n"}, "too_long"),
    ],
)
def test_segments_that_do_not_fit_are_refused(change, code):
    with pytest.raises(InputError) as refusal:
        segmented(**change)
    assert refusal.value.code == code


def test_a_record_cannot_be_its_own_segment(tmp_path):
    (tmp_path / "a.hea").write_text("a/1 1 360 10\na 10\n")
    with pytest.raises(InputError, match="has segments itself"):
        spikebeat.read(tmp_path / "a.hea")


def packed(storage_format, counts):
    """Two interleaved signals, in the formats that the library cannot write."""
    first, second, third = (counts & 0x3FF).reshape(-1, 3).T
    return {
        8: np.diff(counts.reshape(-1, 2), axis=0, prepend=0).astype("i1"),
        61: counts.astype(">i2"),
        160: (counts + 32768).astype("<u2"),
        310: (first << 1 | (third & 31) << 11 | second << 17 | third >> 5 << 27).astype("<u4"),
        311: (first | second << 10 | third << 20).astype("<u4"),
    }[storage_format]


@pytest.mark.parametrize("storage_format", [8, 61, 160, 310, 311])
def test_the_rarer_storage_formats(storage_format):
    counts = STORED[:996].astype(int) // 5
    header = "a 2 360 498\n" + f"a.dat {storage_format}+3 40/mV\n" * 2
    data = packed(storage_format, counts)
    recording = upload(header, np.frombuffer(b"abc" + data.tobytes(), "u1"))
    assert_allclose(recording.signals_mv, counts.reshape(-1, 2).T / 40)


def test_an_earlier_header_beside_the_record_is_passed_over():
    earlier = File("a.hea-", HEADER.replace("II", "V1").encode())
    files = [earlier, File("a.hea", HEADER.encode()), File("a.dat", STORED.tobytes())]
    assert read_files(files, ReadOptions()).leads == ("II",)


def test_a_huge_header_is_refused_unread():
    with pytest.raises(InputError, match="larger than 1 MB"):
        upload(HEADER + "\n" * 10**6)
