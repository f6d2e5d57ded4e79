"""What a spec's main meter measures besides the one load that has no point of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

from dr_compiler.phrases import listed
from dr_compiler.problems import Notice
from dr_compiler.spec import Spec
from dr_compiler.spec.equipment.assets import Declared
from dr_compiler.spec.equipment.visits import VisitingAsset
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import SeriesRef
from dr_compiler.spec.sections.links.checks import readable
from dr_compiler.spec.sections.series import FileSeries


@dataclass(frozen=True)
class MeterBalance:
    """The meter is the sum of this `load` and the `others`."""

    load: SeriesRef
    others: Sequence[Declared[Any]]

    @classmethod
    def of(cls, spec: Spec) -> Self | None:
        """None unless the meter and all assets but one load are measured."""
        for load, ref in _loads_without_a_point(spec):
            others = _beside(spec, load)
            if has_meter(spec) and all(_is_measured(spec, x) for x in others):
                return cls(ref, others)
        return None


def why_not_derived(spec: Spec, series: str) -> str | None:
    """For the series of a load that has no point, what keeps drc from deriving it."""
    for load in (x for x, ref in _loads_without_a_point(spec) if ref.series == series):
        unmeasured = [x for x in _beside(spec, load) if not _is_measured(spec, x)]
        if beyond := [repr(x.label) for x in unmeasured if not _can_be_linked(x)]:
            return f"drc cannot derive it, since it takes no `power` reading of {listed(beyond)}."
        lacking = list(map(_need, unmeasured))
        if lacking := ["the `meter`"] * (not has_meter(spec)) + lacking:
            return f"drc derives it by itself once links read {listed(lacking)}."
    return None


def counted_twice(spec: Spec) -> Iterator[Notice]:
    """Of each load whose point is the meter's own."""
    for load in spec.declared():
        ref = load.asset.fixed_draw()
        if not isinstance(ref, SeriesRef):
            continue
        for driver in _reading_the_meter(spec, ref.series):
            draws = {x.label: x.asset.fixed_draw() for x in _beside(spec, load)}
            if others := [repr(x) for x in draws if getattr(draws[x], "series", "") != ref.series]:
                text = (
                    f"Series '{ref.series}' reads the main meter's own point, so the power of "
                    f"{listed(others)} counts twice. Remove this point. drc derives a load that "
                    "has none from the meter, once it measures all other assets."
                )
                yield Notice(text, spec.place("links", driver, "series", ref.series))


def _reading_the_meter(spec: Spec, series: str) -> Iterator[str]:
    for driver, link in spec.links.equipment().items():
        if link.meter and series in link.series:
            points = link.meter, link.series[series]
            if len({(link.devices[link.device_of(x)].location, x.location) for x in points}) == 1:
                yield driver


def _loads_without_a_point(spec: Spec) -> Iterator[tuple[Declared[Any], SeriesRef]]:
    for each in spec.declared():
        ref = each.asset.fixed_draw()
        if isinstance(ref, SeriesRef) and ref.dimension is Dimension.POWER and ref.scale:
            series = spec.series[ref.series]
            is_history = isinstance(series, FileSeries) and not (series.known or series.source)
            if is_history and not _is_measured(spec, each):
                yield each, ref


def _beside(spec: Spec, load: Declared[Any]) -> list[Declared[Any]]:
    """All else that the meter measures. A zone that a load `includes` counts with that load."""
    zones = (zone.label for x in spec.declared() for zone in x.asset.included(spec, x))
    within = {load.label, *zones}
    return [x for x in spec.declared() if x.asset.uses_electricity and x.label not in within]


def has_meter(spec: Spec) -> bool:
    return any(link.meter for link in spec.links.equipment().values())


def _is_measured(spec: Spec, each: Declared[Any]) -> bool:
    """A load of constant power needs no point."""
    links, draw = spec.links.equipment().values(), each.asset.fixed_draw()
    if isinstance(draw, SeriesRef):
        return any(draw.series in link.series for link in links)
    if isinstance(each.asset, VisitingAsset):
        return spec.links.ocpp is not None and each.label in spec.links.ocpp.assets
    points = (link.assets[each.label] for link in links if each.label in link.assets)
    return draw is not None or any("power" in x.read for x in points)


def _can_be_linked(each: Declared[Any]) -> bool:
    is_load = each.asset.fixed_draw() is not None
    return is_load or isinstance(each.asset, VisitingAsset) or "power" in readable(each.asset)


def _need(each: Declared[Any]) -> str:
    if isinstance(draw := each.asset.fixed_draw(), SeriesRef):
        return f"the series '{draw.series}' of '{each.label}'"
    what = "chargers" if isinstance(each.asset, VisitingAsset) else "`power`"
    return f"the {what} of '{each.label}'"
