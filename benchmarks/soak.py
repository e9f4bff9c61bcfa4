"""Send strips, jobs, streams and bad input to a service of its own, and watch its memory.

Exits with 1 after an unexpected answer, a job that did not end as it should, or growing memory.
"""

import argparse
import gzip
import json
import random
import statistics
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
from websockets.sync.client import connect

from spikebeat.synthetic import sample_recording

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from servers import eventually, serving

KEY = "key-of-the-soak-test"
FORMATS = ("json", "csv", "wfdb", "fhir", "hl7")
MAX_GROWTH = 0.1  # from the second quarter of the run to the last; the first warms up
MEMORY_ROWS = 20


class Callers:
    """Each public method is one turn of one kind of caller."""

    def __init__(self, client: httpx.Client) -> None:
        self.counts: Counter[tuple[str, object]] = Counter()
        self.faults: Counter[str] = Counter()
        self._lock = threading.Lock()
        self._client = client
        self._sample = sample = sample_recording()
        self._rate_hz = round(sample.sampling_rate_hz)
        rows = [f"{a},{b}\n".encode() for a, b in np.rint(sample.signals_mv.T * 1000).astype(int)]
        self._strip = b"".join(rows[: 10 * self._rate_hz])
        self._long = b"".join(rows) * round(1800 / sample.duration_s)
        self._query = {"sampling_rate_hz": self._rate_hz, "units": "uV"}

    def strip(self, rng: random.Random) -> None:
        query = self._query | {"format": rng.choice(FORMATS), "patient_id": rng.random()}
        if rng.random() < 0.1:
            query["include"] = "waves,variability,cycles"
        self._ask("strip", {200}, "POST", "/v1/classify", params=query, content=self._strip)

    def bad_input(self, rng: random.Random) -> None:
        whole = rng.choice([self._strip, gzip.compress(self._strip), b'{"leads": {"II": [1]}}'])
        cut = rng.randrange(len(whole))
        content = whole[:cut] + rng.randbytes(rng.randrange(9)) + rng.choice([b"", whole[cut:]])
        request = {"params": self._query, "content": content}
        self._ask("bad input", {200, 413, 415, 422}, "POST", "/v1/classify", **request)
        self._ask("bad key", {401}, "GET", "/v1/jobs", headers={"authorization": "Bearer no"})
        self._ask("bad path", {404}, "GET", f"/v1/jobs/{rng.random()}")
        self._ask("metrics", {200}, "GET", "/metrics")
        time.sleep(0.2)

    def job(self, rng: random.Random) -> None:
        plan = rng.choice(["done", "done", "failed", "cancelled"])
        files = {"files": ("ecg.csv", rng.randbytes(999) if plan == "failed" else self._long)}
        sent = self._ask("job", {202}, "POST", "/v1/jobs", params=self._query, files=files)
        url = sent.headers["location"]
        if plan == "cancelled":
            time.sleep(rng.random())
            self._ask("job", {204}, "DELETE", url)
            return

        def ending() -> dict | None:
            time.sleep(0.2)
            job = self._ask("job", {200}, "GET", url).json()
            return job if job["finished_at"] else None

        job = eventually(ending, 300)
        is_fault = job["error"] and job["error"]["code"] in ("internal_error", "worker_crashed")
        self._note("job end", job["status"], job["status"] == plan and not is_fault)
        if job["status"] == "done":  # retention deletes it
            self._ask("job", {200}, "GET", f"{url}/result?format={rng.choice(FORMATS)}")
            self._ask("job", {200}, "GET", f"{url}/beats?start_s={rng.uniform(0, 1800)}")

    def stream(self, rng: random.Random) -> None:
        url = str(self._client.base_url.copy_with(scheme="ws", path="/v1/stream"))
        description = {"sampling_rate_hz": self._rate_hz, "units": "mV", "encoding": "float32"}
        frames = np.array_split(self._sample.signals_mv.T.astype("<f4"), 60)
        with connect(url, subprotocols=["bearer", KEY], proxy=None, max_queue=None) as stream:
            stream.send(json.dumps(description | {"leads": self._sample.leads}))
            for frame in frames:
                stream.send(frame.tobytes())
                time.sleep(0.05)
            if rng.random() < 0.3:
                self._note("stream", "left early", True)
                return
            stream.send('{"end": true}')
            last = [json.loads(message)["type"] for message in stream][-1]
        self._note("stream", last, last == "end")

    def _ask(self, kind, expected, method, url, **request) -> httpx.Response:
        response = self._client.request(method, url, **request)
        self._note(kind, response.status_code, response.status_code in expected)
        return response

    def _note(self, kind: str, answer: object, is_expected: bool) -> None:
        with self._lock:
            self.counts[kind, answer] += 1
            if not is_expected:
                self.faults[f"{kind}: {answer}"] += 1

    def repeat(self, turn, seed: int, stop: threading.Event) -> None:
        rng = random.Random(seed)
        while not stop.is_set():
            try:
                turn(rng)
            except Exception as error:
                self._note(turn.__name__, type(error).__name__, False)
                stop.wait(1)


def memory_mb(pid: int) -> float:
    """The proportional set size of all processes, which counts a shared library once."""
    root, size_bytes = psutil.Process(pid), 0
    for process in (root, *root.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            size_bytes += process.memory_full_info().pss
    return size_bytes / 1e6


def watch_memory(pid: int, duration_s: float) -> float:
    """Prints the memory over time, and returns its growth."""
    print("minute  median MB  peak MB")
    started_s, medians_mb = time.monotonic(), []
    for row in range(1, MEMORY_ROWS + 1):
        sizes_mb = []
        while not sizes_mb or time.monotonic() - started_s < duration_s * row / MEMORY_ROWS:
            time.sleep(0.5)
            sizes_mb.append(memory_mb(pid))
        medians_mb.append(statistics.median(sizes_mb))
        minute = (time.monotonic() - started_s) / 60
        print(f"{minute:6.1f} {medians_mb[-1]:10.0f} {max(sizes_mb):8.0f}", flush=True)
    quarters = np.array_split(medians_mb, 4)
    return float(np.median(quarters[3]) / np.median(quarters[1]) - 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--workers", default="1", help="HTTP processes")
    arguments = parser.parse_args()
    env = {"SPIKEBEAT_API_KEYS": KEY, "SPIKEBEAT_JOB_RETENTION_S": "30"}
    headers = {"authorization": f"Bearer {KEY}"}
    with (
        serving("--workers", arguments.workers, env=env) as server,
        httpx.Client(base_url=server.url, headers=headers, timeout=120, trust_env=False) as client,
    ):
        server.wait_for(lambda: "job worker ready" in server.log())
        callers, stop = Callers(client), threading.Event()
        turns = [callers.strip, callers.stream] * 2 + [callers.job, callers.bad_input]
        with ThreadPoolExecutor(len(turns)) as pool:
            for seed, turn in enumerate(turns):
                pool.submit(callers.repeat, turn, seed, stop)
            try:
                growth = watch_memory(server.popen.pid, arguments.minutes * 60)
            finally:
                stop.set()
        errors = [line for line in server.log().splitlines() if '"level": "error"' in line]

    for (kind, answer), count in sorted(callers.counts.items(), key=str):
        print(f"{kind:10} {answer!s:12} {count:7}")
    print(f"Memory growth: {growth:+.1%}. Errors in the log: {len(errors)}.", *errors[:5], sep="\n")
    print(f"Unexpected: {dict(callers.faults) or 'nothing'}")
    return int(bool(callers.faults or errors or growth > MAX_GROWTH))


if __name__ == "__main__":
    sys.exit(main())
