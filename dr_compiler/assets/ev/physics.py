import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.assets.ev.spec import Ev
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.physics.replay import Excess, Replay, audits, charge_excesses, outside
from dr_compiler.physics.switching import with_switching
from dr_compiler.site.plan import Controls, Rank
from dr_compiler.site.site import Fleet
from dr_compiler.spec.equipment.visits import Stay

_NO_KWH = 1e-3


@audits("ev")
def replay_vehicles(fleet: Fleet[Ev], controls: Controls, fed: Array) -> Replay:
    charge, discharge, timeline = controls["charge"], controls["discharge"], fleet.site.timeline
    into = timeline.step * charge * fleet.each(lambda x: x.efficiency)
    out = timeline.step * discharge / fleet.each(lambda x: x.efficiency_out)

    soc, felt, capacity, brought = np.full((4, *fleet.shape), np.nan)
    share, short, shortfall = np.zeros((3, *fleet.shape))
    arrives = np.zeros(fleet.shape, bool)
    for a, vehicle in enumerate(fleet):
        for s, stay in ((s, stay) for s, stays in enumerate(vehicle.stays) for stay in stays):
            steps, shares = parked(stay, timeline)
            cells, leaving = (s, steps, a), (s, steps[-1], a)
            share[cells], capacity[cells], arrives[s, steps[0], a] = shares, stay.capacity, True
            soc[cells] = stay.initial + np.cumsum(into[cells] - out[cells]) / stay.capacity
            brought[cells] = stay.initial
            rest_of_day = np.searchsorted(timeline.day, timeline.day[steps[-1]], side="right")
            felt[s, steps[-1] : rest_of_day, a] = soc[leaving]
            felt[cells] = soc[cells]
            short[leaving] = stay.capacity * (stay.target - soc[leaving])
            shortfall[leaving] = stay.capacity * (stay.wanted - stay.target)

    low, high = fleet.each(lambda x: x.soc)
    most_in, most_out = fleet.each(lambda x: (x.charge_power, x.discharge_power))
    taper = fleet.at(lambda x: x.taper, np.nan_to_num(soc - (into - out) / capacity))
    # On a site that runs, what a driver brings above the limit is theirs, and no breach.
    keeps = timeline.open_ended & (into < _NO_KWH)
    top: Array = np.fmax(high, keeps * brought)
    below_floor = capacity * (fleet.each(lambda x: x.discharge_floor) - soc)
    wear_in, wear_out = fleet.each(lambda x: (x.degradation, x.wear_out))
    replay = Replay(
        charge - discharge,
        faults={
            "charge within its rating and stay": outside(charge, 0, share * most_in),
            "charge within its taper": charge - share * most_in * taper,
            "discharge within its rating and stay": outside(discharge, 0, share * most_out),
            "never charging and discharging at once": np.minimum(charge, discharge),
            "energy within its capacity": np.nan_to_num(capacity * outside(soc, 0, 1)),
            "no discharge below the driver's floor": np.minimum(out, np.nan_to_num(below_floor)),
        },
        excesses=[
            *charge_excesses(soc, capacity, low, top),
            Excess(Rank.TARGET, "leaves with too low a state of charge", short),
        ],
        costs={"degradation": wear_in * into + wear_out * out},
        state=soc,
        state_unit="share",
        limits=(low, high),
        felt=felt,
        states={"soc": soc},
        shortfall=shortfall,
    )
    return with_switching(replay, fleet, charge, share, capacity * (high - soc), arrives)


def parked(stay: Stay, timeline: Timeline) -> tuple[np.ndarray, Array]:
    """The steps of a stay, and the share of each for which the vehicle is there."""
    arrival, departure = stay.arrival / timeline.step, stay.departure / timeline.step

    def shares(steps: np.ndarray) -> Array:
        return np.asarray(np.minimum(steps + 1, departure) - np.maximum(steps, arrival))

    near = np.arange(int(max(arrival, 0)), int(min(departure + 1, len(timeline))))
    if not len(steps := near[shares(near) > 1e-9]):
        steps = np.array([min(int(arrival + 1e-9), len(timeline) - 1)])
    return steps, shares(steps).clip(min=0)
