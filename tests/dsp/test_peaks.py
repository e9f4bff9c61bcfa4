import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from spikebeat.dsp.runs import find_peaks
from spikebeat.synthetic import sample_csv


@pytest.mark.parametrize("seed", range(20))
def test_the_peaks_are_scipys(seed):
    rng = np.random.default_rng(seed)
    values = rng.random(300).round(seed % 3 + 1).repeat(rng.integers(1, 4, 300))
    limits = {
        "height": rng.random(),
        "distance": 1 + 9 * rng.random(),
        "prominence": seed % 2 * 0.4,
    }
    np.testing.assert_array_equal(
        find_peaks(values, **limits), signal.find_peaks(values, **limits)[0]
    )


def test_the_analysis_of_a_strip_imports_no_slow_library(tmp_path):
    (path := tmp_path / "sample.csv").write_bytes(sample_csv())
    code = "import sys, spikebeat; spikebeat.analyze(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    unneeded = {"pandas", "reportlab", "spikebeat.models.published"}
    unneeded |= {"scipy.ndimage", "scipy.signal", "scipy.stats"}
    assert not unneeded & {*modules}
