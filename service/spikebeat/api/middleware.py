"""What happens around every request: its id, its caller, its failure, its log line and metrics."""

import asyncio
import logging
import re
import secrets
import time
from http import HTTPMethod

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from spikebeat.api.access import OPEN_PATHS
from spikebeat.api.problems import RequestError, problem_response
from spikebeat.logs import logger

_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_POLLED_ROUTES = ("/health/live", "/health/ready", "/metrics")
_SWITCHED = 101  # the status of a WebSocket that was opened
_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


class RequestMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        started_s, request = time.perf_counter(), HTTPConnection(scope)
        offered_id = request.headers.get("x-request-id", "")
        request_id = offered_id if _REQUEST_ID.fullmatch(offered_id) else secrets.token_hex(16)
        request.state.request_id, request.state.log_fields = request_id, {}
        status: int | None = None
        failure: Exception | None = None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "websocket.accept":
                status = _SWITCHED
            elif message["type"] == "websocket.close":
                status = status or 403
            elif message["type"].endswith("http.response.start"):
                status = message["status"]
                own = (b"x-request-id", request_id.encode())
                message["headers"] = [*message["headers"], own, *_HEADERS]
            await send(message)

        try:
            if scope["path"] not in OPEN_PATHS:
                request.state.caller = await request.state.service.access.admit(request)
            await self._app(scope, receive, send_with_id)
        except asyncio.CancelledError:  # the time to drain is over, and uvicorn would send a 500
            if status is None:
                stopped = RequestError("shutting_down", "The service is stopping. Send it again.")
                await problem_response(request, stopped)(scope, receive, send_with_id)
        except Exception as error:
            if not (is_too_late := status is not None):
                await problem_response(request, error)(scope, receive, send_with_id)
            failure = error if is_too_late or status == 500 else None
        if status is not None or scope["type"] == "http":  # else a stream's client left at once
            _record(request, status or 500, time.perf_counter() - started_s, failure)


def _record(
    request: HTTPConnection, status: int, duration_s: float, failure: Exception | None
) -> None:
    # The route's template and a known method, because the request's own are the user's text.
    scope, state = request.scope, request.state
    route = getattr(scope.get("route"), "path", None)
    if route is None:
        route = scope["path"] if "endpoint" in scope else "unmatched"
    if (method := scope.get("method", "GET")) not in HTTPMethod.__members__:
        method = "OTHER"
    state.service.metrics.count_request(route, method, status, duration_s)
    if status >= 400 and status != 500:
        state.service.metrics.refusals.labels(state.log_fields.get("code", "invalid_request")).inc()
    fields = {"request_id": state.request_id, "method": method, "route": route, "status": status}
    fields |= {"duration_ms": round(duration_s * 1000, 1), **state.log_fields}
    level = logging.ERROR if failure else logging.DEBUG if route in _POLLED_ROUTES else logging.INFO
    logger.log(level, "request", exc_info=failure, extra={"fields": fields})
