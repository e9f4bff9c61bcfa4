"""A folder that belongs to one process, and of which others can tell that it was abandoned."""

import fcntl
import os
import secrets
import shutil
import time
from contextlib import ExitStack
from pathlib import Path

_SETUP_S = 300  # a folder that has no lock yet is being made, unless it is this old


class Lease:
    def __init__(self, parent: Path) -> None:
        self.name = secrets.token_hex(8)
        self.folder = parent / self.name
        with ExitStack() as stack:
            self.folder.mkdir()
            stack.callback(shutil.rmtree, self.folder, ignore_errors=True)
            lock = stack.enter_context((self.folder / "locking").open("wb"))
            fcntl.flock(lock, fcntl.LOCK_EX)  # the kernel lifts it however the process ends
            (self.folder / "locking").rename(self.folder / "lock")
            self._release = stack.pop_all()

    def renew(self) -> float:
        """Returns the time by the file system's clock, which all hosts share."""
        os.utime(self.folder / "lock")
        return (self.folder / "lock").stat().st_mtime

    def release(self) -> None:
        self._release.close()


def is_held(folder: Path, renewed_since: float = 0) -> bool:
    """Whether the owner lives. `renewed_since` also rules out one that hangs."""
    try:
        with (folder / "lock").open("rb") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return os.fstat(lock.fileno()).st_mtime >= renewed_since
            return False
    except NotADirectoryError:  # a stray file, as file managers and NFS leave them
        return False
    except FileNotFoundError:
        try:
            return time.time() - folder.stat().st_mtime < _SETUP_S
        except FileNotFoundError:
            return False


def remove_abandoned(parent: Path, renewed_since: float = 0) -> None:
    for folder in parent.iterdir():
        if not is_held(folder, renewed_since):
            shutil.rmtree(folder, ignore_errors=True)
