"""On the PYTHONPATH of a test's processes, this lets a lead's name steer a job's analysis.

"crash" kills the worker. "fault" raises. "hold:NAME" stays half way until $GATES/NAME exists, and
writes the worker's process id to NAME.pid beside it.
"""

import os
import signal
import sys
import time
from pathlib import Path

if "resource_tracker" not in " ".join(sys.orig_argv):
    import spikebeat.analysis

    real_analyze = spikebeat.analysis.analyze

    def analyze(recording, **options):
        order, _, name = recording.leads[0].partition(":")
        if order == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if order == "fault":
            raise ValueError("Jane Doe")
        if order == "hold":
            gate = Path(os.environ["GATES"], name)
            gate.with_suffix(".pid").write_text(str(os.getpid()))
            while not gate.exists():
                options["on_progress"](0.5)
                time.sleep(0.02)
        return real_analyze(recording, **options)

    spikebeat.analysis.analyze = analyze
