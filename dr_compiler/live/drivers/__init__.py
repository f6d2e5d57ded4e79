"""A driver reads, writes and releases one point. All else is in `supervision`.

Each is a module with `connect(spec)`, named as its key under `links`.
"""

from contextlib import AbstractContextManager
from importlib import import_module
from typing import Any, NamedTuple, Protocol, runtime_checkable

from dr_compiler.spec import Spec


class Silence(Exception):
    """The device does not answer. A message, if there is one, says why in whole sentences."""


class PointRefused(Exception):
    """The device answers, but the point is of no use. The message continues its name."""


class Unheard(PointRefused):
    """The driver cannot ask the device, and has not been told."""


class NotOffered(PointRefused):
    """The device has no such point, and the spec did not ask for it by name."""


class Heard(NamedTuple):
    """A value that a device has sent by itself. It is one reading, however often it is read."""

    number: float
    at: float
    """By `time.monotonic`."""


class Driver(Protocol):
    """`point` is the spec's. Numbers are the device's own. All may raise those two."""

    async def read(self, device: str, point: Any) -> float | Heard:
        """The value in force, if the device trusts it and states no other unit than the spec."""

    async def commanded(self, device: str, point: Any) -> float | None:
        """The command of drc's that the point holds, whether or not that is in force.

        For a point that `is_shared`, it is any command. Supervision knows whether it is drc's.

        After `Unheard`, the point is written or released anew if drc is in control.
        """

    async def write(self, device: str, point: Any, number: float) -> None: ...

    async def release(self, device: str, point: Any) -> None: ...

    def close(self) -> None: ...


@runtime_checkable
class Batching(Protocol):
    """A driver that reads several points in one request."""

    def one_pass(self, device: str) -> AbstractContextManager[None]:
        """Within it, and only until a write, an answer may serve for several points."""


@runtime_checkable
class Describing(Protocol):
    """A driver that finds points by itself."""

    async def describe(self, device: str) -> list[str]:
        """What it has found, in whole sentences."""


def connect(spec: Spec) -> dict[str, Driver]:
    """Call it in the event loop that uses them. Raises `InputError` or `ModuleNotFoundError`."""
    return {
        name: import_module(f"{__name__}.{name}").connect(spec) for name in spec.links.equipment()
    }
