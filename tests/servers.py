"""A real `spikebeat serve` process for tests."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import httpx

COMMAND = (sys.executable, "-c", "from spikebeat.cli import app; app(prog_name='spikebeat')")
START_TIMEOUT_S = 180  # the first start compiles the kernels


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running_server(
    *args: str, env: Mapping[str, str] | None = None, log_path: Path | None = None
) -> Iterator[str]:
    """Start the service on a free loopback port, and yield its base URL once it is ready.

    `args` follow `spikebeat serve`, `env` adds to the environment, and `log_path` keeps the output.
    """
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with tempfile.TemporaryDirectory() as scratch:
        log_path = log_path or Path(scratch, "server.log")
        with log_path.open("wb") as log:
            process = subprocess.Popen(
                [*COMMAND, "serve", "--host", "127.0.0.1", "--port", str(port), *args],
                env={**os.environ, **(env or {})},
                stdout=log,
                stderr=log,
            )
        try:
            _wait_until_ready(url, process, log_path)
            yield url
        finally:
            process.terminate()
            try:
                process.wait(timeout=30)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _wait_until_ready(url: str, process: subprocess.Popen, log_path: Path) -> None:
    deadline = time.monotonic() + START_TIMEOUT_S
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            try:
                if client.get(f"{url}/health/ready").is_success:
                    return
            except httpx.TransportError:
                pass
            time.sleep(0.1)
    raise RuntimeError(f"The server did not become ready:\n{log_path.read_text()}")
