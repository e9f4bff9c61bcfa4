"""Keeps worker processes running, so that a job which kills one harms nothing else."""

import logging
import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

logger = logging.getLogger("spikebeat")

BAD_SETUP = os.EX_CONFIG  # the exit status of a worker that a restart will not help

_CHECK_S = 0.1
_MAX_PAUSE_S = 30.0
_EXIT_S = 5  # allowed beyond the time to drain


@contextmanager
def supervising(
    command: Sequence[str],
    count: int,
    drain_s: float,
    on_bad_setup: Callable[[], None] = lambda: None,
) -> Iterator[None]:
    """Run `count` copies of `command`, which must exit when its standard input closes."""
    stop = threading.Event()
    threads = [
        threading.Thread(target=_keep_running, args=(command, stop, drain_s, on_bad_setup))
        for _ in range(count)
    ]
    try:
        for thread in threads:
            thread.start()
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _keep_running(
    command: Sequence[str], stop: threading.Event, drain_s: float, on_bad_setup: Callable[[], None]
) -> None:
    pause_s = 0.0
    while not stop.wait(pause_s):
        started_s = time.monotonic()
        try:
            status = _run_once(command, stop, drain_s)
        except OSError as error:  # no memory for a process, say
            logger.error("job worker not started", exc_info=error)
            status = 1
        if stop.is_set():
            return
        logger.error("job worker exited", extra={"fields": {"exit_status": status}})
        if status == BAD_SETUP:
            on_bad_setup()
        # One that was killed is replaced at once. One that cannot start must not spin.
        is_failing = status > 0 and time.monotonic() - started_s < _MAX_PAUSE_S
        pause_s = min(2 * pause_s + 1, _MAX_PAUSE_S) if is_failing else _CHECK_S


def _run_once(command: Sequence[str], stop: threading.Event, drain_s: float) -> int:
    # In a session of its own, so that Ctrl-C reaches it only through us.
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
        while process.poll() is None and not stop.wait(_CHECK_S):
            pass
        process.terminate()
        try:
            return process.wait(drain_s + _EXIT_S)
        except subprocess.TimeoutExpired:
            process.kill()
            return process.wait()
