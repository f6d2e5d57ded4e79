"""The whole spec."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    field_validator,
)

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.shown_units import UnitSystem
from dr_compiler.spec.equipment.assets import AnyAsset, Asset, Declared
from dr_compiler.spec.loading.source import Overrides, Source
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.angles import Latitude, Longitude
from dr_compiler.spec.quantities.dates import Holidays, PlannedDay, Zone
from dr_compiler.spec.quantities.spans import Spans
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import (
    Area,
    ComfortCurve,
    Context,
    Duration,
    KeyPath,
    Measure,
    Schema,
    Share,
    Varying,
    VaryingHeat,
    VaryingShare,
    VaryingTemperature,
    Weight,
    Window,
    Written,
    series_in,
)
from dr_compiler.spec.quantities.week import Hours
from dr_compiler.spec.sections.buses import Bus
from dr_compiler.spec.sections.circuits import Charger, Circuit
from dr_compiler.spec.sections.finance import Finance
from dr_compiler.spec.sections.links import Links
from dr_compiler.spec.sections.network import Network
from dr_compiler.spec.sections.prices import Gas
from dr_compiler.spec.sections.series import Series
from dr_compiler.spec.sections.sources import SeriesSource
from dr_compiler.spec.sections.study import Study
from dr_compiler.spec.sections.uncertainty import Uncertainty
from dr_compiler.streams.carbon.spec import Carbon
from dr_compiler.streams.events.spec import DemandResponseEvent
from dr_compiler.streams.market.spec import DayAhead, Market
from dr_compiler.streams.programs.spec import DemandResponseProgram
from dr_compiler.streams.tariff.spec import Tariff

Rating = Annotated[float, Measure(Dimension.POWER, positive=True)]


def _step(hours: float) -> float:
    minutes = round(60 * min(hours, 48))
    if not minutes or not math.isclose(minutes, 60 * hours, rel_tol=1e-3) or 24 * 60 % minutes:
        raise ValueError(
            f"{60 * hours:g} min is not a whole number of minutes that divides the day. "
            "Write a step such as 5 min, 15 min or 1 h."
        )
    return minutes / 60


def _currency(text: str) -> str:
    if not re.fullmatch("[A-Z]{3}", text):
        code = units.currency_meant(text)
        fix = f"Did you mean '{code}'?" if code else "Write one such as USD or EUR."
        raise ValueError(f"'{text}' is not a three-letter currency code. {fix}")
    return text


class Horizon(Schema):
    """The time that is planned."""

    day: PlannedDay | None = None
    """The first day, in the spec's time zone. It has 23 or 25 hours when the clocks change. A
    command that is given its days, such as `drc bill`, does without it."""
    step: Annotated[Duration, AfterValidator(_step)] = 0.25
    """The length of a step: whole minutes that divide the day."""
    days: Annotated[int, Field(ge=1, le=7, strict=True)] = 1
    """How many days are bid and reported."""
    look_ahead: Annotated[float, Measure(Dimension.DURATION, 0, 168)] = 0.0
    """How much further the plan looks, so that it leaves no costs to the day after."""


class Location(Schema):
    """Where the site is."""

    latitude: Latitude
    """Negative south of the equator."""
    longitude: Longitude
    """Negative west of Greenwich."""


class Weather(Schema):
    """The weather at the site."""

    temperature: VaryingTemperature | None = None
    """The outdoor temperature."""
    irradiance: Annotated[Varying, Measure(Dimension.IRRADIANCE, 0, varies=True)] | None = None
    """The global horizontal irradiance."""
    dew_point: VaryingTemperature | None = None
    """That of the outdoor air, for a zone's `drying_power`."""


class Grid(Schema):
    """The site's connection."""

    limit: Rating
    """The most that it can import. Without `export_limit`, also the most that it can export."""
    demand_response: VaryingShare = 1.0
    """The share of the limit that the operator allows."""
    export_limit: VaryingHeat | None = None
    """The most that it may export. With it, `limit` and `demand_response` bind imports alone."""
    ramp_cost: Annotated[float, Measure(Dimension.POWER_PRICE, 0)] = 0.0
    """The price of each kW by which the net import changes from one step to the next. It enters
    the objective, and no bill."""
    outages: Spans = ()
    """The times in which it neither imports nor exports. Plans know them, and a backtest learns of
    each only while it lasts."""

    @property
    def most_sold(self) -> float:
        """The most that a bid may sell."""
        return self.export_limit if isinstance(self.export_limit, float) else self.limit


class Backup(Schema):
    """What the site must be ready for, if the grid fails."""

    duration: Annotated[float, Measure(Dimension.DURATION, 0, 336, positive=True)]
    """For how long it could carry its `critical` loads from the end of each step, on its storage,
    generators and sun."""


class Comfort(Schema):
    """When comfort counts, and how it is measured."""

    hours: Hours = Window()
    """When people are on site, but for buildings with `hours` of their own."""
    curves: dict[str, ComfortCurve] = Field(default_factory=dict)
    """Each maps a temperature or a state of charge to a level from 0 to 1."""


def _comfort_price(value: object, info: ValidationInfo) -> object:
    if value in ("unified", "ignored"):
        return value
    currency = Context.of(info).currency
    if not units.looks_like_quantity(value):
        raise ValueError(f"write `unified`, `ignored` or a price such as 2 {currency}/h.")
    if (price := units.parse(value, Dimension.HOURLY_PRICE, currency)) < 0:
        raise ValueError(f"{value} must be at least zero.")
    return price


class Risk(Schema):
    """Blends the expected cost with the mean cost of the worst scenarios."""

    cvar: Annotated[float, Measure(Dimension.FRACTION, 0, 0.999)]
    """The confidence level: at 90 %, the worst tenth counts."""
    weight: Share
    """The share of the worst scenarios' mean in the blend."""

    @property
    def blend(self) -> float:
        """`weight`, short of 1, so that the other scenarios still run as cheaply as they can."""
        return min(self.weight, 1 - 1e-5)


class Objective(Schema):
    """What the plan minimises: expected cost plus the comfort price times discomfort."""

    comfort: Annotated[
        Literal["unified", "ignored"] | float,
        PlainValidator(_comfort_price),
        Written("`unified`, `ignored` or a price such as `2 USD/h`"),
    ] = "unified"
    """The price of an hour of discomfort. `unified` sets it to `base_power` times 1 per kWh."""
    base_power: Rating | None = None
    """For `unified`. By default `grid.limit`."""
    risk: Risk | None = None
    """Guards against dear scenarios."""


class Building(Schema):
    """A building and its assets."""

    occupants: Weight | None = None
    """How many people use it. It sets the default weight of vehicles' comfort."""
    floor_area: Area | None = None
    """Its floor area."""
    hours: Hours | None = None
    """Its own comfort hours, in place of `comfort.hours`. A shipped preset's gains follow them."""
    assets: dict[str, AnyAsset] = Field(default_factory=dict)
    """Its assets by name."""


class Spec(Schema):
    """A campus and the day to plan for it."""

    version: Literal[1]
    """The version of the spec's format."""
    name: str | None = None
    """The report's title."""
    timezone: Zone
    """The site's time zone, such as `America/Los_Angeles`."""
    location: Location | None = None
    """Where the site is, for panels that have a `tilt` and for the weather's feed."""
    currency: Annotated[str, AfterValidator(_currency)] = "USD"
    """The three-letter code of the currency that all prices are in."""
    units: UnitSystem = "si"
    """With `us`, reports and the service's page show °F, tons, kBtu, therms and pounds. JSON and
    CSV files keep their units, and the spec may use any."""
    horizon: Horizon = Field(default_factory=Horizon)
    """The time that is planned."""
    holidays: Holidays | None = None
    """Days that follow a week's `holiday`, or else its Sunday. A tariff has its own."""
    series: dict[str, Series] = Field(default_factory=dict)
    """Values that vary in time, by name."""
    scenarios: Uncertainty | None = None
    """The possible tomorrows. Without it there is one: the planned day's own data."""
    weather: Weather = Field(default_factory=Weather)
    """The weather at the site."""
    grid: Grid
    """The site's connection."""
    backup: Backup | None = None
    """What it must be ready for, if the grid fails."""
    market: Market | None = None
    """The market in which the site bids. A spec needs this, a tariff, or both."""
    tariff: Tariff | None = None
    """The utility's rates."""
    events: dict[str, DemandResponseEvent] = Field(default_factory=dict)
    """The utility's demand response events, by name."""
    programs: dict[str, DemandResponseProgram] = Field(default_factory=dict)
    """The demand response programs that pay the site, by name."""
    gas: Gas | None = None
    """The gas supply."""
    carbon: Carbon | None = None
    """The CO2 of the energy that the site buys, and its price."""
    comfort: Comfort = Field(default_factory=Comfort)
    """When comfort counts, and how it is measured."""
    objective: Objective = Field(default_factory=Objective)
    """What the plan minimises."""
    finance: Finance | None = None
    """The terms on which `drc size` judges an investment."""
    buses: dict[str, Bus] = Field(default_factory=dict)
    """The loops of hot or chilled water, by name."""
    buildings: dict[str, Building] = Field(default_factory=dict)
    """The buildings by name."""
    assets: dict[str, AnyAsset] = Field(default_factory=dict)
    """Assets that belong to no building, by name."""
    network: Network | None = None
    """The voltage of the circuits, so that their impedances count."""
    circuits: dict[str, Circuit] = Field(default_factory=dict)
    """Parts of the site with power limits of their own, by name."""
    chargers: dict[str, Charger] = Field(default_factory=dict)
    """Power limits that vehicles share, by name."""
    study: Study = Field(default_factory=Study)
    """What `drc study` adds on request."""
    links: Links = Field(default_factory=Links)
    """The equipment and the utility's server, for `drc serve`."""

    _source: Source = PrivateAttr(default_factory=Source)

    @field_validator("links")
    @classmethod
    def _for_its_assets(cls, links: Links, info: ValidationInfo) -> Links:
        holders = {key: info.data.get(key, {}) for key in ("buildings", "assets")}
        return links.for_assets(cls.model_construct(**holders).declared())

    @property
    def files(self) -> tuple[Path, ...]:
        """The main file, then those that it includes."""
        return self._source.files

    @property
    def fingerprint(self) -> str:
        """A hash of the content, with includes, presets and overrides. No `study` or `links`."""
        return self._source.fingerprint

    def place(self, *keys: str | int) -> Place:
        """Where the value at those keys was written, or else its nearest parent."""
        return self._source.tree.nearest(*keys)[0].place

    def value_at(self, keys: KeyPath) -> object:
        """None where a section on the way is left out."""
        value: object = self
        for key in keys:
            value = getattr(value, str(key), None)
        return value

    def file_at(self, *keys: str | int) -> Path:
        """The path, or the glob, at those keys, seen from the file that holds it."""
        return self._source.file_at(keys)

    def with_overrides(self, overrides: Overrides, at: Place | None = None) -> "Spec":
        """The spec as loaded, with these overrides too. `at` gets the blame for their errors."""
        from dr_compiler.spec.loading.loader import build  # The loader imports this module.

        return build(self._source, overrides, at, [])

    def declared(self, *, absent: bool = False) -> Iterator[Declared[Asset]]:
        """Every asset, those of the buildings first. With `absent`, also those of size zero."""
        holders: list[tuple[str | None, Building | Spec]] = [*self.buildings.items()]
        for building, holder in (*holders, (None, self)):
            for name, asset in holder.assets.items():
                if absent or not asset.is_absent:
                    yield Declared(building, name, asset)

    def sunshine(self) -> dict[str, float | None]:
        """The series that are zero at night. One that is taken for a share has the kW of 100 %."""
        found: dict[str, float | None] = {
            ref.series: None for _, ref in series_in(self.weather.irradiance)
        }
        for each in self.declared(absent=True):
            found.update(each.asset.sunshine())
        return found | {forecast: found[x] for x, forecast in self.forecasts.items() if x in found}

    def comfort_hours(self, building: str | None) -> Hours:
        """When comfort counts in a building, or for the assets that belong to none."""
        own = None if building is None else self.buildings[building].hours
        return own or self.comfort.hours

    @property
    def planned_day(self) -> dt.date:
        """Raises `InputError` if the spec names none."""
        if self.horizon.day is None:
            cause = "`horizon.day` is missing, and this command plans a day."
            fix = "Add it, as in `horizon: {day: tomorrow}`, or pass --set horizon.day=tomorrow."
            raise InputError(Problem(self.place("horizon"), cause, fix))
        return self.horizon.day

    @property
    def bidding(self) -> DayAhead | None:
        """The terms on which the site commits a bid before it knows its scenario, if it does."""
        return self.market.day_ahead if self.market else None

    @property
    def real_time_price(self) -> Varying | None:
        """At which the import's deviation from the bid is settled."""
        return self.market.real_time.price if self.market else None

    @property
    def has_critical_loads(self) -> bool:
        return any(each.asset.is_critical for each in self.declared())

    @property
    def keeps_energy(self) -> bool:
        """Whether any storage may have to hold energy back for an outage."""
        return self.backup is not None or any(each.asset.has_reserve for each in self.declared())

    @property
    def billing_day(self) -> int:
        return self.tariff.billing_day if self.tariff else 1

    @property
    def forecasts(self) -> dict[str, str]:
        """For each series that names a forecast, that forecast."""
        named = {name: getattr(series, "forecast", None) for name, series in self.series.items()}
        return {name: forecast for name, forecast in named.items() if forecast is not None}

    @property
    def sources(self) -> dict[str, SeriesSource]:
        """For each series that has a feed, its source."""
        named = {name: getattr(series, "source", None) for name, series in self.series.items()}
        return {name: source for name, source in named.items() if source is not None}

    @property
    def archived_forecasts(self) -> list[str]:
        """The series whose feeds keep each day as it stood when its market closed."""
        return [
            name
            for name, source in self.sources.items()
            if source.is_forecast(
                named=name in self.forecasts.values(),
                known=getattr(self.series[name], "known", False),
            )
        ]

    def with_comfort(self, comfort: Literal["unified", "ignored"] | float) -> "Spec":
        objective = self.objective.model_copy(update={"comfort": comfort})
        return self.model_copy(update={"objective": objective})

    @property
    def comfort_price(self) -> float:
        """What an hour of discomfort costs in the objective."""
        comfort = self.objective.comfort
        if comfort == "unified":
            return self.objective.base_power or self.grid.limit
        return 0.0 if comfort == "ignored" else comfort
