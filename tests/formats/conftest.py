import numpy as np
import pytest

from spikebeat.formats import File, ReadOptions, read_files


@pytest.fixture(scope="session")
def pulses_mv():
    """Two leads of 1,440 samples with the size of an ECG, exact at three decimals."""
    phase = np.arange(1440) % 288
    lead = np.exp(-(((phase - 100) / 4) ** 2)) + 0.05 * np.sin(phase / 9)
    return np.round([lead, -0.6 * lead], 3)


@pytest.fixture(scope="session")
def read_text():
    def read(text, encoding="utf-8", **options):
        return read_files([File("upload", text.encode(encoding))], ReadOptions(**options))

    return read
