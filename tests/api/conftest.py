import httpx
import pytest

from servers import running_server
from spikebeat.synthetic import sample_recording


@pytest.fixture(scope="session")
def log_path(tmp_path_factory):
    return tmp_path_factory.mktemp("logs") / "server.log"


@pytest.fixture(scope="session")
def client(log_path):
    """A client of one real server, whose size limit is small enough to cross cheaply."""
    with (
        running_server(env={"SPIKEBEAT_MAX_SIZE_MB": "8"}, log_path=log_path) as url,
        httpx.Client(base_url=url, timeout=60, trust_env=False) as client,
    ):
        yield client


@pytest.fixture(scope="session")
def document():
    """The synthetic sample as the JSON of a request."""
    recording = sample_recording()
    return {
        "sampling_rate_hz": recording.sampling_rate_hz,
        "units": "mV",
        "leads": dict(zip(recording.leads, recording.signals_mv.tolist(), strict=True)),
    }
