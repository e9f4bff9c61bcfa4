import pytest

import spikebeat
from jobs.clients import KEY, OTHER_KEY, Client, document
from servers import environment, serving


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("jobs")


@pytest.fixture(scope="session")
def server(folder):
    """With one key from a variable and one from a file."""
    (folder / "keys").write_text(f"# The ward\n{OTHER_KEY}\n")
    env = environment(
        folder,
        api_keys=KEY,
        api_keys_file=folder / "keys",
        job_attempts=2,
        max_job_size_mb=8,
        log_level="debug",
    )
    with serving(env=env) as server:
        yield server


@pytest.fixture
def client(server, folder):
    with Client(server.url, folder) as client:
        yield client


@pytest.fixture(scope="session")
def beats():
    """Those of `document()`."""
    source = document()
    recording = spikebeat.Recording(
        signals_mv=list(source["leads"].values()),
        sampling_rate_hz=source["sampling_rate_hz"],
        leads=("II",),
    )
    return spikebeat.analyze(recording).beats.to_dicts()
