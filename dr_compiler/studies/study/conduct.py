"""Makes all runs of a study, and gathers their figures as `study.json` holds them."""

from dataclasses import replace
from typing import Any, Literal

import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.control.local.rules import run_by_rules
from dr_compiler.control.mpc.bidding import committed_bid
from dr_compiler.forecast.history import Records
from dr_compiler.results.dataset import to_dataset
from dr_compiler.results.summary import Verdict
from dr_compiler.site import Site, mean_site
from dr_compiler.site.staleness import stale_data
from dr_compiler.studies.study import frontier
from dr_compiler.studies.study.reduction import try_reductions
from dr_compiler.studies.study.runs import Runs
from dr_compiler.studies.study.variants import run_variants

VERSION = 1


def conduct(site: Site, records: Records, runs: Runs) -> dict[str, Any]:
    plan = runs.compared("plan", "The plan", site)
    comfort, points = _comfort(site, plan, runs)
    bids, mean_bid = _uncertainty(site, plan, runs)
    named = {"stochastic": plan, **comfort, **bids, "rule_based": _rules(site, runs)}
    trial = site.spec.study.reduction
    return {
        "version": VERSION,
        "stale_data": stale_data(site),
        "currency": site.spec.currency,
        "has_bid": mean_bid is not None,
        **{key: named[key]["objective"] for key in (*bids, "stochastic")},
        "frontier": points,
        "knee": frontier.knee(points),
        "runs": named,
        "variants": list(run_variants(site.spec, records, runs)),
        "reduction": trial and try_reductions(site, trial, records, runs, mean_bid),
    }


def _comfort(
    site: Site, plan: dict[str, Any], runs: Runs
) -> tuple[dict[str, Any], list[frontier.Point]]:
    def at(comfort: Literal["unified", "ignored"] | float) -> dict[str, Any]:
        spec = site.spec.with_comfort(comfort)
        if spec.comfort_price == plan["comfort_price"] or plan["comfort_level"] is None:
            return plan
        title = f"Comfort at {spec.comfort_price:.3g} {spec.currency}/h"
        return runs.solved("comfort", title, replace(site, spec=spec))

    without, unified = at("ignored"), at("unified")
    ends = {"without_comfort": without, "with_comfort": plan if plan["comfort_price"] else unified}
    return ends, frontier.trace([without, plan, unified], at)


def _uncertainty(
    site: Site, plan: dict[str, Any], runs: Runs
) -> tuple[dict[str, Any], Array | None]:
    """The runs with a better and a worse informed bid, and the bid for the mean scenario."""
    if site.spec.bidding is None:
        return {"perfect_information": plan, "mean_value_bid": plan}, None
    if len(site.scenarios) == 1:
        bid = committed_bid(site, runs.results(plan)["bid"])
        return {"perfect_information": plan, "mean_value_bid": plan}, bid
    mean = runs.solved("mean-scenario", "The mean scenario", mean_site(site))
    bid = committed_bid(site, runs.results(mean)["bid"])
    return {
        "perfect_information": runs.solved(
            "foresight", "Perfect information", site, foresight=True
        ),
        "mean_value_bid": runs.solved("mean-bid", "The bid for the mean scenario", site, bid),
    }, bid


def _rules(site: Site, runs: Runs) -> dict[str, Any]:
    def simulate() -> xr.Dataset:
        return to_dataset(run_by_rules(site), Verdict(site.spec.comfort_price))

    return runs.stored("rules", "Business as usual", site, simulate)
