"""What a destination of reports must do, and how it fails. Each protocol has a module.

Every process reads their settings, so each imports its libraries only when it sends.
"""

import ssl
from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import Field

from spikebeat.delivery.message import Event, Message, SentReport
from spikebeat.errors import SpikebeatError
from spikebeat.settings import Port, Tls

_QUOTED_CHARACTERS = 300
# 1 to 16 ASCII characters without a backslash. Spaces at the ends would not count.
AeTitle = Annotated[str, Field(pattern=r"^[!-\[\]-~]([ -\[\]-~]{0,14}[!-\[\]-~])?$")]


class DeliveryError(SpikebeatError):
    """The receiver has not accepted a message. `detail` may quote it, so only `code` is logged."""

    def __init__(
        self,
        code: str,
        detail: str,
        *,
        is_final: bool = False,
        retry_after_s: float | None = None,
        may_have_arrived: bool = False,
    ) -> None:
        super().__init__(code, detail)
        self.is_final = is_final  # sending the same again would not help
        self.retry_after_s = retry_after_s
        self.may_have_arrived = may_have_arrived  # it was sent, and the answer leaves that open


class Destination(Tls):
    kind: str
    on: Literal["done", "signed"] = "signed"
    teams: tuple[str, ...] | None = None  # None admits every caller
    timeout_s: float = Field(default=30, gt=0, le=3600)

    @abstractmethod
    def send(self, message: Message) -> None:
        """Returns once the receiver has accepted the message, or raises `DeliveryError`."""

    @abstractmethod
    def withdraw(self, event: Event, sent: SentReport) -> None:
        """Tells the receiver that the report was the wrong patient's. Raises as `send` does."""

    def notify(self, event: Event) -> None:
        """Of an event without a report: a job that failed. Most protocols have no such message."""
        raise DeliveryError("job_failed", "The job failed, and has no report.", is_final=True)

    def admits(self, team: str | None) -> bool:
        return self.teams is None or team in self.teams


class SocketDestination(Destination):
    host: str = Field(min_length=1)
    port: Port
    tls: bool = False

    def uses_tls(self) -> bool:
        return self.tls


def connection_error(error: BaseException, *, may_have_arrived: bool) -> DeliveryError:
    """Its text leaves out the receiver's address, which callers are not told."""
    if isinstance(error, ssl.SSLError):
        reason = getattr(error, "verify_message", None) or getattr(error, "reason", None)
        code, detail = "tls_failed", f"TLS failed: {reason}."
    elif isinstance(error, TimeoutError):
        code, detail = "no_answer", "The receiver did not answer in time."
    else:
        reason = getattr(error, "strerror", None) or "the connection was closed"
        code, detail = "unreachable", f"The receiver is out of reach: {reason}."
    return DeliveryError(code, detail, may_have_arrived=may_have_arrived)


def quoted(text: str) -> str:
    """A receiver's own words, to end a detail with."""
    words = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return f" It says: {words[:_QUOTED_CHARACTERS]}" if words else ""
