"""The HTTP interface. docs/guides/serve.md describes it.

A plain function runs in a pool of threads, which requests that wait for a solve or for the disk can
fill. So the switch takes no thread, and health, the page and the metrics take one from elsewhere.
"""

import asyncio
import datetime as dt
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any

from fastapi import APIRouter, FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from dr_compiler.live.days import clock_of
from dr_compiler.live.plans import Plan, planned_from
from dr_compiler.live.service import Service, Unavailable
from dr_compiler.live.status import status_of
from dr_compiler.live.store import StoreError
from dr_compiler.live.web import bids, chargers, events, page, schemas, series
from dr_compiler.live.web.access import OPEN_PATH, Gate, Json, fields_of, refusal
from dr_compiler.live.web.metrics import registry_of
from dr_compiler.live.web.routing import OF_A_BODY, Running, guarded_router, refusals, set_points
from dr_compiler.problems import InputError, Place, Problem, did_you_mean
from dr_compiler.spec.quantities.dates import DAYS_AHEAD
from dr_compiler.version import __version__

_CONFIRMING_SECONDS = 2
_MESSAGES = {"extra_forbidden": "Unknown key.", "missing": "This is missing."}

Day = Annotated[schemas.PlanQuery, Query()]

guarded, unguarded = guarded_router(), APIRouter()


@guarded.get("/v1/plan", response_model=schemas.Plan, responses=refusals(404, 422, 503))
async def get_plan(request: Request, query: Day) -> Response:
    """A day's plan and its bid, which never change once they are made."""
    return await _with_plan(request, query.day, Json)


@guarded.get(
    "/v1/plan.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}} | refusals(404, 422, 503),
)
async def get_plan_csv(request: Request, query: Day) -> Response:
    """The same as a table, with a row for each step."""
    return await _with_plan(request, query.day, bids.as_csv)


@guarded.get("/v1/set-points", response_model=schemas.SetPoints, responses=refusals(503))
async def get_set_points(request: Request) -> Response:
    """For the step under way, from all input that was acknowledged before the request."""
    return Json(await set_points(request))


@guarded.put(
    "/v1/state", response_model=schemas.StateTaken, responses=refusals(*OF_A_BODY, 503, 507)
)
def put_state(service: Running, state: schemas.State) -> Response:
    """Reports readings, the vehicles present, or the month's peak."""
    return Json({"notices": service.put_state(state.model_dump(exclude_none=True))})


@guarded.put("/v1/control", response_model=schemas.SwitchSet, responses=refusals(*OF_A_BODY))
async def put_control(service: Running, switch: schemas.Switch) -> Response:
    """The operator's switch, which hands the site back to its own controls. It holds at once."""
    under_way = service.hand_back(switch.handed_back)
    await asyncio.wait([*map(asyncio.wrap_future, under_way)], timeout=_CONFIRMING_SECONDS)
    return Json({"mode": service.mode, "notices": service.switch.problems()})


@unguarded.get(
    OPEN_PATH,
    response_model=schemas.Health,
    responses={503: {"model": schemas.Health, "description": "There are no set points."}},
)
async def get_health(service: Running, request: Request) -> Response:
    """Needs no token, but gives the problems in full only with one."""
    status, problems = await asyncio.wrap_future(
        request.app.state.health_thread.submit(lambda: (status_of(service), service.problems()))
    )
    texts = [text for each in problems.values() for text in each]
    health: dict[str, Any] = {
        "status": status,
        "time": clock_of(service.spec).local(service.now()).isoformat(),
        "mode": service.mode,
        "topics": list(problems),
        "problems": texts if request.state.trusted else None,
    }
    if request.state.trusted and (progress := service.progress):
        health["progress"] = [events.as_json(x, clock_of(service.spec)) for x in progress]
    return Json(health, 503 if status == "failing" else 200)


@guarded.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def get_metrics(request: Request) -> Response:
    """In Prometheus's text format."""
    text = await asyncio.to_thread(generate_latest, request.app.state.metrics)
    return Response(text, media_type=CONTENT_TYPE_LATEST)


@guarded.get("/", include_in_schema=False)
async def get_page(service: Running) -> Response:
    return await asyncio.to_thread(page.of, service)


def app_of(service: Service, token: str) -> Gate:
    app = FastAPI(
        title="drc",
        version=__version__,
        description="Runs a site's energy, day after day. A body may also be YAML.",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service, app.state.metrics = service, registry_of(service)
    app.state.asking, app.state.health_thread = asyncio.Lock(), ThreadPoolExecutor(1)
    app.include_router(guarded)
    app.include_router(series.router)
    app.include_router(events.router)
    app.include_router(chargers.router)
    app.include_router(unguarded)
    for kind in (RequestValidationError, InputError, HTTPException, Unavailable, StoreError):
        app.add_exception_handler(kind, _refused)
    return Gate(app, token, page.sign_in)


async def _with_plan(request: Request, day: str, answer: Callable[[Plan], Response]) -> Response:
    service: Service = request.app.state.service
    today = service.today()
    date = _date(day, today)
    if date == today and await run_in_threadpool(service.plan, date) is None:
        await set_points(request)
    if (plan := await run_in_threadpool(service.plan, date)) is not None:
        return answer(plan)
    text = f"There is no plan for {date}."
    if 0 < (date - today).days < 1000:
        start = clock_of(service.spec).shown(planned_from(service.spec, date))
        text += f" It is made from {start}."
    return refusal(404, [("day", text)])


async def _refused(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        return refusal(422, map(_field_of, error.errors()[:20]))
    if isinstance(error, InputError):
        return refusal(422, fields_of(error)[:20])
    if isinstance(error, HTTPException):
        return refusal(error.status_code, [(None, _why(request, error))], **(error.headers or {}))
    return refusal(507 if isinstance(error, StoreError) else 503, [(None, str(error))])


def _why(request: Request, error: HTTPException) -> str:
    if error.status_code == 404:
        fix = did_you_mean(request.url.path, request.app.openapi()["paths"], "paths")
        return f"There is no such path. {fix}"
    if error.status_code == 405 and error.headers:
        return f"This path takes {error.headers['Allow']}, not {request.method}."
    return f"{error.detail}."


def _field_of(error: dict[str, Any]) -> tuple[str, str]:
    where, *keys = error["loc"]
    message = _MESSAGES.get(error["type"], f"{error['msg'].removeprefix('Value error, ')}")
    if error["type"] in ("model_type", "model_attributes_type", "dict_type"):
        message = "This must be a set of keys and values."
    return ".".join(map(str, keys)) or where, f"{message.rstrip('.')}."


def _date(text: str, today: dt.date) -> dt.date:
    if text in DAYS_AHEAD:
        return today + dt.timedelta(DAYS_AHEAD[text])
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        fix = f"Write one such as {today}, or `tomorrow`."
        raise InputError(Problem(Place("day"), f"'{text}' is no day.", fix)) from None
