"""One JSON object a line on standard error, with nothing in it that came from a recording."""

import json
import logging.config
import traceback
from datetime import UTC, datetime

logger = logging.getLogger("spikebeat")

# Other libraries quote their input when they complain, so only their position is logged.
_TRUSTED_LOGGERS = ("spikebeat", "uvicorn.error")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        is_trusted = record.name in _TRUSTED_LOGGERS
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage() if is_trusted else f"{record.module}:{record.lineno}",
            **getattr(record, "fields", {}),
        }
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's text may quote the input. Its type and its stack cannot.
            entry["exception"] = type(error).__name__
            entry["stack"] = [
                f"{frame.filename}:{frame.lineno} {frame.name}"
                for frame in traceback.extract_tb(error.__traceback__)
            ]
        return json.dumps(entry)


def _is_harmless(record: logging.LogRecord) -> bool:
    """uvicorn logs each WebSocket's address and query, and at `debug` its key and its frames."""
    return record.levelno > logging.DEBUG and '"WebSocket %s"' not in str(record.msg)


def start_logging(level: str) -> None:
    """In every process of the service."""
    config = {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": JsonFormatter}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {
            "spikebeat": {"level": level.upper()},
            "uvicorn.error": {"level": level.upper(), "filters": [_is_harmless]},
            "dbos": {"handlers": ["stderr"], "propagate": False},  # or it adds its own handler
        },
    }
    logging.config.dictConfig(config)
    logging.captureWarnings(True)  # a warning's text may quote the input
