"""Runs the app on uvicorn, in one process or several."""

import asyncio
import ctypes
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import h11
import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from spikebeat.api.access import Access
from spikebeat.api.app import create_app
from spikebeat.errors import SpikebeatError
from spikebeat.formats import Limits
from spikebeat.gateway.config import load_config
from spikebeat.jobs.worker import warm_models
from spikebeat.logs import logger
from spikebeat.models.artifact import choose_model
from spikebeat.result.base import site_zone
from spikebeat.settings import Settings
from spikebeat.upgrade import open_jobs

# httpx reuses a connection for 5 s, so uvicorn's own 5 s could close one under a request.
_KEEP_ALIVE_S = 20
_MAX_MESSAGE_BYTES = 1 << 20
_MAX_HEAD_S = 20.0
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # of glibc's malloc.h


def prepare(settings: Settings) -> None:
    """Checks the set-up, and loads all that forked processes can share."""
    access, gateway = Access(settings), load_config(settings.destinations)
    access.check_address(settings.host)
    gateway.check_teams(access.keys.people.teams if access.is_guarded else {None})
    own_files = settings.destinations, settings.people, settings.api_keys_file
    gateway.check_folders(settings.state_dir, settings.models, *own_files)
    Limits()
    site_zone()
    open_jobs(settings).close()
    # On a thread, because numba swallows the exception by which a signal ends this one.
    with ThreadPoolExecutor(1) as pool:
        models = pool.submit(warm_models, settings.models).result()
    for source in gateway.sources.values():
        choose_model(models, source.model)


def serve(settings: Settings, reserved: socket.socket | None = None) -> None:
    """Until a signal arrives. One of several workers is given the result of `reserve_port`."""
    if reserved and sys.platform == "linux":
        # With a socket for each, Linux shares the connections out evenly. On a common one,
        # whichever worker wakes first would take every waiting connection and keep it.
        host, port = reserved.getsockname()[:2]
        reserved = _bind(host, port, shared=True)
    _keep_freed_memory()
    uvicorn.Server(uvicorn_config(settings)).run([reserved] if reserved else None)


def _keep_freed_memory() -> None:
    """glibc would return a request's arrays, and the next would wait for fresh pages."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        mallopt(_M_TRIM_THRESHOLD, 32 << 20)
        mallopt(_M_ARENA_MAX, 2)  # each keeps that much


def uvicorn_config(settings: Settings) -> uvicorn.Config:
    return uvicorn.Config(
        create_app(),
        host=settings.host,
        port=settings.port,
        lifespan="on",
        loop="asyncio",  # and not uvloop, should that happen to be installed
        http=partial(WatchedProtocol, idle_s=settings.transfer_idle_s),  # type: ignore[arg-type]
        ws="websockets-sansio",
        ws_max_size=_MAX_MESSAGE_BYTES,
        ws_per_message_deflate=False,
        ws_ping_interval=None,  # a pong would wait behind a backlog; the route has timeouts
        log_config=None,
        access_log=False,  # it would log query strings
        proxy_headers=False,  # nothing reads the client's address
        server_header=False,
        timeout_keep_alive=_KEEP_ALIVE_S,
        timeout_graceful_shutdown=settings.drain_s,
    )


class WatchedProtocol(H11Protocol):
    """Closes connections that stand still outside a request, which uvicorn would keep for ever.

    A request's head must come whole in time. All else must only keep moving.
    """

    def __init__(self, *args: Any, idle_s: float, **options: Any) -> None:
        super().__init__(*args, **options)
        self._idle_s = idle_s
        self._watch: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_watch()

    def data_received(self, data: bytes) -> None:
        # A client that still sends the body of a refused request reads the answer only afterwards.
        is_draining = self.conn.their_state is h11.SEND_BODY and self.cycle.response_complete
        super().data_received(data)
        if is_draining:
            self._start_watch()

    def on_response_complete(self) -> None:
        self._start_watch()
        super().on_response_complete()

    def handle_websocket_upgrade(self, event: h11.Request) -> None:
        self._stop_watch()
        super().handle_websocket_upgrade(event)

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_watch()
        super().connection_lost(exc)

    def _start_watch(self) -> None:
        self._stop_watch()
        unsent = self.transport.get_write_buffer_size()
        is_transfer = unsent or self.conn.their_state is h11.SEND_BODY
        wait_s = self._idle_s if is_transfer else min(self._idle_s, _MAX_HEAD_S)
        self._watch = self.loop.call_later(wait_s, self._check, unsent)

    def _stop_watch(self) -> None:
        if self._watch:
            self._watch.cancel()

    def _check(self, unsent: int) -> None:
        is_open = not self.transport.is_closing()  # a download that broke off is never complete
        is_in_hand = is_open and self.cycle and not self.cycle.response_complete
        if is_in_hand or self.transport.get_write_buffer_size() < unsent:
            self._start_watch()
        else:
            self.transport.abort()  # `close` would wait for the client to read


def reserve_port(host: str, port: int) -> socket.socket:
    """Hold the port for the workers. Fails if anything listens there, even another Spikebeat."""
    try:
        with _bind(host, port, shared=False) as probe:
            port = probe.getsockname()[1]
        logger.info(f"Listening on {host}, port {port}")
        return _bind(host, port, shared=True)
    except OSError as error:
        detail = f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another."
        raise SpikebeatError("cannot_listen", detail) from error


def _bind(host: str, port: int, shared: bool) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns off Nagle's delay only on a socket that names its protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, shared)
        listener.bind((host, port))
    except OSError:
        listener.close()
        raise
    return listener
