"""The memory that a solve needs, and the memory that there is."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.spec.equipment.assets import Asset, ComfortAsset

SETTING = "DRC_MEMORY_GB"
GB = 1e9

# In bytes, from the peak of whole solves. All but the first are for each scenario and step.
_PROGRAM = 0.3 * GB
_CONNECTION, _FIXED, _CONTROLLED, _WITH_COMFORT = 1600, 200, 700, 2200


def bytes_per_step(assets: Iterable[tuple[Asset, int]]) -> int:
    """For one scenario, given each asset with its count."""
    return _CONNECTION + sum(count * _size(asset) for asset, count in assets)


def _size(asset: Asset) -> int:
    if isinstance(asset, ComfortAsset):
        return _WITH_COMFORT
    return _CONTROLLED if asset.takes_orders else _FIXED


def needed(per_scenario: float, scenarios: int) -> float:
    return _PROGRAM + scenarios * per_scenario


def scenarios_that_fit(per_scenario: float, memory: float) -> int:
    """With a fifth to spare, since the estimate is rough."""
    return max(int((0.8 * memory - _PROGRAM) / per_scenario), 0)


def available() -> float:
    """The machine's bytes, or its container's, unless the environment says otherwise."""
    if not (given := os.environ.get(SETTING, "").strip()):
        return min(_limits(), default=math.inf)
    if not re.fullmatch(r"\d+(\.\d+)?", given):
        raise InputError(Problem(Place(SETTING), f"'{given}' is no number.", "Write 64 for 64 GB."))
    return float(given) * GB


def _limits() -> Iterator[float]:
    with suppress(AttributeError, ValueError, OSError):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for path in _cgroup_limits():
        with suppress(OSError, ValueError):
            yield int(path.read_text())


def _cgroup_limits() -> Iterator[Path]:
    """The files in which Linux limits this process, in either version of its control groups."""
    files = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, name = line.split(":", 2)
            if controller in files:
                (tree, file), group = files[controller], PurePosixPath(name.lstrip("/"))
                yield from (Path("/sys/fs/cgroup", tree, x, file) for x in (group, *group.parents))
