"""Holds a simulated site's limits as meters in its wiring see them, with kvar, losses and volts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dr_compiler.arrays import Array
from dr_compiler.control.local.controller import Sacrifice
from dr_compiler.control.local.limiter import Direction, Limit, Limiter
from dr_compiler.control.local.orders import Orders
from dr_compiler.physics.power_flow import CollapseError, Flow, PowerFlow
from dr_compiler.site.circuits import carrying
from dr_compiler.site.network import feeder_of
from dr_compiler.site.site import Site

_ROUNDS = 30
_DAMPING = 0.75
"""Each round sheds this share of what a linear network would need, lest it overshoot."""
_SETTLED_KW = 1e-6


class NetworkLimiter:
    """It turns the limits into ones on the assets' kW, round by round, until the AC flow holds."""

    def __init__(self, site: Site, limiter: Limiter) -> None:
        self._site, self._limiter, self._feeder = site, limiter, feeder_of(site)
        self._flow = PowerFlow(self._feeder)
        specs = {member.label: member.spec for member in site.members}
        self._ratio = np.array([specs[label].kvar_per_kw for label in limiter.labels])
        rating = np.array([specs[label].inverter_kva for label in limiter.labels])
        self._rating = np.where(np.isfinite(rating), rating, 0)
        shape = len(self._feeder.circuits), len(limiter.labels)
        self._carries = carrying(self._feeder.circuits, limiter.labels).reshape(shape).T
        self.reactive = {
            label: np.zeros(site.shape)
            for label in np.compress(self._rating, limiter.labels).tolist()
        }
        """The kvar that each inverter has drawn, by scenario and time."""

    def hold(self, t: int, limits: Sequence[Limit], orders: Orders) -> None:
        self._limiter.hold(t, limits)
        if not self._limiter.labels:
            return
        power = self._limiter.power(t)
        for _ in range(_ROUNDS):
            flow = self._flow_of(power + 1j * (self._ratio * power + self._kvar(t, power, orders)))
            tighter = [
                *self._loadings(t, flow, orders.limits_import),
                *self._voltages(flow, orders.limits_import),
                *self._at_the_meter(t, flow, power, limits),
            ]
            self._limiter.hold(t, [*(x for x in limits if x.members is not None), *tighter])
            before, power = power, self._limiter.power(t)
            if np.abs(power - before).max() <= _SETTLED_KW:
                break
        for label, kvar in zip(self._limiter.labels, self._kvar(t, power, orders).T, strict=True):
            if label in self.reactive:
                self.reactive[label][:, t] = kvar

    def _flow_of(self, power: np.ndarray) -> Flow:
        """Where the voltage would collapse, a linear flow tells what to shed."""
        drawn, feeder = power @ self._carries, self._feeder
        try:
            return self._flow.solve(drawn)
        except CollapseError:
            return Flow(
                drawn, 0 * drawn, drawn, feeder.supply - (drawn @ feeder.drop.conj().T).real
            )

    def _kvar(self, t: int, power: Array, orders: Orders) -> Array:
        """An inverter follows its command within the headroom of its power. By rule it is idle."""
        given = (orders.reactive.get(label) for label in self._limiter.labels)
        commanded = np.nan_to_num([0.0 if each is None else each[t] for each in given])
        headroom = np.sqrt((self._rating**2 - power**2).clip(min=0))
        return commanded.clip(-headroom, headroom)

    def _loadings(self, t: int, flow: Flow, managed: bool) -> Iterator[Limit]:
        for c, circuit in enumerate(self._feeder.circuits):
            power, drawn = flow.power[:, c], flow.drawn[:, c].real
            excess = np.abs(power if circuit.in_kva else power.real) - circuit.limit[:, t]
            for way in Direction if excess.max() > _SETTLED_KW else ():
                most = self._less(way * drawn, excess * (way * power.real > 0))
                yield Limit(most, way, circuit.members, plain=not managed)

    def _voltages(self, flow: Flow, managed: bool) -> Iterator[Limit]:
        """Inverters back off from a high voltage by themselves. A low one takes a manager."""
        (low, high), per_kw = self._feeder.limits, self._feeder.drop.real.sum(axis=1)
        for c in np.flatnonzero((self._feeder.impedance != 0) & (per_kw > 0)):
            voltage, members = flow.voltage[:, c], self._feeder.circuits[c].members
            for way, excess in ((Direction.FEED, voltage - high), (Direction.DRAW, low - voltage)):
                if excess.max() > 0 and (managed or way is Direction.FEED):
                    most = self._less(way * flow.drawn[:, c].real, excess / per_kw[c])
                    yield Limit(most, way, members, Sacrifice.TARGET, plain=not managed)

    def _at_the_meter(
        self, t: int, flow: Flow, power: Array, limits: Sequence[Limit]
    ) -> Iterator[Limit]:
        drawn, lost = power.sum(axis=1), flow.losses.real.sum(axis=1)
        for limit in limits:
            if limit.members is None and limit.direction is Direction.DRAW:
                yield replace(limit, most=self._less(drawn, drawn + lost - limit.most[:, t]))

    def _less(self, flowing: Array, excess: Array) -> Array:
        """As a limit for every step, since only the present one is read."""
        most = np.where(excess > 0, flowing - _DAMPING * excess, np.inf)
        return np.broadcast_to(most[:, None], self._site.shape)
