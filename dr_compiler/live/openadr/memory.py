"""What drc must still know of its utility after a restart, beside the events themselves."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import BaseModel, PositiveInt, ValidationError

from dr_compiler.data.events import Event
from dr_compiler.live.attention import log
from dr_compiler.spec.sections.links.openadr import Openadr


class Registration(BaseModel, frozen=True):
    id: str
    ven_id: str


class Mark(BaseModel, frozen=True):
    """Of the latest modification of an event. Times are in seconds."""

    modification: int
    until: float
    """The latest end of any of its modifications."""
    cancelled: bool = False
    priority: int = 0
    delay: float = 0
    """Of this site's randomised start."""


class Subscription(BaseModel, frozen=True):
    """A request for reports of usage. Times are in seconds."""

    readings: tuple[str, ...]
    seconds: PositiveInt
    """Of each interval."""
    every: int
    """Between reports. Zero for a single one, at the `end`."""
    sent: int
    """The instant until which it is answered."""
    end: int | None


class Memory(BaseModel):
    version: Literal[1] = 1
    owner: tuple[str, str, str | None]
    """It holds only for this server's address, and this name and ID of the site."""
    registration: Registration | None = None
    marks: dict[str, Mark] = {}
    subscriptions: dict[str, Subscription] = {}

    @classmethod
    def of(cls, stored: object, openadr: Openadr, events: Sequence[Event]) -> Self:
        """Where nothing of it is stored, the stored events still say their modifications."""
        owner = openadr.url.rstrip("/"), openadr.ven_name, openadr.ven_id
        if stored is not None:
            try:
                memory = cls.model_validate(stored)
                return memory if memory.owner == owner else cls(owner=owner)
            except ValidationError:
                log.warning("utility: drc cannot read what it stored of its registration.")
        marks = {x.id: Mark(modification=x.modification, until=x.end) for x in events if x.spans}
        return cls(owner=owner, marks=marks)
