"""A study's runs, each stored as it ends, so that an interrupted study goes on from there."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from dr_compiler.arrays import Array
from dr_compiler.control.comparison import compared
from dr_compiler.control.mpc.solving import solve_site
from dr_compiler.problems import InputError
from dr_compiler.results.files import open_results, write_results
from dr_compiler.results.folder import fingerprint, publishing, stored_fingerprint
from dr_compiler.results.summary import summary_of
from dr_compiler.site.site import Site
from dr_compiler.site.stream import monthly_cost
from dr_compiler.solver.planner import Planner
from dr_compiler.solver.settings import Progress

FOLDER = "runs"
_FIGURES = (
    *("status", "objective", "expected_cost", "comfort_price", "discomfort", "gap"),
    *("comfort_level", "deferred_kwh"),
)
_REPEATABLE = ("optimal", "stalled", "simulated")
"""The same run would end the same way again, whatever the clock says."""


class Runs:
    def __init__(self, folder: Path, planner: Planner, progress: Progress) -> None:
        self._folder, self.planner, self._progress = folder, planner, progress
        self.used: set[str] = set()

    def solved(
        self, name: str, title: str, site: Site, bid: Array | None = None, **form: Any
    ) -> dict[str, Any]:
        def solve() -> xr.Dataset:
            return solve_site(self.planner, site, bid, **form).results()

        return self.stored(name, title, site, solve, None if bid is None else bid.round(4).tolist())

    def compared(self, name: str, title: str, site: Site) -> dict[str, Any]:
        """With what it saves on business as usual, and so with its storage settled."""
        return self.stored(name, title, site, lambda: compared(solve_site(self.planner, site)))

    def stored(
        self, name: str, title: str, site: Site, make: Callable[[], xr.Dataset], key: object = None
    ) -> dict[str, Any]:
        """A run's main figures. It is made unless the same input has made it before."""
        settings = self.planner.settings
        inputs = fingerprint(site), site.spec.comfort_price, site.provenance.factors, key
        text = repr((inputs, settings.gap, settings.solver, name))
        mark = hashlib.sha256(text.encode()).hexdigest()
        # With its mark in its name, a run never replaces one that the last study refers to.
        name = f"{name}-{mark[:8]}"
        folder = self._folder / FOLDER / name
        self.used.add(name)
        if (results := _finished(folder, mark)) is None:
            self.planner.progress = lambda text: self._progress(f"{title}. {text}")
            self._progress(title)
            results = make()
            with publishing(folder, "results", mark) as stage:
                write_results(results, stage)
        summary = summary_of(results)
        figures = {key: summary[key] for key in _FIGURES}
        peak = float(results["probability"].to_numpy() @ results["grid_import"].max("time").data)
        more = {"expected_peak_kw": peak, "breaches": len(summary["breaches"])}
        more["monthly_cost"] = monthly_cost(summary["cost_by_part"]) or 0.0
        if usual := summary.get("business_as_usual"):
            more["settling_cost"] = usual["settling_cost"]
        return {"folder": f"{FOLDER}/{name}", **figures, **more}

    def results(self, run: dict[str, Any]) -> xr.Dataset:
        return open_results(self._folder / run["folder"])


def _finished(folder: Path, mark: str) -> xr.Dataset | None:
    if stored_fingerprint(folder, "results") != mark:
        return None
    try:
        results = open_results(folder)
    except InputError:
        return None
    return results if results.attrs["status"] in _REPEATABLE else None
