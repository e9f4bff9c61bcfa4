"""The service for tests: in this process, or as real `spikebeat` processes."""

import atexit
import fcntl
import gc
import logging
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from faults import steering

COMMAND = (sys.executable, "-c", "from spikebeat.cli import app; app(prog_name='spikebeat')")
START_TIMEOUT_S = 180  # the first start compiles the kernels
_PORTS = iter(range(21_000, 32_000))  # below those that the system hands out


@dataclass
class Process:
    popen: subprocess.Popen
    log_path: Path
    url: str = ""

    def log(self) -> str:
        """Without a line that is still being written."""
        is_running, written = self.popen.poll() is None, self.log_path.read_bytes()
        return (written[: written.rfind(b"\n") + 1] if is_running else written).decode()

    def wait_for(self, condition: Callable[[], object]) -> None:
        def check() -> object:
            assert self.popen.poll() is None, "The process has exited"
            return condition()

        try:
            eventually(check, START_TIMEOUT_S)
        except AssertionError as error:
            error.add_note(self.log())
            raise


def eventually(condition: Callable[[], object], timeout_s: float = 60):
    """The first true value that `condition` gives."""
    deadline, pause_s = time.monotonic() + timeout_s, 0.01
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Still not true after {timeout_s} s"
        time.sleep(pause_s)
        pause_s = min(1.5 * pause_s, 0.05)
    return value


def is_alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def free_port() -> int:
    """A port that nothing takes before its server starts, or while it restarts."""
    for port in _PORTS:
        # The UDP port of the same number tells other test processes that it is spoken for.
        claim = socket.socket(type=socket.SOCK_DGRAM)
        atexit.register(claim.close)
        try:
            claim.bind(("127.0.0.1", port))
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            claim.close()
        else:
            return port
    raise OSError("No port is free")


@contextmanager
def holding_the_network(*, changing: bool) -> Iterator[None]:
    """Chromium drops its requests when an address comes or goes, so such tests take turns."""
    with Path(__file__).open() as file:
        fcntl.flock(file, fcntl.LOCK_EX if changing else fcntl.LOCK_SH)
        yield


def environment(folder: Path, **settings) -> dict[str, str]:
    """For processes that keep their state in `folder`, and obey faults/steering.py."""
    paths = [str(Path(__file__).with_name("faults")), os.environ.get("PYTHONPATH")]
    settings = {"state_dir": folder / "state", "min_free_mb": 0, **settings}
    return {
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "GATES": str(folder),
        **{f"SPIKEBEAT_{name.upper()}": str(value) for name, value in settings.items()},
    }


@contextmanager
def started(
    *args: str,
    env: Mapping[str, str] | None = None,
    log_path: Path | None = None,
    within: Sequence[str] = (),
) -> Iterator[Process]:
    """`spikebeat ARGS`, with a state folder of its own unless `env` names one."""
    with tempfile.TemporaryDirectory() as scratch:
        log_path = log_path or Path(scratch, "process.log")
        own = {"SPIKEBEAT_STATE_DIR": f"{scratch}/state", "TMPDIR": scratch}
        with log_path.open("wb") as log:
            popen = subprocess.Popen(
                [*within, *COMMAND, *args],
                env={**os.environ, **own, **(env or {})},
                stdout=log,
                stderr=log,
            )
        try:
            yield Process(popen, log_path)
        finally:
            popen.terminate()
            try:
                popen.wait(timeout=30)
            except subprocess.TimeoutExpired:
                popen.kill()
                popen.wait()


@contextmanager
def serving(
    *args: str, env: Mapping[str, str] | None = None, log_path: Path | None = None
) -> Iterator[Process]:
    """`spikebeat serve ARGS` on a free loopback port, once it is ready."""
    port = free_port()
    address = ("--host", "127.0.0.1", "--port", str(port))
    with started("serve", *address, *args, env=env, log_path=log_path) as server:
        server.url = f"http://127.0.0.1:{port}"
        with httpx.Client(base_url=server.url, trust_env=False) as client:
            server.wait_for(lambda: _is_ready(client))
        yield server


@contextmanager
def running_server(
    *args: str, env: Mapping[str, str] | None = None, log_path: Path | None = None
) -> Iterator[str]:
    """Like `serving`, but yields only the base URL."""
    with serving(*args, env=env, log_path=log_path) as server:
        yield server.url


@dataclass
class InProcess:
    url: str
    log_path: Path
    service: object  # what the routes share
    works: threading.Event  # while it is cleared, jobs stay queued

    def log(self) -> str:
        return self.log_path.read_text()


@contextmanager
def in_process(env: Mapping[str, str], log_path: Path) -> Iterator[InProcess]:
    """The routes on a loopback port, and a thread that analyses the jobs in place of DBOS.

    It starts in a moment, but delivers nothing, and its jobs do not obey faults/steering.py.
    """
    import uvicorn

    from spikebeat.api.server import uvicorn_config
    from spikebeat.logs import JsonFormatter, logger
    from spikebeat.settings import Settings

    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        for name, value in {**env, "SPIKEBEAT_PORT": str(port := free_port())}.items():
            if name != "PYTHONPATH":
                patch.setenv(name, value)
        handler = stack.enter_context(closing(logging.FileHandler(log_path)))
        handler.setFormatter(JsonFormatter())
        patch.setattr(logger, "handlers", [handler])
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(Settings().log_level.upper())
        patch.setattr(gc, "freeze", lambda: None)
        steering.install(patch.setattr)

        server = uvicorn.Server(uvicorn_config(Settings()))
        (thread := threading.Thread(target=server.run)).start()
        stack.callback(thread.join)
        stack.callback(setattr, server, "should_exit", True)
        eventually(lambda: server.started or not thread.is_alive(), START_TIMEOUT_S)
        for name in Settings.model_fields:  # they have been read, and would mislead other tests
            patch.delenv(f"SPIKEBEAT_{name.upper()}", raising=False)
        service, works = server.lifespan.state["service"], threading.Event()
        stop = threading.Event()
        if service.settings.job_workers:
            works.set()
        (worker := threading.Thread(target=_work, args=(service, works, stop))).start()
        stack.callback(worker.join)
        stack.callback(stop.set)
        yield InProcess(f"http://127.0.0.1:{port}", log_path, service, works)


def _work(service, works: threading.Event, stop: threading.Event) -> None:
    from spikebeat.jobs.worker import Runner
    from spikebeat.store.errors import JobError

    runner = Runner(service.jobs, service.models, service.metrics.count_job_end)
    while not stop.is_set():
        enqueued = service.jobs.store.wake_file("analyse")
        for _ in range(20):  # to ask the database costs far more
            if enqueued.exists() or stop.wait(0.005):
                break
        enqueued.unlink(missing_ok=True)
        for job_id, workflow_id in sorted(service.jobs.store.awaited_workflows("analyse")):
            with suppress(JobError):  # deleted meanwhile
                if works.is_set():
                    runner.run(workflow_id, job_id)


def _is_ready(client: httpx.Client) -> bool:
    with suppress(httpx.TransportError):
        return client.get("/health/ready").is_success
    return False


def total(metrics: str, name: str, **labels: str) -> float:
    """The sum of a metric's series that have these labels."""
    return sum(
        sample.value
        for family in text_string_to_metric_families(metrics)
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


def assert_problem(response: httpx.Response, status: int, code: str, cause: str = "") -> None:
    problem = response.json()
    assert response.headers["content-type"] == "application/problem+json"
    assert (response.status_code, problem["status"], problem["code"]) == (status, status, code)
    assert problem["request_id"] == response.headers["x-request-id"]
    assert cause in problem["detail"]
