"""What all routes share."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Security
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool

from dr_compiler.live.service import Service
from dr_compiler.live.web import schemas

_REFUSALS = {
    400: "The body is neither JSON nor YAML.",
    401: "The token is missing or wrong.",
    404: "There is no such plan, series, event or vehicle.",
    413: "The body is too large.",
    422: "A field is wrong.",
    503: "The day cannot be laid out, for the reason given.",
    507: "The disk does not take it.",
}
OF_A_BODY = (400, 413, 422)


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {n: {"model": schemas.Refusal, "description": _REFUSALS[n]} for n in statuses}


async def _service(request: Request) -> Service:
    return request.app.state.service


Running = Annotated[Service, Depends(_service)]


async def set_points(request: Request) -> dict[str, Any]:
    """One request at a time waits for the loop in a thread, and the others queue without one."""
    async with request.app.state.asking:
        return await run_in_threadpool(request.app.state.service.set_points)


def guarded_router() -> APIRouter:
    """The gate checks the token. This only puts that in the description."""
    return APIRouter(dependencies=[Security(HTTPBearer(auto_error=False))], responses=refusals(401))
