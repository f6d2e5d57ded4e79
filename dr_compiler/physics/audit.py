"""Holds a plan to the rules of physics, and to what the solver said of it."""

from collections.abc import Iterator, Sequence

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.physics.buses import imbalances
from dr_compiler.physics.network import beyond_inverters
from dr_compiler.physics.outcome import Outcome, over_time
from dr_compiler.physics.replay import outside
from dr_compiler.site.plan import Claims, Rank

_CENT = 0.01
_HOURS = 1e-3
"""Of discomfort."""
_POLYGON = 0.005


def failures(outcome: Outcome, comfort_price: float = 0.0, bound: float = -np.inf) -> list[str]:
    """Every rule that the plan breaks, in words. `bound` is what no plan was said to beat."""
    found = [*_asset_failures(outcome), *_site_failures(outcome), *_bid_failures(outcome)]
    if (claims := outcome.plan.claims) is not None:
        found += _claim_failures(outcome, claims, comfort_price, bound)
    return found


def _asset_failures(outcome: Outcome) -> Iterator[str]:
    for fleet, replay in outcome.replays:
        for rule, by in replay.faults.items():
            yield from _worst(outcome, rule, by, fleet.labels)
        beyond = beyond_inverters(fleet, replay.power, outcome.plan.reactive)
        yield from _worst(outcome, "power within the inverter's kVA", beyond, fleet.labels)


def _site_failures(outcome: Outcome) -> Iterator[str]:
    zeros = np.zeros(outcome.site.shape)
    drawn = sum((replay.power.clip(min=0).sum(axis=-1) for _, replay in outcome.replays), zeros)
    claims = outcome.plan.claims
    lost = 0.0 if claims is None or claims.losses is None else claims.losses.real
    unserved = outcome.plan.unserved - drawn - lost
    yield from _worst(outcome, "no more unserved than is drawn", unserved)
    for rule, by in imbalances(outcome.site, outcome.replays):
        yield from _worst(outcome, rule, by)


def _bid_failures(outcome: Outcome) -> Iterator[str]:
    site, bidding = outcome.site, outcome.site.spec.bidding
    if bidding is None or outcome.plan.bid is None:
        return
    bid = np.broadcast_to(outcome.plan.bid, site.shape)
    same_block = np.diff(site.timeline.blocks(bidding.block), prepend=-1) == 0
    jumps = np.abs(np.diff(bid, axis=1, prepend=0)) * same_block
    beyond = outside(bid, -site.spec.grid.most_sold, site.spec.grid.limit)
    yield from _worst(outcome, "the bid within the grid limit", beyond)
    yield from _worst(outcome, "the bid constant in its block", jumps)


def _claim_failures(
    outcome: Outcome, claims: Claims, comfort_price: float, bound: float
) -> Iterator[str]:
    """A plan may be better than the solver says, but no worse, and no better than its bound."""
    site, assumed = outcome.site, as_assumed(outcome)
    cost = assumed.cost.sum(axis=1)
    breaches = dict.fromkeys(Rank, np.zeros(len(cost)))
    for _, excess in outcome.excesses():
        amount = over_time(excess, site.timeline.step).sum(axis=(1, 2))
        breaches[excess.rank] = breaches[excess.rank] + amount * excess.claimed
    for rank, breach in breaches.items():
        undeclared = breach - claims.breach[rank] * (1 + 1e-6)
        rule = f"no undeclared breach of a {rank.name.lower()} limit"
        yield from _worst(outcome, rule, undeclared, tolerance=outcome.tolerance(rank))

    slack = 1e-6 * np.abs(cost)
    yield from _worst(outcome, "the cost as the solver gave it", cost - claims.cost - slack)
    if claims.discomfort is not None:
        more = outcome.discomfort.sum(axis=1) - claims.discomfort
        yield from _worst(outcome, "the discomfort as the solver gave it", more, tolerance=_HOURS)
    objective = np.inf if claims.overstates_cost else assumed.objective(comfort_price)
    if objective < bound - _polygon_slack(outcome) - _CENT - 1e-6 * abs(bound):
        yield f"the objective, {objective:.4f}, is below the solver's bound, {bound:.4f}"


def as_assumed(outcome: Outcome) -> Outcome:
    """With the bill at the losses that the solver took for granted."""
    claims = outcome.plan.claims
    return outcome.with_losses(claims.losses) if claims and claims.losses is not None else outcome


def _polygon_slack(outcome: Outcome) -> float:
    """The most by which a linear model may overstate the charges per kVA."""
    highest = {p: outcome.metered(p).max() for p in outcome.site.peak_charges if p.unit == "kVA"}
    return sum(_POLYGON * kva * max(rate for _, rate in p.tiers) for p, kva in highest.items())


def _worst(
    outcome: Outcome,
    rule: str,
    by: Array,
    labels: Sequence[str] = (),
    tolerance: float | None = None,
) -> Iterator[str]:
    """Names the worst place, if the rule is broken. `by` is by scenario, then time, then asset."""
    if np.maximum.reduce(by, None, initial=0) <= (tolerance or outcome.tolerance()):
        return
    by = np.nan_to_num(by, nan=np.inf)
    index = np.unravel_index(by.argmax(), by.shape)
    site = outcome.site
    axes = (site.scenarios, site.timeline.starts.strftime("%Y-%m-%d %H:%M"), labels)
    place = ", ".join(str(axis[int(i)]) for axis, i in zip(axes, index, strict=False))
    yield f"{rule}: off by {by.max():.4g} ({place})"
