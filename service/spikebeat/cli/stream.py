"""`spikebeat stream`, which is also an example of a client of /v1/stream."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from spikebeat.cli import common
from spikebeat.cli.common import open_recording, stop, warn
from spikebeat.errors import SpikebeatError

_FRAME_S = 0.25


def stream(
    file: Annotated[Path, typer.Argument(readable=False, help="An ECG file of any known format.")],
    url: Annotated[str, typer.Option(help="The service.")] = "http://127.0.0.1:8000",
    speed: Annotated[float, typer.Option(min=0, help="Times real time. 0 is at once.")] = 1,
    api_key: Annotated[str | None, typer.Option(envvar="SPIKEBEAT_API_KEY")] = None,
    sampling_rate_hz: common.RateOption = None,
    units: common.UnitsOption = None,
    leads: common.LeadsOption = None,
    model: common.ModelOption = None,
    alarms: Annotated[bool, typer.Option("--alarms", help="Ask for alarms too.")] = False,
) -> None:
    """Replay a file to a running service as a monitor would, and print each answer as JSON."""
    import asyncio

    from websockets.asyncio.client import ClientConnection, connect
    from websockets.exceptions import InvalidStatus, WebSocketException

    from spikebeat.recording import MAX_LEADS

    address = url.replace("http", "ws", 1) if url.startswith("http") else url
    headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}

    async def replay() -> None:
        description = {
            "sampling_rate_hz": recording.sampling_rate_hz,
            "units": "mV",
            "leads": recording.leads[:MAX_LEADS],
            "encoding": "float32",
            "model": model,
            **({"alarms": True} if alarms else {}),
        }
        # No pings: at full speed, one would wait behind minutes of signal.
        async with connect(
            f"{address.rstrip('/')}/v1/stream", additional_headers=headers, ping_interval=None
        ) as connection:
            await connection.send(json.dumps(description))
            # Read while sending. The service closes a stream whose answers are not taken.
            sending = asyncio.create_task(send_frames(connection))
            try:
                async for text in connection:
                    if (message := json.loads(text))["type"] == "error":
                        raise SpikebeatError(message["code"], message["detail"])
                    typer.echo(json.dumps(message))
            finally:
                sending.cancel()
                (outcome,) = await asyncio.gather(sending, return_exceptions=True)
            if isinstance(outcome, Exception):
                raise outcome

    async def send_frames(connection: ClientConnection) -> None:
        clock, rate_hz = asyncio.get_running_loop().time, recording.sampling_rate_hz
        started_s, length = clock(), round(_FRAME_S * rate_hz)
        for start in range(0, recording.sample_count, length):
            due_s = started_s + (start + length) / rate_hz / speed if speed else 0
            await asyncio.sleep(due_s - clock())
            signals_mv = recording.excerpt_mv(start, start + length)[:MAX_LEADS]
            await connection.send(signals_mv.T.astype("<f4").tobytes())
        await connection.send(json.dumps({"end": True}))

    with (
        common.exiting_on_signals(_discard_output_and_leave),
        open_recording(file, sampling_rate_hz, units, leads) as recording,
    ):
        warn(recording.warnings)
        try:
            asyncio.run(replay())
        except BrokenPipeError:
            raise  # the reader of the output has had enough, which typer takes quietly
        except InvalidStatus as error:
            body = bytes(error.response.body).decode(errors="replace")
            stop(f"The service answered {error.response.status_code}: {body[:500]}")
        except (OSError, ValueError, WebSocketException) as error:
            stop(f"The stream to {url} failed: {error}. Check that `spikebeat serve` runs there.")


def _discard_output_and_leave(status: int) -> None:
    """A full pipe would hold up the event loop, and with it the exit."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
    leave_event_loop(status)


def leave_event_loop(status: int) -> None:
    """An exception in the middle of a loop's callback would leave a connection half made."""
    import asyncio

    try:
        asyncio.get_running_loop().call_soon_threadsafe(sys.exit, status)
    except RuntimeError:  # none runs
        sys.exit(status)
