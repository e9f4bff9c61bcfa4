"""Fixtures that find the real recordings, which are not part of the repository."""

import os
from pathlib import Path

import pytest


def pytest_configure(config: pytest.Config) -> None:
    # wfdb 4.3.1 calls a deprecated pandas method as it is imported.
    config.addinivalue_line("filterwarnings", "ignore:The inplace keyword::wfdb")


def _require(folder: Path | None, reason: str) -> Path:
    if folder is not None and folder.is_dir():
        return folder
    # A green CI run must mean that the tests on real data ran.
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data_dir() -> Path:
    """The folder of PhysioNet databases: mitdb/, svdb/ and so on."""
    setting = os.environ.get("SPIKEBEAT_DATA")
    return _require(
        Path(setting) if setting else None,
        "SPIKEBEAT_DATA does not name a folder of PhysioNet databases",
    )


@pytest.fixture(scope="session")
def formats_dir() -> Path:
    """Sample files from real devices, with a manifest.json of what they hold."""
    return _require(
        Path(__file__).resolve().parents[2] / "shared" / "formats",
        "there are no sample files in ../shared/formats beside the checkout",
    )
