"""What a study's numbers say, in sentences that hold whatever their signs."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.report.study_costs import daily, monthly
from dr_compiler.report.text import amount, money, more_or_less, number, percent

Run = dict[str, Any]

_CENT = 0.005
_STOPS = {"time_limit": "met the time limit", "stalled": "stopped closing their gap"}


def findings(study: dict[str, Any]) -> Iterator[tuple[str, str]]:
    runs, currency = study["runs"], study["currency"]
    if stale := study.get("stale_data"):
        yield "Stale data", stale["text"]
    if runs["stochastic"]["comfort_level"] is not None:
        yield "Comfort", _comfort(runs["without_comfort"], runs["with_comfort"], currency)
        yield "The price worth paying", _knee(study)
    yield "Uncertainty", " ".join(_uncertainty(runs, currency, study["has_bid"]))
    yield (
        "Against business as usual",
        " ".join(_rules(runs["stochastic"], runs["rule_based"], currency)),
    )
    if any(map(monthly, (*runs.values(), *study["variants"]))):
        yield "Demand charges", _demand(runs["stochastic"], runs["rule_based"], currency)
    if failed := sum("error" in variant for variant in study["variants"]):
        yield "Variants", f"{failed} of {len(study['variants'])} failed. The report says why."
    everything = [*runs.values(), *study["frontier"], *study["variants"]]
    if unproven := [run for run in everything if run.get("status") in _STOPS]:
        yield "Not proven best", _unproven(unproven, currency)


def _demand(plan: Run, rules: Run, currency: str) -> str:
    return (
        f"If this day set the month's peaks, they would cost {money(monthly(plan))} {currency} "
        f"under the plan, and {money(monthly(rules))} under business as usual. Other days set "
        "peaks too, so the difference is no saving. `drc bill --optimal` bills whole months, and "
        "`drc size` says whether equipment pays."
    )


def _unproven(runs: list[Run], currency: str) -> str:
    why = " or ".join(sorted({_STOPS[run["status"]] for run in runs}))
    gaps = [run["gap"] for run in runs]
    by = "" if None in gaps else f", by up to {money(max(gaps))} {currency}"
    return f"Some runs {why}, so their figures may be too high{by}."


def _comfort(without: Run, priced: Run, currency: str) -> str:
    before, after = (number(run["comfort_level"], 2) for run in (without, priced))
    level = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    cost = more_or_less(priced["expected_cost"], without["expected_cost"], currency)
    price = f"{amount(priced['comfort_price'])} {currency}/h"
    return f"With comfort priced at {price}, its level {level}, and the plan costs {cost}."


def _knee(study: dict[str, Any]) -> str:
    points, currency = study["frontier"], study["currency"]
    first, last = points[0], points[-1]
    if len(points) == 1:
        return "No comfort price changes the plan's comfort, so there is nothing to trade."
    extra, hours = (
        last["expected_cost"] - first["expected_cost"],
        first["discomfort"] - last["discomfort"],
    )
    if extra < _CENT:
        return "The best comfort adds nothing to the expected cost, so any price above zero serves."
    if study["knee"] is None:
        each = f"{amount(extra / hours)} {currency}"
        return f"The curve has no knee: each hour of discomfort avoided costs {each}."
    knee = points[study["knee"]]
    gained = (first["discomfort"] - knee["discomfort"]) / hours
    spent = knee["expected_cost"] - first["expected_cost"]
    return (
        f"The knee is at {amount(knee['comfort_price'])} {currency}/h. That price gives "
        f"{percent(gained)} of the comfort to be gained (a level of "
        f"{number(knee['comfort_level'], 2)}) for {percent(spent / extra)} of the extra cost "
        f"({money(spent)} of {money(extra)} {currency})."
    )


def _uncertainty(runs: dict[str, Run], currency: str, has_bid: bool) -> Iterator[str]:
    plan, perfect, mean = (runs[k] for k in ("stochastic", "perfect_information", "mean_value_bid"))
    if plan["folder"] == perfect["folder"]:
        reason = "one scenario" if has_bid else "no market, and so no bid"
        yield f"With {reason}, the three values of the objective are the same."
        return
    yield _worth("Knowing tomorrow before bidding", plan, perfect, currency)
    yield _worth("Bidding for all scenarios, and not for their mean,", mean, plan, currency)


def _worth(subject: str, worse: Run, better: Run, currency: str) -> str:
    saving = worse["objective"] - better["objective"]
    gap = max(worse["gap"] or 0, better["gap"] or 0, 0.01)
    if saving <= gap:
        return (
            f"{subject} shows no gain: the difference, {money(saving)} {currency}, is no larger "
            f"than the solver's gap of {money(gap)}."
        )
    return f"{subject} is worth {money(saving)} {currency}."


def _rules(plan: Run, rules: Run, currency: str) -> Iterator[str]:
    cost = more_or_less(daily(plan), daily(rules), currency)
    cost += " before demand charges" * bool(monthly(plan) or monthly(rules))
    comfort = ""
    if plan["comfort_level"] is not None:
        ours, theirs = (number(run["comfort_level"], 2) for run in (plan, rules))
        comfort = f", at a comfort level of {ours} against {theirs}"
    yield f"Next to business as usual, the plan costs {cost}{comfort}."
    if rules["breaches"]:
        yield "Business as usual misses limits or targets" + (
            ", and so does the plan." if plan["breaches"] else " that the plan keeps."
        )
