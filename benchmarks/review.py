"""How long a reviewer waits for each view of a 24-hour job that has corrections."""

import statistics
import tempfile
import time
from pathlib import Path

import common  # noqa: F401

# isort: split
import httpx

from holter import finished_job, write_holter
from servers import serving

HOURS = 24
ROUNDS = 9


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        serving() as server,
        httpx.Client(base_url=server.url, timeout=600, trust_env=False) as client,
    ):
        job = finished_job(client, write_holter(Path(folder), HOURS))
        times_ms: dict[str, list[float]] = {}

        def ask(name: str, path: str, change: dict | None = None) -> httpx.Response:
            started_s = time.perf_counter()
            response = client.request("POST" if change else "GET", f"{job}/{path}", json=change)
            times_ms.setdefault(name, []).append(1000 * (time.perf_counter() - started_s))
            return response.raise_for_status()

        for family in range(ROUNDS):
            start_s = HOURS * 3600 * family // ROUNDS
            window = f"start_s={start_s}&end_s={start_s + 10}"
            change = {"action": "relabel_family", "family": family, "label": "N"}
            ask("a family relabelled", "corrections", change)
            ask("10 s of signal", f"signal?{window}")
            ask("their beats", f"beats?{window}")
            (beat,) = ask("the next V", f"beats?start_s={start_s}&label=V&limit=1").json()["beats"]
            ask("a beat's picture", f"beats/{beat['sample']}/inspection?format=svg")
            ask("the mean cycle", f"cycles?start_s={start_s}")
            for view in ("overview", "trend", "poincare", "families"):
                ask(view, view)
            ask("the PDF report", "result?format=pdf")
    for name, each in times_ms.items():
        print(f"{name:20} {statistics.median(each):6.0f} ms")


if __name__ == "__main__":
    main()
