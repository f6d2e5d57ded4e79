"""What a running site's series still lack, how to supply it, and whether it must be waited for."""

from collections.abc import Iterator, Sequence
from urllib.parse import quote

from dr_compiler.data import splicing
from dr_compiler.data.records import HOUR, Measurements, Sessions
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.trace import LONGEST_FILLED
from dr_compiler.live.balance import MeterBalance, has_meter, why_not_derived
from dr_compiler.live.history import is_supplied
from dr_compiler.live.knowledge import Knowledge
from dr_compiler.phrases import listed
from dr_compiler.site import Site
from dr_compiler.site.first_days import GoodFor, shortages
from dr_compiler.spec import Spec
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.sections.series import FileSeries, SessionsSeries


def no_meter(spec: Spec) -> str:
    lack = "The site's meter has no readings yet, and the month's peak and the saving need them."
    if links := [key for key, link in spec.links.equipment().items() if link.meter]:
        return f"{lack} {_brought_by(links[0])}"
    return f"{lack} Post them to /v1/series/grid_import, or name a point as a link's `meter`."


def awaited(site: Site, records: Records, now: int) -> list[str]:
    """The series without which nothing may be commanded."""
    allowed = LONGEST_FILLED + HOUR * site.timeline.step

    def is_silent(name: str) -> bool:
        record = records[name]
        return isinstance(record, Measurements) and now - record.ends.max(initial=0) > allowed

    names = (
        each.series
        for each in shortages(site)
        if each.good_for is GoodFor.NOTHING
        or (each.good_for is GoodFor.THE_MOMENT and is_silent(each.series))
    )
    return list(dict.fromkeys(names))


def awaited_by_plan(site: Site) -> list[str]:
    """A bid is money at stake, and cannot be corrected, so it waits for every hour of the day."""
    least = GoodFor.BIDS if site.spec.bidding else GoodFor.THE_MOMENT
    return list(dict.fromkeys(x.series for x in shortages(site) if x.good_for < least))


def named(series: list[str]) -> str:
    return f"series {listed([repr(name) for name in series])}"


def what_is_missing(site: Site, records: Records) -> list[str]:
    """For each series, the worst that it lacks, and how to supply it."""
    worst = {x.series: x.text for x in sorted(shortages(site), key=lambda x: -x.good_for)}
    for name, record in records.items():
        if splicing.is_empty(record):
            kind = "values" if isinstance(record, Measurements) else "sessions"
            worst.setdefault(name, f"Series '{name}' has no {kind} yet.")
    names = (name for name in site.spec.series if name in worst)
    return [f"{worst[name]} {_how_to_supply(site.spec, name, records[name])}" for name in names]


def not_derived(known: Knowledge, unmeasured: Sequence[str], now: int) -> Iterator[str]:
    """Why the meter gives no readings of a load that nothing else supplies."""
    spec, balance = known.spec, known.balance
    for name in (x for x in known.files if not is_supplied(spec, x, known.files, known.given, now)):
        if balance and balance.load.series == name and unmeasured:
            lack = f"there is no reading of {listed(unmeasured)} that drc can trust"
            yield f"Series '{name}' has a gap. It is the meter less the other assets, and {lack}."
        elif has_meter(spec) and (why := why_not_derived(spec, name)):
            # One that is empty is named as missing.
            has_values = not splicing.is_empty(known.records[name])
            yield from [f"Series '{name}' gets no readings. {why}"] * has_values


def _brought_by(link: str) -> str:
    return f"The link `{link}` brings readings, and `drc commission` tests it."


def _how_to_supply(spec: Spec, name: str, record: Measurements | Sessions) -> str:
    series, post = spec.series[name], f"post them to /v1/series/{quote(name)}"
    if isinstance(series, SessionsSeries):
        file = spec.file_at("series", name, "sessions")
        return f"Put past sessions in {file}, {post}, or link the chargers."
    assert isinstance(series, FileSeries) and isinstance(record, Measurements)
    file = spec.file_at("series", name, "file")
    if series.source:
        return f"Its `source` brings values, and `drc fetch` says why if it does not. Or {post}."
    if links := [key for key, link in spec.links.equipment().items() if name in link.series]:
        return f"{_brought_by(links[0])} Past values can go in {file}."
    if (balance := MeterBalance.of(spec)) and balance.load.series == name:
        less = listed([repr(x.label) for x in balance.others]) if balance.others else None
        how = f"the main meter less {less}" if less else "the main meter"
        return f"The service takes it from {how}. Past values can go in {file}."
    is_foreseen = series.known or name in spec.forecasts.values()
    if is_foreseen or record.dimension is Dimension.ENERGY_PRICE:
        return f"Put values in {file}, {post}, or give the series a `source`."
    own = f"Put values in {file}, {post}, or name a point under a link's `series`."
    return f"{own} {why_not_derived(spec, name) or ''}".strip()
