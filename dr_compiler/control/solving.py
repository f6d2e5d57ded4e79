"""Solves that are one of many."""

from typing import Any

import numpy as np
import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.model import compile_site
from dr_compiler.problems import NoPlanError
from dr_compiler.scenarios.site import Site
from dr_compiler.solver.deadline import Deadline
from dr_compiler.solver.planner import Planner, Solution


def solve_site(
    planner: Planner,
    site: Site,
    bid: Array | None = None,
    deadline: Deadline | None = None,
    **form: Any,
) -> Solution:
    """Ctrl-C ends the whole series, and not just this solve. `form` is for `compile_site`."""
    deadline = deadline or Deadline(planner.settings.time_limit)
    planner.expect(site)
    try:
        solution = planner.solve(compile_site(site, **form), bid=bid, deadline=deadline)
    except NoPlanError:
        if not deadline.interrupted:
            raise
    if deadline.interrupted:
        raise KeyboardInterrupt
    return solution


def held_bid(results: xr.Dataset, site: Site) -> Array:
    """The results' bid over the site's steps, and NaN in its look-ahead."""
    bid = np.full(len(site.timeline), np.nan)
    bid[: site.timeline.reported] = results["bid"]
    return bid
