"""Which records may be trained on. Everything else is for testing only."""

from pathlib import Path

from spikebeat.errors import SpikebeatError

# de Chazal's division of the MIT-BIH Arrhythmia Database by patient.
DS1 = (
    *("101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122"),
    *("124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230"),
)
DS2 = (
    *("100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210"),
    *("212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234"),
)
PACED_TRAIN = ("102", "107")
PACED_TEST = ("104", "217")
# The records of qtdb that have beat labels. They are for validation.
STRESS_TESTS = ("sel301", "sel302", "sel306", "sel307", "sel308", "sel310")
QTDB_LABELLED = (*STRESS_TESTS, "sel14046", "sel14157", "sel14172", "sel15814")
PTBXL_LAST_TRAINING_FOLD = 8
PTBXL_VALIDATION_FOLD = 9
PTBXL_TEST_FOLD = 10


def require(data_dir: Path, database: str, file: str) -> Path:
    path = data_dir / database / file
    if not path.is_file():
        raise SpikebeatError(
            "missing_data", f"{path} does not exist. Run `spikebeat-train fetch {database}`."
        )
    return path


def listed_records(data_dir: Path, database: str) -> list[str]:
    return require(data_dir, database, "RECORDS").read_text().split()


def screened_records(data_dir: Path, database: str) -> list[str]:
    """The training records of nsrdb or not_ecg that are kept for the screen: one in eight."""
    return listed_records(data_dir, database)[::8]


def unscreened_records(data_dir: Path, database: str) -> list[str]:
    screened = screened_records(data_dir, database)
    return [name for name in split_records(data_dir, database, test=False) if name not in screened]


def split_records(data_dir: Path, database: str, *, test: bool) -> list[str]:
    """One side of a database in which every fourth record is for testing."""
    records = listed_records(data_dir, database)
    return [name for line, name in enumerate(records, start=1) if (line % 4 == 0) == test]
