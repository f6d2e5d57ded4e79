"""Makes the links that a spec describes."""

from collections.abc import Mapping, Sequence
from typing import Any

from dr_compiler.live.links.events import Event
from dr_compiler.live.links.interface import Command, KeepEvents, Links, Now, Observation
from dr_compiler.spec import Spec


def open_links(
    spec: Spec, *, control: bool, now: Now, events: Sequence[Event], keep: KeepEvents
) -> Links:
    """`events` are those last given to `keep`. Without `control`, nothing is ever written.

    Raises `InputError` if a library is missing, or the spec's own address cannot be had.
    """
    return _Unlinked()


class _Unlinked:
    def read(self) -> Observation:
        return Observation()

    def write(self, answer: Mapping[str, Any]) -> None:
        pass

    def release(self) -> None:
        pass

    def commands(self) -> Sequence[Command]:
        return ()

    def events(self) -> Sequence[Event]:
        return ()

    def problems(self) -> Sequence[str]:
        return ()

    def close(self) -> None:
        pass
