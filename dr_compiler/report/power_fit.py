"""What `drc fit` shows of a fit to electricity: its errors, the preset to include, a figure."""

import datetime as dt
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dr_compiler.arrays import Array
from dr_compiler.data.flow import flow
from dr_compiler.report.charts.canvas import styled
from dr_compiler.report.fit import (
    COLOURS,
    UNITS,
    difference,
    fitted_days,
    mark_dates,
    move_the_set_point,
    number,
    verdict,
)
from dr_compiler.shown_units import UnitSystem, described_in, shown_unit
from dr_compiler.spec.quantities.week import DAYS, Week
from dr_compiler.studies.fit import PowerFit
from dr_compiler.studies.fit.plant import SIGNS
from dr_compiler.studies.fit.power import USUAL_COP

_FORECASTS = {3: "Three nodes", 1: "One node", None: "Regression on weather and hour"}
_SCALES = {
    "cop": "--cop sets its mean.",
    "gains": "Here all of the --gains are taken to become heat.",
    "default": f"Here its mean is taken to be {USUAL_COP:g}.",
}
_DAYS_SHOWN = 9


def power_lines(fit: PowerFit, *, recommended: bool, system: UnitSystem = "si") -> Iterator[str]:
    fitted, held_out = (fitted_days(fit.log, days) for days in (fit.fitted, fit.held_out))
    own, plain = (f"{number(fit.power_error(nodes))} kW" for nodes in (fit.nodes, None))
    yield verdict(fit.nodes, "the plant's hourly power", own, "A plain regression", plain)
    yield f"Fitted to {fitted:.1f} days in steps of {60 * fit.log.step:g} min."
    yield ""
    yield f"{f'Error on {held_out:.1f} later days':34}Hourly power   Daily energy   Temperature"
    for nodes, name in _FORECASTS.items():
        power = f"{number(fit.power_error(nodes))} kW"
        row = f"  {name:32}{power:>12}{100 * fit.energy_error(nodes):13.1f} %"
        row += f"{difference(fit.temperature_error(nodes), system):>14}" if nodes else ""
        yield row + "   used" * (recommended and nodes == fit.nodes)
    repeated = difference(fit.temperature_error(None), system)
    yield f"  {'Repeating the previous day':59}{repeated:>14}"
    yield ""


def power_notices(fit: PowerFit, system: UnitSystem = "si") -> Iterator[str]:
    yield from map(str, fit.log.notices)
    if not fit.beats_regression:
        yield (
            "The model predicts power worse than the regression, which knows nothing of the "
            f"building, so it is not recommended. {move_the_set_point(system)}, "
            "and check the columns and their time zone."
        )
        return
    if fit.loses_the_temperature:
        degree = shown_unit("K", system)
        off = f"{number(degree(fit.temperature_error(fit.nodes)))} {degree}"
        yield (
            f"The model's temperature is {off} off within a "
            "day, so it is not recommended. Check whether the plant was --cooling or --heating."
        )
        return
    yield (
        "Electricity shows how the COP varies, but not its size, which changes no plan. "
        + _SCALES[fit.scaled_by]
    )
    if fit.is_flat:
        yield (
            "The temperature hardly moved while the plant ran, so the log does not show how much "
            "heat the building stores. `model_error` is 100 %: dispatch keeps to the baseline."
        )
    if fit.model.plant.drying is not None:
        yield "For `drying_power`, the spec needs the dew point as `weather.dew_point`."
    elif fit.log.dew_point is not None:
        yield "The dew point plays no part: the log has no cooling on both damp and drier days."
    if len(fit.model.plant.knots) > 1:
        low, high = fit.model.plant.knots[[0, -1]]
        yield described_in(
            f"The model is for outdoor temperatures of {low:g} to {high:g} degC.", system
        )


def preset(fit: PowerFit, gains: str | None) -> str:
    """A file to include. `gains` is the name of their series."""
    keys = "".join(f"    {line}\n" for line in _asset(fit, gains))
    return (
        "# From `drc fit`. Use it as {like: fitted, limits: [LOWEST, HIGHEST]}.\n"
        f"presets:\n  fitted:\n{keys}"
    )


def _asset(fit: PowerFit, gains: str | None) -> Iterator[str]:
    log, plant = fit.log, fit.model.plant
    yield "type: hvac"
    yield f"mode: {'both' if len(log.actions) > 1 else log.actions[0]}"
    yield f"max_power: {number(fit.max_power)} kW"
    for action, cop in plant.cops.items():
        yield f"{action}_cop: {_curve(plant.knots, cop)}"
    if any(plant.hours.days):
        yield f"hours: {_week(plant.hours)}"
        least = 0 * plant.fan if plant.least is None else plant.least
        yield f"fan_power: {_curve(plant.knots, (plant.fan + least).round(3), ' kW')}"
        if least.any():
            heat = SIGNS[log.actions[0]] * plant.cops[log.actions[0]] * least + 0.0
            yield f"fan_heat: {_curve(plant.knots, heat.round(3), ' kW')}"
        if plant.drying is not None:
            dew_points, power = plant.drying
            yield f"drying_power: {_curve(dew_points.round(1), power.round(3), ' kW')}"
    else:
        yield "hours: {mon-sun: closed}"
    if fit.runs_after_hours:
        yield f"after_hours: {100 * plant.after_hours:.0f} %"
    yield "drive_limits: [{:.1f} degC, {:.1f} degC]".format(*fit.drive_limits)
    if (margin := fit.zone_margin) is not None:
        yield f"zone_margin: {margin:.2f} K"
    yield f"model_error: {100 * fit.model_error:.0f} %"
    yield f"initial: {_by_node(fit.initial)}"
    yield "thermal:"
    yield from (f"  {line}" for line in _thermal(dict(fit.model.thermal), gains))


def _by_node(temperatures: Array) -> str:
    if len(temperatures) == 1:
        return f"{temperatures[0]:.1f} degC"
    air, inner, outer = (f"{each:.1f} degC" for each in temperatures)
    return f"{{air: {air}, inner_wall: {inner}, outer_wall: {outer}}}"


def _thermal(values: dict[str, float], gains: str | None) -> Iterator[str]:
    steady, scale = f"{number(round(values.pop('steady_gains'), 3))} kW", values.pop("gains", 0.0)
    to_ground, ground = values.pop("ground.conductance", 0.0), values.pop("ground.temperature", 0.0)
    for group, names in groupby(values, lambda name: name.partition(".")[0]):
        texts = {
            name.partition(".")[2]: f"{number(round(values[name], 5))} {UNITS.get(group, '')}"
            for name in names
        }
        if "" in texts:
            yield f"{group}: {texts['']}".rstrip()
        else:
            yield from (f"{group}:", *(f"  {key}: {text}" for key, text in texts.items()))
    if to_ground := round(to_ground, 5):
        yield f"ground: {{conductance: {number(to_ground)} kW/K, temperature: {ground:.2f} degC}}"
    if scale > 1e-3:
        yield f"gains: {{series: {flow(gains)}, scale: {number(scale)}, offset: {steady}}}"
    else:
        yield f"gains: {steady}"


def _curve(knots: Array, values: Array, unit: str = "") -> str:
    if len(knots) == 1:
        return f"{number(values[0])}{unit}"
    points = (f"{x + 0:g} degC: {number(y)}{unit}" for x, y in zip(knots, values, strict=True))
    return "{" + ", ".join(points) + "}"


def _week(hours: Week) -> str:
    entries = []
    for windows, run in groupby(range(7), hours.days.__getitem__):
        names = [DAYS[day] for day in run]
        entries += [f"{'-'.join(dict.fromkeys((names[0], names[-1])))}: {w}" for w in windows]
    return "{" + ", ".join(entries) + "}"


@styled()
def power_figure(fit: PowerFit, system: UnitSystem = "si") -> Figure:
    degrees = shown_unit("degC", system)
    log, hours = fit.log, fit.tested[: 24 * _DAYS_SHOWN]
    shown = np.arange(hours[0, 0], hours[-1, -1] + 1).reshape(-1, hours.shape[1])
    times = pd.to_datetime(log.clock[shown[:, 0]], unit="s").to_numpy()

    def hourly(values: Array) -> Array:
        return np.asarray(np.where(log.whole, values, np.nan)[shown].mean(axis=1))

    figure = Figure(figsize=(11, 7), layout="constrained")
    power, indoor = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    power.fill_between(times, hourly(log.electricity), color="#dddddd", label="Logged")
    for nodes in (None, fit.nodes):
        label = f"{_FORECASTS[nodes]}: {number(fit.power_error(nodes))} kW off"
        power.plot(times, hourly(fit.power(nodes)), color=COLOURS[nodes], label=label)
    power.set_title("The plant's electricity on days that were not fitted", loc="left")
    power.set(ylabel="Hourly mean (kW)", ylim=(0, None))
    power.legend(frameon=False, ncols=3, loc="upper center", bbox_to_anchor=(0.5, 0))
    indoor.plot(times, degrees(hourly(log.indoor)), color="black")
    indoor.set(ylabel=f"Indoors ({degrees})", xlabel="The building's clock")
    mark_dates(indoor, dt.UTC)
    return figure
