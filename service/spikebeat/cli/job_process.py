"""The process that runs jobs. `spikebeat serve` and `spikebeat worker` start and restart it."""

import logging.config
import os
import signal
import threading
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from spikebeat.api.logs import log_config, logger
from spikebeat.errors import SpikebeatError
from spikebeat.jobs.supervisor import BAD_SETUP, when_orphaned
from spikebeat.settings import Settings

_PASSING_FAULTS = ("queue_unavailable", "insufficient_storage")


def work() -> None:
    os.setsid()  # so that Ctrl-C reaches this process only through its parent
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os._exit(_work())  # without waiting for the threads of an analysis that was handed back


def _work() -> int:
    settings = Settings()
    logging.config.dictConfig(log_config(settings.log_level))
    logging.captureWarnings(True)  # a warning's text may quote the input
    when_orphaned(lambda: os._exit(1))
    with suppress(OSError):  # when memory runs out, Linux should kill this and not the server
        Path("/proc/self/oom_score_adj").write_text("500")

    try:
        from spikebeat.api.metrics import ServiceMetrics
        from spikebeat.jobs.worker import Worker

        stop = threading.Event()
        worker = Worker(settings, ServiceMetrics().count_job_end, stop)
        # From a thread, because the interrupted code may hold the event's lock.
        signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop.set).start())
        worker.run()
    except SpikebeatError as error:
        logger.error(error.detail, extra={"fields": {"code": error.code}})
        return 1 if error.code in _PASSING_FAULTS else BAD_SETUP
    except ValidationError as error:
        fault = error.errors()[0]
        logger.error("bad setting", extra={"fields": {"name": fault["loc"], "why": fault["msg"]}})
        return BAD_SETUP
    except Exception:
        logger.exception("job worker failed")
        return 1
    return 0
