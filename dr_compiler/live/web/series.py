"""The routes by which series are given."""

from typing import Annotated

from fastapi import Path, Response

from dr_compiler.data.records import Sessions
from dr_compiler.live.days import clock_of
from dr_compiler.live.web import series_schemas as schemas
from dr_compiler.live.web.access import Json, refusal
from dr_compiler.live.web.posted import read_posted, series_taken
from dr_compiler.live.web.routing import OF_A_BODY, Running, guarded_router, refusals
from dr_compiler.problems import did_you_mean

router = guarded_router()


@router.post(
    "/v1/series/{name:path}",
    response_model=schemas.SeriesTaken,
    responses=refusals(*OF_A_BODY, 404, 507),
)
def post_series(
    service: Running,
    name: Annotated[str, Path(description="Of the spec, or `grid_import` for the site's meter.")],
    body: schemas.SeriesValues,
) -> Response:
    """Adds readings, prices or forecasts, in the place of any for the same time."""
    known = service.inputs.known
    if name not in (names := series_taken(known.spec)):
        fix = did_you_mean(name, names, "series in use")
        return refusal(404, [("name", f"There is no series '{name}' in use. {fix}")])
    new = read_posted(body, name, known, service.now())
    service.post_series({name: new})
    starts, ends = (
        (new.arrivals, new.departures) if isinstance(new, Sessions) else (new.starts, new.ends)
    )
    start, end = (clock_of(known.spec).local(x).isoformat() for x in (starts[0], ends.max()))
    return Json({"count": len(starts), "start": start, "end": end})
