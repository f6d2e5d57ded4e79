"""One table's part of a series."""

import re
from dataclasses import dataclass, replace

import numpy as np

from dr_compiler.data.columns import choices, quality, rows, stated_units, values
from dr_compiler.data.columns.publishers import custom_of
from dr_compiler.data.columns.stated_units import Scale
from dr_compiler.data.records import HOUR
from dr_compiler.data.sources import Setting
from dr_compiler.data.table import Floats, Integers, Mask, Table, distinct, plain, quoted
from dr_compiler.data.times.names import time_names
from dr_compiler.data.times.timing import Times, Timing, times_of, timing_of
from dr_compiler.data.times.zones import DAY
from dr_compiler.problems import Notice
from dr_compiler.spec.quantities.units import Dimension, parse_unit
from dr_compiler.spec.sections.series import FileSeries


@dataclass(frozen=True)
class Part:
    """Intervals in time order with their values in drc's units. Rows for one time all stay."""

    table: Table
    column: str
    time: list[str]
    scale: Scale
    timing: Timing
    rows: Integers
    starts: Integers
    ends: Integers
    values: Floats
    notices: tuple[Notice, ...]
    register: tuple[int, int] = (0, 0)
    """Parts of different registers add up, and those of one register must agree."""

    def __getitem__(self, keep: Mask) -> "Part":
        fields = ("rows", "starts", "ends", "values")
        return replace(self, **{name: getattr(self, name)[keep] for name in fields})


def read(table: Table, keys: FileSeries, setting: Setting) -> list[Part]:
    """One part, or one for each of the registers that `column` or `where` lists."""
    columns = [table.column(name, "column", setting.at("column")) for name in keys.columns]
    times = times_of(table, keys, setting.zone, setting.at("time"))
    columns = list(dict.fromkeys(columns)) or [values.choose(table, keys, times.columns, setting)]
    registers = rows.registers(table, keys.where, setting.at("where"))
    parts = []
    for index, column in enumerate(columns):
        used, notices = _rows(table, times, column, registers >= 0, keys)
        register = registers[used]
        if not keys.cumulative and _alternate(register, times.first.walls[used]):
            register = np.zeros_like(register)
        for n in np.unique(register):
            part = _part(table, times, column, used[register == n], keys, setting)
            parts.append(replace(part, register=(n, index), notices=(*notices, *part.notices)))
    return parts


def _rows(
    table: Table, times: Times, column: str, chosen: Mask, keys: FileSeries
) -> tuple[Integers, list[Notice]]:
    own = time_names(times.moment)
    used, notices = rows.with_data(table, times.first.valid, chosen, own, column)
    if not len(used):
        raise table.error(f"no row has a time that drc can read in {quoted(own)}.", "Set `time`.")
    if keys.header_line:
        used, left_out = rows.first_block(table, used, times.first.walls, column)
        notices += left_out
    return used, [*notices, *table.notices, *_backward(table, column, keys)]


def _alternate(registers: Integers, walls: Integers) -> bool:
    if not registers.any():
        return True
    apart = sum(len(distinct(walls[registers == each])) for each in np.unique(registers))
    return apart <= 1.01 * len(distinct(walls))


def _part(
    table: Table, times: Times, column: str, used: Integers, keys: FileSeries, setting: Setting
) -> Part:
    chosen_by = [table.column(name, "where") for name in keys.where]
    if parse_unit(keys.unit or "kW", setting.currency).dimension.per_hour is Dimension.POWER:
        labels = [table[name][used[0]] for name in chosen_by]
        stated_units.refuse_as_load(table, column, used, labels)
    found, scale, caveats = values.in_unit(table, column, used, keys, keys.unit, setting)
    found, marks = quality.without_void(table, column, used, found, chosen_by)
    timing = timing_of(table, times, column, used, found, keys, setting.zone, scale.is_amount)
    notices = [*caveats, *marks, *timing.notices, *_daily(table, timing)]
    part = Part(
        table,
        column,
        times.columns,
        scale,
        timing,
        used[timing.kept],
        timing.starts,
        timing.ends,
        found[timing.kept] * scale.unit.scale + scale.unit.offset,
        tuple(notices),
    )
    return _as_rates(part[~np.isnan(part.values)], keys)


def _as_rates(part: Part, keys: FileSeries) -> Part:
    if keys.cumulative and not part.scale.is_amount:
        cause = f"`cumulative` needs an energy, but column '{part.column}' is not read as one."
        raise part.table.error(cause, "Set `unit`, such as kWh.")
    if not part.scale.is_amount:
        return part
    if keys.cumulative:
        part = _differences(part)
    elif keys.cumulative is None and _looks_cumulative(part.values):
        raise part.table.error(
            f"column '{part.column}' only ever rises, like a meter's running total.",
            "Set `cumulative: true` if it is one, or `cumulative: false` if each row is the "
            "energy of its own interval.",
        )
    return replace(part, values=part.values * HOUR / (part.ends - part.starts))


def _looks_cumulative(amounts: Floats) -> bool:
    steps = np.diff(amounts)
    if len(steps) < 12 or steps.min() < 0 or np.mean(steps > 0) < 0.25:
        return False
    # A steady ramp may be made by hand, but a register stands far above its steps.
    return len(np.unique(steps.round(9))) > 3 or amounts[0] > 500 * steps.mean()


def _differences(part: Part) -> Part:
    """Energy between readings. Across a reset, nothing says how much flowed."""
    rivals = part.starts[1:][(np.diff(part.starts) == 0) & (np.diff(part.values) != 0)]
    if choices.mingled(part.table, part.rows) or not choices.are_few(rivals, part.starts):
        return part  # These rows are several series, which merging them reports.
    disputed = np.isin(part.starts, rivals)
    text = "The meter has two totals for this time, so drc uses neither."
    notices = [Notice(text, part.table.place(row)) for row in part.rows[disputed][:1]]
    part = part[~disputed]
    part = part[np.diff(part.starts, prepend=part.starts[:1] - 1) > 0]
    part = part[~_dropouts(part.values)]
    read_at = part.ends if part.timing.stamp == "end" else part.starts
    amounts, paused = np.diff(part.values), part.ends[:-1] != part.starts[1:]
    # Much energy over days without a reading is an outage, which hides each day's shape.
    outage = paused & (np.diff(read_at) > DAY) & (amounts > amounts[~paused].max(initial=0))
    known = (amounts >= 0) & ~outage
    notices += [
        Notice("The meter's total falls here, so this interval counts as missing.", place)
        for place in map(part.table.place, part.rows[1:][amounts < 0][:3])
    ]
    if len(pauses := part.rows[1:][known & paused & (np.diff(read_at) > 2 * HOUR)]):
        text = (
            f"The total pauses for over 2 h before {len(pauses):,} of its readings, first here. "
            "Each pause's energy is spread evenly over it."
        )
        notices.append(Notice(text, part.table.place(pauses[0])))
    between = replace(
        part,
        rows=part.rows[1:],
        starts=read_at[:-1],
        ends=read_at[1:],
        values=amounts,
        notices=(*part.notices, *notices),
    )
    return between[known]


def _dropouts(totals: Floats) -> Mask:
    """Zeros from a meter that gave no answer, after which its total goes on where it was."""
    read = np.flatnonzero(totals)
    following = np.searchsorted(read, np.arange(len(totals)))
    around = np.concatenate([[np.inf], totals[read], [-np.inf]])
    return (totals == 0) & (around[following + 1] >= around[following])


def _daily(table: Table, timing: Timing) -> list[Notice]:
    lengths = timing.ends - timing.starts
    if len(table.names) < 24 or not len(lengths) or lengths.min() < DAY - HOUR:
        return []
    text = (
        "Each row is read as a whole day or more. If the columns are the parts of a day, head "
        "them with their times, or number them from 1."
    )
    return [Notice(text, table.place())]


def _backward(table: Table, column: str, keys: FileSeries) -> list[Notice]:
    custom = custom_of(table)
    if keys.stamp or not custom.backward or not re.search(custom.backward, plain(column)):
        return []
    text = (
        f"{custom.publisher} usually gives '{column}' for the interval that ends at each time. "
        "If so here, set `stamp: end`; `stamp: start` confirms how drc reads it now."
    )
    return [Notice(text, table.place())]
