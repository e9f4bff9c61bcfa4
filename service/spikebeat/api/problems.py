"""Every failure as an RFC 9457 problem document. Only here does an error get its HTTP status."""

from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from spikebeat.errors import InputError, LimitError, UnsupportedFormatError
from spikebeat.formats.text import quote

MEDIA_TYPE = "application/problem+json"

# Python changed these phrases in 3.13, and an answer should not depend on the interpreter.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}


class Problem(BaseModel):
    """Why a request failed, as in RFC 9457."""

    type: str = Field(description="Always about:blank: `code` tells problems apart.")
    title: str
    status: int
    code: str = Field(description="A stable name for the cause, for programs.")
    detail: str = Field(description="The cause and the cure, for people. It may quote the input.")
    request_id: str = Field(description="Finds the request in the logs.")


class MalformedRequestError(InputError):
    """The request's body cannot be taken apart into files."""

    def __init__(self, detail: str) -> None:
        super().__init__("invalid_request", detail)


def describe_problem(status: int, code: str, detail: str, request_id: str) -> Problem:
    return Problem(
        type="about:blank",
        title=_TITLES.get(status, HTTPStatus(status).phrase),
        status=status,
        code=code,
        detail=detail,
        request_id=request_id,
    )


def problem_response(
    request: Request, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None
) -> Response:
    request.state.log_fields["code"] = code
    problem = describe_problem(status, code, detail, request.state.request_id)
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)


def add_problem_handlers(app: FastAPI) -> None:
    app.exception_handler(InputError)(_input_problem)
    app.exception_handler(RequestValidationError)(_parameter_problem)
    app.exception_handler(HTTPException)(_routing_problem)


async def _input_problem(request: Request, error: InputError) -> Response:
    statuses = {MalformedRequestError: 400, LimitError: 413, UnsupportedFormatError: 415}
    status = next((status for kind, status in statuses.items() if isinstance(error, kind)), 422)
    return problem_response(request, status, error.code, error.detail)


async def _parameter_problem(request: Request, error: RequestValidationError) -> Response:
    fault = error.errors()[0]
    name = quote(str(fault["loc"][1]))
    if fault["type"] == "extra_forbidden":
        detail = f"There is no parameter {name}. /docs lists the parameters."
    else:
        value = ",".join(request.query_params.getlist(fault["loc"][1]))
        reason = fault["msg"].removeprefix("Value error, ")
        detail = f"The parameter {name} cannot be {quote(value)}. {reason}."
    return problem_response(request, 422, "invalid_parameter", detail)


async def _routing_problem(request: Request, error: HTTPException) -> Response:
    allowed = (error.headers or {}).get("Allow")
    code, detail = {
        404: ("not_found", "There is no such route. /docs lists the routes."),
        405: ("method_not_allowed", f"The route does not take this method. Use {allowed}."),
    }.get(error.status_code, ("invalid_request", error.detail))
    return problem_response(request, error.status_code, code, detail, error.headers)
