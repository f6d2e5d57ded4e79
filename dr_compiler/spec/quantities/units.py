"""Units. Inside drc every quantity is a float in the unit of its `Dimension`."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum
from functools import cache, lru_cache
from typing import Any

from dr_compiler.problems import did_you_mean


class Dimension(Enum):
    """What a value measures: its name in a sentence, drc's own unit, and an example."""

    FRACTION = ("a share", "", "50 %")
    POWER = ("a power", "kW", "10 kW")
    ENERGY = ("an energy", "kWh", "100 kWh")
    TEMPERATURE = ("a temperature", "degC", "24 degC")
    TEMPERATURE_RATE = ("a change of temperature per time", "K/h", "1 K/h")
    DURATION = ("a duration", "h", "15 min")
    RATE = ("a share per time", "1/h", "0.1 %/h")
    MASS = ("a mass", "kg", "2000 kg")
    AREA = ("an area", "m^2", "200 m^2")
    HEAT_CAPACITY = ("a heat capacity", "kWh/K", "40 kWh/K")
    CONDUCTANCE = ("a conductance", "kW/K", "4 kW/K")
    IRRADIANCE = ("an irradiance", "kW/m^2", "800 W/m^2")
    IRRADIATION = ("an energy per area", "kWh/m^2", "800 Wh/m^2")
    MONEY = ("an amount of money", "money", "50 money")
    ENERGY_PRICE = ("a price per energy", "money/kWh", "0.10 money/kWh")
    POWER_PRICE = ("a price per power", "money/kW", "12 money/kW")
    HOURLY_PRICE = ("a price per hour", "money/h", "2 money/h")
    MASS_PRICE = ("a price per mass", "money/kg", "100 money/t")
    CARBON_INTENSITY = ("a mass per energy", "kg/kWh", "400 g/kWh")

    def __init__(self, noun: str, unit: str, example: str) -> None:
        self.noun, self.unit, self._example = noun, unit, example

    def example(self, currency: str = "USD") -> str:
        return self._example.replace("money", currency)

    @property
    def per_hour(self) -> "Dimension":
        """What a series of this dimension holds once amounts per interval have become rates."""
        rates = {Dimension.ENERGY: Dimension.POWER, Dimension.IRRADIATION: Dimension.IRRADIANCE}
        return rates.get(self, self)


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value * scale + offset` in drc's own unit for the dimension."""

    dimension: Dimension
    scale: float = 1.0
    offset: float = 0.0


_KWH_PER_BTU = 1055.056 / 3.6e6

# Starting pint takes longer than all the rest of `drc check`, so it only sees the rarer units.
# A test holds this table to pint's answers.
_COMMON = {dimension.unit: Unit(dimension) for dimension in Dimension} | {
    "%": Unit(Dimension.FRACTION, 0.01),
    "W": Unit(Dimension.POWER, 1e-3),
    "MW": Unit(Dimension.POWER, 1e3),
    "kBtu/h": Unit(Dimension.POWER, 1e3 * _KWH_PER_BTU),
    "MMBtu/h": Unit(Dimension.POWER, 1e6 * _KWH_PER_BTU),
    "TR": Unit(Dimension.POWER, 12e3 * _KWH_PER_BTU),
    "MMBtu": Unit(Dimension.ENERGY, 1e6 * _KWH_PER_BTU),
    "TRh": Unit(Dimension.ENERGY, 12e3 * _KWH_PER_BTU),
    "Wh": Unit(Dimension.ENERGY, 1e-3),
    "MWh": Unit(Dimension.ENERGY, 1e3),
    "degF": Unit(Dimension.TEMPERATURE, 5 / 9, -160 / 9),
    "min": Unit(Dimension.DURATION, 1 / 60),
    "%/h": Unit(Dimension.RATE, 0.01),
    "%/day": Unit(Dimension.RATE, 0.01 / 24),
    "W/K": Unit(Dimension.CONDUCTANCE, 1e-3),
    "W/m^2": Unit(Dimension.IRRADIANCE, 1e-3),
    "Wh/m^2": Unit(Dimension.IRRADIATION, 1e-3),
    "centimoney/kWh": Unit(Dimension.ENERGY_PRICE, 0.01),
    "money/MWh": Unit(Dimension.ENERGY_PRICE, 1e-3),
    "money/therm": Unit(Dimension.ENERGY_PRICE, 1e-5 / _KWH_PER_BTU),
    "money/MMBtu": Unit(Dimension.ENERGY_PRICE, 1e-6 / _KWH_PER_BTU),
    "money/t": Unit(Dimension.MASS_PRICE, 1e-3),
    "g/kWh": Unit(Dimension.CARBON_INTENSITY, 1e-3),
    "kg/MWh": Unit(Dimension.CARBON_INTENSITY, 1e-3),
}

_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN")
_SIGNS = {"$": _DOLLARS, "€": ("EUR",), "£": ("GBP",), "¥": ("JPY", "CNY"), "₹": ("INR",)}
_CENTS = ("c", "ct", "Ct", "cent", "cents", "Cent", "¢")
HUNDREDTHS = {
    **dict.fromkeys(("p", "GBp", "GBX", "pence"), ("GBP",)),
    **dict.fromkeys(("øre", "Øre", "öre", "Öre"), ("NOK", "DKK", "SEK")),
    **{"USc": ("USD",), "EUc": ("EUR",), "ZAc": ("ZAR",), "Rp.": ("CHF",), "Rappen": ("CHF",)},
}
"""Names for a hundredth that only these currencies use."""
CO2 = r"[ _-]?CO[2₂](?:[ _-]?eq?)?"
"""What may follow a mass, as in gCO2eq/kWh."""
_SPELLINGS = (
    (f"(?i)(?<=[a-z]){CO2}", ""),
    (r"[°º˚]\s*([CF])\b", r"deg\1"),
    (r"\bdeg ([CF])\b", r"deg\1"),
    ("℃", "degC"),
    ("℉", "degF"),
    (r"\b(m|ft)(?:2|²|\*\*2)(?!\w)", r"\1^2"),
    (r"\bsq\.? ?(m|ft)\b", r"\1^2"),
    (r"(?i)\bkw(?=h?\b|hrs?\b|p\b)", "kW"),
    (r"\b([kMG]?W)[Hh](?:rs?)?\b", r"\1h"),
    (r"\b([kM]?W)p\b", r"\1"),
    (r"\bMBH\b", "kBtu/h"),
    (r"(?i)\b(mmbtu|dth)\b", "MMBtu"),
    (r"(?i)\bkbtu\b", "kBtu"),
    (r"\bRT\b", "TR"),
    (r"\b(?:TR|RT|[Tt]on)[- ·]?(?:[Hh]|hrs?|hours?)\b", "TRh"),
    (r"\s*/\s*", "/"),
    # A demand charge is always for a month. pint would make it a price per energy.
    (r"/([kM]W)[-/ ]mo(?:nth)?$", r"/\1"),
)
# Units that pint would read otherwise than people mean them, or not at all, and what to write.
_TRAPS = (
    (r"(?i)\bMBtu", "means a thousand Btu to some and a million to others. Write kBtu or MMBtu."),
    (r"\bmWh?\b", "is in milliwatts. Write a capital M for mega."),
    (r"\bmJ\b", "is in millijoules. Write a capital M for mega."),
    (
        r"(?i)(^|/)m(t|tons?|tonnes?)(/|$)",
        "may be a metric ton, a thousandth or a million. Write t or kg.",
    ),
    (r"money/tons?$|^tons?/", "may be in metric or in short tons. Write t or short_ton."),
    (
        r"(?i)(^|/)([cm]cf|scf|ft\^?[3³])(/|$)|/N?m\^?[3³]$|^N?m\^?[3³]/",
        "is by volume. For gas, write its energy in kWh or therm: the bill gives the heat content.",
    ),
    (
        r"(?i)\b[km]?VAr?h?\b",
        "is apparent or reactive. Write real power: kVA times the power factor, in kW.",
    ),
    (
        r"(?i)^(l|lit(re|er)s?|gal(lons?)?|m\^?[3³])$",
        "is a volume. Write the water's mass: 1 kg for each litre, or 3.79 kg for each US gallon.",
    ),
    (
        r"^tons?$",
        "is ambiguous. Write a mass in kg or t, and tons of cooling as TR. Each is 3.517 kW of "
        "heat, and an electric rating is that over the COP.",
    ),
    (r"^kW/(TR|tons?)$", "is the inverse of a COP. Write the COP: 3.517 over the kW per ton."),
)
_FACTOR = r"(?:[^\W\d]+|%)(?:\^-?\d)?"
# pint evaluates arithmetic, so only products of names with small powers may reach it.
_PLAIN_UNIT = re.compile(rf"(?:1|\(?{_FACTOR})(?:[/* ·]\(?{_FACTOR}\)?){{0,6}}")
_QUANTITY = re.compile(
    r"\s*(?P<sign>[-+−]?)(?P<money>[$€£¥₹]?)"
    r"(?P<number>(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)(?P<unit>.*)",
    re.DOTALL,
)
_LARGEST = 1e15
"""Past this a solver takes a number for infinite."""


@lru_cache
def parse_unit(text: str, currency: str = "USD") -> Unit:
    """Raises `ValueError`, with a message for the user, if the text is no unit that drc uses."""
    name = " ".join(text.split())
    for pattern, spelling in _SPELLINGS:
        name = re.sub(pattern, spelling, name)
    name = _with_money(name, currency)
    if name in _COMMON:
        return _COMMON[name]
    for pattern, advice in _TRAPS:
        if re.search(pattern, name):
            raise ValueError(f"'{text}' {advice}")
    if (unit := _from_pint(name)) is None:
        raise ValueError(f"'{text}' is not a unit that drc knows. {_likely(text, currency)}")
    return unit


def parse_quantity(value: object, currency: str = "USD") -> tuple[float, Dimension]:
    """A number with its unit, such as `187 kW`, in drc's own unit for whatever it measures."""
    match = None if isinstance(value, bool) else _QUANTITY.fullmatch(str(value))
    if match is None or not isinstance(value, str | int | float):
        raise ValueError(f"'{value}' is not a number with a unit.")
    if re.match(r",\d", match["unit"]):
        raise ValueError(
            f"'{value}' has a comma in its number. Write a decimal point in place of a "
            "decimal comma, and no thousands separator."
        )
    if re.match(r"[\s'’_.]\d{3}", match["unit"]):
        raise ValueError(f"'{value}' has a thousands separator. Leave it out.")
    unit = parse_unit(match["money"] + match["unit"].strip(), currency)
    number = float(match["sign"].replace("−", "-") + match["number"]) * unit.scale + unit.offset
    if not abs(number) < _LARGEST:
        raise ValueError(f"'{value}' is too large. Write a number of a realistic size.")
    return number, unit.dimension


def parse(value: object, dimension: Dimension, currency: str = "USD") -> float:
    """Like `parse_quantity`, for a value that must be of the given dimension."""
    wanted = f"{dimension.noun}, such as {dimension.example(currency)}"
    if not looks_like_quantity(value):
        shown = f"'{value}'" if isinstance(value, str) else "this"
        raise ValueError(f"{shown} is not {wanted}.")
    number, found = parse_quantity(value, currency)
    if found is dimension:
        return number
    if found is Dimension.FRACTION and str(value).strip()[-1] in "0123456789.":
        unit = dimension.example(currency).partition(" ")[2]
        raise ValueError(f"{value} has no unit. Write {dimension.noun}, such as {value} {unit}.")
    raise ValueError(f"{value} is {found.noun}. Write {wanted}.")


def looks_like_quantity(value: object) -> bool:
    if isinstance(value, str):
        return _QUANTITY.fullmatch(value) is not None
    return isinstance(value, int | float) and not isinstance(value, bool)


def currency_meant(text: str) -> str | None:
    """The code that a currency's sign, or a code in small letters, stands for."""
    text = unicodedata.normalize("NFKC", text).strip(" .")
    code = {"EURO": "EUR"}.get(text.upper(), _SIGNS.get(text, (text.upper(),))[0])
    return code if re.fullmatch("[A-Z]{3}", code) else None


def _with_money(text: str, currency: str) -> str:
    money, slash, per = (part.strip() for part in text.partition("/"))
    if money == currency or currency in _SIGNS.get(money, ()):
        return f"money{slash}{per}"
    if slash and (money in _CENTS or currency in HUNDREDTHS.get(money, ())):
        return f"centimoney{slash}{per}"
    named = _SIGNS | HUNDREDTHS
    is_code = re.fullmatch("[A-Z]{3}", money) and money != "BTU"
    is_known = money in _SIGNS or any(money in codes for codes in named.values())
    if is_known or (slash and (money in named or is_code)):
        code = named.get(money, (money,))[0]
        raise ValueError(
            f"'{text}' is not in the spec's currency, {currency}, and drc converts no money. "
            f"Set `currency: {code}`, or give the price in {currency}."
        )
    return text


def _likely(text: str, currency: str) -> str:
    if text in ("C", "F"):
        return f"Did you mean 'deg{text}'?"
    if text == "m":
        return "Write min for minutes, or m^2 for an area."
    known = [
        name.replace("centimoney", "ct").replace("money", currency) for name in _COMMON if name
    ]
    alike = [name for name in known if ("/" in name) == ("/" in text)]
    return did_you_mean(text, alike, "usual units")


@cache
def _from_pint(name: str) -> Unit | None:
    if not _PLAIN_UNIT.fullmatch(name):
        return None
    try:
        unit = _convert(name.replace("%", "percent"))
    except Exception:  # pint raises many unrelated types
        return None
    # To pint, angles and constants such as pi are plain numbers too.
    is_share = "/" in name or name == "percent"
    return None if unit and unit.dimension is Dimension.FRACTION and not is_share else unit


def _convert(name: str) -> Unit | None:
    registry = _registry()
    units = registry.parse_units(name)
    for dimension in Dimension:
        if units.is_compatible_with(dimension.unit):
            zero, one = (registry.Quantity(x, units).m_as(dimension.unit) for x in (0.0, 1.0))
            return Unit(dimension, one - zero, zero)
    return None


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    thermal = "MMBtu = 1e6 * Btu", "TR = 12e3 * Btu / hour", "TRh = 12e3 * Btu"
    for definition in ("money = [money]", *thermal):
        registry.define(definition)
    return registry
