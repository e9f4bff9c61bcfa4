"""The refusals and warnings that several readers give."""

import errno
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from spikebeat.errors import InputError, UnsupportedFormatError
from spikebeat.result import Notice

_MUTING = threading.RLock()  # warning filters belong to the whole process


class Warnings(list[Notice]):
    """What was assumed or left out in reading a file. Each is said once."""

    def add(self, code: str, message: str) -> None:
        if all(notice.message != message for notice in self):
            self.append(Notice(code=code, message=message))

    def cut_short(self) -> None:
        self.add("truncated_file", "The file is cut short. What is there was analysed.")

    def wrong_checksum(self, fault: str) -> None:
        self.add("checksum_mismatch", f"{fault}. Check that the file is undamaged.")

    def wrong_length(self, held_s: float, announced_s: float) -> None:
        fault = f"The file holds {held_s:g} s, but its header announces {announced_s:g} s."
        if held_s > announced_s:
            self.add("data_ignored", f"{fault} The rest was not read.")
        elif all(notice.code != "truncated_file" for notice in self):  # one lead speaks for all
            self.add("truncated_file", f"{fault} What is there was analysed.")

    def gaps(self, count: int, total_s: float) -> None:
        message = f"Jumps in time were kept as missing samples: {count}, of {total_s:g} s in all."
        self.add("time_gaps", message)


def invalid_file(detail: str) -> InputError:
    return InputError("invalid_file", detail)


def no_leads(detail: str) -> InputError:
    return InputError("no_ecg_leads", detail)


def unsupported(detail: str) -> UnsupportedFormatError:
    return UnsupportedFormatError("unsupported_format", detail)


def damaged(what: str) -> InputError:
    return invalid_file(f"The {what} is damaged or cut short. Export it again.")


def no_rhythm(what: str) -> InputError:
    return no_leads(
        f"The {what} holds no rhythm waveform, and a median beat is no recording. "
        "Export it with its rhythm."
    )


@contextmanager
def library_errors(what: str) -> Iterator[None]:
    """Turn a library's failure on a damaged file into a refusal."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library raises many types, bare Exception among them
        if isinstance(error, OSError) and error.errno in (errno.EIO, errno.ESTALE):
            raise  # the disk's fault, not the file's
        raise damaged(what) from error


@contextmanager
def muted() -> Iterator[None]:
    """A library's complaints quote the file, which names a patient. One thread enters at a time."""
    logger = logging.getLogger("pydicom")
    with _MUTING, warnings.catch_warnings(action="ignore"), ExitStack() as undo:
        undo.callback(setattr, logger, "disabled", logger.disabled)
        logger.disabled = True
        yield
