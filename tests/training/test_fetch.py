"""`fetch_databases` against a local server that is laid out like PhysioNet."""

import dataclasses
import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from spikebeat.errors import SpikebeatError
from spikebeat_training.fetch import DEFAULT_DATABASES, fetch_databases
from spikebeat_training.physionet import SOURCES

MITDB = ["100.atr", "100.dat", "100.hea", "101.atr", "101.dat", "101.hea", "ANNOTATORS"]


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def files_under(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.path.removeprefix("/files/")
        self.server.requested.append(path)
        fault = self.server.fault_once.pop(path, None)
        if path not in self.server.files or fault == "busy":
            self.send_error(503 if fault else 404)
            return
        content = self.server.files[path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[:3] if fault == "cut" else content)

    def log_message(self, *_):
        pass


class Mirror(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/files/"
        self.files = {}
        self.fault_once = {}
        self.requested = []

    def publish(self, project, paths):
        """Serve a file for each path, whose content is that path, and their checksums."""
        self.files |= {f"{project}/{path}": path.encode() for path in paths}
        lines = [f"{sha256(path.encode())} {path}\n" for path in paths]
        self.files[f"{project}/SHA256SUMS.txt"] = "".join(lines).encode()


@pytest.fixture
def mirror():
    with Mirror() as server:
        server.publish("mitdb/1.0.0", MITDB)
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def data_dir(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def fetch(mirror, data_dir):
    def run(*names, records=None):
        fetch_databases(names, data_dir, base_url=mirror.url, records=records)

    return run


@pytest.fixture
def challenge(mirror, monkeypatch):
    """Publish a small Challenge 2017, which has no checksum list, and pin its checksums."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in ["A00002.hea", "A00002.mat", "A00001.hea", "A00001.mat", "../../A00003.hea"]:
            archive.writestr(f"training2017/{name}", name)
    files = {"training2017.zip": buffer.getvalue(), "REFERENCE-v3.csv": b"A00001,N\nA00002,A\n"}
    mirror.files |= {f"challenge-2017/1.0.0/{name}": content for name, content in files.items()}
    pins = {name: sha256(files[name]) for name in SOURCES["cinc2017"].pinned_sha256}
    source = dataclasses.replace(SOURCES["cinc2017"], pinned_sha256=pins)
    monkeypatch.setitem(SOURCES, "cinc2017", source)


def test_every_default_database_has_a_source():
    assert set(DEFAULT_DATABASES) <= set(SOURCES)


@pytest.mark.parametrize(
    ("name", "project", "wanted", "unwanted"),
    [
        ("mitdb", "mitdb/1.0.0", MITDB, ["100.xws", "102-0.atr", "x_mitdb/x_108.dat"]),
        ("svdb", "svdb/1.0.0", ["800.atr", "800.dat", "800.hea"], ["800.hea-"]),
        ("nstdb", "nstdb/1.0.0", ["em.dat", "em.hea"], ["118e06.dat", "old/oldem.dat"]),
        ("afdb", "afdb/1.0.0", ["04015.atr", "04015.hea", "04015.qrs"], ["04015.dat"]),
        ("vfdb", "vfdb/1.0.0", ["418.atr", "418.dat", "418.hea"], ["418.hea-"]),
        (
            "ptbxl",
            "ptb-xl/1.0.3",
            [
                "records100/00000/00001_lr.dat",
                "records500/00000/00001_hr.hea",
                "ptbxl_database.csv",
                "scp_statements.csv",
                "LICENSE.txt",
            ],
            ["example_physionet.py"],
        ),
    ],
)
def test_only_the_files_in_use_are_fetched(
    mirror, fetch, data_dir, name, project, wanted, unwanted
):
    mirror.publish(project, wanted + unwanted)
    fetch(name)
    assert files_under(data_dir / name) == {*wanted, "RECORDS"}
    assert [(data_dir / name / path).read_text() for path in wanted] == wanted


def test_ludb_is_flattened_and_listed_in_numeric_order(mirror, fetch, data_dir):
    names = ["10.hea", "10.dat", "2.hea", "2.dat", "2.iii", "2.avf", "2.v6"]
    mirror.publish("ludb/1.0.1", [*(f"data/{name}" for name in names), "ludb.csv", "LICENSE.txt"])
    fetch("ludb")
    assert files_under(data_dir / "ludb") == {*names, "ludb.csv", "LICENSE.txt", "RECORDS"}
    assert (data_dir / "ludb/RECORDS").read_text() == "2\n10\n"


@pytest.mark.usefixtures("challenge")
def test_the_challenge_archive_is_unpacked_flat(fetch, tmp_path, data_dir):
    fetch("cinc2017")
    records = ["A00001.hea", "A00001.mat", "A00002.hea", "A00002.mat"]
    expected = [*records, "RECORDS", "REFERENCE-v3.csv", "training2017.zip"]
    assert files_under(tmp_path) == {f"data/cinc2017/{name}" for name in expected}
    assert (data_dir / "cinc2017/RECORDS").read_text() == "A00001\nA00002\n"


@pytest.mark.usefixtures("challenge")
def test_a_damaged_challenge_record_is_repaired_from_the_kept_archive(mirror, fetch, data_dir):
    fetch("cinc2017")
    (data_dir / "cinc2017/A00001.mat").write_text("damaged")
    mirror.requested.clear()
    fetch("cinc2017")
    assert (data_dir / "cinc2017/A00001.mat").read_text() == "A00001.mat"
    assert mirror.requested == []


@pytest.mark.usefixtures("challenge")
def test_an_archive_that_differs_from_its_pin_is_not_unpacked(mirror, fetch, data_dir):
    mirror.files["challenge-2017/1.0.0/training2017.zip"] += b"more"
    with pytest.raises(SpikebeatError, match=r"training2017\.zip has SHA-256"):
        fetch("cinc2017")
    assert files_under(data_dir / "cinc2017") <= {"REFERENCE-v3.csv"}


def test_the_record_list_grows_with_each_record_fetched(fetch, data_dir):
    fetch("mitdb", records=["101"])
    assert not list(data_dir.glob("mitdb/100.*"))
    assert (data_dir / "mitdb/RECORDS").read_text() == "101\n"
    fetch("mitdb", records=["100"])
    assert (data_dir / "mitdb/RECORDS").read_text() == "100\n101\n"


def test_a_second_run_downloads_only_what_is_wrong(mirror, fetch, data_dir):
    fetch("mitdb")
    (data_dir / "mitdb/100.dat").write_text("damaged")
    mirror.requested.clear()
    fetch("mitdb")
    assert mirror.requested == ["mitdb/1.0.0/SHA256SUMS.txt", "mitdb/1.0.0/100.dat"]
    assert (data_dir / "mitdb/100.dat").read_text() == "100.dat"


def test_progress_counts_the_files(fetch, capsys):
    fetch("mitdb")
    assert "7/7 files" in capsys.readouterr().err


def test_a_file_with_the_wrong_checksum_is_discarded(mirror, fetch, data_dir):
    mirror.files["mitdb/1.0.0/100.dat"] = b"something else"
    with pytest.raises(SpikebeatError, match=r"100\.dat has SHA-256") as raised:
        fetch("mitdb")
    assert raised.value.code == "checksum_mismatch"
    assert files_under(data_dir / "mitdb") <= set(MITDB) - {"100.dat"}


def test_a_broken_connection_leaves_no_partial_file(mirror, fetch, data_dir):
    mirror.fault_once["mitdb/1.0.0/100.dat"] = "cut"
    with pytest.raises(SpikebeatError, match="run the command again") as raised:
        fetch("mitdb")
    assert raised.value.code == "download_failed"
    assert files_under(data_dir / "mitdb") <= set(MITDB) - {"100.dat"}


def test_a_busy_server_is_asked_again(mirror, fetch, data_dir):
    mirror.fault_once["mitdb/1.0.0/100.dat"] = "busy"
    fetch("mitdb")
    assert mirror.requested.count("mitdb/1.0.0/100.dat") == 2
    assert (data_dir / "mitdb/100.dat").read_text() == "100.dat"


def test_a_missing_project_is_reported_with_its_url(fetch):
    with pytest.raises(SpikebeatError, match=r"svdb/1\.0\.0/SHA256SUMS\.txt answered 404"):
        fetch("svdb")


def test_a_web_page_in_place_of_the_checksums_is_refused(mirror, fetch):
    mirror.files["mitdb/1.0.0/SHA256SUMS.txt"] = b"<html>Please sign in</html>"
    with pytest.raises(SpikebeatError, match="names no records"):
        fetch("mitdb")


def test_a_file_without_a_checksum_is_refused(mirror, fetch):
    mirror.publish("mitdb/1.0.0", ["100.hea"])
    with pytest.raises(SpikebeatError, match="does not list ANNOTATORS"):
        fetch("mitdb")


def test_listed_paths_cannot_leave_the_data_folder(mirror, fetch, tmp_path):
    mirror.publish("mitdb/1.0.0", [*MITDB, "../../102.dat", f"{tmp_path}/103.dat"])
    fetch("mitdb")
    assert files_under(tmp_path) == {f"data/mitdb/{name}" for name in [*MITDB, "RECORDS"]}


@pytest.mark.parametrize(
    ("names", "records", "code", "cure"),
    [
        (["mitdb", "mitbih"], None, "unknown_database", "Choose from mitdb, svdb"),
        (["mitdb"], ["100", "100.hea"], "unknown_record", "such as '100'"),
        (["mitdb", "svdb"], ["100"], "ambiguous_record", "Name exactly one"),
    ],
)
def test_a_bad_request_is_refused_before_any_download(fetch, data_dir, names, records, code, cure):
    with pytest.raises(SpikebeatError, match=cure) as raised:
        fetch(*names, records=records)
    assert raised.value.code == code
    assert not data_dir.exists()


def test_a_data_folder_that_cannot_be_written_is_named(fetch, data_dir):
    data_dir.write_text("a file, not a folder")
    with pytest.raises(SpikebeatError, match="Choose a writable folder") as raised:
        fetch("mitdb")
    assert str(data_dir) in raised.value.detail
