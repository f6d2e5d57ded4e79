"""The Department of Energy's reference offices, made all-electric and sized for each climate."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from dr_compiler.emulator import BuildingFiles
from dr_compiler.emulator.idf import Entry, Idf, read_text

# For each: the weather file, the time zone, the first day that is run, and what the plant does.
CLIMATES = {
    "hot": ("Phoenix", "America/Phoenix", dt.date(2025, 7, 14), "cooling"),
    "mixed": ("Sterling", "America/New_York", dt.date(2025, 9, 1), "cooling"),
    "cold": ("Chicago", "America/Chicago", dt.date(2025, 2, 3), "heating"),
    "humid": ("Tampa", "America/New_York", dt.date(2025, 6, 9), "cooling"),
    "high": ("Buckley", "America/Denver", dt.date(2025, 12, 1), "heating"),
    "dry": ("Fresno", "America/Los_Angeles", dt.date(2025, 8, 4), "cooling"),
    "coast": ("Newark", "America/New_York", dt.date(2025, 2, 10), "heating"),
}
FITTED_DAYS, DAYS = 28, 14
_CONCRETE = ["Material", "Slab", "MediumRough", "0.1", "1.311", "2240", "836.8"]


@dataclass(frozen=True)
class Office:
    size: str
    climate: str
    heavy: bool = False
    """Whether 10 cm of concrete stand in the place of its wooden furnishings."""

    def __str__(self) -> str:
        return "-".join([*["heavy"] * self.heavy, self.size, self.climate])

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(CLIMATES[self.climate][1])

    @property
    def mode(self) -> str:
        return CLIMATES[self.climate][3]

    def day(self, number: int) -> dt.date:
        """Counted from the first that is run."""
        return CLIMATES[self.climate][2] + dt.timedelta(number)

    def write(self, folder: Path) -> BuildingFiles:
        names = f"RefBldg{self.size}Office", CLIMATES[self.climate][0]
        shipped = BuildingFiles.named(*map(Path, names))
        conditions = read_text(shipped.weather).splitlines()[1].split(",")
        entries = [
            self._changed(entry, conditions)
            for entry in Idf.read(shipped.idf).entries
            if entry[0] != "RunPeriodControl:SpecialDays"
        ]
        (folder / "office.idf").write_text(str(Idf([*entries, _CONCRETE])), "utf-8")
        return BuildingFiles(folder / "office.idf", shipped.weather)

    def _changed(self, entry: Entry, conditions: list[str]) -> Entry:
        if entry[0] == "Coil:Heating:Fuel":
            return ["Coil:Heating:Electric", *entry[1:3], "1", *entry[5:9]]
        if entry[0] == "SizingPeriod:DesignDay":
            return _design_day(entry, conditions)
        if self.heavy and entry[:2] == ["Construction", "InteriorFurnishings"]:
            return [*entry[:2], _CONCRETE[1]]
        return [field.replace("Coil:Heating:Fuel", "Coil:Heating:Electric") for field in entry]


def _design_day(entry: Entry, conditions: list[str]) -> Entry:
    """At the 99.6 % and 0.4 % conditions in the weather file's header."""
    day = list(entry)
    if day[4] == "WinterDesignDay":
        day[5] = day[10] = conditions[conditions.index("Heating") + 2]
    else:
        day[6], day[5], day[10] = conditions[conditions.index("Cooling") + 2 :][:3]
    return day
