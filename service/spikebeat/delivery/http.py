"""Destinations that are reached by HTTP, and the simplest of them, the webhook."""

import base64
import hmac
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, HttpUrl, SecretStr, model_validator
from pydantic_core import to_json

from spikebeat.delivery import DeliveryError, Destination, connection_error, quoted
from spikebeat.delivery.message import Event, Message, SentReport
from spikebeat.settings import SettingsPath

_MAX_ANSWER_BYTES = 16 << 20
_MAX_RETRY_AFTER_S = 86400
# These blame the message. Any other status may pass, once a server or a token has been mended.
_REFUSALS = (400, 410, 412, 413, 415, 422)
_KEY_BYTES = range(24, 65)  # the bounds of Standard Webhooks


def _without_login(url: HttpUrl) -> HttpUrl:
    if url.username or url.password:
        raise ValueError("A name or password in the URL would not be sent. Leave it out")
    return url


Url = Annotated[HttpUrl, AfterValidator(_without_login)]


class HttpDestination(Destination):
    url: Url

    def uses_tls(self) -> bool:
        return self.url.scheme == "https"

    def request(self, url: object, headers: Mapping[str, str], body: bytes | None = None) -> bytes:
        """A POST if there is a body. No redirect is followed and no proxy is used."""
        import urllib3
        from urllib3.exceptions import ConnectTimeoutError, HTTPError, InvalidHeader

        method, headers = "POST" if body else "GET", {"User-Agent": "Spikebeat", **headers}
        is_delivery = url is self.url  # and not a search or a login
        pool = urllib3.PoolManager(
            ssl_context=self.tls_context(), timeout=self.timeout_s, retries=False
        )
        try:
            with (
                pool,
                pool.request(
                    method, str(url), body, headers=headers, redirect=False, preload_content=False
                ) as response,
            ):
                status, answer = response.status, response.read(_MAX_ANSWER_BYTES)
        except (HTTPError, OSError) as error:
            cause = error.__cause__ or error.__context__ or error
            never_sent = isinstance(error, ConnectTimeoutError)  # or any other failure to connect
            never_sent |= isinstance(cause, ssl.SSLCertVerificationError) or not is_delivery
            raise connection_error(cause, may_have_arrived=not never_sent) from error
        if 200 <= status < 300:
            return answer
        if status < 400:
            detail = f"The receiver redirects with {status}, which is not followed. Mend its URL."
            raise DeliveryError("redirected", detail, is_final=True)
        wait_s = None
        with suppress(InvalidHeader, OverflowError, ValueError):
            wait_s = urllib3.Retry(retry_after_max=_MAX_RETRY_AFTER_S).get_retry_after(response)
        raise DeliveryError(
            "refused" if status in _REFUSALS else "unavailable",
            f"The receiver answered {status}.{quoted(self._reason(answer))}",
            is_final=status in _REFUSALS,
            retry_after_s=wait_s,
            may_have_arrived=is_delivery and status >= 500,  # a proxy may have given up waiting
        )

    def _reason(self, answer: bytes) -> str:
        return ""


def read_secret(value: SecretStr | None, path: Path | None) -> str:
    """A file is read at each use, so that another program can renew it."""
    if value is not None and path is not None:
        raise ValueError("Give a secret in the settings or in a file, not both")
    try:
        text = path.read_text("utf-8-sig", "replace") if path else ""
    except OSError as error:
        raise ValueError(f"The file with the secret cannot be read: {error.strerror}") from error
    text = (value.get_secret_value() if value else text).strip()
    if not (text.isascii() and text.isprintable()):
        raise ValueError("Give the secret as one line of ASCII")
    return text


class Webhook(HttpDestination):
    """Gets an event without patient data, signed as Standard Webhooks specifies."""

    kind: Literal["webhook"]
    secret: SecretStr | None = None
    secret_file: SettingsPath | None = None

    def send(self, message: Message) -> None:
        self.notify(message.event)

    def withdraw(self, event: Event, sent: SentReport) -> None:
        self.notify(event)

    def notify(self, event: Event) -> None:
        sent_at = str(int(time.time()))
        data = {"job_id": event.job_id, "version": event.version}
        body = to_json({"type": event.type, "timestamp": event.time, "data": data})
        mac = hmac.digest(self._key(), f"{event.id}.{sent_at}.".encode() + body, "sha256")
        headers = {
            "Content-Type": "application/json",
            "webhook-id": event.id,
            "webhook-timestamp": sent_at,
            "webhook-signature": f"v1,{base64.b64encode(mac).decode()}",
        }
        self.request(self.url, headers, body)

    def _key(self) -> bytes:
        secret = read_secret(self.secret, self.secret_file).removeprefix("whsec_")
        with suppress(ValueError):
            if len(key := base64.b64decode(secret, validate=True)) in _KEY_BYTES:
                return key
        raise ValueError(
            "Give secret or secret_file, with 24 to 64 bytes in base64. "
            "Make one with: echo whsec_$(openssl rand -base64 32)"
        )

    @model_validator(mode="after")
    def _check_secret(self) -> Self:
        self._key()
        return self
