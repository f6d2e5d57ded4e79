"""What a bill says, in sentences."""

import datetime as dt
import math
from collections.abc import Iterator

from dr_compiler.phrases import counted, listed
from dr_compiler.report.bill.tables import in_cents, paid_parts, saving_table
from dr_compiler.report.names import part_title, variant_name
from dr_compiler.report.programs import events_of, events_sentence
from dr_compiler.report.text import amount, money, more_or_less, number
from dr_compiler.studies.bill.statement import Bill

_CENT = 0.005


def bill_headline(bill: Bill) -> str:
    return "\n".join(sentence for topic, sentence in findings(bill) if topic != "Use")


def findings(bill: Bill) -> Iterator[tuple[str, str]]:
    if "optimal" in bill:
        yield "Saving", " ".join(_best(bill))
    yield "Cost", _cost(bill)
    yield "Use", _use(bill)
    if events := events_of(bill):
        yield "Demand response", events_sentence(events, bill["currency"])
    if "backup" in bill:
        yield "Backup", _backup(bill)
    if variants := [each for each in bill["variants"] if "error" not in each]:
        yield "Variants", _cheapest(bill, variants)
    if bill["gaps"]:
        yield "Gaps", _gaps(bill)


def _cost(bill: Bill) -> str:
    cents = in_cents(bill)
    total = cents["total"]
    parts = [f"{part_title(part).lower()} {money(cents[part])}" for part in paid_parts(bill)]
    what, lead = _costs(total), ":" if total >= 0 else ". Its costs are"
    split = f"{lead} {listed(parts, len(parts))}" if len(parts) > 1 else ""
    return f"From {bill['from']} to {bill['to']} the site {what} {bill['currency']}{split}."


def _costs(total: float) -> str:
    return f"{'costs' if total >= 0 else 'earns'} {money(abs(total))}"


def _use(bill: Bill) -> str:
    bought, sold = bill["import_kwh"], bill["export_kwh"]
    text = f"It imports {number(bought)} kWh" + f" and exports {number(sold)} kWh" * (sold >= 0.5)
    if bought < 0.5:
        return f"{text}."
    peak = f"{number(bill['peak_kw'], 1)} kW, at {bill['peak_at'][:16].replace('T', ' ')}"
    each = f", at {amount(bill['total'] / bought)} {bill['currency']} for each imported kWh all in"
    return f"{text}{each * (bill['total'] > 0)}. The peak is {peak}."


def _best(bill: Bill) -> Iterator[str]:
    best, currency = bill["optimal"], bill["currency"]
    costs = saving_table(bill)
    yield f"The best operation {costs.verdict()} against business as usual" + (
        f": {money(costs.after)} in place of {money(costs.before)}."
        if costs.saving
        else f": both cost {money(costs.after)} {currency}."
    )
    if not bill["controlled"]:
        yield "The site has nothing to control."
    elif costs.saving > 0:
        yield "It knows the whole period in advance, so a real controller saves less."
    if abs(best["discomfort"] - bill["discomfort"]) >= 0.05:
        hours = (number(each["discomfort"], 1) for each in (bill, best))
        yield f"Discomfort goes from {' h to '.join(hours)} h."
    if broken := list(dict.fromkeys(f"{x['asset']} {x['what']}" for x in best["breaches"])):
        yield f"It cannot keep every limit: {listed(broken, 3)}."
    if best["status"] != "optimal":
        by = "" if best["gap"] is None else f", by up to {money(best['gap'])} {currency}"
        yield f"The search was stopped early, so a better one may exist{by}."


def _backup(bill: Bill) -> str:
    def chances(backup: Bill) -> str:
        asked = min(math.ceil(backup["duration_hours"] or 4), len(backup["hours"]))
        lengths = sorted({asked, 24, 72})
        # Rounded down, so that 100 % means every one.
        shares = [math.floor(100 * backup["chance"][n - 1] + 1e-9) for n in lengths]
        return listed([f"{n} h in {x} %" for n, x in zip(lengths, shares, strict=True)])

    text = f"The critical loads would last {chances(bill['backup'])} of outages."
    best = bill.get("optimal", bill)["backup"]
    return text + f" With the best operation, they last {chances(best)}." * (best != bill["backup"])


def _cheapest(bill: Bill, variants: list[Bill]) -> str:
    def cost(each: Bill) -> float:
        return in_cents(each.get("optimal", each))["total"]

    cheapest, currency = min(variants, key=cost), bill["currency"]
    how = "With the best operation, " if "optimal" in bill else ""
    figures = (
        f"'{variant_name(cheapest)}', at {money(cost(cheapest))} {currency}, "
        f"which is {more_or_less(cost(cheapest), cost(bill), currency)}."
    )
    if cost(cheapest) < cost(bill) - _CENT:
        return f"{how}{'the' if how else 'The'} cheapest variant is {figures}"
    return f"{how}{'no' if how else 'No'} variant is cheaper. The nearest is {figures}"


def _gaps(bill: Bill) -> str:
    gaps, hours, reached = bill["gaps"], 0.0, -math.inf
    # Series often lack the same time, which must not count twice.
    for start, end in sorted((_hour(gap["from"]), _hour(gap["to"])) for gap in gaps):
        hours, reached = hours + max(end - max(start, reached), 0), max(reached, end)
    text = f"The data have {counted(len(gaps), 'gap')}, so {amount(hours)} h are imputed."
    if months := sorted({month for gap in gaps for month in gap["may_hold_peak_of"]}):
        return f"{text} The true peak of {listed(months)} may be higher."
    return f"{text} None is likely to hide a month's peak."


def _hour(time: str) -> float:
    return dt.datetime.fromisoformat(time).timestamp() / 3600
