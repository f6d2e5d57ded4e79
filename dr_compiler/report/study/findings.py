"""What a study's numbers say, in sentences that hold whatever their signs."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.report.plan.saving import savings
from dr_compiler.report.study import variants
from dr_compiler.report.study.variants import Run
from dr_compiler.report.text import amount, money, more_or_less, number, percent
from dr_compiler.report.view import View

_CENT = 0.005
_STOPS = {"time_limit": "met the time limit", "stalled": "stopped closing their gap"}
_RENAMED = dict.fromkeys(("Saving", "Loss"), "Against business as usual")


def answers(study: dict[str, Any], plan: View) -> Iterator[tuple[str, str]]:
    runs, currency = study["runs"], study["currency"]
    if stale := study.get("stale_data"):
        yield "Stale data", stale["text"]
    yield from savings(plan)
    if study["variants"]:
        yield "Variants", " ".join(variants.sentences(study))
    if runs["stochastic"]["comfort_level"] is not None:
        yield "Comfort", _comfort(runs["without_comfort"], runs["with_comfort"], currency)
        yield "The price worth paying", _knee(study)
    if runs["stochastic"]["folder"] != runs["perfect_information"]["folder"]:
        yield "Uncertainty", " ".join(_uncertainty(runs, currency))
    if any(map(variants.monthly, (*runs.values(), *(x.run for x in variants.solved(study))))):
        yield (
            "Demand charges",
            "Other days set the month's peaks too, so one day cannot tell what they save. "
            "`drc bill --optimal` bills whole months, and `drc size` says whether equipment pays.",
        )
    everything = [*runs.values(), *study["frontier"], *study["variants"]]
    if unproven := [run for run in everything if run.get("status") in _STOPS]:
        yield "Not proven best", _unproven(unproven, currency)


def findings(study: dict[str, Any], plan: View) -> dict[str, str]:
    """The answers under the topics by which users' templates look them up."""
    found = {_RENAMED.get(topic, topic): said for topic, said in answers(study, plan)}
    reason = "one scenario" if study["has_bid"] else "no market, and so no bid"
    found.setdefault("Uncertainty", f"With {reason}, a better forecast earns nothing on a bid.")
    return found


def difference(run: Run, other: Run, key: str = "expected_cost") -> float:
    """That of the two figures as they are shown."""
    return float(round(run[key], 2) - round(other[key], 2))


def _unproven(runs: list[Run], currency: str) -> str:
    why = " or ".join(sorted({_STOPS[run["status"]] for run in runs}))
    gaps = [run["gap"] for run in runs]
    by = "" if None in gaps else f", by up to {money(max(gaps))} {currency}"
    return f"Some runs {why}, so their figures may be too high{by}."


def _comfort(without: Run, priced: Run, currency: str) -> str:
    before, after = (number(run["comfort_level"], 2) for run in (without, priced))
    level = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    cost = more_or_less(
        round(priced["expected_cost"], 2), round(without["expected_cost"], 2), currency
    )
    price = f"{amount(priced['comfort_price'])} {currency}/h"
    than = "as" if cost == "the same" else "than"
    return (
        f"A plan that values comfort at {price} costs {cost} {than} one that ignores it. "
        f"On a scale from 0 to 1, comfort {level}."
    )


def _knee(study: dict[str, Any]) -> str:
    points, currency = study["frontier"], study["currency"]
    first, last = points[0], points[-1]
    if len(points) == 1:
        return "No comfort price changes the plan's comfort, so there is nothing to trade."
    extra, hours = difference(last, first), first["discomfort"] - last["discomfort"]
    if extra < _CENT:
        return "The best comfort adds nothing to the expected cost, so any price above zero serves."
    if study["knee"] is None:
        each = f"{amount(extra / hours)} {currency}"
        return f"No price stands out: each hour of discomfort avoided costs {each}."
    knee = points[study["knee"]]
    gained = (first["discomfort"] - knee["discomfort"]) / hours
    spent = difference(knee, first)
    return (
        f"A comfort price of {amount(knee['comfort_price'])} {currency}/h gives "
        f"{percent(gained)} of the comfort to be gained (a level of "
        f"{number(knee['comfort_level'], 2)}) for {percent(spent / extra)} of the extra cost "
        f"({money(spent)} of {money(extra)} {currency})."
    )


def _uncertainty(runs: dict[str, Run], currency: str) -> Iterator[str]:
    plan, perfect, mean = (runs[k] for k in ("stochastic", "perfect_information", "mean_value_bid"))
    yield _worth("Knowing tomorrow before bidding", plan, perfect, currency)
    yield _worth("Bidding for all scenarios, and not for their mean,", mean, plan, currency)


def _worth(subject: str, worse: Run, better: Run, currency: str) -> str:
    saving = difference(worse, better, "objective")
    gap = max(worse["gap"] or 0, better["gap"] or 0, 0.01)
    if round(saving, 2) <= gap:
        return (
            f"{subject} shows no gain: the difference, {money(saving)} {currency}, is no larger "
            f"than the solver's gap of {money(gap)}."
        )
    return f"{subject} is worth {money(saving)} {currency}."
