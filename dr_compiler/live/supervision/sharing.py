"""Whose the command is, in a point that has no priorities and that any controller may write."""

from collections.abc import Iterator

from dr_compiler.live.supervision.points import FieldPoint

_SAID_FOR = 15
"""The passes within which a second change is no restart of the device, and stays a problem."""


class Sharing:
    """At the start, any command may be one that a killed run left, and so is released once."""

    def __init__(self) -> None:
        self._left: set[FieldPoint] = set()
        self._unconfirmed: set[FieldPoint] = set()
        self._calm: dict[FieldPoint, int] = {}
        """The passes since drc's command was last changed."""
        self._contested: dict[FieldPoint, None] = {}

    def is_left(self, point: FieldPoint) -> bool:
        """Whether drc has handed it back, so that what it holds now is another's."""
        return point in self._left

    def take(self, point: FieldPoint) -> None:
        if point.spec.is_shared:
            self._left.discard(point)
            self._unconfirmed.add(point)

    def confirm(self, point: FieldPoint) -> None:
        self._unconfirmed.discard(point)

    def leave(self, point: FieldPoint) -> None:
        """Not after a write that did not show, since that may yet arrive."""
        if point.spec.is_shared and point not in self._unconfirmed:
            self._left.add(point)

    def note(self, point: FieldPoint, *, kept: bool) -> None:
        """Call it at each pass, with whether the point still holds what drc last saw there."""
        if not point.spec.is_shared:
            return
        calm = self._calm.pop(point, None)
        if not kept:
            self._calm[point] = 0
            if calm is not None:
                self._contested[point] = None
        elif calm is not None and calm < _SAID_FOR:
            self._calm[point] = calm + 1
        else:
            self._contested.pop(point, None)

    def problems(self) -> Iterator[str]:
        for point in self._contested:
            yield (
                f"{point} keeps losing drc's command. Another controller writes it too, "
                "or the device's watchdog is shorter than a poll."
            )


def whose_while_monitoring(point: FieldPoint) -> str:
    if point.spec.is_shared:
        return ", and is not released: another controller commands it, or a killed run left that"
    return " at drc's priority, though drc only monitors"
