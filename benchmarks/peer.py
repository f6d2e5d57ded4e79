"""The part of the paper's campus that PyPSA can state too, as a PyPSA network.

PyPSA has no bid, no comfort curves and no zones of three nodes. What is left are loads, panels,
batteries, vehicles, tanks and boilers, in every scenario, at the real-time price.
"""

import numpy as np
import pandas as pd

from dr_compiler.assets.ev.physics import parked
from dr_compiler.assets.pv.physics import available


def overrides(spec):
    """Those that cut a spec down to that part."""
    cut = {"objective.comfort": "ignored", "market": None}
    cut["tariff.energy"] = dict.fromkeys(("buy", "sell"), spec.market.real_time.price.series)
    for each in spec.declared():
        key = ".".join(each.path)
        if each.asset.type in ("hvac", "heat_load"):
            cut[key] = None
        elif each.asset.type == "water_heater":
            cut[f"{key}.energy"] = None
    return cut


def pypsa_objective(site):
    import pypsa

    network, parts = pypsa.Network(), {}
    network.set_snapshots(range(len(site.timeline)))
    network.snapshot_weightings = network.snapshot_weightings * site.timeline.step
    for s in range(len(site.scenarios)):
        for kind, name, keys in components(site, s):
            parts.setdefault((kind, tuple(keys)), {})[f"{s} {name}"] = keys
    for (kind, keys), named in sorted(parts.items(), key=lambda part: part[0][0] != "Bus"):
        network.add(kind, list(named), **{key: column(named, key) for key in keys})
    _, condition = network.optimize(io_api="direct", solver_options={"output_flag": False})
    assert condition == "optimal"
    return network.objective


def column(named, key):
    values = {name: keys[key] for name, keys in named.items()}
    return pd.DataFrame(values) if np.ndim(next(iter(values.values()))) else list(values.values())


def components(site, s):
    chance, grid, limit = site.probability[s], f"{s} grid", site.import_limit[s]
    yield "Bus", "grid", {}
    price = chance * site.rates.buy[s]
    yield "Generator", "grid", source(grid, -limit, limit, price)
    for member in site.members:
        x, name, own = member.spec, member.label, f"{s} {member.label}"
        if x.type == "load":
            yield "Load", name, {"bus": grid, "p_set": site.values(x.power)[s]}
        elif x.type == "pv":
            yield "Generator", name, source(grid, 0 * limit, available(site, x)[s], 0 * limit)
        elif x.type == "boiler":
            gas = chance * site.values(site.spec.gas.price)[s] / x.efficiency
            most = np.full_like(limit, x.max_heat)
            yield "Generator", name, source(f"{s} {member.feeds}", 0 * limit, most, gas)
        elif x.type != "ev" or member.stays[s]:
            yield "Bus", name, {}
            yield from STORES[x.type](site, s, member, grid, own)


def source(bus, least, most, price):
    return {"bus": bus, "p_nom": 1, "p_min_pu": least, "p_max_pu": most, "marginal_cost": price}


def link(site, start, end, most, efficiency, wear=0.0):
    keys = {"p_nom": 1, "p_max_pu": most + np.zeros(len(site.timeline)), "efficiency": efficiency}
    return {"bus0": start, "bus1": end, "marginal_cost": wear, **keys}


def store(site, bus, size, start, limits, final):
    low, high = (np.full(len(site.timeline), side, float) for side in limits)
    low[-1], high[-1] = final
    return {"bus": bus, "e_nom": size, "e_initial": size * start, "e_min_pu": low, "e_max_pu": high}


def battery(site, s, member, grid, own):
    x, wear = member.spec, site.probability[s] * member.spec.degradation
    yield "Store", member.label, store(site, own, x.capacity, x.initial, x.soc, [x.initial] * 2)
    charge = link(site, grid, own, x.charge_power, x.efficiency, wear * x.efficiency)
    discharge = link(site, own, grid, x.discharge_power / x.efficiency, x.efficiency, wear)
    yield "Link", f"{member.label} in", charge
    yield "Link", f"{member.label} out", discharge


def vehicle(site, s, member, grid, own):
    x, (stay,), share = member.spec, member.stays[s], np.zeros(len(site.timeline))
    steps, share[steps] = parked(stay, site.timeline)
    wear, final = site.probability[s] * x.degradation * x.efficiency, (stay.target, x.soc[1])
    yield "Store", member.label, store(site, own, x.capacity, x.initial, x.soc, final)
    yield "Link", member.label, link(site, grid, own, share * x.charge_power, x.efficiency, wear)


def tank(site, s, member, grid, own):
    x = member.spec
    yield (
        "Store",
        member.label,
        store(site, own, x.mass * 4.186 / 3600, x.initial, x.limits, x.limits),
    )
    yield "Link", member.label, link(site, grid, own, x.max_power, x.heat_ratio)
    yield "Load", member.label, {"bus": own, "p_set": site.values(x.draw)[s]}


STORES = {"battery": battery, "ev": vehicle, "water_heater": tank}
