"""A series' column and its values, without the codes that stand for none."""

import re

import numpy as np

from dr_compiler.data.columns import numbers, stated_units
from dr_compiler.data.columns.choices import is_aside
from dr_compiler.data.columns.numbers import Numbers, is_numeric
from dr_compiler.data.columns.publishers import custom_of
from dr_compiler.data.columns.stated_units import Scale, no_energy, stated, unit_in
from dr_compiler.data.sources import Setting
from dr_compiler.data.table import Floats, Integers, Table, by_cell, plain, quoted, words
from dr_compiler.data.times.columns import kinds
from dr_compiler.problems import InputError, Notice, Problem
from dr_compiler.spec.quantities.units import Dimension, parse_unit
from dr_compiler.spec.sections.series import FileSeries
from dr_compiler.spec.sections.tables import TableKeys

_CODES = (-9999, -9999.9, -9999.99, -99999, -99999.9, -999999)
# These can be true prices, or true values among others of their size.
_CODES_IF_FAR_OFF = (-99, -99.9, -999, -999.9, -999.99, -6999, -7999, 999.9, 9999, 9999.9, 99999)
_TENTHS = r"([-+][0-9]{4}),(\w)"
_USUAL_WEATHER = {Dimension.TEMPERATURE: "temperature", Dimension.IRRADIANCE: "ghi"}
_NOT_VALUES = {
    *("id", "ptid", "number", "nbr", "nr", "no", "meter", "esiid", "mpan", "mprn", "nmi", "ean"),
    *("account", "channel", "serial", "code", "version", "flag", "quality", "status", "qc"),
    *(
        "duration",
        "seconds",
        "interval",
        "resolution",
        "latitude",
        "longitude",
        "lat",
        "lon",
        "group",
    ),
}
_ROW_NUMBER = re.compile(
    r"column \d+|unnamed.*|index|idx|row|record|line|hours?\b.*|time ?step|seq\w*|#|n"
)
_COST = re.compile(r"(?i)\b(costs?|kosten|coût|amount \(?\$)")


def candidates(table: Table, keys: FileSeries, time: list[str]) -> list[str]:
    """The columns that may hold a series: numbers that are no part of the time and name nothing."""
    taken = time + [name for each in keys.where for name in table.matches(each)]
    numeric = [name for name in table.names if name not in taken and is_numeric(table, name)]
    timeless = [name for name in numeric if name not in kinds(table)] or numeric
    return [name for name in timeless if _is_measured(table, name)] or timeless


def likely(table: Table, names: list[str]) -> list[str]:
    """Of the candidates, those that a file is fetched for: no export, cost or constant."""
    found = [name for name in names if _is_measured(table, name)]
    for unlikely in (
        is_aside,
        _COST.search,
        lambda name: len(table) > 12 and len(set(table[name])) == 1 and not stated(table, name),
    ):
        found = [name for name in found if not unlikely(name)] or found
    return found


def _is_measured(table: Table, name: str) -> bool:
    """Whether numbers are no row numbers, identifiers or codes, nor reactive or a volume."""
    if no_energy(f"{name} {table.units.get(name, '')}"):
        return False
    if unit_in(name):
        return True
    named = words(re.split(r"[(#]", name)[0])
    cells = table.sample(name)
    if _NOT_VALUES & set(named[-1:]) or named[:1] == ["id"]:
        # `Main meter` holds either a meter's number or its readings.
        return named[-1] == "meter" and any(re.search(r"\d[.,]\d*[1-9]|W", c) for c in cells)
    if len(set(cells)) <= len(cells) / 2 and all(re.fullmatch(r'[="]*\d{7,}"?', c) for c in cells):
        return False
    counts = _ROW_NUMBER.fullmatch(plain(name)) and len(table) > 2
    return not (counts and np.mean(abs(np.diff(numbers.loosely(table[name]))) == 1) > 0.9)


def choose(table: Table, keys: FileSeries, time: list[str], setting: Setting) -> str:
    found, at = candidates(table, keys, time), setting.at("column")
    if len(found) > 1 and keys.unit:
        wanted = parse_unit(keys.unit, setting.currency).dimension.per_hour
        dimensions = {n: stated_units.dimension_of(stated_units.stated(table, n)) for n in found}
        fitting = [name for name in found if dimensions[name] is wanted]
        usual = [name for name in fitting if plain(name) == _USUAL_WEATHER.get(wanted)]
        found = usual or (fitting if len(fitting) == 1 else found)
    if not found:
        cause = f"{table.file} has no column of numbers: its columns are {quoted(table.names)}."
        raise InputError(Problem(at, cause, "If they are split wrongly, set `separator`."))
    if len(found) > 1:
        cause = f"{table.file} has several columns of numbers."
        raise InputError(Problem(at, cause, f"Set `column` to one of {quoted(found, 30)}."))
    return found[0]


def in_unit(
    table: Table, name: str, rows: Integers, keys: TableKeys, unit: str | None, setting: Setting
) -> tuple[Floats, Scale, list[Notice]]:
    """The values in the declared `unit`, or else the file's, with NaN where there is none."""
    parsed, at = _read(table, name, rows, keys), setting.at("unit")
    found = unit_in(f"({parsed.unit})") or stated(table, name, rows)
    scale, notices = stated_units.settle(table, name, found, unit, setting.currency, at)
    if found is None:
        notices += stated_units.hints_against(table, name, rows, scale, at)
    values, codes = parsed.values, list[Notice]()
    if keys.missing is None:
        values, codes = _without_codes(table, name, rows, values, scale.unit.dimension)
    return values, scale, [*parsed.notices, *notices, *codes]


def _read(table: Table, name: str, rows: Integers, keys: TableKeys) -> Numbers:
    """The values in these rows, with NaN for the cells that `missing` lists."""
    if custom_of(table).flagged_tenths and re.fullmatch(_TENTHS, table[name][rows[0]]):
        return Numbers(np.array([_tenths(cell) for cell in table[name][rows]]))
    listed = np.zeros(len(rows), dtype=bool)
    if codes := [plain(str(code)) for code in keys.missing or ()]:
        cells = table[name][rows]
        listed = np.isin(numbers.loosely(cells), numbers.loosely(np.array(codes, dtype=object)))
        listed |= by_cell(lambda cell: plain(cell) in codes, cells, bool)
    parsed = numbers.parse(table, name, rows[~listed], keys.decimal)
    values = np.full(len(rows), np.nan)
    values[~listed] = parsed.values
    return Numbers(values, parsed.unit, parsed.notices)


def _tenths(cell: str) -> float:
    """NaN for NOAA's missing value, and for one that it flags as suspect or wrong."""
    sound = re.fullmatch(r"(?!\+9999)([-+][0-9]{4}),[^\W2367]", cell)
    return int(sound[1]) / 10 if sound else np.nan


def _without_codes(
    table: Table, name: str, rows: Integers, values: Floats, dimension: Dimension
) -> tuple[Floats, list[Notice]]:
    """The values with NaN for each of the usual missing-value codes."""
    is_code, ambiguous = np.isin(values, _CODES), np.isin(values, _CODES_IF_FAR_OFF)
    if ambiguous.any() and dimension is not Dimension.ENERGY_PRICE:
        others = values[~is_code & ~ambiguous & ~np.isnan(values)]
        if dimension is Dimension.IRRADIANCE:
            ambiguous &= values != 999.9
        elif dimension is not Dimension.TEMPERATURE:
            ambiguous &= abs(values) > 100
        low, high = others.min(initial=0), others.max(initial=0)
        is_code |= ambiguous & ((values < 2 * low) | (values > 4 * high))
    notices = []
    for code in np.unique(values[is_code]):
        found = rows[values == code]
        more = f", here and in {len(found) - 1:,} more rows" if len(found) > 1 else ""
        text = (
            f"{code:g} in column '{name}' is read as a code for a missing value{more}. "
            "If it is a true value, set `missing: []`."
        )
        notices.append(Notice(text, table.place(found[0])))
    return np.where(is_code, np.nan, values), notices
