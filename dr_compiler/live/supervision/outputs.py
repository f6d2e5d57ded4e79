"""Makes each output hold a command or nothing, and takes back what does not arrive.

Each pass sets all of them, so a failed release, and what a killed run left, mend themselves.
"""

from collections.abc import Iterator, Mapping

from dr_compiler.live.supervision.faults import Check, Faults
from dr_compiler.live.supervision.field import Field
from dr_compiler.live.supervision.observation import Command
from dr_compiler.live.supervision.points import FieldDevice, FieldPoint, points_of
from dr_compiler.phrases import figure
from dr_compiler.spec import Spec
from dr_compiler.spec.sections.links.equipment import EquipmentLink

Values = Mapping[str | None, Mapping[str, float]]
"""By asset, and under None the site's own. In drc's units."""

_BEATS = 10_000
"""The heartbeat counts from 1 up to this, and starts again."""
_POWERS = ("power", "charge", "discharge", "rate")


class Outputs:
    def __init__(self, spec: Spec, field: Field, faults: Faults, *, control: bool) -> None:
        self.points = points_of(spec, EquipmentLink.outputs)
        self._heartbeats = {x.device: x for x in points_of(spec, lambda x: x.heartbeats())}
        self._field, self._faults, self._control = field, faults, control
        self._due: dict[FieldPoint, float] = {}
        self._barred: set[str | None] = set()
        """Those that have commands, and must not get them."""
        self._beat = 0
        self._unreleased: list[FieldPoint] = []

    async def hold(self, values: Values) -> None:
        self._beat = self._beat % _BEATS + 1
        await self._pass(values)
        # A failed write takes its asset's other points with it, and a failed release its device's.
        while self._control and self._find_failures():
            await self._pass(values)
        powers = [x for x in self._unreleased if x.label and x.use.name in _POWERS]
        await self._field.hold({x: 0.0 for x in powers if self._field.held.get(x)})

    def in_force(self, label: str | None) -> dict[str, float]:
        """Its commands by name, if its devices have all of them and nothing overrules one."""
        own, field = {x: number for x, number in self._due.items() if x.label == label}, self._field
        if all(self._has(x) and x not in field.overruled for x in own):
            return {x.use.name: x.from_device(number) for x, number in own.items()}
        return {}

    def commands(self) -> list[Command]:
        return [
            Command(
                x.use.subject,
                x.name,
                self._due[x] * abs(x.spec.scale) if x in self._due else None,
                x.spec.unit,
                self._has(x) and x.label not in self._barred,
            )
            for x in self.points
        ]

    def problems(self) -> Iterator[str]:
        written = {point.device for point in self.points if self._control}
        for device in sorted(self._field.silent):
            text = self._field.silence(device)
            yield text + " drc cannot release its points until it does." * (device in written)
        yield from self._field.overruled.values()
        yield from self._field.sharing.problems()
        for point in self._unreleased:
            way_out = "The device has no heartbeat, so release that point by hand."
            if point.device in self._heartbeats:
                way_out = "drc has stopped the device's heartbeat, so that its watchdog takes over."
            held = figure(self._field.held.get(point) or 0.0)
            yield f"{point} cannot be released, and still holds {held}. {way_out}"

    async def _pass(self, values: Values) -> None:
        blocked = {point.device for point in self._unreleased}
        barred = {
            x.label for x in self.points if x.device in blocked or self._faults.is_waiting(x.label)
        }
        self._barred = barred & values.keys()
        self._due = {
            x: x.for_device(values[x.label][x.use.name])
            for x in self.points
            if x.label not in barred and x.use.name in values.get(x.label, {})
        }
        commanded = {point.device for point in self._due}
        # They go first, so that a device's watchdog does not undo what follows.
        beats = {x: self._beat_for(x.device, commanded) for x in self._heartbeats.values()}
        await self._field.hold(beats | {point: self._due.get(point) for point in self.points})

    def _beat_for(self, device: FieldDevice, commanded: set[FieldDevice]) -> float | None:
        return float(self._beat) if device in commanded else None

    def _find_failures(self) -> bool:
        """Whether there is a new one."""
        faults, failed = self._field.faults, dict[str | None, str]()
        for point in self._due:
            heartbeat = self._heartbeats.get(point.device, point)
            if point.device not in self._field.silent and (
                why := faults.get(point, faults.get(heartbeat))
            ):
                failed.setdefault(point.label, why)
        for label in {point.label for point in self._due}:
            if label in failed:
                self._faults.found(label, Check.WRITE, failed[label])
            elif all(self._has(point) for point in self._due if point.label == label):
                self._faults.clear(label, Check.WRITE)
        earlier, held = set(self._unreleased), self._field.held
        self._unreleased = [
            x for x in self.points if x not in self._due and held.get(x) is not None
        ]
        return bool(failed or set(self._unreleased) - earlier)

    def _has(self, point: FieldPoint) -> bool:
        is_sound = point not in self._due or point not in self._field.faults
        return self._control and is_sound and self._field.has(point, self._due.get(point))
