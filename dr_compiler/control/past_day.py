"""One past day: what could be foreseen on its eve, and what then happened."""

import datetime as dt
from dataclasses import dataclass, replace

from dr_compiler.control.mpc.outlook import BEYOND_HOURS, Forecast, outlook_site
from dr_compiler.data.records import Measurements, Sessions
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.imputation import forward_filled
from dr_compiler.problems import InputError
from dr_compiler.site import Purpose, Site, build_site
from dr_compiler.site.coverage import with_imputed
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
    bidding = spec.bidding and build_site(spec, records, beyond=BEYOND_HOURS)
    outlook = outlook_site(spec, records, scenarios)
    midnight = int(outlook.timeline.edges[0])
    bidding = bidding or outlook.known_at(midnight)
    observed = {name: forward_filled(record, midnight) for name, record in records.items()}
    actual = _actual(spec, observed | _looking_ahead(bidding, observed))
    return PastDay(bidding, Forecast.of(outlook, records, scenarios), actual)


def _looking_ahead(forecast: Site, observed: Records) -> dict[str, Measurements | Sessions]:
    """Known series that cover the day, with only their look-ahead imputed."""
    spec, timeline = forecast.spec, forecast.timeline
    known = {
        name: record
        for name, record in observed.items()
        if isinstance(record, Measurements)
        and getattr(spec.series[name], "known", False)
        and (record.ends[-1:] >= timeline.edges[timeline.reported]).any()
    }
    return dict(with_imputed(known, timeline, Findings(spec)))


def _actual(spec: Spec, observed: Records) -> Site:
    try:
        plain = spec.with_overrides({"scenarios": None}) if spec.scenarios else spec
        return build_site(plain, observed, purpose=Purpose.HINDSIGHT, beyond=BEYOND_HOURS)
    except InputError as error:
        fix = "A backtest needs what really happened: add the data, or change --from and --to."
        raise InputError(*(replace(problem, fix=fix) for problem in error.problems)) from None
