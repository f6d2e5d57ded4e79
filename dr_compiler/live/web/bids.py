"""A day's bid as a table, for a person and for a spreadsheet."""

import csv
import datetime as dt
import io
from itertools import pairwise
from typing import NamedTuple

from starlette.responses import Response

from dr_compiler.live.plans import Plan


class BidStep(NamedTuple):
    time: str
    end: str
    bid_kw: float | None
    import_kw: float


def as_csv(plan: Plan) -> Response:
    """Each time has its UTC offset, so that an hour which the clocks repeat is no duplicate."""
    text = io.StringIO()
    steps = _steps(plan, [edge.isoformat() for edge in _edges(plan)])
    csv.writer(text, lineterminator="\n").writerows([BidStep._fields, *steps])
    headers = {"Content-Disposition": f'attachment; filename="{file_name(plan)}"'}
    return Response(text.getvalue(), headers=headers, media_type="text/csv")


def file_name(plan: Plan) -> str:
    return f"{'plan' if plan['bid_kw'] is None else 'bid'}-{plan['day']}.csv"


def by_the_clock(plan: Plan) -> list[BidStep]:
    """On a day when the clocks change, with each time's UTC offset."""
    edges = _edges(plan)
    changes = len({edge.utcoffset() for edge in edges}) > 1
    times = (f"{edge:%H:%M}" + f" {edge.tzname()}" * changes for edge in edges)
    return _steps(plan, list(times))


def _edges(plan: Plan) -> list[dt.datetime]:
    starts = list(map(dt.datetime.fromisoformat, plan["time"]))
    return [*starts, starts[-1] + dt.timedelta(minutes=plan["minutes"])]


def _steps(plan: Plan, edges: list[str]) -> list[BidStep]:
    bids = plan["bid_kw"] or [None] * len(plan["time"])
    columns = zip(pairwise(edges), bids, plan["import_kw"], strict=True)
    return [BidStep(*span, bid, expected) for span, bid, expected in columns]
