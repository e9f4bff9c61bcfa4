"""Days of two leads as a job, from the upload's first byte to the result's last."""

import argparse
import os
import tempfile
import threading
import time
from pathlib import Path

from common import DATA_DIR

# isort: split
import httpx
import psutil

from servers import serving
from soak import memory_mb
from spikebeat_training.splits import DS1

RATE_HZ = 360
SAMPLE_BYTES = 3  # format 212, two leads


def write_holter(folder: Path, hours: float) -> list[Path]:
    """Join MIT-BIH records, over and over."""
    remaining = round(hours * 3600 * RATE_HZ) * SAMPLE_BYTES
    signals = "".join(f"long.dat 212 200(1024)/mV 11 1024 0 0 0 {name}\n" for name in ("II", "V1"))
    header, data = folder / "long.hea", folder / "long.dat"
    header.write_text(f"long 2 {RATE_HZ} {remaining // SAMPLE_BYTES}\n{signals}")
    with data.open("wb") as file:
        while remaining:
            for name in DS1:
                remaining -= file.write(
                    (DATA_DIR / "mitdb" / f"{name}.dat").read_bytes()[:remaining]
                )
    return [header, data]


def finished_job(client: httpx.Client, paths: list[Path]) -> str:
    with paths[0].open("rb") as header, paths[1].open("rb") as data:
        sent = client.post("/v1/jobs", files=[("files", header), ("files", data)])
    url = sent.raise_for_status().headers["location"]
    while not (job := client.get(url).json())["finished_at"]:
        time.sleep(0.1)
    if job["error"]:
        raise RuntimeError(job["error"])
    return url


def run_job(client: httpx.Client, paths: list[Path]) -> float:
    started_s = time.perf_counter()
    url = finished_job(client, paths)
    with client.stream("GET", f"{url}/result") as result:
        for _ in result.raise_for_status().iter_raw():
            pass
    elapsed_s = time.perf_counter() - started_s
    client.delete(url)
    return elapsed_s


def measure(paths: list[Path], cores: int, rounds: int) -> tuple[float, float]:
    """The shortest time, and the most memory of all of the service's processes together."""
    everywhere = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(everywhere)[:cores])  # the service inherits this
    with (
        serving() as server,
        httpx.Client(base_url=server.url, timeout=600, trust_env=False) as client,
    ):
        server.wait_for(lambda: "job worker ready" in server.log())
        sizes_mb, done = [], threading.Event()

        def watch() -> None:
            while not done.wait(0.25):
                sizes_mb.append(memory_mb(server.popen.pid))

        # Reading the memory slows the service, so it has a round of its own.
        times_s = [run_job(client, paths) for _ in range(rounds - 1)]
        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            times_s.append(run_job(client, paths))
        finally:
            done.set()
            watcher.join()
    os.sched_setaffinity(0, everywhere)
    return min(times_s), max(sizes_mb)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--days", type=float, default=10, help="of the longer recording; 0 for none"
    )
    days = parser.parse_args().days
    print(f"{psutil.cpu_count()} cores\n hours  cores  seconds  s a day  peak MB")
    for hours, cores, rounds in ((24, 1, 3), (24, 2, 3), (24 * days, 2, 1)):
        if hours:
            with tempfile.TemporaryDirectory() as folder:
                time_s, peak_mb = measure(write_holter(Path(folder), hours), cores, rounds)
            row = f"{hours:6.0f} {cores:6} {time_s:8.1f} {24 * time_s / hours:8.1f} {peak_mb:8.0f}"
            print(row, flush=True)


if __name__ == "__main__":
    main()
