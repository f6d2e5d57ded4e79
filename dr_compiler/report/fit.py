"""What `drc fit` shows: the forecasts' errors, the parameters, the block to paste, a figure."""

import datetime as dt
import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from dr_compiler.phrases import listed
from dr_compiler.report.charts.canvas import styled
from dr_compiler.shown_units import ShownUnit, UnitSystem, shown_unit
from dr_compiler.studies.fit import Fit
from dr_compiler.studies.fit.log import BuildingLog, Steps
from dr_compiler.studies.fit.network import SHIFT, Parameters, heat_loss, heat_to_shift
from dr_compiler.studies.fit.ranges import Confidence, entangled, range_of, ranges

GAINS = "indoor_gains"
"""The name by which the block refers to logged gains."""
_FORECASTS = {3: "Three nodes", 1: "One node", None: "Repeating the previous day"}
COLOURS = {3: "#0072b2", 1: "#e69f00", None: "#999999"}
UNITS = {"capacity": "kWh/K", "conductance": "kW/K", "window_area": "m^2", "gains": "kW"}
_DAYS_SHOWN = 7


def difference(kelvin: float, system: UnitSystem) -> str:
    unit = shown_unit("K", system)
    return f"{unit(kelvin):.2f} {unit}"


def verdict(nodes: int, what: str, own: str, other: str, theirs: str) -> str:
    model = f"The model with {_FORECASTS[nodes].lower()}"
    return textwrap.fill(
        f"{model} predicts {what} with an error of {own}. {other} has {theirs}.", 96
    )


def fit_lines(fit: Fit, system: UnitSystem = "si") -> Iterator[str]:
    log, estimate = fit.log, fit.estimates[fit.nodes]
    fitted, held_out = (fitted_days(log, origins) for origins in (fit.fitted, fit.held_out))
    own, plain = (difference(fit.error(nodes), system) for nodes in (fit.nodes, None))
    yield verdict(fit.nodes, "the next day's indoor temperature", own, _FORECASTS[None], plain)
    yield f"Fitted to {fitted:.1f} days in steps of {60 * log.step:g} min."
    yield ""
    yield f"Error of day-long forecasts on {held_out:.1f} later days (root mean square)"
    for nodes, name in _FORECASTS.items():
        error = difference(fit.error(nodes), system)
        yield f"  {name:28}{error:>8}{'   used below' * (nodes == fit.nodes)}"
    yield ""
    yield f"{'Parameter':34}{'Estimate':20}Likely range"
    for name, found in ranges(estimate).items():
        yield _row(name, found, shown_unit(_unit(name, fit), system))
    yield "The whole building"
    yield _row("steady heat loss", range_of(heat_loss, estimate), shown_unit("kW/K", system))
    degree, heat = shown_unit("K", system), shown_unit("kWh of heat", system)
    by_a_degree = ShownUnit(heat.name, heat.scale / degree.scale)
    yield _row(f"heat to shift 1 {degree} in {SHIFT} h", _storage(fit), by_a_degree)
    yield ""


def fitted_days(log: BuildingLog, origins: Steps) -> float:
    return len(np.unique(log.day_after(origins))) / log.day


def fit_notices(fit: Fit, system: UnitSystem = "si") -> Iterator[str]:
    yield from map(str, fit.log.notices)
    if fit.error(fit.nodes) >= fit.error(None):
        yield (
            "The model forecasts no better than repeating the previous day, so this log does not "
            "show that it can be trusted. Check the columns and their time zone."
        )
    groups = entangled(fit.estimates[fit.nodes])
    for group in groups:
        if len(group) > 1:
            names = listed(group, len(group))
            yield f"The log cannot tell {names} apart: other values of them fit as well."
    if alone := [group[0] for group in groups if len(group) == 1]:
        yield f"The log does not determine {listed(alone, len(alone))}."
    if not _storage(fit).determined:
        yield (
            "The log does not show how much heat the building stores, so do not plan pre-cooling "
            f"or pre-heating with this block. {move_the_set_point(system)}."
        )
    elif groups:
        yield "Use the block whole: a value that is not determined means little by itself."
    if "window_area" not in fit.estimates[fit.nodes].parameters:
        yield "With no sun in the log, its heat is mistaken for gains and for outdoor warmth."


def move_the_set_point(system: UnitSystem) -> str:
    unit = shown_unit("K", system)
    return f"Log days on which the set point moves by {unit(2.0):.0f} {unit} or more"


def _storage(fit: Fit) -> Confidence:
    found = range_of(heat_to_shift, fit.estimates[fit.nodes])
    return Confidence(found.value, 0, np.inf, determined=False) if fit.is_flat else found


def thermal_block(fit: Fit) -> str:
    """YAML for the `thermal` key of an `hvac` asset."""
    return "\n".join(["thermal:", *_entries(fit.estimates[fit.nodes].parameters, fit)])


def _entries(parameters: Parameters, fit: Fit) -> Iterator[str]:
    heading = ""
    for name, value in parameters.items():
        group, _, key = name.rpartition(".")
        if group and group != heading:
            yield f"  {group}:"
        heading = group
        text = f"{number(value)} {_unit(name, fit)}".strip()
        if name == "gains" and fit.log.gains is not None:
            text = f"{{series: {GAINS}, scale: {text}}}"
        yield f"{'    ' if group else '  '}{key}: {text}"


def _unit(name: str, fit: Fit) -> str:
    is_scale = name == "gains" and fit.log.gains is not None
    return "" if is_scale else UNITS.get(name.partition(".")[0], "")


def number(value: float, digits: int = 3) -> str:
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def _row(name: str, found: Confidence, unit: ShownUnit) -> str:
    digits = 3 if found.determined else 2
    span = f"{number(unit(found.low), digits)} to {number(unit(found.high), digits)}"
    if not found.determined:
        span = "not determined" + f" ({span})" * (found.high < 30 * found.value)
    return f"  {name:32}{f'{number(unit(found.value))} {unit}':20}{span}"


@styled()
def fit_figure(fit: Fit, zone: dt.tzinfo, system: UnitSystem = "si") -> Figure:
    figure = Figure(figsize=(10, 8), layout="constrained")
    days, plant, errors = figure.subplots(3, height_ratios=(3, 1, 2))
    plant.sharex(days)
    _draw_days(fit, zone, days, plant, system)
    degree = shown_unit("K", system)
    ahead = fit.log.step * np.arange(1, fit.log.day + 1)
    for nodes, name in _FORECASTS.items():
        label = f"{name}: {difference(fit.error(nodes), system)}"
        errors.plot(ahead, degree(fit.errors_ahead(nodes)), color=COLOURS[nodes], label=label)
    errors.set(xlabel="Hours ahead", ylabel=f"Root mean square error ({degree})", ylim=(0, None))
    errors.set(xlim=(0, 24), xticks=range(0, 25, 3))
    errors.set_title("The error of all such forecasts, one from every step", loc="left")
    errors.legend(frameon=False)
    return figure


def _draw_days(fit: Fit, zone: dt.tzinfo, days: Axes, plant: Axes, system: UnitSystem) -> None:
    degrees, power = shown_unit("degC", system), shown_unit("kW of heat", system)
    log, rows = fit.log, _days_in_turn(fit)
    steps = log.day_after(fit.held_out[rows])
    times = pd.to_datetime(log.starts, unit="s").to_numpy()
    shown = slice(steps.min() - 1, steps.max() + 1)
    logged, heat = (np.where(log.whole, values, np.nan) for values in (log.indoor, log.heat))
    days.plot(times[shown], degrees(logged[shown]), color="black", linewidth=1.8, label="Logged")
    for nodes, name in reversed(_FORECASTS.items()):
        lines = days.plot(
            times[steps].T, degrees(fit.forecasts(nodes)[rows].T), color=COLOURS[nodes]
        )
        lines[0].set_label(name)
    for origin in fit.held_out[rows]:
        days.axvline(times[origin], color="black", linestyle=":", linewidth=0.8)
    days.set_title(
        "Day-long forecasts, from each dotted line, on data that was not fitted", loc="left"
    )
    days.set_ylabel(f"Indoor temperature ({degrees})")
    days.legend(frameon=False, ncols=4, loc="upper center", bbox_to_anchor=(0.5, 0))
    days.tick_params(labelbottom=False)
    plant.fill_between(times[shown], power(heat[shown]), step="post", color="#666666", linewidth=0)
    plant.set(ylabel=f"Heat added ({power})", xlabel=f"Time ({zone})")
    mark_dates(plant, zone)


def mark_dates(axes: Axes, zone: dt.tzinfo) -> None:
    """Each day has its month. The corner would give that of the last tick for all of them."""
    ticks, day, time = AutoDateLocator(tz=zone), "%d %b", "%H:%M"
    labels = ConciseDateFormatter(
        ticks,
        tz=zone,
        formats=["%Y", "%b %Y", day, time, time, time],
        zero_formats=["%Y", "%b %Y", day, day, time, time],
        show_offset=False,
    )
    axes.xaxis.set(major_locator=ticks, major_formatter=labels)


def _days_in_turn(fit: Fit) -> list[int]:
    """The first few held-out forecasts that do not overlap."""
    rows = [0]
    last = fit.held_out[0] + (_DAYS_SHOWN - 1) * fit.log.day
    for row, origin in enumerate(fit.held_out[fit.held_out <= last]):
        if origin >= fit.held_out[rows[-1]] + fit.log.day:
            rows.append(row)
    return rows
