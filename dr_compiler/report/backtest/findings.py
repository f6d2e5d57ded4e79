"""What a backtest found, in sentences."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.phrases import counted, listed
from dr_compiler.report.text import amount, money, more_or_less, number, percent
from dr_compiler.site.stream import monthly_cost, tallies_in

Summary = dict[str, Any]

_OTHERS = {
    "rule_based": "Against business as usual",
    "timers": "Against timers",
    "mean_value": "Against one mean forecast",
}
_BREACHES = {
    "critical": "lost {} kWh of critical load in outages",
    "load": "passed the grid limit or left load unserved by {} kWh",
    "temperature": "was outside temperature limits for {} K h",
    "voltage": "was outside voltage limits for {} % h",
    "target": "missed targets, such as vehicles' state of charge, by {} kWh",
    "backup": "was short of its backup by {} kWh times hours",
}
_YARDSTICKS = {
    "perfect_dispatch": (
        "share_of_dispatch",
        "a perfect dispatch of drc's bid",
        ("mean_value", "timers", "perfect_forecast", "perfect_information"),
    ),
    "perfect_forecast": ("share_captured", "a perfect forecast", ("perfect_information",)),
}
"""Each one's key in the summary, its title, and the policies that it does not bound."""
_BEATEN = 1.005
_FELT_KELVIN_HOURS = 0.5
_DAYS_OF_A_MONTH = 28


def backtest_headline(summary: Summary) -> str:
    return "\n".join(f"{topic}: {sentence}" for topic, sentence in findings(summary))


def subject(summary: Summary) -> tuple[str, str]:
    """The policy that the others are set against, and what a sentence calls it."""
    name = next(iter(summary["policies"]))
    return name, "drc" if name == "stochastic" else f"`{name}`"


def daily_cost(summary: Summary, figures: dict[str, Any]) -> float:
    """The settled cost, without the demand charges that belong to a whole month."""
    apart = monthly_cost(figures["cost_by_part"]) if summary["demand_by_month"] else None
    return float(figures["settled_cost"] - (apart or 0.0))


def findings(summary: Summary) -> Iterator[tuple[str, str]]:
    policies, (name, called) = summary["policies"], subject(summary)
    ours = policies[name]
    yield "Cost", _cost(summary)
    if breaches := [
        s.format(amount(x)) for key, s in _BREACHES.items() if (x := ours["breaches"].get(key))
    ]:
        yield "Breaches", f"{called} {listed(breaches)}."
    yield from (("Whole bills", sentence) for sentence in _whole_bills(summary))
    for other, topic in _OTHERS.items():
        if other in summary["saving_per_day"]:
            yield topic, _against(summary, other)
    yield from (("Demand charges", sentence) for sentence in _demand(summary))
    for key, (title, unit) in tallies_in(ours).items():
        each = [f"{amount(policy[key])} {unit} under `{n}`" for n, policy in policies.items()]
        yield title, f"{listed(each, len(each))}."
    yield from (("Model error", sentence) for sentence in _uncertain(summary))
    yield from (("Emulated", sentence) for sentence in _emulated(summary))
    yield from (("Share captured", sentence) for sentence in _captured(summary))
    if ours["fallbacks"]:
        times = counted(ours["fallbacks"], "time")
        yield "Fallbacks", f"For want of a plan, {called} fell back to business as usual {times}."
    yield from (("Not proven best", text) for text in _unproven(policies, summary["currency"]))
    yield from (("Notice", notice) for notice in summary.get("notices", ()))
    if passed := summary["passed_over"]:
        yield "Passed over", f"{counted(len(passed), 'day')}. The report says why."


def shares(summary: Summary) -> dict[str, dict[str, float]]:
    """By yardstick, each policy's share of its saving. A yardstick that is beaten says nothing."""
    found = {}
    for yardstick, (key, _, exempt) in _YARDSTICKS.items():
        of = {name: x for name, x in (summary.get(key) or {}).items() if name not in exempt}
        if of and max(of.values()) < _BEATEN:
            found[yardstick] = of
    return found


def _captured(summary: Summary) -> Iterator[str]:
    (name, called), sound = subject(summary), shares(summary)
    if name == "rule_based" or name.startswith("perfect"):
        return
    for yardstick, (key, title, _) in _YARDSTICKS.items():
        if name in sound.get(yardstick, ()):
            share = f"{percent(sound[yardstick][name])} of what {title} saves on business as usual"
            yield f"{called} earns {share}, with discomfort at its price."
        elif name in (summary.get(key) or ()) and yardstick not in sound:
            yield f"No share of what {title} saves is given, since another policy saved more."


def _cost(summary: Summary) -> str:
    (name, called), days = subject(summary), counted(len(summary["days"]), "day")
    ours, currency = summary["policies"][name], summary["currency"]
    text = (
        f"Over {days} {called}'s cost was {money(ours['cost'])} {currency}. "
        f"It had expected {money(ours['expected_cost'])} {currency}."
    )
    if (within := ours.get("days_within_range")) is None:
        return text
    if len(summary["days"]) == 1:
        return f"{text} The cost fell {'within' if within else 'outside'} its scenarios' range."
    return f"{text} On {within} of those days the cost fell within its scenarios' range."


def _whole_bills(summary: Summary) -> Iterator[str]:
    """Over part of a month, its demand charge would dwarf the days' saving."""
    (name, called), months = subject(summary), summary["demand_by_month"]
    costs = {policy: each["settled_cost"] for policy, each in summary["policies"].items()}
    against = [
        f"{more_or_less(costs[name], costs[other], summary['currency'])} {topic.lower()}"
        for other, topic in _OTHERS.items()
        if other in summary["saving_per_day"]
    ]
    if months and against and all(map(_is_whole, months)):
        yield f"With demand charges, {called} costs {listed(against)}."


def _is_whole(month: dict[str, Any]) -> bool:
    return bool(month["days"] >= _DAYS_OF_A_MONTH)


def _against(summary: Summary, other: str) -> str:
    (name, called), currency = subject(summary), summary["currency"]
    pair = summary["policies"][name], summary["policies"][other]
    levels = [number(policy["comfort_level"], 3) for policy in pair]
    comfort = f", at a comfort level of {levels[0]} against {levels[1]}" * (levels[0] != "–")
    who = f"Apart from demand charges, {called}" if summary["demand_by_month"] else called
    costs = more_or_less(daily_cost(summary, pair[0]), daily_cost(summary, pair[1]), currency)
    sure = _sureness(summary["saving_per_day"][other]["settled_cost"], currency)
    return f"{who} costs {costs}{comfort}. {sure}{_less_comfortable(*pair)}"


def _less_comfortable(ours: dict[str, Any], other: dict[str, Any]) -> str:
    """A saving may have been bought with the zones' limits."""
    here, there = (policy["breaches"].get("temperature", 0.0) for policy in (ours, other))
    if here <= 1.1 * there + _FELT_KELVIN_HOURS:
        return ""
    return f" But it broke temperature limits by {amount(here)} K h, against {amount(there)}."


def _demand(summary: Summary) -> Iterator[str]:
    (name, called), currency = subject(summary), summary["currency"]
    for month in summary["demand_by_month"]:
        costs = month["cost"]
        others = [
            f"`{o}` {money(costs[o])}" for o in ("rule_based", "timers") if o != name and o in costs
        ]
        whole = "" if _is_whole(month) else " The month's other days may undo the difference."
        yield (
            f"In {counted(month['days'], 'day')} of {month['month']}, {called} added "
            f"{money(costs[name])} {currency} to the month's charges"
            + (f", and {listed(others)}.{whole}" if others else ".")
        )


def _uncertain(summary: Summary) -> Iterator[str]:
    uncertain = summary.get("doubted_saving", {})
    if parts := [
        f"{money(uncertain[other])} {summary['currency']} {_OTHERS[other].lower()}"
        for other in ("rule_based", "timers")
        if uncertain.get(other, 0) > 0.005
    ]:
        yield (
            "Zones with a `model_error` ran here exactly as modelled, and real ones overshoot. "
            f"Of the saving on demand charges, that makes {listed(parts)} uncertain, and in "
            "heating often more. `--emulate` measures it."
        )


def _emulated(summary: Summary) -> Iterator[str]:
    name, called = subject(summary)
    for label, file in summary.get("emulated", {}).items():
        days = [day["policies"][name]["emulated"][label] for day in summary["days"]]
        total = {key: sum(day[key] for day in days) for key in days[0]}
        error = sum(abs(day["expected_kwh"] - day["kwh"]) for day in days)
        text = f"'{label}' ran in EnergyPlus as {file}, and drew {amount(total['kwh'])} kWh."
        if total["kwh"]:
            text += (
                f" Its model missed a day's energy by {percent(error / total['kwh'])} on average."
            )
        if total["disputes"]:
            text += f" Model and meter were far apart {counted(total['disputes'], 'time')}."
        if hours := total["hours_off_rule"]:
            yield f"{text} Under {called}, its thermostat left the rule for {amount(hours)} h."
        elif name in ("stochastic", "mean_value"):
            yield f"{text} Nothing was to be gained there: {called} left it to the rule."
        else:
            yield text


def _unproven(policies: dict[str, Any], currency: str) -> Iterator[str]:
    if count := sum(policy.get("unproven", 0) for policy in policies.values()):
        gaps = [policy["largest_gap"] for policy in policies.values()]
        largest = "is not known" if None in gaps else f"was {money(max(gaps))} {currency}"
        yield f"{counted(count, 'solve')} ended with the gap still open. The largest {largest}."


def _sureness(saving: dict[str, float | None], currency: str) -> str:
    low, high = saving["low"], saving["high"]
    if low is None or high is None:
        return "One day is too few to say how sure that is."
    caveat = ", so the difference may be chance" * (low < -0.005 < 0.005 < high)
    return f"With 95 % confidence it saves {money(low)} to {money(high)} {currency} a day{caveat}."
