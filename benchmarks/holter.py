"""Days of two leads as a job, from the upload's first byte to the result's last, then reviewed."""

import argparse
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from common import DATA_DIR, on_cores

# isort: split
import httpx

from review import time_views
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
    pause_s = 0.01
    while not (job := client.get(url).json())["finished_at"]:
        time.sleep(pause_s)
        pause_s = min(1.1 * pause_s, 0.05)
    if job["error"]:
        raise RuntimeError(job["error"])
    return url


def run_job(client: httpx.Client, paths: list[Path]) -> tuple[str, float]:
    started_s = time.perf_counter()
    url = finished_job(client, paths)
    with client.stream("GET", f"{url}/result") as result:
        for _ in result.raise_for_status().iter_raw():
            pass
    return url, time.perf_counter() - started_s


@contextmanager
def watching_memory(pid: int) -> Iterator[list[float]]:
    sizes_mb, done = [], threading.Event()

    def watch() -> None:
        while not done.wait(0.25):
            sizes_mb.append(memory_mb(pid))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield sizes_mb
    finally:
        done.set()
        watcher.join()


def measure(hours: float, cores: int, rounds: int) -> tuple[float, dict[str, float]]:
    """The shortest time, and on several cores the waits of a review."""
    with (
        tempfile.TemporaryDirectory() as folder,
        on_cores(cores),
        serving() as server,
        httpx.Client(base_url=server.url, timeout=600, trust_env=False) as client,
    ):
        paths = write_holter(Path(folder), hours)
        server.wait_for(lambda: "job worker ready" in server.log())
        with watching_memory(server.popen.pid) as sizes_mb:
            url, time_s = run_job(client, paths)
        # Reading the memory slows the service, so further rounds go without.
        time_s = min([time_s, *(run_job(client, paths)[1] for _ in range(rounds - 1))])
        row = f"{hours:6.0f} {cores:6} {time_s:8.1f} {24 * time_s / hours:8.1f}"
        print(f"{row} {max(sizes_mb):8.0f}", flush=True)
        return time_s, time_views(client, url, hours, rounds=3) if cores > 1 else {}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=10, help="of the longer recording")
    days = parser.parse_args().days
    print(" hours  cores  seconds  s a day  peak MB")
    one_core_s, _ = measure(24, cores=1, rounds=2)
    two_cores_s, day_ms = measure(24, cores=2, rounds=2)
    _, long_ms = measure(24 * days, cores=2, rounds=1)
    print(f"Two cores are {one_core_s / two_cores_s:.2f} times as fast as one.")
    print(f"{'Median wait, ms':22} {'1 day':>8} {days:3g} days")
    for name, wait_ms in day_ms.items():
        print(f"{name:22} {wait_ms:8.1f} {long_ms[name]:8.1f}")


if __name__ == "__main__":
    main()
