"""The routes by which series are given, and taken back."""

import math
from collections.abc import Iterable
from typing import Annotated, Any

from fastapi import Path, Query, Response

from dr_compiler.data.records import Sessions
from dr_compiler.live.days import clock_of
from dr_compiler.live.held import HeldReading
from dr_compiler.live.web import series_schemas as schemas
from dr_compiler.live.web.access import Json, refusal
from dr_compiler.live.web.posted import read_posted, read_span, series_taken
from dr_compiler.live.web.routing import OF_A_BODY, Running, guarded_router, refusals
from dr_compiler.problems import did_you_mean
from dr_compiler.spec import Spec

_IN_AN_ANSWER, _LISTED = 20, 1000

Name = Annotated[str, Path(description="Of the spec, or `grid_import` for the site's meter.")]

router = guarded_router()


@router.post(
    "/v1/series/{name:path}",
    response_model=schemas.SeriesTaken,
    responses=refusals(*OF_A_BODY, 404, 507),
)
def post_series(service: Running, name: Name, body: schemas.SeriesValues) -> Response:
    """Adds readings, prices or forecasts, in the place of any for the same time."""
    known = service.inputs.known
    if name not in (names := series_taken(known.spec)):
        return _unknown("name", name, names)
    new = read_posted(body, name, known, service.now())
    held = service.post_series({name: new}, confirmed=bool(body.confirmed))
    starts, ends = (
        (new.arrivals, new.departures) if isinstance(new, Sessions) else (new.starts, new.ends)
    )
    start, end = (clock_of(known.spec).local(x).isoformat() for x in (starts[0], ends.max()))
    taken = {"count": len(starts), "start": start, "end": end, "held_count": len(held)}
    return Json(taken | {"held": [_shown(each, known.spec) for each in held[:_IN_AN_ANSWER]]})


@router.delete(
    "/v1/series/{name:path}", response_model=schemas.Deleted, responses=refusals(404, 422, 507)
)
def delete_series(service: Running, name: Name, span: Annotated[schemas.Span, Query()]) -> Response:
    """Deletes what was given or held back for that time. A file's values then count again."""
    known, held = service.inputs.known, service.inputs.held
    if name not in (names := [*series_taken(known.spec), *known.given, *held.by_series]):
        return _unknown("name", name, names)
    met = service.delete_series(name, *read_span(span, name, known.spec, service.now()))
    return Json(dict(zip(("count", "held_count"), met, strict=True)))


@router.get("/v1/held", response_model=schemas.HeldBack, responses=refusals(404, 422))
def get_held(service: Running, query: Annotated[schemas.HeldQuery, Query()]) -> Response:
    """The readings that do not count, since they cannot be true or their meter was faulty."""
    spec, held, name = service.spec, service.inputs.held, query.series
    if name is not None and name not in (names := [*series_taken(spec), *held.by_series]):
        return _unknown("series", name, names)
    count = sum(len(rows) for series, rows in held.by_series.items() if name in (None, series))
    return Json({"count": count, "held": [_shown(x, spec) for x in held.latest(_LISTED, name)]})


def _unknown(field: str, name: str, names: Iterable[str]) -> Response:
    fix = did_you_mean(name, dict.fromkeys(names), "series in use")
    return refusal(404, [(field, f"There is no series '{name}' in use. {fix}")])


def _shown(held: HeldReading, spec: Spec) -> dict[str, Any]:
    clock = clock_of(spec)
    return {
        "series": held.series,
        "start": clock.local(held.start).isoformat(),
        "end": clock.local(held.end).isoformat(),
        "value": held.value if math.isfinite(held.value) else None,
        "unit": held.dimension.unit,
        "why": held.why,
    }
