"""The expected cost of one schedule, whose import may turn out higher or lower than planned.

A cost with a kink is not the cost of the mean. Each stream says where its kinks are.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array, Flags
from dr_compiler.model.builder import Builder, Draft
from dr_compiler.model.terms import ASSET, TIME, Terms, Values
from dr_compiler.site.forecast_errors import ErrorPaths

BY_ERROR = ("scenario", "time", "error")
_SHARE = 0.99
"""The planned import keeps the rest of the weight, so that the bill's variables stay exact."""
_HOURS = 24
"""So far ahead do forecast errors count towards a peak. Later plans will see to the rest."""
_SHEDDING = 10
"""A kWh over the grid's limit counts as so many of the dearest."""


def prefer_expected(b: Builder, expected: Terms, planned: Terms | float) -> None:
    """In the objective, the `expected` money takes the place of the `planned`."""
    b.draft.hedges += [_SHARE * expected, Terms(0.0) - _SHARE * planned]


def price_kink(
    b: Builder,
    name: str,
    flow: Terms,
    planned: Terms | float,
    price: Values,
    errors: ErrorPaths | None = None,
) -> None:
    """Charges `price` for the expected part of `flow` above zero, in place of the `planned` part.

    By default the flow errs as the import does, once batteries have followed the meter.
    """
    if (known := b.draft.import_errors) is None:
        return
    errors = errors or known.at_the_meter
    kinked = (np.asarray(price) > 0) & (np.ptp(errors.kw, axis=0) > 0)[:, None]
    if not kinked.any():
        return
    kw, probability = (each.T for each in errors.quantiles(known.count))
    b.indexes["error"] = pd.RangeIndex(kw.shape[1])
    width = -np.diff(kw, append=-np.inf)
    piece = b.variable(f"{name}_piece", 0, width, where=kinked & (width > 0), dims=BY_ERROR)
    meaning = "The higher the flow, the more of the forecast errors take it past the kink."
    b.constrain(f"{name}_pieces", piece.sum(ASSET) >= flow + kw[:, :1], meaning, kinked)
    prefer_expected(b, price * probability.cumsum(axis=1) * piece, price * kinked * planned)


def price_grid_limit(b: Builder, net_import: Terms, most: Array) -> None:
    """`most` is the highest import that could be planned."""
    if (errors := b.draft.import_errors) is not None:
        limit = b.site.import_limit[..., None]
        in_reach = most + errors.at_the_meter.kw.max(axis=0)[:, None] > limit
        price = _SHEDDING * b.step * np.abs(b.site.buying_price).max()
        price_kink(b, "limit", net_import - limit, 0.0, price * in_reach)


class PossibleRise(NamedTuple):
    """By how many kW the import passes the planned one, by time and error."""

    kw: Terms
    probability: Array
    steps: Flags | bool = True
    """Those in which it counts, as a column."""


def possible_rise(b: Builder) -> PossibleRise | None:
    """After batteries have held the import down with the reserve that the schedule leaves them.

    They owe what they give until there is room to take it back, and so need no foresight.
    """
    draft, none = b.draft, ErrorPaths(np.zeros(b.site.shape), np.ones(1))
    if draft.import_errors is None and not draft.import_uncertainty:
        return None
    errors = draft.import_errors.by_severity if draft.import_errors else none
    b.indexes["error"] = pd.RangeIndex(len(errors.probability))
    rise = sum(draft.import_uncertainty, Terms(errors.kw.T[None]))
    hour = b.site.timeline.blocks(max(b.step, 1.0))
    steps = (hour[:, None] * max(b.step, 1.0) < _HOURS) | bool(draft.import_uncertainty)
    given = _given(b, hour, steps) if draft.reserves else 0.0
    return PossibleRise(rise - given, errors.probability, steps)


def _given(b: Builder, hour: np.ndarray, steps: Flags) -> Terms:
    """Their energy is checked only as each hour ends, which keeps the model small."""
    spare, stored = _reserve(b.draft)
    least, most = b.draft.extremes([spare])[0]
    if (errors := b.draft.import_errors) and errors.tanks:
        idle = errors.tanks.power.T[None]
        spare, most = spare + idle, np.maximum(most + idle, -least)
    given = b.variable("given", -most, most, where=steps, dims=BY_ERROR)
    b.constrain("spare", given <= spare, "Batteries give only spare power.", steps, BY_ERROR)

    ends = (np.diff(hour, append=-1) != 0)[:, None] & steps
    owed = b.variable("owed", where=ends, dims=BY_ERROR)
    in_hour, before = ends * (hour[:, None] == hour), ends * ends.T * (hour[:, None] - 1 == hour)
    adds_up = owed >= owed.combine(1.0 * before, TIME) + given.combine(b.step * in_hour, TIME)
    b.constrain("owing", adds_up, "What batteries give for an error adds up.", ends, BY_ERROR)
    b.constrain("reserve", owed <= stored, "Batteries give only what they hold.", ends, BY_ERROR)
    return given


def _reserve(draft: Draft) -> tuple[Terms, Terms]:
    power = sum((each.power.sum(ASSET) for each in draft.reserves), Terms(0.0))
    return power, sum((each.energy.sum(ASSET) for each in draft.reserves), Terms(0.0))
