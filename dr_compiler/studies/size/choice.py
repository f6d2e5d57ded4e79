"""Chooses the sizes, and audits the site's operation at them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dr_compiler.physics import Outcome
from dr_compiler.physics.outcome import over_time
from dr_compiler.problems import InputError, Problem
from dr_compiler.results.checked import AuditedPlan, AuditError, audit
from dr_compiler.site import Site
from dr_compiler.site.circuits import export_limit
from dr_compiler.site.network import is_ac
from dr_compiler.site.plan import PlanValues
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.planner import Planner
from dr_compiler.spec.options import Added
from dr_compiler.studies.bill.operation import as_billed, best_operation, without_bets
from dr_compiler.studies.size.by_month import operation_by_month
from dr_compiler.studies.size.year import SizingYear

LEAST_GAP = 10.0
"""In money of the net present value."""
BREACH = 0.1
"""In kWh or K h. Less is a rounding error."""
_NOTHING, _TRACE = 0.01, 1e-4
"""In kW or kWh, and as a share of the site's peak. An interior point leaves such traces."""
_MONTH = 30
"""In days."""
_LIKELY_VALUE = 0.1
"""As a share of the life-cycle cost, while the net present value is not known."""


@dataclass(frozen=True, eq=False)
class Operated:
    """A period's best operation at given sizes, as audited."""

    added: Added
    plan: AuditedPlan
    relaxed: tuple[str, ...] = ()
    """The rules that the operation keeps, and that the choice of its sizes left out."""

    @property
    def outcome(self) -> Outcome:
        return self.plan.outcome

    @property
    def objective(self) -> float:
        return self.outcome.objective(self.plan.verdict.comfort_price)

    @property
    def breaches(self) -> float:
        """The kWh and K h by which service limits are passed."""
        step, claims = self.outcome.site.timeline.step, self.outcome.plan.claims
        found = sum(float(over_time(x, step).sum()) for _, x in self.outcome.excesses())
        # Unserved load is billed, and so no longer shows in the outcome.
        return max(found, sum(float(x.sum()) for x in claims.breach.values()) if claims else 0.0)

    @property
    def other_breaches(self) -> float:
        """Without those of the backup, of which the report speaks apart."""
        short, step = self.outcome.backup_shortfall, self.outcome.site.timeline.step
        return self.breaches - (float(over_time(short, step).sum()) if short else 0.0)


@dataclass(frozen=True, eq=False)
class Purchase:
    """A year's operation as the site is, and at the chosen sizes."""

    year: SizingYear
    before: Operated
    after: Operated

    @property
    def saving(self) -> float:
        """In the period, with what has a price but no bill."""
        return self.before.objective - self.after.objective


def allowed_gap(planner: Planner, npv: float) -> float:
    return max(LEAST_GAP, planner.settings.gap * abs(npv))


def operate(year: SizingYear, added: Added, planner: Planner, npv: float | None = None) -> Operated:
    """To within the gap that this net present value allows."""
    worth, site = year.sizing.period_worth, year.at(added)

    def allowance(objective: float) -> float:
        value = _LIKELY_VALUE * objective * worth if npv is None else npv
        return allowed_gap(planner, value) / worth

    if year.coarse and not any(stream.joins_months for stream in site.streams):
        share = min(_MONTH / year.period.days, 1)
        try:
            with planner.allowing(lambda objective: share * allowance(objective / share)):
                return Operated(added, operation_by_month(site, planner))
        except AuditError:
            planner.progress("The months do not fit together: solving the period at once")
    with planner.allowing(allowance):
        effort = year.coarse.effort if year.coarse else year.effort
        return Operated(added, best_operation(site, planner, effort=effort))


def choose(year: SizingYear, before: Operated, planner: Planner) -> Operated:
    """The best sizes, or the best so far at Ctrl-C. Its verdict's gap is that of the choice."""
    worth, compiled = year.sizing.period_worth, year.compiled()
    deadline = Deadline(planner.settings.time_limit)
    with planner.allowing(lambda x: allowed_gap(planner, (before.objective - x) * worth) / worth):
        found = planner.solve(compiled, deadline=deadline, effort=year.effort)
    found = replace(found, status="interrupted") if deadline.interrupted else found
    added = _tidied(year, found.plan.added, _load(before))
    site, spent = year.at(added), spending(year, added)
    bound = found.bound - spent / worth
    if not is_ac(site.spec):
        plan = _without_absent(found.plan, compiled.site, site)
        try:
            audited = audit(without_bets(site), replace(found, plan=plan, bound=bound))
            return Operated(added, as_billed(site, audited))
        except AuditError:
            planner.progress("Solving the operation again at the chosen sizes")
    again = operate(year, added, planner, (before.objective - bound) * worth)
    gap = max(again.objective - bound, 0.0)
    status = "stalled" if found.status == "optimal" and gap > found.allowed_gap else found.status
    verdict = replace(again.plan.verdict, gap=gap, status=status)
    relaxed = (*compiled.relaxed, *["the network's losses"] * is_ac(site.spec))
    return Operated(added, replace(again.plan, verdict=verdict), relaxed)


def spending(year: SizingYear, added: Added) -> float:
    """The life-cycle cost of what is added, as the model has it."""
    return sum(year.sizing.price(x) * added.get(x.key, 0.0) for x in year.options)


def _tidied(year: SizingYear, added: Added, peak: float) -> Added:
    """Without the solver's rounding errors, and with nothing for an asset that stays absent."""
    least = max(_NOTHING, _TRACE * peak)
    sizes = {
        x.key: min(added[x.key], x.most) if added[x.key] > x.offer.min + least else x.offer.min
        for x in year.options
    }
    there = {member.declared for member in year.at(sizes).members}
    return {x.key: sizes[x.key] if x.key[0] in there else x.offer.min for x in year.options}


def _without_absent(plan: PlanValues, modelled: Site, site: Site) -> PlanValues:
    there = {member.label for member in site.members}
    kept = {x.kind: [label in there for label in x.labels] for x in modelled.fleets()}
    controls = {
        kind: {name: values[..., kept[kind]] for name, values in named.items()}
        for kind, named in plan.controls.items()
        if any(kept[kind])
    }
    reactive = {label: kvar for label, kvar in plan.reactive.items() if label in there}
    return replace(plan, controls=controls, reactive=reactive)


def refuse_unbounded(year: SizingYear, before: Operated, after: Operated) -> None:
    if problems := list(_unbounded(year, before, after)):
        raise InputError(*problems)


def _unbounded(year: SizingYear, before: Operated, after: Operated) -> Iterator[Problem]:
    """A size that only the connection stops is a power plant, which nobody has asked for."""
    site = after.outcome.site
    sells = _sells_at_the_limit(after.outcome) and not _sells_at_the_limit(before.outcome)
    sources = {member.declared for member in site.members if member.spec.most_delivered}
    for option in year.options:
        added, (label, rating) = after.added[option.key], option.key
        if option.offer.max is not None or added <= option.offer.min:
            continue
        size, place = f"{added:,.0f} {option.offer.unit}", year.spec.place(*option.path)
        if sells and label in sources and option.offer.unit == "kW" and added > _load(before):
            cause = f"the {rating} of '{label}' has no bound: exports pay for it up to {size}, "
            cause += "where they fill the connection."
            fix = "Set its `max` or `grid.export_limit`, or check its `cost` and the selling price."
            yield Problem(place, cause, fix)
        elif added > 0.999 * option.most:
            cause = f"the {rating} of '{label}' has no bound: at {size}, more would still pay."
            yield Problem(place, cause, "Set its `max`, or check its `cost`.")


def _load(operated: Operated) -> float:
    return float(operated.outcome.net_import.max())


def _sells_at_the_limit(outcome: Outcome) -> bool:
    site = outcome.site
    full = (-outcome.net_import >= 0.999 * export_limit(site)) & (export_limit(site) > 0)
    return site.spec.grid.export_limit is None and bool((full & (site.prices.sell > 0)).any())
