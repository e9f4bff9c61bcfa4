"""A copy of the store as it was at one moment: a backup, its restore, or a move to PostgreSQL.

Each returns the number of jobs, and those of their folders that were missing.
"""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from spikebeat.settings import Settings
from spikebeat.store.database import SQLITE_FILE
from spikebeat.store.errors import JobError
from spikebeat.store.files import copy_folder, sync
from spikebeat.store.processes import Heartbeat
from spikebeat.store.store import ID_FILE, UNFINISHED_FILE, Store
from spikebeat.store.tables import AuditEvent, Job, Process, Row, Signature, StoreId, Version

_Copied = tuple[int, list[str]]

_BATCH_ROWS = 1000


def back_up(settings: Settings, folder: Path) -> _Copied:
    """The service may run meanwhile. `folder` becomes a state folder with SQLite."""
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise JobError("not_empty", f"{folder} is not empty. Name a new folder for each backup.")
    _require_store(settings.state_dir, ID_FILE)
    with closing(Store(settings)) as source, _in_sqlite(folder) as target:
        heartbeat = Heartbeat(source.database, "backup")  # no file is removed while it lasts
        with closing(heartbeat), ThreadPoolExecutor(1) as pool:
            copying = pool.submit(_copy, source, target)
            while wait([copying], 1).not_done:
                heartbeat.renew()
            if not heartbeat.renew():
                raise JobError("backup_interrupted", "The backup stood still too long. Repeat it.")
    return _finish(target, copying.result())


def restore(settings: Settings, folder: Path) -> _Copied:
    """Into an empty store. If `folder` is the state folder itself, only the rows move."""
    _require_store(folder, SQLITE_FILE)
    if folder.resolve() == settings.state_dir.resolve():
        return _move_to_postgresql(settings)
    with closing(Store(settings)) as target, target.scratch() as scratch:
        # To open a database writes to it, and a backup may be read-only.
        for path in (folder / ID_FILE, *folder.glob(f"{SQLITE_FILE}*")):
            shutil.copyfile(path, scratch / path.name)
        for name in (target.files.name, target.artifacts.name):
            if (folder / name).is_dir():
                (scratch / name).symlink_to((folder / name).absolute())
        with _in_sqlite(scratch) as source:
            return _finish(target, _copy(source, target))


def _move_to_postgresql(settings: Settings) -> _Copied:
    if settings.database_url is None:
        raise JobError("invalid_setting", "To move to PostgreSQL, set SPIKEBEAT_DATABASE_URL.")
    folder = settings.state_dir
    with _in_sqlite(folder):
        pass
    if (folder / f"{SQLITE_FILE}-wal").exists():  # SQLite removes it with its last connection
        raise JobError("store_in_use", "The service is running, and would lose work. Stop it.")
    with (
        _in_sqlite(folder) as source,
        source.scratch() as scratch,
        closing(Store(settings.model_copy(update={"state_dir": scratch}))) as target,
    ):
        copied = _copy(source, target, with_files=False)
    # A start without the setting must not serve the old rows.
    (folder / SQLITE_FILE).rename(folder / f"{SQLITE_FILE}.moved")
    return copied


def _in_sqlite(folder: Path) -> closing[Store]:
    return closing(Store(Settings(state_dir=folder, database_url=None)))


def _require_store(folder: Path, name: str) -> None:
    if not all((folder / each).exists() for each in (ID_FILE, name)):
        raise JobError("no_store", f"{folder} holds no {name}, and so no jobs of this release.")
    if (folder / UNFINISHED_FILE).exists():
        raise JobError("no_store", f"{folder} is not a finished backup. Use another.")


def _copy(source: Store, target: Store, *, with_files: bool = True) -> _Copied:
    """DBOS's tables stay behind: a worker enqueues again whatever the rows say is unfinished."""
    if any(target.database.values(select(each).limit(1)) for each in (Job.id, AuditEvent.job_id)):
        raise JobError("not_empty", "The database holds jobs already. Use an empty one.")
    (target.folder / UNFINISHED_FILE).touch()
    with source.database.reading() as old:
        names = list(_folders(old)) if with_files else []
        missing = [name for name in names if not (source.files / name).is_dir()]
        try:
            for name in set(names).difference(missing):
                copy_folder(source.files / name, target.files / name)
            if with_files:
                copy_folder(source.artifacts, target.artifacts)
            sync(target.files)
        except OSError as error:
            detail = f"The copy in {target.folder} broke off: {error.strerror}. Remove it."
            raise JobError("copy_failed", detail) from error
        with target.database.writing() as new:
            new.execute(delete(StoreId))
            for table in Row.metadata.sorted_tables:
                if table not in (Process.__table__, Version.__table__):
                    rows = old.execute(select(table).execution_options(yield_per=_BATCH_ROWS))
                    for batch in rows.mappings().partitions():
                        new.execute(insert(table), [dict(row) for row in batch])
            target.write_id(old.scalars(select(StoreId.id)).one())
        return len(old.scalars(select(Job.id)).all()), missing


def _finish(target: Store, copied: _Copied) -> _Copied:
    (target.folder / UNFINISHED_FILE).unlink()
    sync(target.folder)
    return copied


def _folders(session: Session) -> Iterator[str]:
    for job_id, result in session.execute(select(Job.id, Job.result_folder)).all():
        yield from (f"{job_id}/{name}" for name in ("upload", result) if name)
    for job_id, name in session.execute(select(Signature.job_id, Signature.folder)).all():
        yield f"{job_id}/{name}"
