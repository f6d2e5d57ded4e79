"""What other sizes would be worth, and at what price a rejected option would pay."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dr_compiler.solver.planner import Planner
from dr_compiler.spec.options import Added, Option
from dr_compiler.studies.size.cash_flow import cash_flow
from dr_compiler.studies.size.choice import BREACH, Operated, Purchase, choose, operate
from dr_compiler.studies.size.year import SizingYear

_FEW, _MANY = (0.0, 0.5, 1.0, 1.5), (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5)
_LONG = 3000
"""From so many steps on, few sizes are tried, and by the hour."""
_TRIAL = 0.02
"""A rejected option is tried at about this share of the site's peak."""


def value_of(year: SizingYear, added: Added, saving: float) -> float:
    """The net present value of these sizes, if they save so much in the period."""
    yearly = saving * year.sizing.periods_a_year
    return cash_flow(year.sizing.finance, year.options, added, yearly, 0.0).npv


def value_curve(purchase: Purchase, saving: float, planner: Planner) -> dict[str, Any] | None:
    """With all that was chosen beyond its `min` scaled together. None if there is no such thing.

    At coarser steps, the savings are scaled to agree with the audited `saving` at the chosen sizes.
    """
    year, before, after = purchase.year, purchase.before, purchase.after
    if all(after.added[x.key] == x.offer.min for x in year.options):
        return None
    long = len(year.site.timeline) > _LONG
    npv, coarse = value_of(year, after.added, saving), year.by_the_hour() if long else year
    known = {_sizes(year, x.added): x for x in (before, after) if coarse is year}

    def operated(added: Added) -> Operated:
        if (sizes := _sizes(year, added)) not in known:
            known[sizes] = operate(coarse, added, planner, 10 * npv)
        return known[sizes]

    nothing, bought = operated(before.added), operated(after.added)
    scale = saving / own if (own := nothing.objective - bought.objective) > 0 else 1.0
    points: dict[tuple[float, ...], dict[str, Any]] = {}
    for share in _FEW if long else _MANY:
        added = after.added if share == 1 else _scaled(year, after.added, share)
        if (found := operated(added)).breaches <= bought.breaches + BREACH:
            value = value_of(year, added, scale * (nothing.objective - found.objective))
            point = {"share": share, "added": by_label(year.options, added), "npv": value}
            points.setdefault(_sizes(year, added), point)
    return {"step_hours": coarse.site.timeline.step, "points": list(points.values())}


def by_label(options: Sequence[Option], sizes: Added) -> dict[str, dict[str, float]]:
    """As JSON, with keys such as `capacity_kwh`."""
    found: dict[str, dict[str, float]] = {}
    for x in options:
        found.setdefault(x.key[0], {})[f"{x.rating}_{x.offer.unit.lower()}"] = sizes[x.key]
    return found


def _sizes(year: SizingYear, added: Added) -> tuple[float, ...]:
    return tuple(added.get(x.key, 0.0) for x in year.options)


def _scaled(year: SizingYear, added: Added, share: float) -> Added:
    return {
        x.key: min(x.offer.min + share * (added[x.key] - x.offer.min), x.most) for x in year.options
    }


def break_evens(year: SizingYear, after: Operated, planner: Planner) -> Iterator[dict[str, Any]]:
    """For each asset that is not bought, from the best small one beside the chosen sizes."""
    for label in dict.fromkeys(x.declared.label for x in year.options):
        own = [x for x in year.options if x.declared.label == label]
        if any(after.added[x.key] for x in own) or not any(x.most * x.offer.cost for x in own):
            continue
        planner.progress(f"Finding the price at which {label} would pay")
        size = _TRIAL * max(float(np.abs(after.outcome.net_import).max()), 50.0)
        spent = sum(year.sizing.price(x) * min(size, x.most) for x in own)
        options = [x if x in own else _held(x, after.added[x.key]) for x in year.options]
        sizing = replace(year.sizing, options=options, least_spent={label: spent})
        trial = choose(replace(year, sizing=sizing), after, planner)
        if trial.plan.verdict.status == "interrupted":
            raise KeyboardInterrupt
        added = {x.key: trial.added[x.key] for x in own}
        share = _paying_share(year, own, added, after.objective - trial.objective)
        yield {
            "asset": label,
            "tried": by_label(own, added)[label],
            "share_of_price": share,
            "step_hours": year.site.timeline.step,
            "prices": [
                {"rating": x.rating, "unit": x.offer.unit, "cost": x.offer.cost}
                | {"pays_at": share and share * x.offer.cost}
                for x in own
            ],
        }


def _held(option: Option, size: float) -> Option:
    return replace(option, offer=option.offer.model_copy(update={"min": size}), most=size)


def _paying_share(
    year: SizingYear, own: Sequence[Option], added: Added, saving: float
) -> float | None:
    """Of its cost and its replacement. None if it would not pay even as a gift."""
    free = [replace(x, offer=x.offer.model_copy(update={"cost": 0, "replacement": 0})) for x in own]
    gift = value_of(replace(year, sizing=replace(year.sizing, options=free)), added, saving)
    price = gift - value_of(year, added, saving)
    return min(gift / price, 1.0) if price > 0 and gift > 1e-3 * price else None
