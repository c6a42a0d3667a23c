"""Every error leaves as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from starlette.exceptions import HTTPException

from suffice import _errors
from suffice.items._fields import Output, fault_of

logger = logging.getLogger("suffice")

MEDIA_TYPE = "application/problem+json"

DATABASE_ERRORS = (OperationalError, InterfaceError, PoolTimeoutError)
_STATUS = {
    _errors.UnreadableError: 400,
    _errors.UnauthenticatedError: 401,
    _errors.ForbiddenError: 403,
    _errors.NotFoundError: 404,
    _errors.ConflictError: 409,
    _errors.LimitError: 413,
    _errors.InvalidError: 422,
    _errors.ThrottledError: 429,
    _errors.UnavailableError: 503,
}


class FieldFault(Output):
    field: str
    message: str


class ProblemDocument(Output):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldFault]


def status_of(error: _errors.SufficeError) -> int:
    return _STATUS.get(type(error), 500)


def detail_of(error: _errors.SufficeError) -> str:
    """An account of damage can quote what the caller may not see, so it is only logged."""
    if not isinstance(error, _errors.TamperedError):
        return str(error)
    logger.error("integrity alarm: %s", error)
    return "integrity alarm: a log is not as it was written; run `suffice verify --database`"


def headers_of(error: _errors.SufficeError) -> dict[str, str]:
    if isinstance(error, _errors.ThrottledError | _errors.UnavailableError):
        return {"Retry-After": str(getattr(error, "seconds", 1))}
    return {"WWW-Authenticate": "Bearer"} if status_of(error) == 401 else {}


def as_refusal(error: Exception) -> _errors.SufficeError:
    """From one of ours, a bad parameter, or one of `DATABASE_ERRORS`."""
    if isinstance(error, _errors.SufficeError):
        return error
    if isinstance(error, RequestValidationError):
        # The first step of a location says only whether it is in the path or the query.
        faults = [fault_of({**detail, "loc": detail["loc"][1:]}) for detail in error.errors()]
        return _errors.InvalidError.of(faults)
    logger.error("the database failed: %s", getattr(error, "orig", error))
    return _errors.UnavailableError(
        "the database is not available; send the same request again, which is safe"
    )


def _problem(
    status: int,
    detail: str,
    faults: Sequence[_errors.Fault] = (),
    headers: Mapping[str, str] | None = None,
) -> JSONResponse:
    errors = [FieldFault(field=field, message=message) for field, message in faults]
    problem = ProblemDocument(
        title=HTTPStatus(status).phrase, status=status, detail=detail, errors=errors
    )
    return JSONResponse(problem.model_dump(), status, headers, MEDIA_TYPE)


def handle_errors(app: FastAPI) -> None:
    async def refused(_: Request, error: Exception) -> JSONResponse:
        refusal = as_refusal(error)
        return _problem(status_of(refusal), detail_of(refusal), refusal.faults, headers_of(refusal))

    for error_type in (_errors.SufficeError, RequestValidationError, *DATABASE_ERRORS):
        app.add_exception_handler(error_type, refused)

    @app.exception_handler(HTTPException)
    async def no_such_route(request: Request, error: HTTPException) -> JSONResponse:
        detail = f"{error.detail}: {request.method} {_errors.quoted(request.scope['path'])}"
        return _problem(error.status_code, detail, headers=error.headers)

    @app.exception_handler(Exception)
    async def fault_of_ours(_: Request, _error: Exception) -> JSONResponse:
        return _problem(500, "Suffice itself failed; the server's output has the cause")
