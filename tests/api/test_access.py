"""A service without keys. tests/jobs/test_keys.py has one with keys."""

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from servers import assert_problem
from spikebeat.api.access import Access
from spikebeat.errors import SpikebeatError
from spikebeat.settings import Settings

KEY = "0123456789abcdef"


def check_access(settings):
    Access(settings).check_address(settings.host)


@pytest.mark.parametrize("origin", ["https://other.example", "null", "http://127.0.0.1:1"])
@pytest.mark.parametrize("method", ["GET", "POST"])
def test_a_page_from_another_origin_can_neither_read_nor_write(client, origin, method):
    response = client.request(method, "/v1/jobs", headers={"origin": origin})
    assert_problem(response, 403, "forbidden_origin")
    assert "access-control-allow-origin" not in response.headers


def test_a_page_from_another_origin_cannot_open_a_stream(client):
    url = str(client.base_url.copy_with(scheme="ws", path="/v1/stream"))
    with (
        pytest.raises(InvalidStatus, match="403"),
        connect(url, origin="https://a.example", proxy=None),
    ):
        pass


def test_the_services_own_pages_are_answered(client):
    response = client.get("/v1/jobs", headers={"origin": str(client.base_url).rstrip("/")})
    assert response.status_code == 200
    assert response.headers["cross-origin-resource-policy"] == "same-origin"


@pytest.mark.parametrize("host", ["other.example:8000", "localhost.other.example", "127.0.0.1.a"])
def test_a_name_that_was_pointed_at_the_service_is_refused(client, host):
    response = client.get("/v1/jobs", headers={"host": host, "origin": f"http://{host}"})
    assert_problem(response, 403, "forbidden_host", "SPIKEBEAT_ALLOWED_HOSTS")
    assert client.get("/metrics", headers={"host": host}).status_code == 200


@pytest.mark.parametrize("host", ["localhost:80", "[::1]:8000", "[::1]", "ECG.example:443"])
def test_addresses_and_allowed_names_are_answered(client, host):
    assert client.get("/v1/jobs", headers={"host": host}).status_code == 200


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1"])
def test_listening_beyond_loopback_takes_keys_or_consent(host):
    with pytest.raises(SpikebeatError, match="SPIKEBEAT_ALLOW_UNAUTHENTICATED"):
        check_access(Settings(host=host))
    check_access(Settings(host=host, api_keys=KEY))
    check_access(Settings(host=host, allow_unauthenticated=True))
    check_access(Settings(host="::1"))


@pytest.mark.parametrize(
    "text", ["", "# none yet\n", "hunter2", f"{KEY} hunter2", f"cardiology_workstation {KEY}"]
)
def test_an_empty_or_weak_keys_file_opens_nothing(tmp_path, text):
    (tmp_path / "keys").write_text(text)
    with pytest.raises(SpikebeatError, match="at least 16") as caught:
        check_access(Settings(api_keys_file=tmp_path / "keys"))
    assert "hunter2" not in str(caught.value)


def test_a_missing_keys_file_opens_nothing(tmp_path):
    with pytest.raises(SpikebeatError, match="Cannot read the keys"):
        check_access(Settings(api_keys_file=tmp_path / "keys"))
