"""A utility's demand response events, as OpenADR or a spec gives them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

Effect = Literal["limit", "price", "surcharge", "price_factor"]
"""The most that may be imported, in kW. The price of imports, or an amount on top of it, per kWh.
A factor on that price."""
LONGEST_REDUCTION = 24 * 3600
"""In seconds, of one that is sent."""


@dataclass(frozen=True)
class EventSpan:
    """From when to when an effect holds, in seconds since 1970."""

    start: float
    end: float
    effect: Effect | Literal["reduction"]
    """A `reduction` is from a program's baseline, whose rules say what it pays."""
    value: float
    program: str | None = None
    """The name of that program in the spec. By default the first."""


@dataclass(frozen=True)
class Event:
    id: str
    modification: int
    spans: tuple[EventSpan, ...]
    posted: bool | None = None
    """True if it came over HTTP, so that the utility's list says nothing of it."""

    @property
    def start(self) -> float:
        return min(span.start for span in self.spans)

    @property
    def end(self) -> float:
        return max(span.end for span in self.spans)

    def as_json(self) -> dict[str, Any]:
        return asdict(self, dict_factory=lambda pairs: {k: v for k, v in pairs if v is not None})

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        spans = tuple(EventSpan(**span) for span in stored["spans"])
        return cls(stored["id"], stored["modification"], spans, stored.get("posted"))


@dataclass(frozen=True)
class HourProgress:
    start: int
    end: int
    baseline_kw: float
    import_kw: float | None
    reduction_kw: float | None
    expected_reduction_kw: float | None


@dataclass(frozen=True)
class EventProgress:
    """How a running site does in an event that pays for a reduction. None is not yet known."""

    program: str
    start: int
    end: int
    nomination_kw: float | None
    problem: str | None = None
    """Why it has no baseline."""
    days: tuple[str, ...] = ()
    adjustment: float | None = None
    baseline_kw: float | None = None
    metered_until: int | None = None
    reduction_kw: float | None = None
    earned: float | None = None
    expected_reduction_kw: float | None = None
    expected_earned: float | None = None
    hours: tuple[HourProgress, ...] = ()
