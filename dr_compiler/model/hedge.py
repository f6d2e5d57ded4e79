"""What a peak is worth to a plan that knows neither its day nor the rest of its month."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dr_compiler.arrays import Array
from dr_compiler.model.builder import Builder
from dr_compiler.model.terms import ASSET, TIME, Terms
from dr_compiler.site.billing import PeakCharge

_BY_ERROR = ("scenario", "time", "error")


@dataclass(frozen=True, eq=False)
class ImportErrors:
    """By how many kW the import may pass the planned one, by scenario and time."""

    kw: Array
    probability: Array


@dataclass(frozen=True)
class PassingPeak:
    """A rise of a peak that a later day of the month may pass anyway."""

    kw: float
    """How much of the rise that holds for."""
    lasts: float
    """The chance that no later day does."""


def discount_rise(b: Builder, name: str, rise: Terms, peak: PeakCharge) -> float:
    """Gives the rate that is left for its first kW."""
    if (passing := b.draft.passing_peaks.get(peak.name)) is None:
        return peak.rate
    part = b.variable(f"{name}_passing", 0, passing.kw, dims=("scenario",))
    meaning = "A later day may pass so much of the rise."
    b.constrain(f"{name}_passed", part <= rise, meaning, dims=("scenario",))
    b.draft.hedges.append((passing.lasts - 1) * peak.rate * part)
    return passing.lasts * peak.rate


def hedge_peak(b: Builder, name: str, above: Terms, weights: Array, rate: float) -> None:
    """Prices what each error would add to a peak, once the batteries have done what they can.

    `above` is each interval's import less the peak, and `weights` gives their means from steps.
    An interval's rows stand at its last step, where the next plan's warm start finds them.
    """
    errors, reserves = b.draft.import_errors, b.draft.reserves
    uncertain = b.draft.import_uncertainty
    if errors is None and not uncertain:
        return
    errors = errors or ImportErrors(np.zeros((1, weights.shape[1])), np.ones(1))
    b.indexes["error"] = pd.RangeIndex(len(errors.probability))
    more = b.variable(f"{name}_at_risk", dims=("scenario", "error"))
    # At the full rate, a peak that was never drawn would cost the same, and pass for the bill's.
    b.draft.hedges.append(0.99 * rate * errors.probability * more)

    by_interval, at_end = weights @ errors.kw.T, _at_last_step(weights)
    above = sum((kw.combine(weights, TIME) for kw in uncertain), above)
    excess = above + by_interval - more
    spare = sum((each.power.sum(ASSET).combine(weights, TIME) for each in reserves), Terms(0.0))
    held = (above + by_interval.clip(min=0) - more - spare).combine(at_end, TIME) <= 0
    at_risk = at_end @ ((by_interval > 0) | bool(uncertain)) > 0
    meaning = "An error that batteries lack the power for raises the peak."
    b.constrain(f"{name}_hedge", held, meaning, at_risk, _BY_ERROR)
    if reserves:
        _keep_reserve(b, name, excess, weights)


def _keep_reserve(b: Builder, name: str, excess: Terms, weights: Array) -> None:
    """Batteries give each interval's `excess`, and take it back where that is below zero.

    Their energy is checked only as each hour ends, which keeps the model small.
    """
    timeline, ends = b.site.timeline, _at_last_step(weights).argmax(axis=0)
    hour = timeline.blocks(max(b.step, 1.0))[ends]
    in_hour = hour == np.unique(hour)[:, None]
    covered = in_hour @ (weights > 0)
    at_end = _at_last_step(covered)
    checked = at_end.sum(axis=1, keepdims=True) > 0
    given = b.variable(f"{name}_given", where=checked, dims=_BY_ERROR)

    before = at_end @ (np.arange(len(timeline)) == covered.argmax(axis=1)[:, None] - 1)
    drawn = excess.combine(at_end @ (in_hour * b.step / weights.max(axis=1)), TIME)
    meaning = "What batteries give for an error adds up, until there is room to take it back."
    adds_up = given >= given.combine(before, TIME) + drawn
    b.constrain(f"{name}_giving", adds_up, meaning, checked, _BY_ERROR)
    stored = sum((each.energy.sum(ASSET) for each in b.draft.reserves), Terms(0.0))
    meaning = "An error that batteries lack the energy for raises the peak."
    b.constrain(f"{name}_reserve", given <= stored, meaning, checked, _BY_ERROR)


def _at_last_step(spans: np.ndarray) -> Array:
    """By step and span, 1 where a span of steps ends."""
    last = spans.shape[1] - 1 - (spans[:, ::-1] > 0).argmax(axis=1)
    return np.asarray(1.0 * (np.arange(spans.shape[1])[:, None] == last))
