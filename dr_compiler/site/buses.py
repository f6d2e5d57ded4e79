"""The buses that join a site's assets.

An asset gives a flow for each of its ports: the kW that it draws there, negative for what it
delivers. Four buses span the site, and each is its own port. Any other port leads to the bus that
the member's `buses` names for it: one of the spec's, or another member's inlet.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.spec.equipment.assets import BUS as BUS
from dr_compiler.spec.equipment.assets import HEAT_BUS as HEAT_BUS

if TYPE_CHECKING:
    from dr_compiler.site.member import Member
    from dr_compiler.site.site import Fleet, Site

ELECTRICITY = "electricity"
"""The grid connection balances it."""
HEAT = "heat"
"""The heat that is made in a step, and the heat loads. More may be made than they draw."""
SOLAR = "solar"
"""What the panels give, and what may charge only from them. They may give more."""
GAS = "gas"
"""The gas that is burnt. Its supply has no limit."""
SITE_WIDE = ELECTRICITY, HEAT, SOLAR, GAS

FEEDS = "feeds"
"""The port to the inlet of the asset that this one `feeds`. To cool it is to draw heat there."""
INLET = "inlet"
"""The port at which an asset takes all that it is fed."""


def buses_at(fleet: "Fleet[Any]", port: str) -> list[str | None]:
    """The bus that each member's port leads to, or None if it leads nowhere."""
    if port in SITE_WIDE:
        return [port] * len(fleet)
    if port not in fleet.members[0].buses:
        ports = ", ".join(each for each in (*SITE_WIDE, *fleet.members[0].buses) if each != INLET)
        raise LookupError(f"The type '{fleet.kind}' has no port '{port}'. Its ports are: {ports}.")
    return [member.buses[port] for member in fleet]


def incidence(buses: Sequence[str | None], fleet: "Fleet[Any]", port: str) -> Array:
    """By bus and member, 1 where the member's port leads to the bus."""
    ends = buses_at(fleet, port)
    return np.array([[end is not None and end == bus for end in ends] for bus in buses], float)


def named_ports(member: "Member[Any]") -> dict[str, str]:
    """By port, the buses of the spec's `buses` that it joins."""
    return {port: bus for port, bus in member.buses.items() if bus and port not in (FEEDS, INLET)}


def named_buses(site: "Site") -> list[str]:
    """Those of the spec's `buses` that a member joins."""
    joined = {port.bus for member in site.members for port in member.spec.ports().values()}
    return [name for name in site.spec.buses if name in joined]
