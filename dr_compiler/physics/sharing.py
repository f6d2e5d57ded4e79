"""Lets equal assets share the work, where a solver has given it to a few of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dr_compiler.registry import Parts
from dr_compiler.site.plan import Controls, PlanValues
from dr_compiler.site.site import Fleet, Site

_SHARING: Parts[Callable[[Fleet[Any], Controls], Controls]] = Parts("sharing", lambda _, x: x)
shares = _SHARING.register


def with_work_shared(site: Site, plan: PlanValues) -> PlanValues:
    """An inverter's reactive power is planned for its own real power, so its type is left alone."""
    shared = {
        fleet.kind: _SHARING[fleet.kind](fleet, plan.controls[fleet.kind])
        for fleet in site.fleets()
        if fleet.kind in plan.controls and plan.reactive.keys().isdisjoint(fleet.labels)
    }
    return replace(plan, controls={**plan.controls, **shared})
