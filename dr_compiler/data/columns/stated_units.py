"""A column's unit: what the file states, held against what the spec declares."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from dr_compiler.data.columns.publishers import custom_of
from dr_compiler.data.flow import flow
from dr_compiler.data.table import Integers, Table, plain, quoted
from dr_compiler.data.times.names import spaced
from dr_compiler.problems import InputError, Notice, Place, Problem
from dr_compiler.spec.quantities.units import (
    CO2,
    HUNDREDTHS,
    Dimension,
    Unit,
    currency_meant,
    parse_unit,
)

_PREFIXES = {"": "", "k": "k", "kilo": "k", "m": "M", "mega": "M", "g": "G", "giga": "G"}
_ELECTRIC = (
    r"(?:(?P<prefix>kilo|mega|giga|[kmg](?! )|k(?= wh)) ?)?(?:w|watts?)"
    r"(?P<hours>[- ·⋅.*]?(?:hours?|hrs?|h))?(?:(?<=wh)e)?"
)
_CODES = "usd|eur|euro|gbp|aud|cad|nzd|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|jpy|inr|sgd|mxn|brl|zar"
_CENTS = "|".join(re.escape(name) for name in HUNDREDTHS if name != "GBp")
_MONEY = rf"(?P<money>[$€£¥₹]|{_CODES}|(?P<cent>c€|[¢c]|ct|cents?|{_CENTS}))"
_EDGES = r"(?<![^\W_])(?:{})(?![^\W_]|/)"
_PRICE = re.compile(_EDGES.format(rf"{_MONEY}(?: ?/ ?|[ _]per[ _]|_){_ELECTRIC}"), re.IGNORECASE)
_CARBON = re.compile(
    _EDGES.format(rf"(?P<mass>k?g|t|lb)s?(?:{CO2})?(?: ?/ ?|[ _]per[ _]){_ELECTRIC}"), re.IGNORECASE
)
_SUN = re.compile(_EDGES.format(rf"{_ELECTRIC}(?: ?/ ?|_per_|_| )?m(?:\^?-?2|²)"), re.IGNORECASE)
# `PV 10 kW` is a rating, but `T1 kWh` a register.
_POWER = re.compile(r"(?i)(?<!/)(?<!per[ _])(?:(?<!\d )|(?<=[a-z]\d ))" + _EDGES.format(_ELECTRIC))
_DEGREES = re.compile(
    r"(?:[°º]|(?<![a-z])deg(?:rees?)?[ _]?)\s?([cf])(?![a-z])|(c)elsius|(f)ahrenheit"
    r"|[(\[]([cf])[)\]]|temp\w*_([cf])$",
    re.IGNORECASE,
)
_OTHERS = re.compile(r"[(\[](%|therm|(?:k|MM)?Btu(?:/h)?|[kMG]J)s?[)\]]")
_TONS = re.compile(
    r"[(\[](?:TR|RT)(h)?[)\]]|(?i:(?:chw|chill|cool|refrig).*(?<![a-z])tons?([-_ ]?h(?:ou)?r?s?)?"
    r"(?![a-z/]))"
)
"""Other tons are of mass."""
_CYRILLIC = str.maketrans({"к": "k", "М": "M", "В": "W", "т": "", "ч": "h"})
_UNIT_NAMES = (
    *("unit", "units", "uom", "uo m", "unit of measure", "unit of measurement"),
    *("einheit", "masseinheit", "eenheid", "enhet", "unité", "unite", "unidad", "unità"),
)
_UNIT_COLUMN = re.compile(rf"\b({'|'.join(_UNIT_NAMES)})$")
_BARE = re.compile(r"(?i)([km]?(wh|varh)|[km](w|var))$")
_REACTIVE = re.compile(
    r"(?i)(?<![a-z])([km]var(h|s)?|varh|(?<=[(\[])var)(?![a-z])|r[eé]a[ck]ti[vef]|blind(arb|leis|ener)"
)
_VOLUME = re.compile(
    r"(?<=[(\[ _])(?:[NS]?m|ft)\^?[3³](?!\w)|(?<=[(\[])(?:M3|[lL]|gal)(?=[)\]])"
    r"|(?i:(?<![a-z])(?:[chm]cf|cubic|gpm|gallons?|lit(?:re|er)s?)(?![a-z]))"
)


@dataclass(frozen=True)
class Scale:
    """A unit, and its name."""

    text: str
    unit: Unit

    @property
    def is_amount(self) -> bool:
        """Whether values are amounts for their interval, which become rates."""
        return self.unit.dimension.per_hour is not self.unit.dimension


def unit_in(text: str) -> str | None:
    """The unit that a header such as `LBMP ($/MWHr)` or `energy_kwh` names."""
    text = re.sub(r"[кМ]Вт(\W?ч)?", lambda match: match[0].translate(_CYRILLIC), text)
    text = re.sub(r"(?<=[a-z]{2})(?=[kMG]W)|(?<=Wh)(?=[A-Z])", " ", text)
    if match := _PRICE.search(text):
        is_cent = match["cent"] or match["money"] in HUNDREDTHS
        money = "ct" if is_cent else match["money"].upper().replace("EURO", "EUR")
        return f"{money}/{_electric(match)}" if match["hours"] else None
    if match := _CARBON.search(text):
        return f"{match['mass'].lower()}/{_electric(match)}" if match["hours"] else None
    if match := _SUN.search(text):
        return f"{_electric(match)}/m^2"
    if match := _DEGREES.search(text):
        return f"deg{match[match.lastindex or 0].upper()}"
    if (match := _TONS.search(text)) and not re.search(r"(?i)[km]w", text):
        return "TRh" if match[1] or match[2] else "TR"
    for match in reversed(list(_POWER.finditer(text))):
        # A lone W may be the west wing.
        if len(match[0]) > 1 or re.search(r"[(\[]W[)\]]|(?i:power_w)$", text):
            return _electric(match)
    return match[1] if (match := _OTHERS.search(text)) else None


def _electric(match: re.Match[str]) -> str:
    return f"{_PREFIXES[(match['prefix'] or '').lower()]}W{'h' if match['hours'] else ''}"


def stated(table: Table, name: str, rows: Integers | None = None) -> str | None:
    """The unit in a column's header, in a column of units, or in the file's metadata."""
    for pattern, usual in custom_of(table).units.items():
        if re.search(pattern, plain(name)):
            return usual
    if unit := unit_in(table.units.get(name, "")) or unit_in(name):
        return unit
    if (holder := _unit_column(table, name)) is None:
        own = [f"{plain(name)}{gap}unit{s}" for gap in " _-" for s in ("", "s")]
        return unit_in(f"({table.fact(*own, *(() if _is_cost(name) else _UNIT_NAMES))})")
    cells = pd.unique(table[holder] if rows is None else table[holder][rows])
    found = {unit: cell for cell in cells if (unit := unit_in(f"({cell.strip()})"))}
    if len(found) > 1 and rows is not None:
        raise _mixed(table, holder, list(found.values()))
    return next(iter(found), None)


def _is_cost(name: str) -> bool:
    return re.search(r"(?i)cost|kosten|\bid\b", name) is not None


def _unit_column(table: Table, name: str) -> str | None:
    """One that is named so, or that holds nothing but units, whatever its header's language."""
    unnamed = (other for other in table.names if not _UNIT_COLUMN.search(spaced(other)))
    bare = (n for n in unnamed if (cells := table.sample(n, 12)) and all(map(_BARE.match, cells)))
    holder = table.beside(name, _UNIT_COLUMN) or next(bare, None)
    return holder if holder and _is_cost(holder) >= _is_cost(name) else None


def _mixed(table: Table, holder: str, cells: list[str]) -> InputError:
    cause = f"column '{holder}' gives these rows different units: {quoted(cells)}."
    return table.error(cause, f"Choose one: add `where: {flow({holder: cells[0]})}`.")


def no_energy(text: str) -> str | None:
    """What a header or a label says it is, if that only looks like a load."""
    if _REACTIVE.search(text):
        return "reactive, which does no work"
    return "a volume" if _VOLUME.search(text) and not unit_in(text) else None


def refuse_as_load(table: Table, name: str, rows: Integers, labels: list[str]) -> None:
    """Reactive energy and gas by volume are no load, whatever `unit` says."""
    said = [f"{name} {table.units.get(name, '')}", *labels]
    if holder := _unit_column(table, name):
        cells = sorted(pd.unique(table[holder][rows]), key=lambda cell: not unit_in(f"({cell})"))
        said += [f"({cell.strip()})" for cell in cells]
        if unit_in(f"({cells[0]})") and any(no_energy(f"({cell.strip()})") for cell in cells):
            raise _mixed(table, holder, cells)
    elif not unit_in(name) and (fact := table.fact(*_UNIT_NAMES)):
        said.append(f"({fact})")
    for text in said:
        if what := no_energy(text):
            raise table.error(
                f"column '{name}' cannot be a load: by {quoted([text])}, it is {what}.",
                "Choose the column or the rows with real energy. Give gas in kWh or therm, by "
                "the heat content on its bill, and a flow of water as the heat that it carries.",
            )


def dimension_of(unit: str | None) -> Dimension | None:
    """What a unit from `unit_in` measures, once amounts have become rates."""
    return None if unit is None else _in_own_currency(unit).dimension.per_hour


def currency_of(unit: str | None) -> str | None:
    money, slash, _ = (unit or "").partition("/")
    return currency_meant(money) if slash and re.fullmatch(r"[A-Z]{3}|\W", money) else None


def _in_own_currency(unit: str) -> Unit:
    return parse_unit(unit, currency_of(unit) or "USD")


def settle(
    table: Table, name: str, found: str | None, declared: str | None, currency: str, at: Place
) -> tuple[Scale, list[Notice]]:
    """The unit to read a column in. `found` is the one that the file states."""
    about = f"column '{name}' of {table.file} is in {found}"
    try:
        if declared is None and table.fixed_units and found is None:
            raise ValueError("the readings' unit is not one that drc knows. Set `unit`.")
        text = (found or "") if declared is None else declared
        scale = Scale(text, parse_unit(text, currency))
    except ValueError as error:
        raise InputError(Problem(at, f"{about}: {error}" if found else str(error))) from None
    if found is None or declared is None:
        return scale, []
    theirs = _in_own_currency(found)
    comparable = theirs.dimension.per_hour is scale.unit.dimension.per_hour
    if comparable and _same(theirs, scale.unit):
        with suppress(ValueError):  # Another currency than the spec's is no unit here.
            parse_unit(found, currency)
            return scale, []
        text = f"The {about}, and is read as {declared} with no conversion."
    elif comparable and table.fixed_units:
        text = f"The {about}, as its format defines, so `unit: {declared}` is not used."
        scale = Scale(found, theirs)
    elif comparable or table.fixed_units:
        fix = f"Write `unit: {found}`, or correct the file if it is wrong."
        energy = " Energy per interval becomes power by itself." if "Wh" in found[:3] else ""
        raise InputError(Problem(at, f"{about}, but `unit` is {declared}.", fix + energy))
    elif unit_in(name) == name:
        return scale, []  # A column named MW may hold anything.
    else:
        text = f"The {about}, but is read as {declared or 'a plain number'}. Is it the right one?"
    return scale, [Notice(text, at)]


def hints_against(table: Table, name: str, rows: Integers, scale: Scale, at: Place) -> list[Notice]:
    """For a column that states no unit: what else in the file speaks against the declared one."""
    about = f"Column '{name}' of {table.file} is read in {scale.text}"
    if scale.unit.dimension.per_hour is Dimension.POWER and re.search(r"(?i)[km]va(h|\b)", name):
        return [Notice(f"{about}, but its name says apparent power.", at)]
    titles = re.findall(r"\bin \S+", table.title)
    labels = {cell.strip() for cell in table.cells[rows[0]] if re.search(r"[(\[]", cell)}
    said = {unit: text for text in (*titles, *sorted(labels)) if (unit := unit_in(text))}
    rivals = {u: t for u, t in said.items() if dimension_of(u) is scale.unit.dimension.per_hour}
    if rivals and not any(_same(_in_own_currency(unit), scale.unit) for unit in rivals):
        return [Notice(f"{about}, but the file says {quoted(rivals.values())}. Check `unit`.", at)]
    if not rivals and scale.unit.dimension is Dimension.POWER and re.search(r"(?i)energ", name):
        text = f"{about}, but its name says energy. If so, write its unit, such as `unit: kWh`."
        return [Notice(text, at)]
    return []


def _same(one: Unit, other: Unit) -> bool:
    return one.dimension is other.dimension and all(
        math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-12)
        for a, b in ((one.scale, other.scale), (one.offset, other.offset))
    )
