"""A BACnet/IP device on loopback. It announces nothing, and its socket cannot broadcast."""

from bacpypes3.basetypes import PriorityValue, Scale
from bacpypes3.local.analog import AnalogInputObject, AnalogValueObject, AnalogValueObjectCmd
from bacpypes3.local.object import Object
from bacpypes3.object import AccumulatorObject

from benchmarks.live_week.background import Background
from dr_compiler.live.drivers.bacnet import application, bound_socket
from dr_compiler.spec.sections.links.bacnet import Endpoint

_KINDS = {"AI": AnalogInputObject, "AV": AnalogValueObjectCmd}


class _Accumulator(Object, AccumulatorObject):
    pass


class Device(Background):
    """`points` map names such as `AI1` to a unit and a value. Each `AV` is commandable, but
    for those that are `plain`."""

    def __init__(self, points: dict[str, tuple[str, float]], plain: tuple[str, ...] = ()) -> None:
        super().__init__()
        self.connected, self.writes = True, 0
        own = bound_socket(Endpoint("127.0.0.1", 0))
        self.address = str(Endpoint(*own.getsockname()))
        self.call(self._start, own, points, plain)

    def _start(self, own, points, plain) -> None:
        self._app, self.objects = application(own, timeout=1), {}
        for name, (unit, value) in points.items():
            kind = AnalogValueObject if name in plain else _KINDS[name[:2]]
            identifier = kind.objectType, int(name[2:])
            self.objects[name] = kind(
                objectIdentifier=identifier, objectName=name, units=unit, presentValue=value
            )
            self._app.add_object(self.objects[name])
        serve = self._app.indication

        async def while_connected(request) -> None:
            if self.connected:
                self.writes += type(request).__name__.startswith("Write")
                await serve(request)

        self._app.indication = while_connected

    def add_accumulator(self, name: str, unit: str, scale: Scale) -> Object:
        def added() -> Object:
            keys = {"objectName": name, "units": unit, "scale": scale, "presentValue": 0}
            self._app.add_object(made := _Accumulator(objectIdentifier=("accumulator", 1), **keys))
            return made

        return self.call(added)

    def show(self, name: str, value: object, attribute: str = "presentValue") -> None:
        self.call(setattr, self.objects[name], attribute, value)

    def present(self, name: str) -> float:
        return float(self.call(getattr, self.objects[name], "presentValue"))

    def held(self, name: str, priority: int) -> float | None:
        slot = self.call(lambda: self.objects[name].priorityArray[priority - 1])
        return None if slot.real is None else float(slot.real)

    def hold(self, name: str, priority: int, value: float | None) -> None:
        slot = PriorityValue(null=()) if value is None else PriorityValue(real=value)
        self.call(self.objects[name].priorityArray.__setitem__, priority - 1, slot)

    def close(self) -> None:
        self.call(self._app.close)
        super().close()
