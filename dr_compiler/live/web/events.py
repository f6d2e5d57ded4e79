"""The routes by which a program's events are posted, listed and withdrawn."""

from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import Path, Request, Response

from dr_compiler.data.events import Event, EventProgress
from dr_compiler.forecast.clock import Clock
from dr_compiler.live.days import clock_of
from dr_compiler.live.events import posted
from dr_compiler.live.service import Unavailable
from dr_compiler.live.web import event_schemas as schemas
from dr_compiler.live.web.access import Json, refusal
from dr_compiler.live.web.posted import read_event
from dr_compiler.live.web.routing import (
    OF_A_BODY,
    Running,
    guarded_router,
    refusals,
    set_points,
)
from dr_compiler.problems import did_you_mean

Id = Annotated[str, Path(description="Of an event that was posted.")]

router = guarded_router()


@router.post("/v1/events", response_model=schemas.KnownEvent, responses=refusals(*OF_A_BODY, 507))
def post_event(service: Running, body: schemas.PostedEvent) -> Response:
    """Announces an event of a program, or changes the one that was posted with that `id`."""
    clock, span = clock_of(service.spec), read_event(body, service.spec, service.now())
    name = body.id or f"{span.program}-{clock.local(int(span.start)):%Y%m%d-%H%M}"
    return Json(_shown(service.post_event(name, span), clock))


@router.get("/v1/events", response_model=schemas.EventList)
async def get_events(service: Running, request: Request) -> Response:
    """The events that were posted or sent, and how the site does in those of its programs."""
    with suppress(Unavailable):
        await set_points(request)
    clock, known = clock_of(service.spec), service.inputs.known.events
    events = [_shown(event, clock) for event in sorted(known, key=lambda event: event.start)]
    return Json({"events": events, "progress": [as_json(x, clock) for x in service.progress]})


@router.delete(
    "/v1/events/{id:path}", response_model=schemas.KnownEvent, responses=refusals(404, 422, 507)
)
def delete_event(service: Running, id: Id) -> Response:
    """Withdraws a posted event, and returns it as it was. One that is under way ends now."""
    known = service.inputs.known.events
    if (event := posted(known, id)) is None:
        fix = did_you_mean(id, [x.id for x in known if x.posted], "posted events")
        if any(x.id == id for x in known):
            fix = "The utility sent it, and only the utility can cancel it."
        return refusal(404, [("id", f"No event '{id}' was posted. {fix}")])
    service.withdraw_event(id)
    return Json(_shown(event, clock_of(service.spec)))


def as_json(progress: EventProgress, clock: Clock) -> dict[str, Any]:
    return asdict(progress, dict_factory=lambda pairs: _timed(dict(pairs), clock))


def _shown(event: Event, clock: Clock) -> dict[str, Any]:
    return {
        "id": event.id,
        "source": "http" if event.posted else "openadr",
        "modification": event.modification,
        "spans": [_timed(asdict(span), clock) for span in event.spans],
    }


def _timed(fields: dict[str, Any], clock: Clock) -> dict[str, Any]:
    times = (key for key in ("start", "end", "metered_until") if fields.get(key) is not None)
    return fields | {key: clock.local(int(fields[key])).isoformat() for key in times}
