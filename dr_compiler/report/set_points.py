"""A dispatch's answer, for a person."""

from collections.abc import Iterator
from typing import Any

from dr_compiler.report.text import lasting, money, number
from dr_compiler.shown_units import UnitSystem, shown_unit


def set_point_lines(answer: dict[str, Any], units: UnitSystem = "si") -> Iterator[str]:
    start = answer["time"][:16].replace("T", " ")
    yield f"Set points for {answer['minutes']} min from {start} ({answer['status']})"
    yield ""
    rows = [
        ("Asset", "Set point", "State after it", "Keep within", "Thermostat"),
        *(set_point_cells(point, units) for point in answer["set_points"]),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    yield ""
    bid = "" if answer["bid_kw"] is None else f", against a bid of {number(answer['bid_kw'], 1)} kW"
    yield f"Expected import: {number(answer['expected_import_kw'], 1)} kW{bid}."
    if answer["peak_limit_kw"] is not None:
        yield f"To hold the month's peak, stay under {number(answer['peak_limit_kw'], 1)} kW."
    if band := _import_band(*answer.get("import_band_kw", (None, None))):
        yield f"Where storage can, let it keep the import {band} kW."
    yield f"Expected cost of the rest: {money(answer['expected_cost'])} {answer['currency']}."
    for asset, what in dict.fromkeys((b["asset"], b["what"]) for b in answer["breaches"]):
        yield f"Attention: in the outlook, {asset} {what}."
    if hours := answer["outlook"].get("backup_hours"):
        yield f"The critical loads would last {lasting(hours[0])} if the grid failed next."
    yield from answer.get("warnings", ())


def _import_band(low: float | None, high: float | None) -> str | None:
    if low is None:
        return None if high is None else f"under {number(high, 1)}"
    if high is None:
        return f"over {number(low, 1)}"
    sides = dict.fromkeys(number(side, 1) for side in (low, high))
    return f"at {' to '.join(sides)}"


def set_point_cells(point: dict[str, Any], units: UnitSystem = "si") -> tuple[str, ...]:
    """Its asset, its set point, the state after it, its band and its thermostat."""
    controls, band = point["controls_kw"], point["keep_within"]
    running = [f"{n} {number(kw, 1)} kW" for n, kw in controls.items() if abs(kw or 0) >= 0.05]
    running += [f"{point['units']} running"] if point.get("units") else []
    idle = "no limit" if None in controls.values() else "on" if point["power_kw"] > 0.05 else "off"
    kvar = point.get("reactive_kvar") or 0
    reactive = f", {'take' if kvar > 0 else 'give'} {number(abs(kvar), 1)} kvar" * (
        abs(kvar) >= 0.05
    )
    unit, degrees = (shown_unit(own, units) for own in (point["state_unit"] or "", "degC"))
    return (
        point["asset"],
        (", ".join(running) or idle) + reactive,
        "" if point["state"] is None else f"{number(unit(point['state']), 1)} {unit}",
        "" if band is None else f"{number(unit(band[0]), 1)} to {number(unit(band[1]), 1)} {unit}",
        ", ".join(
            f"{side} {number(degrees(value), 1)} {degrees}"
            for side, value in (point["thermostat"] or {}).items()
            if value is not None
        ),
    )
