"""The quality of a reduction: what its bid costs on combinations of days that it did not see."""

from typing import Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.mpc.bidding import committed_bid
from dr_compiler.forecast.history import Records
from dr_compiler.problems import InputError, NoPlanError
from dr_compiler.site import Site, build_site, unseen_site
from dr_compiler.spec.sections.study import ReductionTrial
from dr_compiler.studies.confidence import mean_with_interval
from dr_compiler.studies.study.runs import Runs

_NOTHING_UNSEEN = "No combinations of days are left unseen. That needs `scenarios.factors`."


def try_reductions(
    site: Site, trial: ReductionTrial, records: Records, runs: Runs, mean_bid: Array | None
) -> dict[str, Any]:
    """Every bid meets the same combinations, so that their differences are measured closely."""
    if mean_bid is None:
        return {"error": "With no market there is no bid to compare."}
    if not site.provenance.factors:
        return {"error": _NOTHING_UNSEEN}
    try:
        sites: dict[tuple[str, int], Site] = {
            (method, count): _reduced(site, method, count, records)
            for method in trial.methods
            for count in trial.counts
        }
        unseen = unseen_site(site, trial.unseen, others=sites.values(), records=records)
        if unseen is None:
            return {"error": _NOTHING_UNSEEN}
        bids = {key: _bid(reduced, *key, runs) for key, reduced in sites.items()}
        return _compare(unseen, {**bids, ("mean_value", 1): mean_bid}, runs)
    except (InputError, NoPlanError) as error:
        return {"error": str(error)}


def _reduced(site: Site, method: str, count: int, records: Records) -> Site:
    overrides = {"scenarios.reduce": {"method": method, "to": count}}
    spec = site.spec.with_overrides(overrides, site.spec.place("study", "reduction"))
    return build_site(spec, records)


def _bid(site: Site, method: str, count: int, runs: Runs) -> Array | None:
    run = runs.solved(method, f"The bid of {method} with {count} scenarios", site)
    return committed_bid(site, runs.results(run)["bid"])


def _compare(unseen: Site, bids: dict[tuple[str, int], Array | None], runs: Runs) -> dict[str, Any]:
    entries, objectives = [], []
    for (method, count), bid in bids.items():
        title = f"The bid of {method} with {count} on unseen days"
        run = runs.solved("unseen", title, unseen, bid)
        results = runs.results(run)
        priced = run["comfort_price"] * results["discomfort"].sum("time")
        objectives.append((results["cost"].sum(("time", "part")) + priced).to_numpy())
        entries.append({"method": method, "scenarios": count, **run})
    best = min(objectives, key=np.mean)
    for entry, objective in zip(entries, objectives, strict=True):
        entry["above_best"] = mean_with_interval(objective - best)
    return {"unseen": len(unseen.scenarios), "bids": entries}
