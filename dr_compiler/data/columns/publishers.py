"""What some publishers' files mean but do not say. Their columns give them away."""

from dataclasses import dataclass, field
from typing import Literal

from dr_compiler.data.table import Table, plain

LOCAL_STANDARD = "local standard time"


@dataclass(frozen=True)
class Custom:
    """A publisher's conventions. The spec's keys override each."""

    publisher: str = ""
    marks: tuple[str, ...] = ()
    """Columns, or names in the metadata, that together only this publisher's files have."""
    zone: str | None = None
    stamp: Literal["start", "end"] | None = None
    units: dict[str, str] = field(default_factory=dict)
    """By a pattern for the column's name."""
    centred: bool = False
    """Hourly rows are stamped at half past, in the middle of their hour."""
    backward: str | None = None
    """A pattern for the columns whose values are for the interval before their stamp."""
    flagged_tenths: bool = False
    """Values are written as `+0123,1`: a number of tenths, and a code for its quality."""


_CUSTOMS = (
    Custom("AEMO", ("settlementdate", "rrp"), "UTC+10:00", "end", {"^rrp$": "AUD/MWh"}),
    Custom("CAISO", ("lmp_type", "xml_data_item", "mw"), units={"^mw$": "USD/MWh"}),
    Custom("DWD", ("stations_id", "mess_datum"), "UTC", backward="_lberg$|^[gd]s_10$"),
    Custom("EIA", ("period", "frequency", "dateformat"), "UTC", backward="^value$"),
    Custom("Enedis", ("horodate", "valeur"), stamp="end"),
    Custom("ENTSO-E", ("datetime", "resolutioncode", "mapcode"), "UTC"),
    Custom("ERA5", ("valid_time", "latitude", "t2m"), "UTC", units={"^t2m$": "K"}),
    Custom("ERCOT", ("settlement point price",), units={"price$": "USD/MWh"}),
    Custom("ERCOT", ("settlementpointprice",), units={"price$": "USD/MWh"}),
    Custom("IESO", ("date", "hour", "hoep"), "UTC-05:00", units={"^hoep$": "CAD/MWh"}),
    Custom("KNMI", ("stn", "yyyymmdd", "hh"), "UTC"),
    Custom(
        "NOAA's hourly data",
        ("station", "date", "tmp", "report_type"),
        "UTC",
        units={"^(tmp|dew)$": "degC"},
        flagged_tenths=True,
    ),
    Custom("NOAA's local data", ("station", "hourlydrybulbtemperature"), LOCAL_STANDARD),
    Custom("NSRDB", ("location id", "local time zone", "minute"), centred=True),
    Custom("Open-Meteo", ("utc_offset_seconds",), backward=r"(radiation|irradiance)(?!_instant)"),
    Custom("PJM", ("datetime_beginning_ept", "pnode_id"), units={"_(da|rt)$": "USD/MWh"}),
    Custom("PVGIS", ("time", "t2m", "ws10m", "h_sun"), "UTC"),
    Custom("TMY3", ("date (mm/dd/yyyy)", "time (hh:mm)", "etr (w/m^2)"), LOCAL_STANDARD, "end"),
)


def custom_of(table: Table) -> Custom:
    present = {*map(plain, table.names), *table.facts}
    return next((custom for custom in _CUSTOMS if present.issuperset(custom.marks)), Custom())
