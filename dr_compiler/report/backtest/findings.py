"""What a backtest found, in sentences."""

from collections.abc import Iterator

from dr_compiler.phrases import counted, listed
from dr_compiler.report.backtest import caveats
from dr_compiler.report.backtest.comparison import STORAGE, Comparison, Summary
from dr_compiler.report.names import policy_name
from dr_compiler.report.text import amount, money, more_or_less, number, percent
from dr_compiler.site.stream import tallies_in

_YARDSTICKS = {
    "perfect_dispatch": (
        "share_of_dispatch",
        "a perfect dispatch of drc's bid",
        ("mean_value", "timers", "perfect_forecast", "perfect_information"),
    ),
    "perfect_forecast": ("share_captured", "a perfect forecast", ("perfect_information",)),
}
"""Each one's key in the summary, its title, and the policies that it does not bound."""
_REAL = ("stochastic", "mean_value", "timers")
_BEATEN = 1.005
_CENT = 0.005


def backtest_headline(summary: Summary) -> str:
    return "\n".join(f"{topic}: {sentence}" for topic, sentence in findings(Comparison(summary)))


def findings(found: Comparison) -> Iterator[tuple[str, str]]:
    yield _headline(found)
    yield from (("Demand charges", sentence) for sentence in _part_months(found))
    yield from (("Breaches", sentence) for sentence in caveats.breaches(found))
    yield from (("Comfort", sentence) for sentence in _comfort(found))
    yield from (("How sure", sentence) for sentence in _sureness(found))
    if others := " ".join(_others(found)):
        yield "Other policies", others
    yield from _tallies(found)
    if captured := " ".join(_captured(found)):
        yield "With hindsight", captured
    yield from caveats.caveats(found)
    yield from (("Notice", sentence) for sentence in caveats.notices(found))


def _headline(found: Comparison) -> tuple[str, str]:
    days, name = counted(len(found.summary["days"]), "day"), found.subject
    start = f"In {days} with {policy_name(name)}, the site"
    ours = f"{money(found.cost(name))} {found.currency}"
    if (other := found.reference) is None:
        return "Cost", f"{start} costs {ours}.{_counting(found)}"
    if found.are_alike:
        same = f"every policy costs the same, {ours}"
        return "Saving", f"None. In {days} {same}.{_counting(found)}"
    table = found.against(other)
    costs = f"Its cost is {ours}, against {money(table.before)} with {policy_name(other)}."
    topic = "Loss" if table.saving < 0 else "Saving"
    rest = _counting(found) + caveats.less_comfortable(found, other)
    return topic, f"{start} {table.verdict()}. {costs}{rest}"


def _counting(found: Comparison) -> str:
    pair = [name for name in (found.subject, found.reference) if name]
    clauses = ["count the energy left in storage"] * any(found.lines(x)[STORAGE] for x in pair)
    if any(any(found.lines(name, apart=True).values()) for name in pair):
        whose = f" of {listed(found.part_months)}" * (len(found.months) > len(found.part_months))
        clauses.append(f"leave out the demand charges{whose}")
    return f" These figures {', and '.join(clauses)}." * bool(clauses)


def _part_months(found: Comparison) -> Iterator[str]:
    compared = [x for x in found.alternatives if x != "mean_value" and not found.are_alike]
    names = [found.subject, *compared]
    ours, *theirs = costs = [sum(found.lines(name, apart=True).values()) for name in names]
    if not any(costs):
        return
    days = counted(sum(found.months[month] for month in found.part_months), "day")
    others = [f"{money(x)} with {policy_name(n)}" for n, x in zip(names[1:], theirs, strict=True)]
    yield (
        f"In {days} of {listed(found.part_months)} they rose by {money(ours)} {found.currency} "
        f"with {policy_name(found.subject)}"
        + f", against {listed(others)}. The rest of a month may undo the difference" * bool(others)
        + "."
    )


def _comfort(found: Comparison) -> Iterator[str]:
    if (level := found.policies[found.subject]["comfort_level"]) is not None:
        text = f"On a scale from 0 to 1 it is {number(level, 3)} with {policy_name(found.subject)}"
        if other := found.reference:
            theirs = number(found.policies[other]["comfort_level"], 3)
            text += f", against {theirs} with {policy_name(other)}"
        yield f"{text}."


def _sureness(found: Comparison) -> Iterator[str]:
    if found.reference is None or abs(found.daily_saving(found.reference)).max() < _CENT:
        return
    saving = found.mean_saving(found.reference)
    low, high = saving["low"], saving["high"]
    if low is None:
        yield "One day is too few to say."
        return
    start = "Before demand charges, the" if found.summary["demand_by_month"] else "The"
    text = f"{start} mean day has {_gain(saving['mean'])} {found.currency}."
    if high - low < 2 * _CENT:
        yield f"{text} All days were alike."
        return
    if low < 0 < high:
        spread = f"from {_gain(low)} to {_gain(high)}, so the difference may be chance"
    else:
        spread = f"{_gain(min(low, high, key=abs))} to {money(max(abs(low), abs(high)))}"
    yield f"{text} With 95 % confidence, such days average {spread}."


def _gain(saving: float) -> str:
    return f"a {'loss' if saving < 0 else 'saving'} of {money(abs(saving))}"


def _others(found: Comparison) -> Iterator[str]:
    for other in () if found.are_alike else found.alternatives[1:]:
        start = f"Against {policy_name(other)}, {policy_name(found.subject)}"
        own, whole = found.against(other), found.in_full(other)
        is_undone = own.saving * whole.saving <= 0 and whole.saving != own.saving
        but = f", but with all demand charges it {whole.verdict()}" * is_undone
        yield f"{start} {own.verdict()}{but}.{caveats.less_comfortable(found, other)}"


def _tallies(found: Comparison) -> Iterator[tuple[str, str]]:
    names = [name for name in (found.subject, found.reference) if name]
    for key, (title, own) in tallies_in(found.policies[found.subject]).items():
        unit = found.unit(own)
        each = (
            f"{amount(unit(found.policies[x][key]))} {unit} with {policy_name(x)}" for x in names
        )
        yield title, f"{', against '.join(each)}."


def shares(summary: Summary) -> dict[str, dict[str, float]]:
    """By yardstick, each policy's share of its saving. A yardstick that is beaten says nothing."""
    found = {}
    for yardstick, (key, _, exempt) in _YARDSTICKS.items():
        of = {name: x for name, x in (summary.get(key) or {}).items() if name not in exempt}
        if of and max(of.values()) < _BEATEN:
            found[yardstick] = of
    return found


def _captured(found: Comparison) -> Iterator[str]:
    name, called, sound = found.subject, policy_name(found.subject), shares(found.summary)
    if name.startswith("perfect"):
        yield f"No real site can run {called}: it knows the whole period in advance."
        return
    counts = ["all demand charges"] * bool(found.part_months)
    counts += ["discomfort at its price"] * (found.policies[name]["comfort_level"] is not None)
    if parts := [
        f"{percent(of[name]) if of[name] > 0 else 'none'} of what {_YARDSTICKS[each][1]} saves"
        for each, of in reversed(sound.items())
        if name in of
    ]:
        counting = f", counting {listed(counts)}" * bool(counts)
        yield f"With {called}, the site gets {', and '.join(parts)}{counting}."
    for yardstick, (key, title, _) in _YARDSTICKS.items():
        if name in (found.summary.get(key) or ()) and yardstick not in sound:
            yield f"No share of what {title} saves is given, since another policy saved more."
        elif yardstick in found.policies and "rule_based" not in found.policies:
            costs = more_or_less(found.cost(yardstick), found.cost(name), found.currency)
            yield f"With {title}, the site costs {costs}."


def dearer_yardsticks(found: Comparison) -> Iterator[str]:
    """Why foresight can show the higher total."""
    name = found.subject
    for yardstick in (x for x in _YARDSTICKS if x in found.policies and name in _REAL):
        if found.cost(yardstick) > found.cost(name):
            more = f"{money(found.cost(yardstick) - found.cost(name))} {found.currency}"
            start = f"The total with {_YARDSTICKS[yardstick][1]} is {more} above that with"
            yield f"{start} {policy_name(name)}. {_why_dearer(found, yardstick)}"


def _why_dearer(found: Comparison, yardstick: str) -> str:
    ours, theirs = (found.policies[name] for name in (found.subject, yardstick))
    if found.in_full(yardstick).saving < 0:
        return "It spends that to lower the demand charges, which that total leaves out."
    if theirs["objective"] - theirs["cost"] < ours["objective"] - ours["cost"] - _CENT:
        return "It also weighs what has a price but no bill, such as comfort."
    causes = ["keeps limits that were breached"] * any(
        size > theirs["breaches"].get(rank, 0) + _CENT for rank, size in ours["breaches"].items()
    )
    causes += ["takes a program's baselines as given"] * ("programs" in theirs["cost_by_part"])
    causes += ["is only solved to within a gap"]
    if found.has_market and yardstick == "perfect_forecast":
        causes.insert(0, "does not trade at real-time prices")
    return f"That can happen, since it {listed(causes)}."


def expectation(found: Comparison) -> str:
    ours, days = found.policies[found.subject], len(found.summary["days"])
    text = (
        f"With {policy_name(found.subject)} the site paid {money(found.paid(found.subject))} "
        f"{found.currency}, where {money(ours['expected_cost'])} was expected the day before."
    )
    if (within := ours.get("days_within_range")) is None:
        return text
    ranges = (day["policies"][found.subject]["expected_range"] for day in found.summary["days"])
    if all(high - low < _CENT for low, high in ranges):
        return text
    if days == 1:
        return f"{text} The cost fell {'within' if within else 'outside'} its scenarios' range."
    return f"{text} On {within} of {days} days the cost fell within its scenarios' range."
