"""Business as usual: each asset follows its type's rule, with no optimiser."""

from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import CONTROLLERS
from dr_compiler.control.local.orders import Orders
from dr_compiler.control.local.simulator import Simulator
from dr_compiler.control.mpc.thermostats import setting_for_band
from dr_compiler.physics import Outcome, replay_plan
from dr_compiler.site.site import Site


def rule_commands(site: Site) -> Orders:
    """No set points, and each thermostat at the cheapest setting that gives full comfort."""
    bands = {m.label: CONTROLLERS[m.spec.type].rule_band(site, m) for m in site.members}
    held = {label: band for label, band in bands.items() if band is not None}
    members = (member for member in site.members if member.label in held)
    return Orders(held, thermostats={m.label: setting_for_band(m, held[m.label]) for m in members})


def run_by_rules(site: Site, bid: Array | None = None, orders: Orders | None = None) -> Outcome:
    """With no `bid`, the site bids its mean import."""
    plant = Simulator(site)
    if orders:
        plant.run(orders, len(site.timeline))
    else:
        plant.run_rules(rule_commands(site))
    if bid is not None or (bidding := site.spec.bidding) is None:
        return plant.outcome(bid)
    unsettled = plant.outcome(np.zeros(len(site.timeline)))
    block, grid = site.timeline.blocks(bidding.block), site.spec.grid
    mean = np.bincount(block, site.probability @ unsettled.net_import) / np.bincount(block)
    return replay_plan(
        site, replace(unsettled.plan, bid=mean[block].clip(-grid.most_sold, grid.limit))
    )
