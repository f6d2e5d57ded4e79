"""The small reference office in Chicago, which comes with EnergyPlus."""

import datetime as dt
import platform
import sys
from importlib.util import find_spec
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from dr_compiler.emulator import BuildingFiles

_NO_WHEEL = platform.machine() == "aarch64" or (sys.platform, platform.machine()) == (
    "darwin",
    "x86_64",
)
needs_energyplus = pytest.mark.skipif(
    _NO_WHEEL and not find_spec("pyenergyplus"), reason="EnergyPlus has no wheel for this machine"
)
NAMES = "RefBldgSmallOffice", "Chicago"


def small_office():
    return BuildingFiles.named(*map(Path, NAMES))


def at(month, day, hour=0, year=2025):
    return dt.datetime(year, month, day, hour, tzinfo=ZoneInfo("America/Chicago"))
