"""Fuzz one reader with atheris. Anything but a recording or an InputError is a finding.

    pip install --editable ".[dev,fuzz]"
    PYTHONPATH=tests python -m fuzz.readers scp -max_total_time=60

Options after the target go to libFuzzer. A finding is saved as crash-*, timeout-* or oom-* in
the current folder; give that file in place of the options to run it again.
"""

import gzip
import os
import random
import re
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

os.environ["NUMBA_DISABLE_JIT"] = "1"  # as Python, the kernels are traced and check their bounds

with atheris.instrument_imports(include=["spikebeat"]):
    from spikebeat import InputError
    from spikebeat.formats import File, Limits, ReadOptions, read_files

from formats import writers

COUNTS = writers.beats(150)[:, 95:120]
OPTIONS = ReadOptions(limits=Limits(max_unpacked_mb=5))
WFDB_HEADER = b"a 2 250 10 10:00:00 01/02/2020\na.dat 212x2:1+3 200(0)/mV 12 0 0 5 0 II\nb.dat 16\n"
WFDB_FILES = [File(name, bytes(range(120))) for name in ("a.dat", "b.dat")] + [
    File("a.hea", WFDB_HEADER)
]
EXTREMES = b"0 -1 0.5 1e-14 1e14 1e308 1e-320 nan inf 99999999 0001 9999 null [] {} true".split()


def mutate(content, max_size, seed):
    """libFuzzer seldom writes an extreme number, so every other mutation swaps one in."""
    choice = random.Random(seed)
    numbers = list(re.finditer(rb"(?<![\w.])\d[\d.]*", content))
    if seed % 2 or not numbers:
        return atheris.Mutate(content, max_size)
    start, end = choice.choice(numbers).span()
    extreme = choice.choice(EXTREMES)
    if content[end : end + len(extreme)].isspace():  # a field of fixed width
        end = max(end, start + len(extreme))
        extreme = extreme.ljust(end - start)
    return (content[:start] + extreme + content[end:])[:max_size]


def seeds():
    by_target = {}
    for name, write in writers.WRITERS.items():
        counts = writers.beats(100) if name in ("edf", "bdf") else COUNTS
        by_target.setdefault(name.split()[0], []).append(write(counts))
    by_target["edf"] += [by_target["edf"][0].replace(b"EDF+C", b"EDF+D"), *by_target.pop("bdf")]
    by_target["csv"] += [
        "A,2020-02-01 10:30:15 +0000\nB,511,562 Hertz\nC,Lead I\nD,µV\n\n-1,055\n2,5\n3\n".encode(),
        b'Fs: 250\n"#";t;II;note\n;ms;uV;\n'
        + b"".join(
            b'%d;%d;"1.%03d,5";a\n' % (row, row * 4 + row // 20 * 99, row % 7) for row in range(30)
        ),
        b"# time II\n" + b"".join(b"0:00.%03d %d\n" % (row * 4, row % 5) for row in range(25)),
        b",0,1\n0,0.5,1.5\n1,,2.5\n\n2,0.1,NaN\nend",
    ]
    return by_target | {
        "json": [b'{"sampling_rate_hz": 250, "units": "mV", "leads": {"II": [0, 1e-1, null]}}'],
        "wfdb": [WFDB_HEADER, b"m/3 2 250 25\na 10\n~ 5\na 10\n"],
        "archives": [
            gzip.compress(by_target["ishne"][0]),
            writers.zipped({"a.hea": WFDB_HEADER, "a.dat": bytes(99), "b.dat": bytes(99)}, 0),
        ],
    }


def fuzz(target, arguments):
    def read_one(content):
        companions = WFDB_FILES if target == "wfdb" else []
        if not content.startswith(b"m/"):
            companions = companions[:2]  # a second header would be a second recording
        try:
            read_files([File("upload", content), *companions], OPTIONS)
        except InputError as refusal:
            refusal.detail.encode()  # it has to fit into a response

    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()[target]):
            Path(corpus, str(number)).write_bytes(seed)
            read_one(seed)  # lazy imports happen now, before their warnings count
        warnings.simplefilter("error")
        is_replay = any(not argument.startswith("-") for argument in arguments)
        folders = [] if is_replay else [corpus]
        command = [sys.argv[0], "-timeout=10", *arguments, *folders]
        atheris.Setup(command, read_one, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in seeds():
        sys.exit(f"Name a target: {', '.join(seeds())}")
    fuzz(sys.argv[1], sys.argv[2:])
