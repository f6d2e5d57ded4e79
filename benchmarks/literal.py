"""The baseline: the paper's model as it is written, relaxed, in HiGHS's interior point solver.

Every vehicle has variables in every step, each comfort level has a variable and a row for each
piece of its curve, and each battery has its switch. It states only what the paper's campus has.
"""

from itertools import pairwise

import numpy as np

from dr_compiler.assets.ev.physics import parked
from dr_compiler.assets.hvac.model import _discretise, _heat_in, _limits
from dr_compiler.assets.pv.physics import available
from dr_compiler.model.builder import ONCE, Builder, Draft, FleetBuilder
from dr_compiler.model.compiler import _by_scenario, _set_objective
from dr_compiler.model.terms import ASSET, TIME, Terms, last, previous


def relaxed_objective(site):
    model = literal_model(site)
    model.solve("highs", io_api="direct", solver="ipx", output_flag=False)
    assert model.termination_condition == "optimal"
    return model.objective.value


def literal_model(site):
    draft, costs, discomfort = Draft(site), [], []
    fleets = {fleet.kind: FleetBuilder(draft, fleet) for fleet in site.fleets()}
    burnt = boilers(fleets["boiler"], costs)
    heating, heat = tanks(fleets["water_heater"], burnt, discomfort)
    sun = fleets["pv"].each(lambda panels: available(site, panels))
    powers = [
        heating,
        zones(fleets["hvac"], discomfort),
        batteries(fleets["battery"], costs),
        vehicles(fleets["ev"], costs, discomfort),
        -fleets["pv"].variable("output", 0, sun),
        Terms(fleets["load"].varying(lambda x: x.power)),
    ]
    b = Builder(draft, "site")
    needed = fleets["heat_load"].varying(lambda x: x.power).sum(ASSET, keepdims=True)
    b.constrain("heat", heat.sum(ASSET) + burnt.sum(ASSET) >= needed, "")
    costs.append(market(b, sum((power.sum(ASSET) for power in powers), Terms(0))))
    _set_objective(b, _by_scenario(b, "cost", costs), _by_scenario(b, "hours", discomfort))
    return draft.formulation.model


def felt(b, state, counts=1.0):
    """The hours of discomfort, for a curve that is concave."""
    curve, level = b.site.curve(b.fleet.members[0]), b.variable("comfort", -np.inf, 1)
    for piece, ((x0, y0), (x1, y1)) in enumerate(pairwise(zip(curve.x, curve.y, strict=True))):
        if y0 != y1:
            b.constrain(f"piece_{piece}", level <= y0 + (y1 - y0) / (x1 - x0) * (state - x0), "")
    weight = np.array([member.weight for member in b.fleet])
    return b.step * b.site.comfort_hours[:, None] * weight * counts * (1 - level)


def boilers(b, costs):
    heat = b.variable("heat", 0, b.each(lambda x: x.max_heat))
    costs.append(b.step * b.values(b.site.spec.gas.price) / b.each(lambda x: x.efficiency) * heat)
    return heat


def tanks(b, from_boilers, discomfort):
    power = b.variable("power", 0, b.each(lambda x: x.max_power))
    temperature = b.variable("temperature", *b.each(lambda x: x.limits))
    heat, capacity = b.each(lambda x: x.heat_ratio) * power, b.each(lambda x: x.mass * 4.186 / 3600)
    rise = temperature - previous(temperature, b.start("temperature"))
    net = heat + from_boilers - b.varying(lambda x: x.draw)
    b.constrain("heat", capacity * rise == b.step * net, "")
    b.constrain("energy", b.step * power.sum(TIME) == b.each(lambda x: x.energy), "", dims=ONCE)
    discomfort.append(felt(b, temperature))
    return power, heat


def zones(b, discomfort):
    power = b.variable("power", 0, b.each(lambda x: x.max_power))
    nodes = {"air": b.variable("air", *_limits(b))}
    nodes |= {wall: b.variable(wall, -np.inf) for wall in ("inner_wall", "outer_wall")}
    before = [previous(temperature, b.start(node)) for node, temperature in nodes.items()]
    carry, gain = b.each(lambda x: _discretise(x.thermal, b.step))
    weather = np.einsum("nma,stma->nsta", gain, b.each(lambda x: _heat_in(b.site, x.thermal)))
    for n, (node, temperature) in enumerate(nodes.items()):
        driven = weather[n] - gain[n, 0] * b.each(lambda x: x.cop) * power
        b.constrain(
            node, temperature == sum((carry[n, m] * before[m] for m in range(3)), driven), ""
        )
    discomfort.append(felt(b, nodes["air"]))
    return power


def batteries(b, costs):
    most_in, most_out, efficiency = b.each(
        lambda x: (x.charge_power, x.discharge_power, x.efficiency)
    )
    charge, discharge = b.variable("charge"), b.variable("discharge")
    charging, soc = b.variable("charging", 0, 1), b.variable("soc", *b.each(lambda x: x.soc))
    b.constrain("charge", charge <= most_in * charging, "")
    b.constrain("discharge", discharge <= most_out * (1 - charging), "")
    into, out = b.step * efficiency * charge, b.step * discharge / efficiency
    stored = b.each(lambda x: x.capacity) * (soc - previous(soc, b.start("soc")))
    b.constrain("energy", stored == into - out, "")
    b.constrain("final", last(soc) == b.start("soc"), "", dims=ONCE)
    costs.append(b.each(lambda x: x.degradation) * (into + out))
    return charge - discharge


def vehicles(b, costs, discomfort):
    share, target = np.zeros(b.fleet.shape), np.zeros(b.fleet.shape)[:, :1]
    for a, vehicle in enumerate(b.fleet):
        for s, stay in ((s, stay) for s, stays in enumerate(vehicle.stays) for stay in stays):
            steps, share[s, steps, a] = parked(stay, b.site.timeline)
            target[s, 0, a] = stay.target
    charge = b.variable("charge", 0, share * b.each(lambda x: x.charge_power))
    soc = b.variable("soc", *b.each(lambda x: x.soc))
    into = b.step * b.each(lambda x: x.efficiency) * charge
    rise = soc - previous(soc, b.each(lambda x: x.initial))
    b.constrain("energy", b.each(lambda x: x.capacity) * rise == into, "")
    b.constrain("departure", last(soc) >= target, "", dims=ONCE)
    costs.append(b.each(lambda x: x.degradation) * into)
    discomfort.append(felt(b, soc, share.cumsum(TIME) > 0))
    return charge


def market(b, net_import):
    terms, limit = b.site.spec.market, b.site.import_limit[..., None]
    buy, sell = (b.variable(n, 0, b.site.spec.grid.limit, dims=("time",)) for n in ("buy", "sell"))
    imported, deviation = b.variable("import", -limit, limit), b.variable("deviation")
    b.constrain("balance", imported == net_import, "")
    b.constrain("above", deviation >= imported - buy + sell, "")
    b.constrain("below", deviation >= buy - sell - imported, "")
    price = b.values(terms.day_ahead.price)
    ahead = price * buy - (price - (1 - terms.day_ahead.sell_ratio) * np.abs(price)) * sell
    settled = b.values(terms.real_time.price) * (imported - buy + sell)
    return b.step * (ahead + settled + b.values(terms.deviation_penalty) * deviation)
