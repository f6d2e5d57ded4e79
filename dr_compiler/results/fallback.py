"""The plan that a solve leaves if it is stopped before it has one of its own."""

from collections.abc import Callable

import xarray as xr

from dr_compiler.model import Compiled
from dr_compiler.physics import Outcome, failures
from dr_compiler.results.dataset import to_dataset
from dr_compiler.results.summary import Verdict, summary_of
from dr_compiler.site.site import Site
from dr_compiler.solver.planner import NoPlanYetError


def fallback_results(
    model: Compiled | Site, stop: NoPlanYetError, rules: Callable[[Site], Outcome]
) -> xr.Dataset:
    """The results of the `rules`, if they pass the audit and keep every limit. Else raises `stop`.

    Rules know nothing of constraints that were added to the model.
    """
    if isinstance(model, Compiled) and model.formulation.is_edited:
        raise stop
    site = model if isinstance(model, Site) else model.site
    price = site.spec.comfort_price
    outcome = rules(site)
    gap = max(outcome.objective(price) - stop.bound, 0.0)
    results = to_dataset(outcome, Verdict(price, stop.status, gap))
    if failures(outcome) or summary_of(results)["breaches"]:
        raise stop
    return results
