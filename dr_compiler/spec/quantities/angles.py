"""Angles, which are in degrees wherever they stand."""

import re
from functools import partial
from typing import Annotated

from pydantic import PlainValidator

from dr_compiler.spec.quantities.values import Written


def _degrees(value: object, lowest: float, highest: float, hint: str) -> float:
    found = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*(?:[°º]|deg(?:rees?)?)?\s*", str(value))
    if found is None or not lowest <= float(found[1]) <= highest:
        raise ValueError(f"'{value}' is no angle from {lowest} to {highest} degrees. {hint}")
    return float(found[1])


def _between(lowest: float, highest: float, hint: str) -> PlainValidator:
    return PlainValidator(partial(_degrees, lowest=lowest, highest=highest, hint=hint))


_DEGREES = Written("degrees, such as `30` or `30 deg`")

Latitude = Annotated[float, _between(-90, 90, "Write 37.8, or -33.9 in the south."), _DEGREES]
Longitude = Annotated[float, _between(-180, 180, "Write 4.4, or -122.4 in the west."), _DEGREES]
Tilt = Annotated[float, _between(0, 90, "0 is flat, and 90 upright."), _DEGREES]
Azimuth = Annotated[float, _between(0, 360, "90 is east, 180 south and 270 west."), _DEGREES]
