"""What to buy, and what it is worth, in sentences."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.phrases import counted, listed
from dr_compiler.report.size import nominations, tables, verified
from dr_compiler.report.text import amount, number, percent
from dr_compiler.studies.size.appraisal import Appraisal

_STOPS = {"time_limit": "The time limit ended the search", "interrupted": "The search was stopped"}
_UNITS = {"kw": "kW", "kwh": "kWh"}
_CAVEAT = (
    "This value is an upper bound. It assumes operation that knows every load and price of the "
    "period in advance, and a real controller saves less, above all with storage. "
    "`drc size --verify` measures how much less."
)


def size_headline(found: Appraisal) -> str:
    sizes = verified.findings(found) if found.get("verified") else findings(found)
    said = [*(sizes if "options" in found else ()), *nominations.findings(found)]
    return "\n".join(f"{topic}: {sentence}" for topic, sentence in said)


def findings(found: Appraisal) -> Iterator[tuple[str, str]]:
    if purchase := _purchase(found):
        yield "Buy", f"{purchase}, for {_money(found, found['investment'])}."
        yield "Saving", _saving(found)
        yield "Value", _value(found)
    elif found["status"] != "optimal":
        yield "Buy", "Nothing. No size was found that pays."
    else:
        yield "Buy", "Nothing. At these prices no option pays, even with perfect foresight."
    if "backup" in found:
        yield "Backup", " ".join(_backup(found, found["backup"]))
    if at_most := [_rating(x) for x in found["options"] if x["limit"] == "max" and x["added"]]:
        yield "Limit", f"`max` holds back {listed(at_most)}. More may pay."
    for rejected in found["rejected"]:
        yield "Not bought", _break_even(found, rejected)
    if "value_by_the_hour" in found:
        yield "Gap", " ".join(_by_the_hour(found))
    elif found["status"] != "optimal":
        why = _STOPS.get(found["status"], "These sizes are not proven the best")
        yield "Gap", f"{why}: the best value is within {_money(found, found['gap'])} of this one."
    if purchase and not found.get("verified"):
        yield "Foresight", _CAVEAT


def _money(found: Appraisal, value: float) -> str:
    return f"{number(value)} {found['currency']}"


def _rating(option: dict[str, Any]) -> str:
    return f"the {option['rating'].replace('_', ' ')} of {option['asset']}"


def _purchase(found: Appraisal) -> str:
    by_asset: dict[str, list[str]] = {}
    for x in found["options"]:
        if x["added"]:
            size = f"{amount(x['added'])} {x['unit']}{' more' * bool(x['existing'])}"
            by_asset.setdefault(x["asset"], []).append(size)
    return ", and ".join(f"{' and '.join(sizes)} of {name}" for name, sizes in by_asset.items())


def _saving(found: Appraisal) -> str:
    costs = tables.saving(found)
    text = f"{_money(found, costs.saving)} a year" if costs.saving > 0 else "None"
    change = f"from {number(costs.before)} to {number(costs.after)}"
    text = f"{text} at today's prices: the bill goes {change}."
    if usual := found["business_as_usual"]:
        text += " Both are with the best operation."
        text += f" Under business as usual, today's bill is {number(usual['total'])}."
    return text


def _value(found: Appraisal) -> str:
    years, rate = found["finance"]["years"], found["finance"]["discount_rate"]
    text = f"The net present value is {_money(found, found['npv'])} over {counted(years, 'year')}, "
    text += f"discounted at {amount(100 * rate)} %. "
    if found["payback_years"] is None:
        text += "It never pays back."
    else:
        text += f"It pays back in {number(found['payback_years'], 1)} years"
        text += "." if found["irr"] is None else f", and returns {percent(found['irr'], 1)} a year."
    if upkeep := found["yearly_maintenance"]:
        text += f" That is after maintenance of {_money(found, upkeep)} a year."
    if abs(unbilled := found["unbilled_value"]) >= max(10, 0.005 * abs(found["npv"])):
        text += " What has a price but no bill, such as comfort and carbon, "
        text += f"{'adds' if unbilled > 0 else 'takes off'} {_money(found, abs(unbilled))}."
    if found["npv"] + unbilled < -10 and any(
        x["limit"] in ("min", "given") for x in found["options"]
    ):
        text += " It is bought only because `min` asks for it."
    return text


def _by_the_hour(found: Appraisal) -> Iterator[str]:
    if stop := _STOPS.get(found["status"]):
        yield f"{stop}."
    gap, hourly = _money(found, found["gap"]), found["value_by_the_hour"]
    yield f"The site is large, so the sizes were chosen in hourly steps, to within {gap}."
    minutes, value = amount(60 * found["step_hours"]), found["npv"] + found["unbilled_value"]
    if hourly or value:
        yield f"With what has no bill, they are worth {_money(found, hourly)} in those steps,"
        yield f"and {_money(found, value)} in the site's own of {minutes} min."
    yield f"Sizes chosen in steps of {minutes} min could be worth more: `--at-once` finds them."


def _backup(found: Appraisal, backup: dict[str, Any]) -> Iterator[str]:
    hours = f"{amount(backup['duration_hours'])} h"
    if short := backup["shortfall_kwh"]:
        yield f"No size on offer carries the critical loads for {hours} from every step:"
        yield f"up to {amount(short)} kWh would go unserved."
        yield "Raise a `max`, or offer a battery or a generator."
    elif backup["shortfall_kwh_before"]:
        yield f"These sizes carry the critical loads for {hours} from every step, which the site"
        yield "as it is cannot. What that takes is bought even at a loss."
    else:
        yield f"The site carries its critical loads for {hours} from every step, as it does now."
    if backup["cost"] is None:
        return
    if backup["cost"] < max(10, found["gap"]):
        yield "The backup costs nothing."
        return
    whole = {
        name: [f"{amount(x)} {_UNITS[key.rpartition('_')[2]]}" for key, x in sizes.items() if x]
        for name, sizes in backup["sizes_without"].items()
    }
    others = [f"{' and '.join(sizes)} of {name}" for name, sizes in whole.items() if sizes]
    yield f"The backup costs {_money(found, backup['cost'])} in present value."
    if backup["sizes_without"] != found["sizes"]:
        best = f"have {', and '.join(others)}" if others else "buy nothing"
        yield f"Without it, the best would be to {best}."


def _break_even(found: Appraisal, rejected: dict[str, Any]) -> str:
    name, share = rejected["asset"], rejected["share_of_price"]
    if share is None:
        return f"{name} would not pay at any price: it saves no more than its upkeep."
    unit = found["currency"]
    prices = listed([f"{amount(x['pays_at'])} {unit}/{x['unit']}" for x in rejected["prices"]])
    text = f"{name} would begin to pay at about {prices}, which is {percent(share)} of its price."
    coarser = rejected.get("step_hours", 0) > found["step_hours"]
    return text + " That was found by the hour, which leaves out shorter peaks." * coarser
