"""What a plan saves against business as usual."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dr_compiler.phrases import listed
from dr_compiler.report.names import part_title, policy_title
from dr_compiler.report.sums import SavingTable, apportioned
from dr_compiler.report.text import money, more_or_less
from dr_compiler.report.view import View
from dr_compiler.site.stream import monthly_cost

_CENT = 0.005
_NOTABLE_LEVEL = 0.005
_NOTABLE_SHARE = 0.1
"""Of the saving."""


def saving_table(view: View) -> SavingTable | None:
    """Charges on a month's peak come below the total, since one day does not settle them."""
    if not (usual := view.summary.get("business_as_usual")) or _has_no_choice(view):
        return None
    theirs, ours = (
        apportioned(each["cost_by_part"], total=each["expected_cost"])
        for each in (usual, view.summary)
    )
    daily: dict[str, tuple[float, float]] = {}
    monthly: dict[str, tuple[float, float]] = {}
    for part in ours | theirs:
        if any(pair := (theirs.get(part, 0.0), ours.get(part, 0.0))):
            (daily if monthly_cost({part: 0}) is None else monthly)[part_title(part)] = pair
    settling = usual["settling_cost"]
    daily["Storage left to refill" if settling > 0 else "Extra left in storage"] = 0.0, settling
    costs = SavingTable(view.currency, daily, (policy_title("rule_based"), "The plan"))
    return costs.continued(monthly, "Total with the month's peaks") if monthly else costs


def savings(view: View) -> Iterator[tuple[str, str]]:
    if costs := saving_table(view):
        usual = view.summary["business_as_usual"]
        topic = "Loss" if (costs.above or costs).saving < 0 else "Saving"
        yield topic, " ".join(_saving(view, costs, usual))
    elif "business_as_usual" in view.summary:
        yield "Saving", "None, since the site has nothing to control."


def stored_energy(view: View) -> Iterator[tuple[str, str]]:
    """Why the saving is not the difference between two bills."""
    if not (costs := saving_table(view)):
        return
    usual = view.summary["business_as_usual"]
    saving, settling = (costs.above or costs).saving, round(usual["settling_cost"], 2)
    if abs(settling) <= _NOTABLE_SHARE * abs(saving):
        return
    dearer = round(-saving - settling, 2)
    bill = more_or_less(dearer, 0, view.currency)
    said = [
        f"{'Apart from the peaks, the' if costs.above else 'The'} plan's own bill is {bill}",
        f"{'than' if dearer else 'as'} usual, and it ends with",
        f"{'less' if settling > 0 else 'more'} energy stored{_stores(view, usual)}.",
        f"That is {money(abs(settling))} {'more' if settling > 0 else 'less'} to pay later,",
        "at the day's median price, and the saving counts it.",
    ]
    if settling < 0 and usual.get("misses_final"):
        said.append("The plan refills for an asset's `final`, which business as usual ignores.")
    yield "Stored energy", " ".join(said)


def _stores(view: View, usual: dict[str, Any]) -> str:
    """Those that lean the same way as the sum. Older results name none."""
    way, zones = np.sign(usual["settling_cost"]), set(view["type"][view.is_zone])
    names = [
        "buildings' walls, as heat or cold" if kind in zones else view.titles[kind]
        for kind, cost in sorted(
            usual.get("settling_cost_by_type", {}).items(), key=lambda x: x[0] in zones
        )
        if way * cost >= _CENT
    ]
    return f" in {listed(names, len(names))}" if names else ""


def settled(view: View) -> str:
    """Completes the expected cost, which is a bill and so differs from the saving's total."""
    settling = view.summary.get("business_as_usual", {}).get("settling_cost", 0)
    if abs(settling) < _CENT:
        return ""
    return " before storage is refilled" if settling > 0 else " before the credit for storage"


def _has_no_choice(view: View) -> bool:
    saving = view.summary["business_as_usual"]["expected_cost"] - view.summary["expected_cost"]
    return view.summary.get("actions") == [] and abs(saving) < _CENT


def _saving(view: View, costs: SavingTable, usual: dict[str, Any]) -> Iterator[str]:
    own, currency = costs.above or costs, view.currency
    opening = "Apart from charges on the month's peaks, the" if costs.above else "The"
    if own.saving:
        yield f"{opening} plan {own.verdict()} against business as usual:"
        yield f"{_in_place_of(own.after, own.before)}."
    else:
        yield f"{opening} plan costs the same as business as usual, {money(own.after)} {currency}."
    if (settling := round(usual["settling_cost"], 2)) > 0:
        yield f"That includes {money(settling)} to refill storage, left emptier than usual."
    elif settling:
        yield f"That includes a credit of {money(-settling)} for leaving storage fuller than usual."
    if costs.above:
        yield f"With those charges it {costs.verdict()},"
        yield "if this day's peaks stay the month's highest."
    if usual["has_breaches"] and not view.summary["breaches"]:
        yield "It keeps limits or targets that business as usual misses."
    elif costs.saving < 0 and _comfort_gain(view, usual) > _NOTABLE_LEVEL:
        yield "It gives more comfort."


def _in_place_of(cost: float, usual: float) -> str:
    if min(cost, usual) >= 0:
        return f"{money(cost)} in place of {money(usual)}"
    return " in place of ".join(
        f"{'an income' if x < 0 else 'a cost'} of {money(abs(x))}" for x in (cost, usual)
    )


def _comfort_gain(view: View, usual: dict[str, Any]) -> float:
    return float((view.summary["comfort_level"] or 0) - (usual["comfort_level"] or 0))
