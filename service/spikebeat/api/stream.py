"""The WebSocket for live signals. docs/stream.md describes its messages."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from fastapi import WebSocket, WebSocketDisconnect
from pydantic_core import to_json

from spikebeat.api.service import Service
from spikebeat.arrays import Floats
from spikebeat.errors import InputError, SpikebeatError
from spikebeat.formats.frames import FrameDecoder, StreamDescription, UnitCheck
from spikebeat.models.artifact import choose_model
from spikebeat.pipeline.live import LiveAnalysis, LiveUpdate
from spikebeat.recording import MIN_DURATION_S

_Result = TypeVar("_Result")

_POLICY_VIOLATION = 1008
_INTERNAL_ERROR = 1011
_TURN_S = 1.5  # of a large frame is analysed at a time, so that other streams get their turn
_SMALL_MESSAGE = 16_384  # characters or bytes: too quickly decoded to need a turn


async def stream(websocket: WebSocket) -> None:
    service: Service = websocket.state.service
    with service.streams.place(websocket), service.metrics.open_streams.track_inprogress():
        await websocket.accept("bearer" if "bearer" in websocket.scope["subprotocols"] else None)
        service.metrics.stream_ends.labels(await _Stream(websocket, service).run()).inc()


class _Stream:
    def __init__(self, websocket: WebSocket, service: Service) -> None:
        self._websocket, self._service = websocket, service
        self._idle_s = service.settings.stream_idle_s

    async def run(self) -> str:
        """Returns why the stream ended."""
        try:
            await self._converse()
            await self._close()
        except WebSocketDisconnect:
            return "disconnected"
        except TimeoutError:  # a client that does not read would not get an error either
            return "slow_client"
        except SpikebeatError as error:
            await self._fail(_POLICY_VIOLATION, error.code, error.detail)
            return error.code
        except Exception:
            self._service.metrics.stream_ends.labels("internal_error").inc()
            request_id = self._websocket.state.request_id
            detail = f"Spikebeat failed, through no fault of the stream. Report {request_id}."
            await self._fail(_INTERNAL_ERROR, "internal_error", detail)
            raise  # for the log
        return "finished"

    async def _fail(self, close_code: int, code: str, detail: str) -> None:
        with suppress(WebSocketDisconnect, TimeoutError):
            await self._send("error", code=code, detail=detail)
            await self._close(close_code, code)

    async def _converse(self) -> None:
        description = StreamDescription.parse(await self._receive())
        decoder, rate_hz = FrameDecoder(description), description.sampling_rate_hz
        model = choose_model(self._service.models, description.model)
        analysis = LiveAnalysis(rate_hz, len(description.leads), model, alarms=description.alarms)
        self._model_name = model.info.name
        await self._send("ready", model=model.info, networks={"rhythm": model.rhythm.artifact.info})
        units = UnitCheck(rate_hz)
        try:
            while (signals_mv := await self._next_frame(decoder)) is not None:
                if doubt := units.doubt(signals_mv):
                    await self._send("warning", code="implausible_amplitude", message=doubt)
                await self._feed(analysis, signals_mv, round(_TURN_S * rate_hz))
        except SpikebeatError:
            await self._finish(analysis)  # the signal so far was good
            raise
        if analysis.sample_count < MIN_DURATION_S * rate_hz:
            raise InputError("too_short", f"Send at least {MIN_DURATION_S:g} s of signal.")
        await self._finish(analysis)
        await self._send("end", duration_s=round(analysis.sample_count / rate_hz, 3))

    async def _next_frame(self, decoder: FrameDecoder) -> Floats | None:
        message = await self._receive()
        if len(message) <= _SMALL_MESSAGE:
            return decoder.decode(message)
        return await self._in_turn(partial(decoder.decode, message))

    async def _feed(self, analysis: LiveAnalysis, signals_mv: Floats, turn: int) -> None:
        for start in range(0, signals_mv.shape[1], turn):
            piece = signals_mv[:, start : start + turn]
            if analysis.completes_step(piece.shape[1]):
                await self._report(await self._in_turn(partial(analysis.feed, piece)))
            else:
                analysis.feed(piece)

    async def _finish(self, analysis: LiveAnalysis) -> None:
        await self._report(await self._in_turn(analysis.finish))

    async def _in_turn(self, work: Callable[[], _Result]) -> _Result:
        """On the event loop: a step is short, and on a thread would contend for the GIL."""
        async with self._service.stream_turn:
            await asyncio.sleep(0)  # so between any two steps, the loop serves all that is ready
            return work()

    async def _report(self, updates: list[LiveUpdate]) -> None:
        for update in updates:
            self._service.metrics.count_stream_beats(update.beats.labels.tolist(), self._model_name)
            beats, spans = update.beats.to_dicts(), update.unreadable
            await self._send("beats", beats=beats, unreadable=spans, analysed_s=update.analysed_s)
            for alarm in update.alarms:
                await self._send("alarm", **alarm.model_dump())

    async def _receive(self) -> str | bytes:
        try:
            async with asyncio.timeout(self._idle_s):
                message = await self._websocket.receive()
        except TimeoutError as error:
            detail = f"Nothing came for {self._idle_s:g} s. Send missing samples during a gap."
            raise InputError("stream_idle", detail) from error
        if message["type"] == "websocket.disconnect":
            raise WebSocketDisconnect(message["code"])
        text: str | None = message.get("text")
        return bytes(message["bytes"]) if text is None else text

    async def _send(self, type: str, **fields: object) -> None:
        async with asyncio.timeout(self._idle_s):
            await self._websocket.send_text(to_json({"type": type, **fields}).decode())

    async def _close(self, code: int = 1000, reason: str = "") -> None:
        async with asyncio.timeout(self._idle_s):
            await self._websocket.close(code, reason)
