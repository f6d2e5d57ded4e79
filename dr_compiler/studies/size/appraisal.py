"""The whole of `drc size`, in the form of `size.json`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dr_compiler.phrases import listed
from dr_compiler.problems import Notice
from dr_compiler.shown_units import STORED_AS
from dr_compiler.solver.planner import NoPlanYetError, Planner
from dr_compiler.studies.bill.operation import usual_operation
from dr_compiler.studies.size.backup import backup_cost, backup_figures
from dr_compiler.studies.size.cash_flow import cash_flow
from dr_compiler.studies.size.choice import (
    BREACH,
    Operated,
    Purchase,
    allowed_gap,
    choose,
    operate,
    refuse_unbounded,
)
from dr_compiler.studies.size.sensitivity import break_evens, by_label, value_curve, value_of
from dr_compiler.studies.size.year import SizingYear

VERSION = 1
Appraisal = dict[str, Any]


def appraise(year: SizingYear, planner: Planner, *, sensitivity: bool = True) -> Appraisal:
    """The options are measured against the site as it is at its own best operation, so that they
    get no credit for what control would save without them."""
    chosen = priced = _chosen(year.coarse or year, planner)
    stopped = chosen.after.plan.verdict.status == "interrupted"
    if year.coarse and not stopped:
        try:
            priced = _priced(year, chosen, planner)
        except KeyboardInterrupt:
            stopped = True
    found = _figures(priced.year, priced.before, priced.after, planner)
    if priced is not chosen:
        found |= _by_the_hour(found, chosen)
    saving, stands = priced.saving, priced.after.added == chosen.after.added
    del priced  # Its replays are large, and more solves follow.
    if stopped:
        found["status"] = "interrupted"
    elif sensitivity and stands:
        _add_sensitivity(found, chosen, saving, planner)
    return found


def _chosen(year: SizingYear, planner: Planner) -> Purchase:
    planner.progress("Operating the site as it is")
    before = operate(year, {}, planner)
    planner.progress("Choosing the sizes")
    after = choose(year, before, planner)
    refuse_unbounded(year, before, after)
    after = _or_nothing(year, before, after)
    if not any(after.added.values()):
        return Purchase(year, after, after)
    npv = value_of(year, after.added, before.objective - after.objective)
    unproven = before.plan.verdict.status == "optimal"
    unproven &= _gap(year, before) > allowed_gap(planner, npv)
    if unproven and after.plan.verdict.status != "interrupted":
        before = operate(year, {}, planner, npv)
    return Purchase(year, before, after)


def _priced(year: SizingYear, chosen: Purchase, planner: Planner) -> Purchase:
    """The sizes that were chosen on a coarser year, in this one's own steps."""
    added = chosen.after.added
    npv = value_of(chosen.year, added, chosen.saving)
    planner.progress("Operating the site as it is, in its own steps")
    before = operate(year, dict.fromkeys(added, 0.0), planner, npv)
    if not any(added.values()):
        return Purchase(year, before, before)
    planner.progress("Operating the chosen sizes, in the site's own steps")
    after = operate(year, added, planner, npv)
    after = _or_nothing(year, before, replace(after, relaxed=chosen.after.relaxed))
    return Purchase(year, before if any(after.added.values()) else after, after)


def _by_the_hour(found: Appraisal, chosen: Purchase) -> Appraisal:
    """No gap covers what shorter steps would have chosen, so such sizes are never `optimal`."""
    year, stops = chosen.year, (found["status"], chosen.after.plan.verdict.status)
    return {
        "status": "time_limit" if "time_limit" in stops else "stalled",
        "gap": max(found["gap"], _gap(year, chosen.before), _gap(year, chosen.after)),
        "value_by_the_hour": value_of(year, chosen.after.added, chosen.saving),
    }


def _add_sensitivity(found: Appraisal, chosen: Purchase, saving: float, planner: Planner) -> None:
    """If it is stopped, the answer stands without it."""
    try:
        if "backup" in found:
            found["backup"] |= backup_cost(chosen.year, chosen.after, planner)
        planner.progress("Trying other sizes")
        found["value_by_size"] = value_curve(chosen, saving, planner)
        found["rejected"] = list(break_evens(chosen.year, chosen.after, planner))
    except (KeyboardInterrupt, NoPlanYetError) as error:
        if getattr(error, "status", "interrupted") == "interrupted":
            found["status"] = "interrupted"
        text = "The search was stopped before it had tried all other sizes and prices."
        found["notices"].append({"text": text, "place": None})


def _or_nothing(year: SizingYear, before: Operated, after: Operated) -> Operated:
    """A search that was stopped, or that left out a rule, may have found worse than nothing."""
    value = value_of(year, after.added, before.objective - after.objective)
    needed = any(x.offer.min for x in year.options) or before.breaches > after.breaches + BREACH
    if value >= 0 or needed:
        return after
    gap = max(_gap(year, after) + value, 0.0) / year.sizing.period_worth
    plan = replace(before.plan, verdict=replace(after.plan.verdict, gap=gap))
    return replace(after, added=dict.fromkeys(after.added, 0.0), plan=plan)


def _gap(year: SizingYear, operated: Operated) -> float:
    return float(operated.plan.verdict.gap or 0.0) * year.sizing.period_worth


def _figures(year: SizingYear, before: Operated, after: Operated, planner: Planner) -> Appraisal:
    spec, options, finance = year.spec, year.options, year.sizing.finance
    old, new = (year.yearly_bill(each.outcome) for each in (before, after))
    fuel = old.get("gas", 0.0), new.get("gas", 0.0)
    money = cash_flow(finance, options, after.added, old["total"], new["total"], fuel)
    with_unbilled = value_of(year, after.added, before.objective - after.objective)
    gap, allowed = max(_gap(year, before), _gap(year, after)), allowed_gap(planner, with_unbilled)
    stops = [x.plan.verdict.status for x in (after, before) if x.plan.verdict.status != "optimal"]
    notices = dict.fromkeys(_notices(year, before, after, wide=gap > allowed))
    return {
        "version": VERSION,
        "name": spec.name or spec.files[0].stem,
        "currency": spec.currency,
        STORED_AS: spec.units,
        "from": str(year.period.first),
        "to": str(year.period.last),
        "step_hours": year.site.timeline.step,
        "periods_a_year": year.sizing.periods_a_year,
        "finance": finance.model_dump(),
        "status": "optimal" if gap <= allowed else next(iter(stops), "stalled"),
        "gap": gap,
        "npv": money.npv,
        "life_cycle_cost": money.life_cycle_cost,
        "life_cycle_cost_before": money.cost_before,
        "irr": money.irr,
        "payback_years": money.payback_years,
        "investment": 0.0 - float(money.columns["investment"][0]),
        "yearly_saving": old["total"] - new["total"],
        "yearly_maintenance": sum(after.added[x.key] * x.offer.maintenance for x in options),
        "unbilled_value": with_unbilled - money.npv,
        "sizes": by_label(options, {x.key: x.existing + after.added[x.key] for x in options}),
        "options": list(_options(year, after)),
        **backup_figures(year, before, after),
        "first_year": new,
        "before": old,
        "business_as_usual": _as_usual(year, before),
        "cash_flow": money.rows(),
        "value_by_size": None,
        "rejected": [],
        "notices": [{"text": x.text, "place": x.place and str(x.place)} for x in notices],
    }


def _as_usual(year: SizingYear, before: Operated) -> dict[str, Any] | None:
    """Only where the site as it is has something to control."""
    site = before.outcome.site
    if not any(x.spec.takes_orders and not x.spec.is_solar for x in year.at({}).members):
        return None
    return year.yearly_bill(usual_operation(site))


def _options(year: SizingYear, after: Operated) -> Iterator[dict[str, Any]]:
    for option in year.options:
        added, offer = after.added[option.key], option.offer
        limits = {"given": offer.min == offer.max, "max": added > option.most - 0.01}
        limits["min"] = 0 < added <= offer.min
        yield {
            "asset": option.declared.label,
            "rating": option.rating,
            "unit": offer.unit,
            "existing": option.existing,
            "added": added,
            "price": offer.cost,
            "cost": added * offer.cost,
            "limit": next((name for name, holds in limits.items() if holds), None),
        }


def _notices(
    year: SizingYear, before: Operated, after: Operated, *, wide: bool
) -> Iterator[Notice]:
    yield from (*before.outcome.site.notices, *after.outcome.site.notices)
    if after.relaxed and wide:
        yield Notice(
            f"The sizes were chosen without {listed(after.relaxed)}. The operation at those sizes "
            "has it all, so the figures hold, and the gap says what other sizes could gain."
        )
    if before.other_breaches > after.other_breaches + BREACH:
        yield Notice(
            "The site as it is cannot keep all its limits, such as `grid.limit`. The sizes keep "
            "them as far as they can, whether or not that pays, and this has no value in money."
        )
    if after.other_breaches > BREACH:
        yield Notice(
            f"Even at these sizes, service limits are passed by {after.other_breaches:,.1f} "
            "kWh or K h in the period. `drc solve` names those of any day."
        )
