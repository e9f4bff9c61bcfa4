"""API keys: where they come from, and whose a request is."""

import hashlib
import hmac
import re

from spikebeat.errors import SpikebeatError
from spikebeat.settings import Settings

ANONYMOUS = "anonymous"  # owns every job of a service without keys

_KEY = re.compile(r"[A-Za-z0-9._~+/=-]{16,}")  # the characters of a bearer token in RFC 6750


class Keys:
    def __init__(self, settings: Settings) -> None:
        self._digests: list[bytes] = []
        if settings.api_keys is not None:
            self._add(settings.api_keys.get_secret_value(), "SPIKEBEAT_API_KEYS")
        if (path := settings.api_keys_file) is not None:
            try:
                self._add(path.read_text(encoding="utf-8-sig", errors="replace"), str(path))
            except OSError as error:
                raise SpikebeatError(
                    "invalid_setting",
                    f"Cannot read the keys in {path}: {error.strerror}. "
                    "Check SPIKEBEAT_API_KEYS_FILE.",
                ) from error

    def __bool__(self) -> bool:
        return bool(self._digests)

    def owner(self, offered: str) -> str | None:
        """A name for the key's holder that does not give the key away, or None for a wrong key."""
        # Hashes are of one length, and all are compared, so the time taken tells nothing.
        digest = _digest(offered)
        matches = sum(hmac.compare_digest(digest, known) for known in self._digests)
        return digest.hex()[:32] if matches else None

    def _add(self, text: str, source: str) -> None:
        lines = [line for line in text.splitlines() if not line.lstrip().startswith("#")]
        keys = " ".join(lines).replace(",", " ").split()
        # An empty secret must not open the service.
        if not keys or not all(_KEY.fullmatch(key) for key in keys):
            raise SpikebeatError(
                "invalid_setting",
                f"{source} must hold one or more keys, each of at least 16 letters, digits or "
                "characters of ._~+/=-. Make one with: openssl rand -hex 32",
            )
        self._digests += map(_digest, keys)


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()
