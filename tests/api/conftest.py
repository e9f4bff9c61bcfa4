import httpx
import pytest

from servers import running_server
from spikebeat.synthetic import sample_recording


@pytest.fixture(scope="session")
def log_path(tmp_path_factory):
    return tmp_path_factory.mktemp("logs") / "server.log"


@pytest.fixture(scope="session")
def client(log_path):
    """A client of one real server without keys, whose limits are small enough to cross cheaply.

    No worker takes its jobs.
    """
    env = {
        "SPIKEBEAT_MAX_SIZE_MB": "8",
        "SPIKEBEAT_MAX_REQUESTS": "4",
        "SPIKEBEAT_MAX_QUEUED_JOBS": "3",
        "SPIKEBEAT_UPLOAD_IDLE_S": "2",
        "SPIKEBEAT_JOB_WORKERS": "0",
        "SPIKEBEAT_ALLOWED_HOSTS": "ecg.example",
    }
    with (
        running_server(env=env, log_path=log_path) as url,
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
