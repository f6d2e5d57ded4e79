"""A value stream: something that a site pays or earns for its flows, resampled to the horizon."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, cast

from dr_compiler.arrays import Array, Flags
from dr_compiler.data.events import Event, EventProgress
from dr_compiler.data.records import Instants, Measurements
from dr_compiler.data.spans import TimeSpans, read_spans, written_spans
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.problems import InputError
from dr_compiler.registry import all_streams, register_stream
from dr_compiler.site.billing import PeakCharge
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import Remarks
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.spans import Spans, SpansFile
from dr_compiler.spec.quantities.values import KeyPath, values_in

if TYPE_CHECKING:
    from dr_compiler.site.sense import Evidence
    from dr_compiler.site.site import Site

Carried = Mapping[str, Any]
"""The state that streams hand from one day to the next, as JSON. Each has keys of its own."""


class Prices(NamedTuple):
    """Money per kWh, by scenario and time."""

    buy: Array
    sell: Array
    real_time: Array
    """Of an imported kWh that was not bid for."""
    deviation_penalty: Array | float = 0.0


class Tally(NamedTuple):
    """A quantity other than money that a stream adds up."""

    title: str
    unit: str


@dataclass(frozen=True, eq=False)
class StreamInputs:
    timeline: Timeline
    records: Records
    """As they stood when the plan was made."""
    files: Mapping[KeyPath, Any]
    """What the streams' `readers` gave."""
    findings: Findings
    bid_time: int | None = None
    """When the plan is made, if it is one to bid on."""
    is_period: bool = False
    """Whether the horizon is billed in full, month by month. A plan pays only for what it adds."""
    in_hindsight: bool = False
    """Whether the site is what really happened, so that what is published afterwards is known."""
    ahead: Records = field(default_factory=dict)
    """The series that are published ahead of their time, whole: forecasts, and those `known`."""
    repeats: bool = False
    """Whether that period stands for every year, so that it starts from what it leaves behind."""

    @property
    def spec(self) -> Spec:
        return self.findings.spec

    def spans(self, keys: KeyPath, value: Spans) -> TimeSpans:
        """The list of spans under these keys, whole. It is empty if it has a problem."""
        if keys in self.files:
            self.findings.notices += self.files[keys].notices
            return cast(TimeSpans, self.files[keys])
        try:
            return written_spans(self.spec, keys, () if isinstance(value, str) else value)
        except InputError as error:
            self.findings.problems += error.problems
            return written_spans(self.spec, keys, ())


@dataclass(frozen=True, eq=False, kw_only=True)
class Stream(ABC):
    """It keeps nothing by scenario, so it holds for any choice or mean of its site's series."""

    kind: ClassVar[str]
    """A class that states it is registered under it."""
    section: ClassVar[str]
    """The spec's key for it. The names of its variables begin with that."""
    position: ClassVar[int] = 100
    """In the model and on the bill, the lowest come first."""
    parts: ClassVar[Mapping[str, str]] = {}
    """The titles of its parts of the bill, by their names in results."""
    tallies: ClassVar[Mapping[str, Tally]] = {}
    """By their names in results."""
    billed: ClassVar[bool] = True
    """If not, its costs enter the objective and no bill."""
    monthly: ClassVar[bool] = False
    """Whether its costs are a billing month's, which a backtest keeps apart from the days'."""
    wholesale: ClassVar[bool] = False
    """Whether its prices are those of a bid, and so no part of the site's retail `rates`."""
    readers: ClassVar[Mapping[KeyPath, Callable[[Spec], Any]]] = {}
    """By the keys that may name a file. Each gives its content, with the `digest` of it."""
    dated_keys: ClassVar[tuple[KeyPath, ...]] = ()
    """Those whose notices are of one day, so that a backtest lists every day's."""

    peak_charges: tuple[PeakCharge, ...] = ()
    """The peaks that it bills. The site's state holds them, and controllers defend them."""
    peak_names: tuple[str, ...] = ()
    """Of all its charges on peaks, with those that do not apply on the horizon."""

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            register_stream(cls.kind, cls)

    @classmethod
    @abstractmethod
    def of(cls, inputs: StreamInputs) -> Self | None:
        """None if the spec does not have it. Its problems go among the findings."""

    @classmethod
    def under(cls, site: "Site", events: Sequence[Event]) -> "Site":
        """The site, with what this kind of stream makes of events that the utility has sent."""
        return site

    def fitted(self, evidence: "Evidence", inputs: StreamInputs) -> "Site":
        """The evidence's site, with what the stream makes of its assets and scenarios."""
        return evidence.site

    def sense_check(self, evidence: "Evidence") -> Remarks:
        """What is valid but unlikely."""
        yield from ()

    def prices(self, site: "Site") -> Prices | None:
        """What it charges and pays per energy, for controllers that go by a price."""
        return None

    def premium(self, site: "Site") -> Array | float:
        """By time, what an imported kWh is expected to cost beyond its `prices`."""
        return 0.0

    def import_limit(self, site: "Site") -> Array | None:
        """The most kW that it allows, by time."""
        return None

    def islanded(self, site: "Site") -> Flags | bool:
        """The steps in which it cuts the site off from the grid."""
        return False

    @property
    def prices_kvar(self) -> bool:
        return any(charge.unit != "kW" for charge in self.peak_charges)

    @property
    def meters_buildings(self) -> bool:
        """Whether its costs depend on the building in which power flows."""
        return False

    @property
    def joins_months(self) -> bool:
        """Whether one billing month's flows change what another month costs."""
        return False

    @property
    def import_rebate(self) -> float:
        """The most that an imported kWh takes off its costs, apart from its `prices`."""
        return 0.0

    def during(self, steps: slice) -> Self:
        """With its arrays cut to these steps. Its `peak_charges` are cut for it."""
        return self

    def known_at(self, instant: int) -> Self:
        """Without what is announced later."""
        return self

    def unforeseen(self) -> Self:
        """As a run through the past meets it, where the spec records what nobody knew ahead."""
        return self

    def continued(self, carried: Carried) -> Self:
        """From the state that its settlement handed on."""
        return self

    def having_drawn(self, edges: Instants, kw: Array) -> Self:
        """After this net import between these edges, which no file may have."""
        return self

    def metered_by(self, meter: Measurements) -> Self:
        """With the readings of a running site's own meter, in the place of any file's."""
        return self

    def progress(self, site: "Site", now: int, edges: Instants, kw: Array) -> list[EventProgress]:
        """In its events of the day and soon after, if `kw` is the import to come."""
        return []

    def in_hindsight(self, site: "Site", net_import: Array) -> Self:
        """On the terms that a plan with this import would bring about. Itself, if they are its
        own already. A yardstick that knows the future plans again until they are."""
        return self

    def without_bets(self, site: "Site") -> "Site":
        """The site, on terms under which no bid pays better than the import itself."""
        return site


def stream_types() -> list[type[Stream]]:
    return sorted(all_streams().values(), key=lambda each: (each.position, each.kind))


def streams_of(inputs: StreamInputs) -> tuple[Stream, ...]:
    return tuple(filter(None, (each.of(inputs) for each in stream_types())))


def with_events(site: "Site", events: Sequence[Event]) -> "Site":
    for each in stream_types():
        site = each.under(site, events)
    return site


def monthly_cost(by_part: Mapping[str, float]) -> float | None:
    """Of the parts of a bill that are a billing month's. None if it has no such part."""
    parts = {part for each in stream_types() if each.monthly for part in each.parts}
    costs = [cost for part, cost in by_part.items() if part in parts]
    return sum(costs) if costs else None


def tallies_in(figures: Mapping[str, Any], prefix: str = "") -> dict[str, Tally]:
    """The streams' tallies that are among these figures, by their keys there."""
    known = {prefix + name: x for each in stream_types() for name, x in each.tallies.items()}
    return {key: tally for key, tally in known.items() if key in figures}


def stream_files(spec: Spec) -> dict[KeyPath, Path]:
    """The files that the spec names for its streams."""
    return {keys: spec.file_at(*keys) for keys in _readers(spec)}


def read_stream_files(findings: Findings) -> dict[KeyPath, Any]:
    """Those that can be read. The problems of the others go among the findings."""
    files = {}
    for keys, read in _readers(findings.spec).items():
        try:
            files[keys] = read(findings.spec)
        except InputError as error:
            findings.problems += error.problems
    return files


def _readers(spec: Spec) -> dict[KeyPath, Callable[[Spec], Any]]:
    readers = (pair for each in stream_types() for pair in each.readers.items())
    named = {keys: read for keys, read in readers if spec.value_at(keys) is not None}
    return named | {keys: partial(read_spans, keys=keys) for keys, _ in values_in(spec, SpansFile)}
