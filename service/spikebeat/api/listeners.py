"""A listening socket for each worker, so that Linux shares the connections out evenly.

On one shared socket, whichever worker wakes first takes every waiting connection and keeps it.
"""

import socket
from dataclasses import dataclass

from spikebeat.errors import SpikebeatError


@dataclass(frozen=True)
class OwnListener:
    """Turns into a new socket in each process that it is sent to."""

    host: str
    port: int

    def __reduce__(self) -> tuple[object, ...]:
        return _bind, (self.host, self.port, True)


def reserve_port(host: str, port: int) -> socket.socket:
    """Hold the port for the workers. Fails if anything listens there, even another Spikebeat."""
    try:
        with _bind(host, port, shared=False) as probe:
            port = probe.getsockname()[1]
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
