import socket
from contextlib import ExitStack

import pytest

from servers import assert_problem, eventually, total


@pytest.mark.parametrize("route", ["/v1/classify", "/v1/jobs"])
def test_overload_gets_a_503_until_stalled_uploads_are_dropped(client, route):
    start = f"POST {route} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n"
    with ExitStack() as stack:
        address = (client.base_url.host, client.base_url.port)
        stalled = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(4)]
        for connection in stalled:
            connection.sendall(f"{start}Expect: 100-continue\r\n\r\n".encode())
        for connection in stalled:
            assert connection.recv(1000).startswith(b"HTTP/1.1 100")  # it has its place

        refused = client.post(route)
        assert_problem(refused, 503, "overloaded")
        assert refused.headers["retry-after"] == "1"
        assert client.get("/health/ready").status_code == 200

        for connection in stalled:
            assert connection.recv(12) == b"HTTP/1.1 408"
    eventually(lambda: client.post(route).json()["code"] == "empty_input")
    assert client.get("/v1/jobs").json()["jobs"] == []


def test_a_full_queue_refuses_new_jobs_until_one_is_cancelled(client, document):
    def submit(key):
        return client.post("/v1/jobs", json=document, headers={"idempotency-key": key})

    urls = [submit(key).headers["location"] for key in "abc"]
    refused = submit("d")
    assert_problem(refused, 503, "queue_full")
    assert int(refused.headers["retry-after"]) > 0
    assert submit("a").headers["location"] == urls[0]  # a repeat needs no room
    assert total(client.get("/metrics").text, "spikebeat_jobs_queued") == 3

    client.delete(urls.pop())
    urls.append(submit("d").headers["location"])
    assert [client.delete(url).status_code for url in urls] == [204] * 3
