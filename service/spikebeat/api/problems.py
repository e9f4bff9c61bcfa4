"""Every failure as an RFC 9457 problem document. Only here does an error get its HTTP status."""

from http import HTTPStatus

from fastapi import Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection

from spikebeat.errors import InputError, LimitError, SpikebeatError, UnsupportedFormatError
from spikebeat.formats.text import quote
from spikebeat.store.errors import disk_full, is_disk_full

MEDIA_TYPE = "application/problem+json"

# Python changed these phrases in 3.13, and an answer should not depend on the interpreter.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}
_STATUS_OF_KIND = {LimitError: 413, UnsupportedFormatError: 415, InputError: 422}
_CODES_OF_STATUS = {
    400: "invalid_request",
    401: "unauthorized",
    403: "forbidden_host forbidden_origin forbidden_role",
    404: "not_found job_not_found beat_not_found family_not_found correction_not_found "
    "version_not_found no_median_beats",
    405: "method_not_allowed",
    408: "request_timeout",
    409: "job_not_done job_failed job_damaged not_inspectable not_last_correction "
    "patient_mismatch already_signed has_corrections withdrawal_open",
    412: "revision_conflict",
    503: "overloaded shutting_down not_ready queue_full queue_unavailable sign_in_unavailable",
    507: "insufficient_storage",
}
_HEADERS_OF_CODE = {
    "unauthorized": {"WWW-Authenticate": "Bearer"},
    "request_timeout": {"Connection": "close"},
    "job_not_done": {"Retry-After": "1"},
    "overloaded": {"Retry-After": "1"},
    "shutting_down": {"Retry-After": "10", "Connection": "close"},
    "sign_in_unavailable": {"Retry-After": "10"},
    "queue_full": {"Retry-After": "30"},
    "queue_unavailable": {"Retry-After": "10"},
}
_FAULT = "Spikebeat failed, through no fault of the request. Report `request_id`."


class Problem(BaseModel):
    """Why a request failed, as in RFC 9457."""

    type: str = Field(description="Always about:blank: `code` tells problems apart.")
    title: str
    status: int
    code: str = Field(description="A stable name for the cause, for programs.")
    detail: str = Field(description="The cause and the cure, for people. It may quote the input.")
    request_id: str = Field(description="Finds the request in the logs.")


class RequestError(SpikebeatError):
    """The request is refused for a reason other than its recording."""


def describe_problem(status: int, code: str, detail: str, request_id: str) -> Problem:
    kind = {"type": "about:blank", "title": _TITLES.get(status, HTTPStatus(status).phrase)}
    return Problem(**kind, status=status, code=code, detail=detail, request_id=request_id)


def problem_response(request: HTTPConnection, error: Exception) -> Response:
    """A 500 for any error that a caller is not meant to meet."""
    status, code, detail = 500, "internal_error", _FAULT
    if (known := _explained(request, error)) and (refusal := _status_of(known)):
        status, code, detail = refusal, known.code, known.detail
    request.state.log_fields["code"] = code
    problem = describe_problem(status, code, detail, request.state.request_id)
    headers = error.headers if isinstance(error, HTTPException) else _HEADERS_OF_CODE.get(code)
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)


def _status_of(error: SpikebeatError) -> int | None:
    by_kind = [status for kind, status in _STATUS_OF_KIND.items() if isinstance(error, kind)]
    by_code = [status for status, codes in _CODES_OF_STATUS.items() if error.code in codes.split()]
    return next(iter(by_kind + by_code), None)


def _explained(request: HTTPConnection, error: Exception) -> SpikebeatError | None:
    match error:
        case SpikebeatError():
            return error
        case RequestValidationError():
            return InputError("invalid_parameter", _bad_parameter(request, error))
        case HTTPException(status_code=404):
            return RequestError("not_found", "There is no such route. /docs lists the routes.")
        case HTTPException(status_code=405, headers={"Allow": allowed}):
            detail = f"The route does not take this method. Use {allowed}."
            return RequestError("method_not_allowed", detail)
    return disk_full() if is_disk_full(error) else None


def _bad_parameter(request: HTTPConnection, error: RequestValidationError) -> str:
    fault = error.errors()[0]
    place, name = fault["loc"][0], "".join(map(str, fault["loc"][1:2]))
    reason = fault["msg"].removeprefix("Value error, ").removesuffix(".")
    if fault["type"] == "extra_forbidden":
        return f"There is no parameter {quote(name)}. /docs lists the parameters."
    if not name:
        return f"The parameters do not go together: {reason}."
    values = request.headers if place == "header" else request.query_params
    sent = [request.path_params[name]] if place == "path" else values.getlist(name)
    return f"The parameter {quote(name)} cannot be {quote(','.join(sent))}. {reason}."
