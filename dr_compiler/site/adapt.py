"""Tells the forecaster what a site's series are like, and updates a bid's scenarios with it."""

from dataclasses import replace

from dr_compiler.data.records import Measurements
from dr_compiler.forecast import Forecaster, Leader, LikeDays, Predictand, Traits
from dr_compiler.forecast.history import Records
from dr_compiler.site.knowledge import day_ahead_series, like_days
from dr_compiler.site.site import Site
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import SeriesRef

_TRAITS = {
    Dimension.POWER: Traits(by_weekday=True, seasonal=True),
    Dimension.TEMPERATURE: Traits(solar_time=True, seasonal=True, signed=True, memory_hours=6),
    Dimension.IRRADIANCE: Traits(solar_time=True, seasonal=True, zero_at_night=True),
    # Not by weekday: one spike would pass for the profile of its day of the week.
    Dimension.ENERGY_PRICE: Traits(by_time_of_day=False, memory_hours=0.5),
}
_SIGNAL = Traits(by_weekday=True)


def forecaster(site: Site, records: Records, start: int) -> Forecaster:
    """For the site's series that come from history, fitted on what is known at `start`."""
    spec = site.spec
    measured = {name: each for name, each in records.items() if isinstance(each, Measurements)}
    drawn = {name: each.days for each in site.provenance.factors for name in each.series}
    leaders, predictands = leaders_of(spec, measured), {}
    for name in filter(measured.__contains__, drawn):
        dimension = Dimension.IRRADIANCE if name in _sunshine(site) else measured[name].dimension
        traits = _TRAITS.get(dimension, _SIGNAL)
        predictands[name] = Predictand(
            measured[name],
            replace(traits, spiky=True, signed=True) if name in leaders else traits,
            drawn[name],
            measured[spec.forecasts[name]] if name in spec.forecasts else None,
            leaders.get(name),
            announced=name == day_ahead_series(spec),
        )
    like = like_days(spec) or LikeDays(0)
    return Forecaster(predictands, site.series, site.probability, site.timeline, like, start)


def _sunshine(site: Site) -> set[str]:
    """The series that give panels their output."""
    values = (x for each in site.members if each.spec.is_solar for x in vars(each.spec).values())
    return {value.series for value in values if isinstance(value, SeriesRef)}


def leaders_of(spec: Spec, measured: dict[str, Measurements]) -> dict[str, Leader]:
    """The real-time price follows the day-ahead price."""
    if spec.bidding is None:
        return {}
    ahead, spot = spec.bidding.price, spec.real_time_price
    if not (isinstance(ahead, SeriesRef) and isinstance(spot, SeriesRef) and spot.scale):
        return {}
    if ahead.series == spot.series or ahead.series not in measured:
        return {}
    scale, offset = ahead.scale / spot.scale, (ahead.offset - spot.offset) / spot.scale
    return {spot.series: Leader(ahead.series, measured[ahead.series], scale, offset)}


def _bid_adapts(spec: Spec) -> bool:
    history = spec.scenarios.history if spec.scenarios else None
    closes = spec.bidding is not None and spec.bidding.closes is not None
    return history is not None and (closes if history.adapt is None else history.adapt)


def adapted(site: Site, records: Records, now: int) -> Site:
    if not (site.provenance.factors and _bid_adapts(site.spec)):
        return site
    series = forecaster(site, records, now).at(now, int(site.timeline.edges[0]), no_spread=True)
    method = f"{site.provenance.method} They are moved to the level of the latest days."
    return replace(site, series=series, provenance=replace(site.provenance, method=method))
