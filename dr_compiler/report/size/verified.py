"""What `--verify` found, for the report of `drc size`."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.phrases import counted, listed
from dr_compiler.report.charts.canvas import BLUE, GREY, INK, Album
from dr_compiler.report.text import Markdown, amount, number, percent, span, table

Appraisal = dict[str, Any]
Trial = dict[str, Any]

_AS = "under drc's own dispatch"


def has_trials(found: Appraisal) -> bool:
    """Where foresight buys nothing, there is no size to try."""
    return bool(found.get("verified")) and any(option["added"] for option in found["options"])


def findings(found: Appraisal) -> Iterator[tuple[str, str]]:
    verified, currency = found["verified"], found["currency"]
    chosen = verified["recommended"]
    best = next(trial for trial in verified["trials"] if trial["best_with_foresight"])
    if bought := _purchase(found, chosen):
        cost = f"{bought}, for {number(chosen['investment'])} {currency}."
        least = "No size that was tried pays. Within `min` and the site's limits, the best is "
        yield "Buy", least * (not verified["pays"]) + cost
        yield "Saving", f"{number(chosen['as_operated']['yearly_saving'])} {currency} a year {_AS}."
        yield "Value", " ".join(_value(chosen, currency))
        yield from _beyond_the_least(found, chosen)
    elif has_trials(found):
        yield "Buy", f"Nothing. No size that was tried pays {_AS}."
    else:
        yield "Buy", "Nothing. At these prices no option pays, even with perfect foresight."
    if not chosen["best_with_foresight"]:
        promised, kept = (number(best[key]["npv"]) for key in ("with_foresight", "as_operated"))
        text = (
            f"It would choose {_purchase(found, best)}, and promise a net present value of "
            f"{promised} {currency}. As operated, that is worth {kept}{_interval(best)}."
        )
        yield "Foresight", text


def _value(trial: Trial, currency: str) -> Iterator[str]:
    operated, years = trial["as_operated"], trial["as_operated"]["payback_years"]
    yield (
        f"The net present value is {number(operated['npv'])} {currency} as operated"
        f"{_interval(trial)}, and {number(trial['with_foresight']['npv'])} with foresight."
    )
    yield "It never pays back." if years is None else f"It pays back in {number(years, 1)} years."
    if operated["npv_interval"] is None:
        yield "One billing month is too little to give an interval."
    elif operated["npv_interval"][0] < 0 < operated["npv"]:
        yield "The interval includes zero, so it may not pay."
    if days := trial["days_with_breaches"]:
        yield f"Dispatch missed a limit or a target on {counted(days, 'day')}, unpriced here."


def _beyond_the_least(found: Appraisal, chosen: Trial) -> Iterator[tuple[str, str]]:
    """So that the panels' value does not hide whether the storage beside them pays."""
    least = next((x for x in found["verified"]["trials"] if _purchase(found, x)), chosen)
    lacking = [name for name, own in least["added"].items() if not any(own.values())]
    if names := [name for name in lacking if any(chosen["added"][name].values())]:
        base, operated = least["as_operated"]["npv"], chosen["as_operated"]
        text = f"Adding {listed(names)} is worth {number(operated['npv'] - base)} "
        text += f"{found['currency']}."
        if operated["npv_interval"] and operated["npv_interval"][0] < base:
            text += " That is within the interval, so it may not pay."
        yield "Part", f"{text} {_purchase(found, least)} alone is worth {number(base)}."


def _interval(trial: Trial) -> str:
    ends = trial["as_operated"]["npv_interval"]
    return f" (95 % interval: {span(*ends)})" if ends and ends[1] - ends[0] >= 1 else ""


def _added(trial: Trial, option: dict[str, Any]) -> float:
    return float(trial["added"][option["asset"]][f"{option['rating']}_{option['unit'].lower()}"])


def _purchase(found: Appraisal, trial: Trial) -> str:
    sizes: dict[str, list[str]] = {}
    for option in found["options"]:
        if added := _added(trial, option):
            size = f"{amount(added)} {option['unit']}{' more' * bool(option['existing'])}"
            sizes.setdefault(option["asset"], []).append(size)
    return ", and ".join(f"{' and '.join(own)} of {asset}" for asset, own in sizes.items())


def trials_table(found: Appraisal) -> Markdown:
    verified, options = found["verified"], found["options"]
    header = (
        *(f"{x['asset']} (+{x['unit']})" for x in options),
        *(f"Cost ({found['currency']})", "Yearly saving as operated", "Share of foresight's"),
        *("Value with foresight", "Value as operated", "95 % interval", ""),
    )

    def row(trial: Trial) -> Iterator[str]:
        operated, foreseen = trial["as_operated"], trial["with_foresight"]
        saving, most = operated["yearly_saving"], foreseen["yearly_saving"]
        yield from (amount(_added(trial, option)) for option in options)
        yield from (number(trial["investment"]), number(saving))
        yield percent(saving / most if most >= 1 else None)
        yield from (number(foreseen["npv"]), number(operated["npv"]))
        yield span(*(operated["npv_interval"] or (None, None)))
        marks = {
            "recommended": trial == verified["recommended"],
            "best with foresight": trial["best_with_foresight"],
            "misses limits": trial["days_with_breaches"],
        }
        yield ", ".join(mark for mark, holds in marks.items() if holds)

    return table(header, ([*row(trial)] for trial in verified["trials"]))


def draw_trials(album: Album, found: Appraisal) -> None:
    trials = [trial for trial in found["verified"]["trials"] if _purchase(found, trial)]
    currency = found["currency"]
    cost = [trial["investment"] for trial in trials]
    with album.figure("size_verified", 2.8, left=1.35, right=0.45) as (panel,):
        for key, colour in (("with_foresight", GREY), ("as_operated", BLUE)):
            values = [trial[key]["npv"] for trial in trials]
            panel.plot(cost, values, "o", color=colour, label=key.replace("_", " ").capitalize())
        for trial in trials:
            if ends := trial["as_operated"]["npv_interval"]:
                panel.vlines(trial["investment"], *ends, color=BLUE, lw=1)
        if panel.get_ylim()[0] < 0:
            panel.axhline(0, color=INK, lw=0.8)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter("{x:,.0f}")
        panel.locator_params("x", nbins=4)
        panel.set_xlabel(f"Cost of what is bought ({currency})")
        panel.set_ylabel(f"Net present value ({currency})")
        panel.set_title("Each size's value, with its 95 % interval", y=1.0)
