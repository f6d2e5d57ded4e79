"""The routes that list the chargers, and set a driver's need and departure."""

import asyncio
from dataclasses import asdict
from typing import Annotated, Any

import pandas as pd
from fastapi import Path, Response

from dr_compiler.control.state.moments import parse_moment
from dr_compiler.data.records import HOUR
from dr_compiler.forecast.clock import Clock
from dr_compiler.live.charging.standing import ConnectorView
from dr_compiler.live.days import clock_of
from dr_compiler.live.web import charger_schemas as schemas
from dr_compiler.live.web.access import Json, refusal
from dr_compiler.live.web.routing import OF_A_BODY, Running, guarded_router, refusals
from dr_compiler.problems import InputError, Place, Problem, did_you_mean
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension

_MOST_KWH, _MOST_DAYS = 2000, 30

Id = Annotated[str, Path(description="The charger's ID.")]
Number = Annotated[int, Path(description="Its connector, from 1. In OCPP 2.0.1, its EVSE.")]

router = guarded_router()


@router.get("/v1/chargers", response_model=schemas.ConnectorList)
async def get_chargers(service: Running) -> Response:
    """Each connector of the linked chargers, with its limits and its vehicle's session."""
    clock, views = clock_of(service.spec), await asyncio.to_thread(service.links.connectors)
    return Json({"connectors": [_shown(view, clock) for view in views]})


@router.put(
    "/v1/chargers/{id}/{connector}",
    response_model=schemas.ConnectorState,
    responses=refusals(*OF_A_BODY, 404),
)
def put_stay(service: Running, id: Id, connector: Number, body: schemas.StayChange) -> Response:
    """Sets the need or the departure of the vehicle that is there, for the rest of its session."""
    clock, links = clock_of(service.spec), service.links
    need = None if body.need is None else _need(body.need)
    leaves = None if body.departure is None else _departure(body.departure, clock, service.now())
    views = links.connectors()
    if not (own := {x.connector: x for x in views if x.charger == id}):
        fix = did_you_mean(id, {x.charger: 0 for x in views}, "chargers")
        return refusal(404, [("id", f"There is no charger '{id}'. {fix}".strip())])
    if connector not in own:
        return refusal(404, [("connector", f"'{id}' has no connector {connector}.")])
    if (there := own[connector].session) and body.session not in (None, there.id):
        return refusal(404, [("session", "That vehicle has left, and another is there.")])
    if (view := links.set_stay(id, connector, need, leaves)) is None:
        return refusal(404, [("connector", f"No vehicle is at connector {connector} of '{id}'.")])
    return Json(_shown(view, clock))


def _need(given: object) -> float:
    try:
        if 0 <= (kwh := units.parse(given, Dimension.ENERGY)) <= _MOST_KWH:
            return kwh
        cause = f"A need is from 0 to {_MOST_KWH:,} kWh."
    except ValueError as error:
        cause = str(error)
    raise InputError(Problem(Place("need"), cause))


def _departure(text: str, clock: Clock, now: int) -> int:
    try:
        time = int(parse_moment(text, pd.Timestamp(clock.local(now))).timestamp())
        if now < time <= now + _MOST_DAYS * 24 * HOUR:
            return time
        cause = f"A departure is within {_MOST_DAYS} days after now, which is {clock.shown(now)}."
    except ValueError as error:
        cause = str(error)
    raise InputError(Problem(Place("departure"), cause))


def _shown(view: ConnectorView, clock: Clock) -> dict[str, Any]:
    shown = asdict(view)
    for key in ("arrival", "departure") if view.session else ():
        shown["session"][key] = clock.local(shown["session"][key]).isoformat()
    return shown
