"""The processes that `spikebeat serve` and `spikebeat worker` start and restart."""

import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from spikebeat.errors import SpikebeatError
from spikebeat.jobs.supervisor import BAD_SETUP, Pool
from spikebeat.logs import logger, start_logging
from spikebeat.settings import Settings

_PASSING_FAULTS = ("queue_unavailable", "insufficient_storage")


def pool_of(name: str, work: Callable[[Settings], None], size: int, settings: Settings) -> Pool:
    return Pool(name, partial(_run, work, name), size, settings.drain_s)


def answer(reserved: socket.socket, settings: Settings) -> None:
    from spikebeat.api.server import serve

    serve(settings, reserved)


def analyse(settings: Settings) -> None:
    from spikebeat.jobs.worker import run_worker
    from spikebeat.metrics import ServiceMetrics
    from spikebeat.upgrade import open_jobs

    with suppress(OSError):  # when memory runs out, Linux should kill this and not the server
        Path("/proc/self/oom_score_adj").write_text("500")
    metrics = ServiceMetrics()
    run_worker(open_jobs(settings), metrics.count_job_end, metrics.jobs_expired.inc)


def deliver(settings: Settings) -> None:
    from spikebeat.gateway import process
    from spikebeat.metrics import ServiceMetrics
    from spikebeat.upgrade import open_jobs

    process.run_gateway(open_jobs(settings), ServiceMetrics())


def _run(work: Callable[[Settings], None], name: str) -> None:
    os.setsid()  # so that Ctrl-C reaches this process only through its parent
    # Until it has a workflow to finish, SIGTERM simply ends it.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    settings, status = Settings(), 0
    start_logging(settings.log_level)
    try:
        work(settings)
    except SpikebeatError as error:
        logger.error(error.detail, extra={"fields": {"code": error.code}})
        status = 1 if error.code in _PASSING_FAULTS else BAD_SETUP
    except Exception:
        logger.exception(f"{name} failed")
        status = 1
    os._exit(status)  # without waiting for the threads of an analysis that was handed back


def _exit_with_parent() -> None:
    """After a kill -9 of the command, an orphan would keep its port or its job."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
