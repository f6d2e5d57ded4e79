"""Checks that span several parts of a spec, so that later stages can trust it."""

import datetime as dt
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from dr_compiler.problems import Problem, did_you_mean
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import ComfortAsset, Declared, Mistakes
from dr_compiler.spec.equipment.feeds import check_feeds
from dr_compiler.spec.equipment.visits import VisitingAsset
from dr_compiler.spec.loading.partial import UNKNOWN
from dr_compiler.spec.loading.spelling import closest
from dr_compiler.spec.loading.tree import KeyPath
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.dates import hours_in
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import SeriesRef, series_in
from dr_compiler.spec.sections.buses import check_ports, check_supply
from dr_compiler.spec.sections.circuits import check_chargers, check_circuits
from dr_compiler.spec.sections.links.checks import link_checks
from dr_compiler.spec.sections.network import check_network
from dr_compiler.spec.sections.prices import reads_a_meter
from dr_compiler.spec.sections.series import FileSeries, SessionsSeries, ValuesSeries


def series_in_use(spec: Spec) -> tuple[str, ...]:
    """The names of the series that something refers to, in the order of `spec.series`."""
    used = {name for _, name in _uses(spec)}
    used |= {forecast for name, forecast in spec.forecasts.items() if name in used}
    return tuple(name for name in spec.series if name in used)


def cross_check(spec: Spec, whole: bool) -> list[Problem]:
    """Unless the spec is `whole`, a check that meets an invalid part is passed over."""
    problems: list[Problem] = []
    unknown = () if whole else UNKNOWN
    for check in _checks(spec, unknown):
        with suppress(*unknown):
            for keys, cause, fix in check():
                problems.append(Problem(spec.place(*keys), cause, fix))
    return problems


def _checks(spec: Spec, unknown: tuple[type[Exception], ...]) -> Iterator[Callable[[], Mistakes]]:
    for check in (
        _step,
        _multiples,
        _prices,
        _labels,
        _linked_programs,
        _backup,
        check_chargers,
        check_circuits,
        check_network,
        check_supply,
        _factors,
        _factors_complete,
    ):
        yield partial(check, spec)
    for keys, ref in series_in(spec):
        yield partial(_series_fits, spec, keys, ref)
    with suppress(*unknown):
        for name in spec.series:
            yield partial(_scenario_values, spec, name)
            yield partial(_forecast, spec, name)
            yield partial(_source, spec, name)
    with suppress(*unknown):
        yield from link_checks(spec)
    needs: set[KeyPath] = set()
    with suppress(*unknown):
        for declared in spec.declared(absent=True):
            yield partial(_needs, spec, declared, needs)
            for of_asset in (_curve, check_feeds, check_ports, _parked, _offers):
                yield partial(of_asset, spec, declared)
            yield partial(declared.asset.cross_check, spec, declared)


def _uses(spec: Spec) -> Iterator[tuple[KeyPath, str]]:
    for keys, ref in series_in(spec):
        yield keys, ref.series
    for declared in spec.declared(absent=True):
        if isinstance(declared.asset, VisitingAsset) and isinstance(declared.asset.parked, str):
            yield (*declared.path, "parked"), declared.asset.parked


def _offers(spec: Spec, declared: Declared) -> Mistakes:
    if (invest := declared.asset.investment) is None:
        return
    keys = (*declared.path, "invest")
    for rating in invest.ratings():
        there = (getattr(declared.asset, key) for key in invest.keys_of(rating))
        if rating not in invest.offers and not any(there):
            cause = f"'{declared.label}' has no {rating}, and `invest` offers none."
            yield keys, cause, f"Add `{rating}` here, with its `cost`."
    if spec.finance and (invest.replaced_in_year or 0) > spec.finance.years:
        cause = f"year {invest.replaced_in_year} is past the {spec.finance.years} of `finance`."
        yield (*keys, "replaced_in_year"), cause, "Remove the replacement, or count more years."


def _is_multiple(length: float, step: float) -> bool:
    return math.isclose(length, step * round(length / step), rel_tol=1e-9)


def _minutes(hours: float) -> str:
    return f"{hours:g} h" if hours == round(hours) else f"{60 * hours:g} min"


def _step(spec: Spec) -> Mistakes:
    horizon = spec.horizon
    if horizon.day is None:
        return
    for day in (horizon.day + dt.timedelta(days=n) for n in range(horizon.days)):
        hours = hours_in(day, spec.timezone)
        if hours == 0:
            yield ("horizon", "day"), f"{spec.timezone} skipped {day}.", "Plan another day."
        elif not _is_multiple(hours, horizon.step):
            cause = (
                f"A step of {_minutes(horizon.step)} does not divide {day}, which has {hours:g} "
                "hours because the clocks change."
            )
            yield ("horizon", "step"), cause, "Use a step that does, such as 30 min."


def _multiples(spec: Spec) -> Mistakes:
    step = spec.horizon.step
    # Reading through `vars` passes over what is invalid, and goes on.
    lengths: dict[KeyPath, float | None] = {
        ("horizon", "look_ahead"): vars(spec.horizon).get("look_ahead")
    }
    day_ahead = getattr(vars(spec).get("market"), "day_ahead", None)
    lengths["market", "day_ahead", "block"] = getattr(day_ahead, "block", None)
    for index, charge in enumerate(getattr(vars(spec).get("tariff"), "demand", ())):
        lengths["tariff", "demand", index, "interval"] = charge.interval
    for keys, length in lengths.items():
        if length and not _is_multiple(length, step):
            cause = (
                f"`{keys[-1]}`, {_minutes(length)}, is no multiple of the {_minutes(step)} step."
            )
            yield keys, cause, "Change it, or `horizon.step`."


def _prices(spec: Spec) -> Mistakes:
    tariff = spec.tariff
    if tariff is None and spec.market is None:
        fix = "Add `market`, or a tariff such as `tariff: {energy: {buy: 0.15 USD/kWh}}`."
        yield (), "The spec has no `market` and no `tariff`.", fix.replace("USD", spec.currency)
    if tariff is not None and not (
        tariff.energy or tariff.demand or tariff.coincident or tariff.urdb or tariff.fixed
    ):
        yield ("tariff",), "The `tariff` has no charges.", "Give `energy`, `demand` or `urdb`."


def _backup(spec: Spec) -> Mistakes:
    if spec.backup and not spec.has_critical_loads:
        fix = "Give a load the share that must ride through, as in `critical: 40 %`."
        yield ("backup",), "`backup` has nothing to carry: no load is `critical`.", fix


def _labels(spec: Spec) -> Mistakes:
    seen: dict[str, Declared] = {}
    for declared in spec.declared(absent=True):
        first = seen.setdefault(declared.label, declared)
        if first is not declared:
            cause = f"The asset at {spec.place(*first.path)} has the label '{first.label}' too."
            yield declared.path, cause, "Rename one."


def _factors(spec: Spec) -> Mistakes:
    factors = spec.scenarios and spec.scenarios.factors
    seen: dict[str, str] = {}
    for factor, names in (factors or {}).items():
        for index, name in enumerate(names):
            keys = ("scenarios", "factors", factor, index)
            if name not in spec.series:
                fix = did_you_mean(name, spec.series, "series") or "Add it under `series`."
                yield keys, f"There is no series named '{name}'.", fix
            elif name in seen:
                yield keys, f"'{name}' is already in the factor '{seen[name]}'.", "Remove one."
            elif not isinstance(spec.series[name], FileSeries | SessionsSeries):
                cause = f"'{name}' is written in the spec, so it has no history to draw from."
                yield keys, cause, "Remove it from the factor."
            seen.setdefault(name, factor)


def _factors_complete(spec: Spec) -> Mistakes:
    factors = spec.scenarios and spec.scenarios.factors
    if not factors:
        return
    listed = {name for factor in factors for name in factors[factor]}
    misspelt = listed - spec.series.keys()
    for name in dict.fromkeys(name for keys, name in _uses(spec) if not reads_a_meter(keys)):
        if name in listed or name not in spec.series or closest(name, misspelt):
            continue
        series = spec.series[name]
        if isinstance(series, FileSeries | SessionsSeries) and not series.known:
            fix = (
                f"Add it to one of {', '.join(factors)} or to a new one, "
                "or set `known: true` if it is a forecast for the planned day."
            )
            yield ("scenarios", "factors"), f"The series '{name}' is in no factor.", fix


def _series_fits(spec: Spec, keys: KeyPath, ref: SeriesRef) -> Mistakes:
    series = spec.series[ref.series]
    if isinstance(series, SessionsSeries):
        cause = f"'{ref.series}' holds parking sessions, which only a vehicle's `parked` can use."
        yield keys, cause, f"Name a series that holds {ref.dimension.noun}."
    elif series.unit is not None:
        found = units.parse_unit(series.unit, spec.currency).dimension
        if found.per_hour is not ref.dimension.per_hour:
            has = f"is in {series.unit}, {found.noun}" if series.unit else "has no `unit`"
            cause = f"`{keys[-1]}` needs {ref.dimension.noun}, but the series '{ref.series}' {has}."
            unit = ref.dimension.example(spec.currency).partition(" ")[2]
            where = spec.place("series", ref.series, "unit")
            yield keys, cause, f"Name another series, or give it a unit such as {unit} at {where}."


def _scenario_values(spec: Spec, name: str) -> Mistakes:
    series, keys = spec.series[name], ("series", name, "values")
    if not isinstance(series, ValuesSeries) or not isinstance(series.values, dict):
        return
    scenarios = spec.scenarios and spec.scenarios.probabilities
    if not scenarios:
        cause = f"'{name}' has values by scenario, but the spec names no scenarios."
        yield keys, cause, "Name them under `scenarios.probabilities`, or give one list."
        return
    absent = [scenario for scenario in scenarios if scenario not in series.values]
    unknown = [scenario for scenario in series.values if scenario not in scenarios]
    for scenario in unknown:
        fix = did_you_mean(scenario, absent or scenarios, "scenarios")
        yield (*keys, scenario), f"There is no scenario named '{scenario}'.", fix
    if len(absent) > len(unknown):
        cause = f"'{name}' has no values for {', '.join(map(repr, absent))}."
        yield keys, cause, "Give a list for each scenario."


def _forecast(spec: Spec, name: str) -> Mistakes:
    series, keys = spec.series[name], ("series", name, "forecast")
    if not isinstance(series, FileSeries) or (forecast := series.forecast) is None:
        return
    if forecast not in spec.series:
        fix = did_you_mean(forecast, spec.series.keys() - {name}, "series")
        yield keys, f"There is no series named '{forecast}'.", fix or "Add it under `series`."
    elif series.known:
        yield keys, f"'{name}' is `known`, so it needs no forecast.", "Remove one of the two keys."
    elif not isinstance(other := spec.series[forecast], FileSeries) or other.forecast is not None:
        cause = f"'{forecast}' cannot be a forecast: that is a file's series with none of its own."
        yield (
            keys,
            cause,
            "Name the series that holds the forecasts of past days and the planned one.",
        )


def _source(spec: Spec, name: str) -> Mistakes:
    series, keys = spec.series[name], ("series", name, "source")
    if not isinstance(series, FileSeries) or series.source is None:
        return
    if series.source.feed == "open_meteo" and spec.location is None:
        fix = "Add it at the top level, as in `location: {latitude: 50.85, longitude: 4.35}`."
        yield keys, "`location` is missing, and the weather's feed needs it.", fix
    if series.typical_year:
        yield keys, "A typical year has no dates that a feed could extend.", "Remove one key."


def _needs(spec: Spec, declared: Declared, reported: set[KeyPath]) -> Mistakes:
    for keys in declared.asset.needs():
        value: object = spec
        for key in keys:
            if value is not None:
                value = value.get(key) if isinstance(value, dict) else getattr(value, str(key))
        if value is None and keys not in reported:
            reported.add(keys)
            cause = f"`{'.'.join(map(str, keys))}` is missing, and '{declared.label}' needs it."
            yield declared.path, cause, "Add it at the top level of the spec."


def _curve(spec: Spec, declared: Declared) -> Mistakes:
    asset, keys = declared.asset, (*declared.path, "comfort")
    if not isinstance(asset, ComfortAsset) or asset.comfort is None:
        return
    curves = spec.comfort.curves
    if asset.comfort not in curves:
        fix = did_you_mean(asset.comfort, curves, "curves") or "Add it under `comfort.curves`."
        yield keys, f"There is no comfort curve named '{asset.comfort}'.", fix
    elif (found := curves[asset.comfort].dimension) is not asset.felt:
        nouns = [
            "a state of charge" if dimension is Dimension.FRACTION else dimension.noun
            for dimension in (found, asset.felt)
        ]
        cause = f"The curve '{asset.comfort}' is over {nouns[0]}, and not over {nouns[1]}."
        yield keys, cause, f"Name a curve with points such as {asset.felt.example()}."


def _parked(spec: Spec, declared: Declared) -> Mistakes:
    asset, keys = declared.asset, (*declared.path, "parked")
    if not isinstance(asset, VisitingAsset) or not isinstance(asset.parked, str):
        return
    if asset.parked in spec.series and isinstance(spec.series[asset.parked], SessionsSeries):
        return
    sessions = [name for name, series in spec.series.items() if isinstance(series, SessionsSeries)]
    fix = did_you_mean(asset.parked, sessions, "series of sessions")
    fix = fix or "Write a window such as 08:00-17:00, or add a series {sessions: FILE}."
    yield keys, f"`parked`: '{asset.parked}' is no window and no series of sessions.", fix


def _linked_programs(spec: Spec) -> Mistakes:
    for name in spec.links.openadr.programs if spec.links.openadr else ():
        if name not in spec.programs:
            fix = did_you_mean(name, spec.programs, "programs") or "Add it under `programs`."
            yield ("links", "openadr", "programs", name), f"there is no program '{name}'.", fix
