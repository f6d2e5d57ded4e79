"""What a plan saves against business as usual."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.report.names import part_title, policy_title
from dr_compiler.report.sums import SavingTable, apportioned
from dr_compiler.report.text import money
from dr_compiler.report.view import View
from dr_compiler.site.stream import monthly_cost

_CENT = 0.005
_NOTABLE_LEVEL = 0.005


def saving_table(view: View) -> SavingTable | None:
    """Charges on a month's peak come below the total, since one day does not settle them."""
    if not (usual := view.summary.get("business_as_usual")) or _has_no_choice(view):
        return None
    theirs, ours = (apportioned(each["cost_by_part"]) for each in (usual, view.summary))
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
        yield f"{money(own.after)} in place of {money(own.before)}."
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


def _comfort_gain(view: View, usual: dict[str, Any]) -> float:
    return float((view.summary["comfort_level"] or 0) - (usual["comfort_level"] or 0))
