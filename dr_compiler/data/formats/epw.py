"""EnergyPlus weather files: hours that end at their stamp, in standard time, of a typical year."""

import numpy as np

from dr_compiler.data.columns.numbers import loosely
from dr_compiler.data.formats.grid import Rows
from dr_compiler.data.table import Table, table_of
from dr_compiler.problems import InputError, Place, Problem

# Each field's position, its unit, the value from which it counts as missing, and other names.
_FIELDS = {
    "temperature": (6, "degC", 99.9, ("dry bulb", "dry bulb temperature", "temp air")),
    "dew_point": (7, "degC", 99.9, ("dew point", "dew point temperature", "temp dew")),
    "relative_humidity": (8, "%", 999, ("relative humidity",)),
    "ghi": (13, "W/m^2", 9999, ("global horizontal radiation", "global horizontal irradiance")),
    "dni": (14, "W/m^2", 9999, ("direct normal radiation", "direct normal irradiance")),
    "dhi": (15, "W/m^2", 9999, ("diffuse horizontal radiation", "diffuse horizontal irradiance")),
}
_WIDTH = 16


def is_epw(rows: Rows) -> bool:
    labels = [row[0].strip().upper() for row in rows.cells[:20] if any(row)]
    return labels[:1] == ["LOCATION"] and "DATA PERIODS" in labels


def table(rows: Rows) -> Table:
    filled = [(line, row) for line, row in zip(rows.lines, rows.cells, strict=True) if any(row)]
    start = 1 + [row[0].strip().upper() for _, row in filled].index("DATA PERIODS")
    for line, row in (filled[0], *filled[start:]):
        if len(row) < (9 if line == filled[0][0] else _WIDTH):
            cause = f"this line of the EPW file has only {len(row)} fields."
            raise InputError(Problem(Place(rows.file, line), cause, "Download the file again."))
    cells = np.array([row[:_WIDTH] for _, row in filled[start:]], dtype=object).reshape(-1, _WIDTH)
    columns = {name: cells[:, index] for index, name in enumerate(("year", "month", "day"))}
    columns["hour ending"] = cells[:, 3]
    if len(set(cells[:, 4])) > 1:
        columns["minute"] = cells[:, 4]
    aliases = {"irradiance": "ghi"}
    for name, (index, _, missing, others) in _FIELDS.items():
        columns[name] = np.where(loosely(cells[:, index]) >= missing, "", cells[:, index])
        aliases |= {other.replace(" ", gap): name for other in others for gap in (" ", "_", "")}
    # PVGIS, which this comment gives away, writes the place's zone above hours in UTC.
    in_utc = any("Irradiance Time Offset" in "".join(row) for _, row in filled[:start])
    return table_of(
        rows.file,
        columns,
        lines=np.array([line for line, _ in filled[start:]], dtype=np.int64),
        facts={"time zone": "0" if in_utc else filled[0][1][8].strip().replace(",", ".")},
        units={name: f"({unit})" for name, (_, unit, _, _) in _FIELDS.items()},
        fixed_units=True,
        aliases=aliases,
        decimal_point=True,
        typical_year=True,
    )
