"""Calling another project's parser on a file that may be damaged, and that names a patient."""

import errno
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from spikebeat.errors import InputError
from spikebeat.formats.text import invalid_file


class _Silence:
    """Warning filters belong to the process, so the first thread in sets them for all."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._thread_count = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            self._thread_count += 1
            if self._thread_count == 1:
                self._undo.enter_context(warnings.catch_warnings(action="ignore"))
                logger = logging.getLogger("pydicom")
                self._undo.callback(setattr, logger, "disabled", logger.disabled)
                logger.disabled = True

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._thread_count -= 1
            if self._thread_count == 0:
                self._undo.close()


_SILENCE = _Silence()


@contextmanager
def decoding(what: str) -> Iterator[None]:
    """Mute a library, whose complaints quote the file, and turn its failures into a refusal."""
    try:
        with _SILENCE:
            yield
    except InputError:
        raise
    except Exception as error:  # each library raises many types, bare Exception among them
        if isinstance(error, OSError) and error.errno in (errno.EIO, errno.ESTALE):
            raise  # the disk's fault, not the file's
        raise invalid_file(f"The {what} is damaged or cut short. Export it again.") from error
