"""The assets' flows, as they are collected while the model is built."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dr_compiler.model.terms import ASSET, Terms
from dr_compiler.site.buses import SITE_WIDE, incidence
from dr_compiler.site.site import Fleet
from dr_compiler.spec.equipment.assets import Asset


class PortFlow(NamedTuple):
    fleet: Fleet[Asset]
    port: str
    terms: Terms


class OpenInlets(NamedTuple):
    """Those of a type that is built before their feeders. A variable stands for their heat."""

    buses: list[str | None]
    """By asset, with None for one whose inlet is not open."""
    heat: Terms


def drawn(flows: Sequence[PortFlow], buses: Sequence[str | None]) -> Terms:
    """By scenario, time and bus, for buses that do not span the site."""
    total = Terms(0.0)
    for fleet, port, terms in flows:
        if port not in SITE_WIDE and (links := incidence(buses, fleet, port)).any():
            total += (terms + np.zeros(len(fleet))).combine(links, ASSET)
    return total
