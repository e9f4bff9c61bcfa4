"""The processes that `spikebeat serve` and `spikebeat worker` start and restart."""

import logging.config
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from spikebeat.errors import SpikebeatError
from spikebeat.jobs.supervisor import BAD_SETUP
from spikebeat.logs import log_config, logger
from spikebeat.settings import Settings

_PASSING_FAULTS = ("queue_unavailable", "insufficient_storage")


def analyse() -> None:
    _run(_analyse, "job worker")


def deliver() -> None:
    _run(_deliver, "gateway")


def answer(reserved: socket.socket) -> None:
    from spikebeat.api.server import serve

    _run(lambda settings: serve(settings, reserved), "HTTP worker")


def _analyse(settings: Settings) -> None:
    from spikebeat.jobs.worker import run_worker
    from spikebeat.metrics import ServiceMetrics
    from spikebeat.upgrade import open_jobs

    with suppress(OSError):  # when memory runs out, Linux should kill this and not the server
        Path("/proc/self/oom_score_adj").write_text("500")
    metrics = ServiceMetrics()
    run_worker(open_jobs(settings), metrics.count_job_end, metrics.jobs_expired.inc)


def _deliver(settings: Settings) -> None:
    from spikebeat.gateway import process
    from spikebeat.metrics import ServiceMetrics
    from spikebeat.upgrade import open_jobs

    process.run_gateway(open_jobs(settings), ServiceMetrics())


def _run(work: Callable[[Settings], None], name: str) -> None:
    os.setsid()  # so that Ctrl-C reaches this process only through its parent
    # Until it has a workflow to finish, SIGTERM simply ends it.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # Without waiting for the threads of an analysis that was handed back.
    os._exit(_exit_status(work, name))


def _exit_status(work: Callable[[Settings], None], name: str) -> int:
    settings = Settings()
    logging.config.dictConfig(log_config(settings.log_level))
    logging.captureWarnings(True)  # a warning's text may quote the input
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        work(settings)
    except SpikebeatError as error:
        logger.error(error.detail, extra={"fields": {"code": error.code}})
        return 1 if error.code in _PASSING_FAULTS else BAD_SETUP
    except Exception:
        logger.exception(f"{name} failed")
        return 1
    return 0


def _exit_with_parent() -> None:
    """After a kill -9 of the command, an orphan would keep its port or its job."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
