"""A study's variants against the spec as it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dr_compiler.phrases import listed
from dr_compiler.report.names import variant_name
from dr_compiler.report.text import Markdown, lean_table, money, number, table

Run = dict[str, Any]

AS_IT_IS = "The spec as it is"
_MOST_NAMED = 4
_NOTABLE_LEVEL = 0.05


@dataclass(frozen=True)
class Variant:
    name: str
    run: Run
    change: float
    """In the day's cost, in cents, with storage settled and without the month's charges."""
    monthly_change: float


def monthly(run: Run) -> float:
    """The part of its cost that is a whole month's."""
    return float(run["monthly_cost"])


def daily(run: Run) -> float:
    return float(run["expected_cost"] - monthly(run) + run.get("settling_cost", 0.0))


def solved(study: dict[str, Any]) -> list[Variant]:
    plan = study["runs"]["stochastic"]
    return [
        Variant(variant_name(run), run, *(round(of(run) - of(plan), 2) for of in (daily, monthly)))
        for run in study["variants"]
        if "error" not in run
    ]


def sentences(study: dict[str, Any]) -> Iterator[str]:
    plan, currency = study["runs"]["stochastic"], study["currency"]
    ranked = sorted(solved(study), key=lambda variant: variant.change)
    said = [f"“{x.name}” {_effect(x, plan, currency)}." for x in ranked]
    if len(said) > _MOST_NAMED:
        yield f"Of {len(said)}, these are the cheapest and the dearest for the day."
        said = [said[0], said[-1]]
    if said:
        yield from ("Against the spec as it is,", *said)
    if failed := [f"“{variant_name(x)}”" for x in study["variants"] if "error" in x]:
        yield f"{listed(failed)} failed. The report says why."


def _effect(variant: Variant, plan: Run, currency: str) -> str:
    size, level = f"{money(abs(variant.change))} {currency}", variant.run["comfort_level"]
    text = f"saves {size}" if variant.change < 0 else f"costs {size} more"
    effects = [text if variant.change else "costs the same"]
    if change := variant.monthly_change:
        way = "lowers" if change < 0 else "raises"
        effects.append(f"{way} the month's charges by {money(abs(change))}")
    if level is not None and abs(level - (plan["comfort_level"] or level)) >= _NOTABLE_LEVEL:
        effects.append(f"has a comfort level of {number(level, 2)}")
    if variant.run["breaches"] > plan["breaches"]:
        effects.append("misses limits or targets")
    if variant.change * variant.monthly_change < 0:
        return f"{effects[0]} for the day, but {listed(effects[1:])}"
    return listed(effects)


def costs_table(study: dict[str, Any], own_cost: float) -> Markdown:
    """`own_cost` is the day's under the spec as it is, as the headline has it."""
    if not (variants := solved(study)):
        return Markdown()
    everything = [Variant(AS_IT_IS, study["runs"]["stochastic"], 0, 0), *variants]
    has_peaks = any(x.monthly_change for x in variants)
    has_breaches = any(x.run["breaches"] for x in everything)
    rows = (
        (
            x.name,
            money(own_cost + x.change),
            money(x.change, signed=True),
            money(x.monthly_change, signed=True) * has_peaks,
            number(x.run["comfort_level"], 3),
            ("yes" if x.run["breaches"] else "no") * has_breaches,
        )
        for x in everything
    )
    costs = f"Cost of the day ({study['currency']})", "Change", "Change in the month's charges"
    return lean_table(("Variant", *costs, "Comfort level", "Misses limits"), rows)


def runs_table(study: dict[str, Any]) -> Markdown:
    runs = [(x.name, x.run) for x in solved(study)]
    rows = (
        (name, number(run["expected_peak_kw"], 1), number(run["deferred_kwh"], 1), run["folder"])
        for name, run in [(AS_IT_IS, study["runs"]["stochastic"])] * bool(runs) + runs
    )
    return table(("Variant", "Expected peak (kW)", "Deferred (kWh)", "Results"), rows)
