"""What a reader must know before trusting a backtest's saving."""

import re
from collections.abc import Iterable, Iterator

from dr_compiler.phrases import counted, listed
from dr_compiler.report.backtest.comparison import Comparison
from dr_compiler.report.names import policy_name
from dr_compiler.report.text import amount, money, percent

_BREACHES = {
    "critical": "lost {} kWh of critical load in outages",
    "load": "passed the grid limit or left load unserved by {} kWh",
    "temperature": "was outside temperature limits for {}",
    "voltage": "was outside voltage limits for {} % h",
    "target": "missed targets, such as vehicles' state of charge, by {} kWh",
    "backup": "was short of its backup by {} kWh times hours",
}
_FELT_KELVIN_HOURS = 0.5


def breaches(found: Comparison) -> Iterator[str]:
    sizes = found.policies[found.subject]["breaches"]
    if broken := [
        text.format(_degree_hours(found, size) if key == "temperature" else amount(size))
        for key, text in _BREACHES.items()
        if (size := sizes.get(key))
    ]:
        yield f"With {policy_name(found.subject)}, the site {listed(broken)}."


def less_comfortable(found: Comparison, other: str) -> str:
    """A saving may have been bought with the zones' limits."""
    here, there = (
        found.policies[name]["breaches"].get("temperature", 0.0) for name in (found.subject, other)
    )
    if here <= 1.1 * there + _FELT_KELVIN_HOURS:
        return ""
    ours, theirs = _degree_hours(found, here), amount(found.unit("K h")(there))
    return f" But it broke temperature limits by {ours}, against {theirs}."


def _degree_hours(found: Comparison, kelvin_hours: float) -> str:
    unit = found.unit("K h")
    return f"{amount(unit(kelvin_hours))} {unit}"


def caveats(found: Comparison) -> Iterator[tuple[str, str]]:
    yield from (("Model error", sentence) for sentence in _uncertain(found))
    yield from (("Emulated", sentence) for sentence in _emulated(found))
    if times := found.policies[found.subject]["fallbacks"]:
        fell = f"{policy_name(found.subject)} fell back to business as usual"
        yield "Fallbacks", f"For want of a plan, {fell} {counted(times, 'time')}."
    yield from (("Not proven best", sentence) for sentence in _unproven(found))
    if passed := found.summary["passed_over"]:
        yield "Passed over", f"{counted(len(passed), 'day')}. The report's appendix says why."


def notices(found: Comparison) -> Iterator[str]:
    for (text, _), *others in _alike((text, "") for text in found.summary.get("notices", ())):
        yield text + f" The same holds in {counted(len(others), 'more case')}." * bool(others)


def passed_over(found: Comparison) -> Iterator[tuple[str, str]]:
    """The days that share a cause, and the first one's."""
    for group in _alike((each["why"], each["day"]) for each in found.summary["passed_over"]):
        yield listed([day for _, day in group], 10), group[0][0]


def _alike(texts: Iterable[tuple[str, str]]) -> Iterable[list[tuple[str, str]]]:
    """Groups the texts that differ in their dates and times alone."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for each in texts:
        groups.setdefault(re.sub(r"\d{4}-\d\d-\d\d|\d\d:\d\d", "", each[0]), []).append(each)
    return groups.values()


def _uncertain(found: Comparison) -> Iterator[str]:
    uncertain = found.summary.get("doubted_saving", {})
    if found.subject in ("stochastic", "mean_value") and (
        parts := [
            f"{money(uncertain[other])} {found.currency} against {policy_name(other)}"
            for other in ("rule_based", "timers")
            if uncertain.get(other, 0) > 0.005
        ]
    ):
        yield (
            "Zones with a `model_error` ran here exactly as modelled, and real ones overshoot. "
            f"Of the saving on demand charges, that makes {listed(parts)} uncertain, and in "
            "heating often more. `--emulate` measures it."
        )


def _emulated(found: Comparison) -> Iterator[str]:
    summary, name, called = found.summary, found.subject, policy_name(found.subject)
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


def _unproven(found: Comparison) -> Iterator[str]:
    policies, currency = found.policies, found.currency
    if count := sum(policy.get("unproven", 0) for policy in policies.values()):
        gaps = [policy["largest_gap"] for policy in policies.values()]
        largest = "is not known" if None in gaps else f"was {money(max(gaps))} {currency}"
        yield f"{counted(count, 'solve')} ended with the gap still open. The largest {largest}."
