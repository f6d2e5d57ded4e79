"""Whether an event or a signal is meant for the whole of this site."""

from collections.abc import Sequence

from pydantic.alias_generators import to_snake

from dr_compiler.live.openadr.message import Code, Element, Unusable
from dr_compiler.phrases import listed
from dr_compiler.spec.sections.links.openadr import Openadr

_PARTS = ("resource_id", "meter_asset", "end_device_asset")
"""These may name a part of a site, such as its pool pumps. The others name sites."""

Target = tuple[str, str]
"""Its kind, as the spec's key, and its name."""


def program_of(event: Element) -> str:
    return event.text("eventDescriptor/eiMarketContext/marketContext")


def check_program(event: Element, openadr: Openadr) -> None:
    """Raises `Unusable`."""
    followed = (*openadr.market_context, *(x for each in openadr.programs.values() for x in each))
    if openadr.market_context and (program := program_of(event)) not in followed:
        why = f"it is of the program '{program}', which the spec's market_context does not name"
        raise Unusable(why, Code.TARGET_MISMATCH)


def check_targets(owner: Element, noun: str, openadr: Openadr, ven_id: str) -> None:
    """Raises `Unusable`, in which the event or signal is called `noun`.

    By the profile, no target means everyone, and one match among several is enough. But drc can
    only limit a whole site, so each kind of part that is named must have a match too.
    """
    named = [(to_snake(x.name), x.words) for x in owner.all("eiTarget/*") if x.words]
    own = {(kind, name) for kind, names in openadr.targets for name in names} | {("ven_id", ven_id)}
    parts = ([each for each in named if each[0] == kind] for kind in _PARTS)
    for needed in (*parts, named):
        if needed and own.isdisjoint(needed):
            raise Unusable(f"{noun} is for {_described(needed)}", Code.TARGET_MISMATCH)


def _described(targets: Sequence[Target]) -> str:
    if not (others := [f"{kind} '{name}'" for kind, name in targets if kind != "ven_id"]):
        return "another VEN"
    return f"{listed(others)} (if that means this whole site, add it to the spec's targets)"
