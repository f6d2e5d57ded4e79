"""Holds a spec's links to its assets and series. It needs no library of any protocol."""

from collections.abc import Callable, Iterator
from functools import cache, partial

from dr_compiler.problems import did_you_mean
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.equipment.assets import Asset, Mistakes
from dr_compiler.spec.equipment.visits import VisitingAsset
from dr_compiler.spec.loading.tree import KeyPath
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in
from dr_compiler.spec.sections.links.equipment import LIMITS, EquipmentLink, Use
from dr_compiler.spec.sections.links.ocpp import check_ocpp
from dr_compiler.spec.sections.links.sunspec import sunspec_mistakes
from dr_compiler.spec.sections.series import FileSeries

_OPENADR = ("links", "openadr")


def link_checks(spec: Spec) -> Iterator[Callable[[], Mistakes]]:
    """One for each part, so that an invalid part hides no other's mistakes."""
    assets = cache(lambda: {x.label: x.asset for x in spec.declared()})
    yield partial(_openadr, spec)
    yield partial(check_ocpp, spec)
    yield partial(_given_twice, spec)
    yield partial(_within, ("links", "modbus"), partial(_sunspec, spec))
    for driver, link in spec.links.equipment().items():
        checks = [partial(_site_points, spec, link), partial(_written, link)]
        checks += [partial(link.mistakes)]
        checks += [partial(_series, spec, link, name) for name in link.series]
        checks += [partial(_asset, spec, link, label, assets) for label in link.assets]
        yield from (partial(_within, ("links", driver), check) for check in checks)


def readable(asset: Asset) -> dict[str, Dimension]:
    """The keys of an asset in a state, with what they measure."""
    own = {each.key: each.dimension for each in asset.state_readings().values() if each.dimension}
    return {"power": Dimension.POWER} | own if asset.start() or asset.is_solar else {}


def _within(link: KeyPath, check: Callable[[], Mistakes]) -> Mistakes:
    return (((*link, *keys), cause, fix) for keys, cause, fix in check())


def _openadr(spec: Spec) -> Mistakes:
    if (openadr := spec.links.openadr) is None:
        return
    is_plain = not openadr.url.startswith("https") and openadr.messages == "plain"
    for key in ("certificate", "key", "authority", "vtn_certificate"):
        if getattr(openadr, key) is not None:
            if not (path := spec.file_at(*_OPENADR, key)).is_file():
                yield (*_OPENADR, key), f"There is no file {path}.", "Correct the path."
            elif key != "vtn_certificate" and is_plain:
                yield (*_OPENADR, key), f"`{key}` is not used without TLS.", "Write https in `url`."
    if openadr.margin >= spec.grid.limit:
        yield (*_OPENADR, "margin"), "`margin` is not below `grid.limit`.", "Lower it."


def _sunspec(spec: Spec) -> Mistakes:
    if spec.links.modbus is not None:
        yield from sunspec_mistakes(spec.links.modbus, {x.label: x.asset for x in spec.declared()})


def _given_twice(spec: Spec) -> Mistakes:
    first: dict[KeyPath, str] = {}
    for driver, link in spec.links.equipment().items():
        # The zones of one temperature stand in one list, and so in one link.
        for keys in dict.fromkeys(use.keys[:4] for use in (*link.inputs(), *link.outputs())):
            if (other := first.setdefault(keys, driver)) != driver:
                cause = f"`{'.'.join(map(str, keys))}` is given under `links.{other}` too."
                yield ("links", driver, *keys), cause, "Keep one of the two."


def _site_points(spec: Spec, link: EquipmentLink) -> Mistakes:
    for key in ("meter", *LIMITS):
        if (point := getattr(link, key)) is not None:
            yield from _fits(spec, link, Use((key,), point, None, key), Dimension.POWER)


def _series(spec: Spec, link: EquipmentLink, name: str) -> Mistakes:
    keys, uses = ("series", name), {ref.series: ref for _, ref in series_in(spec)}
    if name not in spec.series:
        fix = did_you_mean(name, spec.series, "series") or "Add it under `series`."
        yield keys, f"There is no series named '{name}'.", fix
    elif not isinstance(series := spec.series[name], FileSeries) or series.known:
        cause = f"'{name}' is no measured history, so no readings can extend it."
        yield keys, cause, "Name a series that has a `file` and is not `known`."
    elif name not in uses:
        yield keys, f"Nothing uses the series '{name}'.", "Use it, or remove this point."
    else:
        use = Use(keys, link.series[name], None, name)
        yield from _fits(spec, link, use, uses[name].dimension.per_hour)


def _asset(
    spec: Spec, link: EquipmentLink, label: str, declared: Callable[[], dict[str, Asset]]
) -> Mistakes:
    keys, assets = ("assets", label), declared()
    if (asset := assets.get(label)) is None:
        yield keys, f"There is no asset '{label}'.", did_you_mean(label, assets, "assets")
        return
    if isinstance(asset, VisitingAsset):
        fix = "Link its chargers under `links.ocpp`, or report its vehicles with `PUT /v1/state`."
        yield keys, f"'{label}' comes and goes, and so has no points of its own.", fix
        return
    points = link.assets[label]
    commands = {name: order.dimension for name, order in asset.orders(True, {}).items()}
    for way, known, what in (("read", readable(asset), "reading"), ("write", commands, "command")):
        for key, given in getattr(points, way).items():
            if key not in known:
                instead = "Link its series under `series`." if way == "read" else "Remove `write`."
                fix = did_you_mean(key, known, f"{what}s") or instead
                yield (*keys, way, key), f"'{label}' has no {what} '{key}'.", fix
            elif isinstance(given, tuple) and known[key] is not Dimension.TEMPERATURE:
                yield (*keys, way, key), "Only a temperature can have several points.", "Give one."
        for use in points.uses(label, way):
            if use.name in known:
                yield from _fits(spec, link, use, known[use.name])
    if points.write:
        yield from _sees_what_it_commands(spec, label, asset)


def _sees_what_it_commands(spec: Spec, label: str, asset: Asset) -> Mistakes:
    """Over any link."""
    links = spec.links.equipment().values()
    read = {key for link in links if label in link.assets for key in link.assets[label].read}
    for reading in asset.state_readings().values():
        felt = reading.measured and reading.dimension in (Dimension.TEMPERATURE, Dimension.FRACTION)
        if felt and reading.key not in read:
            cause = f"drc commands '{label}' only while it can read its `{reading.key}`."
            yield ("assets", label, "write"), cause, "Add that point under `read`."


def _fits(spec: Spec, link: EquipmentLink, use: Use, wanted: Dimension) -> Mistakes:
    keys, point = use.keys, use.point
    if point.device is None and len(link.devices) > 1:
        fix = f"Add `device`. {did_you_mean('', link.devices, 'devices')}"
        yield keys, "There are several devices, and this point names none.", fix
    elif link.device_of(point) not in link.devices:
        fix = did_you_mean(str(point.device), link.devices, "devices")
        yield (*keys, "device"), f"There is no device '{point.device}'.", fix
    found = units.parse_unit(point.unit, spec.currency).dimension
    if (found.per_hour if use.is_rate else found) is not wanted:
        unit = wanted.example(spec.currency).partition(" ")[2]
        cause = f"This point must hold {wanted.noun}, and '{point.unit}' is {found.noun}."
        yield (*keys, "unit"), cause, f"Write a unit such as {unit}."


def _written(link: EquipmentLink) -> Mistakes:
    seen: dict[tuple[str, str], KeyPath] = {}
    for keys, point, *_ in (*link.outputs(), *link.heartbeats()):
        name = link.device_of(point)
        device = link.devices[name].location if name in link.devices else name
        if (first := seen.setdefault((device, point.location), keys)) != keys:
            cause = f"{point.location} is written for `{'.'.join(map(str, first))}` too."
            yield keys, cause, "Give each a point of its own."
