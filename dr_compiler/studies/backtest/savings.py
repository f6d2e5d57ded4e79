"""Compares a backtest's policies, once each has paid for the state that it leaves."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from dr_compiler.control.mpc.storage_value import settling_cost
from dr_compiler.site.stream import monthly_cost
from dr_compiler.studies.backtest.ledger import Entry, totals
from dr_compiler.studies.confidence import mean_with_interval

_LEAST_TO_CAPTURE = 0.01


def savings(days: Sequence[Mapping[str, Any]], names: Sequence[str]) -> dict[str, Any]:
    """The parts of `backtest.json` that compare these policies. The first is the subject."""
    entries = {name: list(_settled(days, name)) for name in names}
    policies = {name: totals(entries[name]) for name in names}
    ours, *others = names
    return {
        "policies": policies,
        "share_captured": _shares(policies, "perfect_forecast"),
        "share_of_dispatch": _shares(policies, "perfect_dispatch"),
        "saving_per_day": {name: _saving(entries[ours], entries[name]) for name in others},
        "demand_by_month": list(_demand_by_month(entries)),
        "doubted_saving": {
            name: days[0]["model_error"] * max(_demand(policies[name]) - _demand(policies[ours]), 0)
            for name in others
        },
        "days": [
            {"day": day["day"], "policies": {name: entries[name][number] for name in names}}
            for number, day in enumerate(days)
        ],
    }


def _settled(days: Sequence[Mapping[str, Any]], name: str) -> Iterator[Entry]:
    """A day pays for how much further it leaves storage behind business as usual."""
    behind = 0.0
    for day in days:
        entry, earlier = day["policies"][name], behind
        behind = settling_cost(entry["stored"], day["policies"]["rule_based"]["stored"])
        settled = {"settled_cost": entry["cost"] + behind - earlier}
        yield {key: value for key, value in entry.items() if key != "stored"} | settled


def _settled_objective(entry: Entry) -> float:
    return float(entry["settled_cost"] + entry["objective"] - entry["cost"])


def _demand(entry: Entry) -> float:
    return monthly_cost(entry["cost_by_part"]) or 0.0


def _shares(policies: Mapping[str, Entry], yardstick: str) -> dict[str, float] | None:
    """Of the yardstick's saving on business as usual, in settled cost plus discomfort."""
    if not {"rule_based", yardstick} <= policies.keys():
        return None
    rules = _settled_objective(policies["rule_based"])
    if (most := rules - _settled_objective(policies[yardstick])) < _LEAST_TO_CAPTURE:
        return None
    return {name: (rules - _settled_objective(each)) / most for name, each in policies.items()}


def _saving(ours: Sequence[Entry], theirs: Sequence[Entry]) -> Entry:
    """Per day. The settled ones leave out demand charges, which are a month's and no day's."""
    measures = {
        "cost": lambda entry: entry["cost"],
        "objective": lambda entry: entry["objective"],
        "settled_cost": lambda entry: entry["settled_cost"] - _demand(entry),
        "settled_objective": lambda entry: _settled_objective(entry) - _demand(entry),
    }
    pairs = list(zip(ours, theirs, strict=True))
    return {
        key: mean_with_interval(
            np.array([of(other) - of(own) for own, other in pairs]), in_spells=True
        )
        for key, of in measures.items()
    }


def _demand_by_month(entries: Mapping[str, Sequence[Entry]]) -> Iterator[Entry]:
    first = next(iter(entries.values()))
    for month, group in groupby(range(len(first)), lambda n: first[n]["billing_month"]):
        numbers = list(group)
        if any(monthly_cost(first[n]["cost_by_part"]) is not None for n in numbers):
            costs = {name: sum(_demand(days[n]) for n in numbers) for name, days in entries.items()}
            yield {"month": month, "days": len(numbers), "cost": costs}
