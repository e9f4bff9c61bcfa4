"""A command that is stopped leaves no copy of the recording behind."""

import asyncio
import json
import os
import signal
import socket
import subprocess
import threading
from contextlib import suppress

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from servers import COMMAND, started
from spikebeat.cli.common import exiting_on_signals
from spikebeat.cli.stream import leave_event_loop
from spikebeat.synthetic import sample_csv


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_removes_the_unpacked_recording(tmp_path, number):
    (table := tmp_path / "ecg.csv").write_bytes(sample_csv())
    before = signal.signal(number, signal.SIG_DFL)  # a child would inherit that it is ignored
    try:
        with socket.create_server(("127.0.0.1", 0)) as silent:
            silent.settimeout(120)
            url = f"http://127.0.0.1:{silent.getsockname()[1]}"
            with (
                started("stream", str(table), "--url", url, env={"TMPDIR": str(tmp_path)}) as run,
                silent.accept()[0],
            ):
                assert list(tmp_path.glob("spikebeat-*/*"))
                run.popen.send_signal(number)
                assert run.popen.wait(30) == 128 + number
                assert "Traceback" not in run.log()
    finally:
        signal.signal(number, before)
    assert not list(tmp_path.glob("spikebeat-*"))


def test_a_full_pipe_does_not_hold_up_the_exit(tmp_path):
    (table := tmp_path / "ecg.csv").write_bytes(sample_csv())

    def answer(connection):
        with suppress(ConnectionClosed):
            connection.send(json.dumps({"type": "more than a pipe holds" * 20_000}))
            list(connection)

    with serve(answer, "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.socket.getsockname()[1]}"
        with subprocess.Popen(
            [*COMMAND, "stream", table, "--url", url],
            env={**os.environ, "TMPDIR": str(tmp_path), "PYTHONUNBUFFERED": ""},
            stdout=subprocess.PIPE,
        ) as run:
            assert run.stdout.read(1) == b"{"
            assert list(tmp_path.glob("spikebeat-*/*"))
            run.terminate()
            assert run.wait(60) == 128 + signal.SIGTERM
    assert not list(tmp_path.glob("spikebeat-*"))


def test_a_signal_lets_an_event_loops_callback_finish():
    finished = []

    def callback():
        signal.raise_signal(signal.SIGTERM)
        finished.append(True)

    async def wait():
        asyncio.get_running_loop().call_soon(callback)
        await asyncio.sleep(60)

    with pytest.raises(SystemExit) as ended, exiting_on_signals(leave_event_loop):
        asyncio.run(wait())
    assert (ended.value.code, finished) == (128 + signal.SIGTERM, [True])


def test_nohup_is_obeyed():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with exiting_on_signals():
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, before)
