"""One past day: what could be foreseen on its eve, and what then happened."""

import datetime as dt
from dataclasses import dataclass, replace

from dr_compiler.control.mpc.outlook import BEYOND_HOURS, Forecast, outlook_site
from dr_compiler.data.records import Measurements
from dr_compiler.data.splicing import picked
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.imputation import forward_filled
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.problems import InputError
from dr_compiler.site import Purpose, Site, build_site
from dr_compiler.site.coverage import with_imputed
from dr_compiler.site.horizon import make_timeline
from dr_compiler.site.knowledge import like_days
from dr_compiler.spec import Spec
from dr_compiler.spec.findings import Findings


@dataclass(frozen=True, eq=False)
class PastDay:
    """Its sites reach past midnight, so that nothing ends there by force."""

    bidding: Site
    """The spec's own scenarios, as they looked when the bid was due. With no market there is no
    bid, and these are the forecast's, at midnight."""
    forecast: Forecast
    """Fewer, for planning again."""
    actual: Site


def lay_day(spec: Spec, records: Records, date: dt.date, scenarios: int) -> PastDay:
    """Raises `InputError` if the data do not cover the day or its history."""
    spec = spec.with_overrides({"horizon.day": date.isoformat(), "horizon.days": 1})
    foreseen = _without_later_forecasts(spec, records)
    bidding = spec.bidding and build_site(spec, foreseen, beyond=BEYOND_HOURS)
    outlook = outlook_site(spec, foreseen, scenarios)
    bidding = bidding or outlook.known_at(int(outlook.timeline.edges[0]))
    forecast = Forecast.of(outlook.unforeseen(), foreseen, scenarios)
    return PastDay(bidding.unforeseen(), forecast, actual_site(spec, records, date))


def _without_later_forecasts(spec: Spec, records: Records) -> Records:
    """A feed keeps the next day's forecast as of its own closing, which had not yet come.

    A look-ahead with no history to impute it from must keep them.
    """
    if not spec.archived_forecasts or (spec.horizon.look_ahead and not like_days(spec)):
        return records
    timeline, foreseen = make_timeline(spec), dict(records)
    for name in spec.archived_forecasts:
        if isinstance(record := records.get(name), Measurements):
            foreseen[name] = picked(record, record.starts < timeline.edges[timeline.reported])
    return foreseen


def actual_site(spec: Spec, records: Records, date: dt.date, days: int = 1) -> Site:
    """What really happened on these days, of which there may be more than a spec can plan."""
    keys = {"horizon.day": date.isoformat(), "horizon.days": 1}
    try:
        plain = spec.with_overrides(keys | {"scenarios": None} if spec.scenarios else keys)
        horizon = plain.horizon.model_copy(update={"days": days})
        spec, plain = (each.model_copy(update={"horizon": horizon}) for each in (spec, plain))
        timeline = make_timeline(spec).prolonged(BEYOND_HOURS)
        observed = {name: forward_filled(x, int(timeline.edges[0])) for name, x in records.items()}
        observed |= _looking_ahead(spec, timeline, observed)
        return build_site(plain, observed, purpose=Purpose.HINDSIGHT, beyond=BEYOND_HOURS)
    except InputError as error:
        fix = "A backtest needs what really happened: add the data, or change --from and --to."
        raise InputError(*(replace(problem, fix=fix) for problem in error.problems)) from None


def _looking_ahead(spec: Spec, timeline: Timeline, observed: Records) -> Records:
    """Known series that cover the day, with only their look-ahead imputed."""
    known = {
        name: record
        for name, record in observed.items()
        if isinstance(record, Measurements)
        and getattr(spec.series[name], "known", False)
        and (record.ends[-1:] >= timeline.edges[timeline.reported]).any()
    }
    return with_imputed(known, timeline, Findings(spec))
