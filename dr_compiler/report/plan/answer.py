"""The sentences with which a report opens."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dr_compiler.phrases import counted
from dr_compiler.report.plan.actions import instructions
from dr_compiler.report.plan.attention import warnings
from dr_compiler.report.plan.plant import plant_answer
from dr_compiler.report.plan.saving import savings, settled
from dr_compiler.report.programs import events_of, events_sentence, preparation
from dr_compiler.report.text import amount, capital, lasting, money, number, percent
from dr_compiler.report.view import View, free_up_to
from dr_compiler.site.stream import tallies_in


def headline(results: xr.Dataset) -> str:
    """For the terminal."""
    view = View(results)
    said = [*opening(view), *(("To do", each) for each in instructions(view)), *answers(view)]
    lines = [f"{topic}: {sentence}" for topic, sentence in said]
    return "\n".join(lines + [f"Attention: {sentence}" for _, sentence in warnings(view)])


def opening(view: View) -> Iterator[tuple[str, str]]:
    if stale := view.summary.get("stale_data"):
        yield "Stale data", stale["text"]
    yield from savings(view)


def answers(view: View) -> Iterator[tuple[str, str]]:
    if "bid" in view and view["bid"].ndim == 1:
        yield "Bid", _bid(view)
    else:
        yield "Import", _import(view)
    last_day = str(view.starts[-1].date())
    # A month that only the look-ahead reaches has no reported peak.
    peaks = [x for x in view.summary["peaks"] if x.get("billing_month", [last_day])[0] <= last_day]
    if peaks:
        first, *others = (_peak(view, peak) for peak in peaks)
        yield "Peak", " ".join([first, *map(capital, others)])
    if plant := plant_answer(view):
        yield "Plant", plant
    if events := events_of(view.summary):
        said = events_sentence(events, view.currency), preparation(events, view.currency)
        yield "Demand response", " ".join(filter(None, said))
    yield "Expected cost", _cost(view)
    for key, (title, unit) in tallies_in(view.summary, "expected_").items():
        yield title, _tally(view, key, unit)
    if backup := view.summary.get("backup"):
        yield "Backup", _backup(view, backup)
    if view.summary["comfort_level"] is not None:
        yield "Comfort", _comfort(view)


def _bid(view: View) -> str:
    trades = []
    for verb, power in (("buy", view["bid"].clip(min=0)), ("sell", (-view["bid"]).clip(min=0))):
        if power.max() > 0.005:
            energy, at = view.step * power.sum(), view.clock(view.starts[power.round(2).argmax()])
            trades.append(
                f"{verb} {amount(energy)} kWh (at most {amount(power.max())} kW, at {at})"
            )
    return f"{' and '.join(trades) or 'nothing'} in the day-ahead market."


def _import(view: View) -> str:
    power = view["grid_import"]
    bought, sold = (view.step * view.expected(p.clip(min=0)).sum() for p in (power, -power))
    step = np.unravel_index(power.round(2).argmax(), power.shape)[1]
    export = f", and {amount(sold)} kWh of export" * int(sold > 0.005)
    highest = "The highest import" + " in any scenario" * (len(power) > 1)
    peak = f" {highest} is {amount(power.max())} kW, at {view.clock(view.starts[step])}."
    return f"{amount(bought)} kWh are expected{export}." + peak * int(power.max() > 0.005)


def _peak(view: View, peak: dict[str, float]) -> str:
    unit = peak.get("unit", "kW")
    free = f"{amount(free_up_to(peak))} {unit}"
    if free_up_to(peak) > peak["peak_so_far_kw"]:
        by_ratchet = peak["ratchet_kw"] == free_up_to(peak)
        free = f"the {free} " + ("that the ratchet bills" if by_ratchet else "expected this month")
        if peak["expected_cost"] < 0.005:
            return f"{peak['name']} stays within {free}."
    elif peak["expected_cost"] < 0.005:
        return f"{peak['name']} stays at the month's {free}."
    rise = f"from {free} to {amount(peak['expected_peak_kw'])} {unit}"
    cost = f"{money(peak['expected_cost'])} {view.currency}"
    return f"{peak['name']} is expected to rise {rise}, which costs {cost}."


def _cost(view: View) -> str:
    summary, count = view.summary, len(view.probability)
    sentence = f"{money(summary['expected_cost'])} {view.currency}"
    sentence += " (a net income)" * (summary["expected_cost"] < -0.005) + settled(view)
    if count > 1:
        low, high = money(summary["lowest_cost"]), money(summary["highest_cost"])
        sentence += f", from {low} to {high} over {counted(count, 'scenario')}"
    if risk := summary["risk"]:
        worst = percent(1 - risk["cvar"], 1).replace(".0", "")
        sentence += f". The worst {worst} cost {money(risk['worst_mean'])} on average"
    return f"{sentence}."


def _tally(view: View, key: str, unit: str) -> str:
    text = f"{view.quantity(view.summary[key], unit)} are expected in all."
    if (usual := view.summary.get("business_as_usual")) and view.summary["actions"]:
        return f"{text} Business as usual has {view.quantity(usual[key], unit)}."
    return text


def _backup(view: View, backup: dict[str, Any]) -> str:
    least, asked, cost = backup["least_hours"], backup["duration_hours"], backup["cost"]
    when = view.clock(pd.Timestamp(backup["least_step"]) + pd.Timedelta(hours=view.step))
    text = f"The critical loads would last {lasting(least)} if the grid failed at {when}, "
    text += "and no less from any other time."
    if least >= backup["followed_hours"]:
        text = f"The critical loads would last {lasting(least)} or more, whenever the grid failed."
    if asked is None or cost is None:
        return text
    price = f"{'about ' * backup['cost_is_estimate']}{money(cost)} {view.currency}"
    return f"{text} The backup of {amount(asked)} h costs {price if cost >= 0.005 else 'nothing'}."


def _comfort(view: View) -> str:
    levels = view.summary["comfort_by_type"]
    kinds = ", ".join(f"{view.titles[kind]} {number(level, 2)}" for kind, level in levels.items())
    text = f"{number(view.summary['comfort_level'], 2)} on a scale from 0 to 1"
    text += f" ({kinds})." if len(levels) > 1 else "."
    if usual := view.summary.get("business_as_usual"):
        return f"{text} Business as usual has {number(usual['comfort_level'], 2)}."
    return text
