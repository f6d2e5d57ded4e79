"""Holds a spec's links to its assets and series. It needs no library of any protocol."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from dr_compiler.problems import did_you_mean
from dr_compiler.spec import units
from dr_compiler.spec.assets import Asset, Mistakes
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.links.bacnet import COMMANDABLE, AssetLink, Bacnet, ObjectId, Point
from dr_compiler.spec.series import FileSeries
from dr_compiler.spec.tree import KeyPath
from dr_compiler.spec.units import Dimension
from dr_compiler.spec.values import series_in
from dr_compiler.spec.visits import VisitingAsset

_BACNET, _OPENADR = ("links", "bacnet"), ("links", "openadr")
_LIMITS = ("import_limit", "peak_limit")


def link_checks(spec: Spec) -> Iterator[Callable[[], Mistakes]]:
    """One for each part, so that an invalid part hides no other's mistakes."""
    yield partial(_openadr, spec)
    if (bacnet := spec.links.bacnet) is None:
        return
    yield partial(_site_points, spec, bacnet)
    yield partial(_written, bacnet)
    for name in bacnet.series:
        yield partial(_series, spec, bacnet, name)
    for label in bacnet.assets:
        yield partial(_asset, spec, bacnet, label)


def readable(asset: Asset) -> dict[str, Dimension]:
    """The keys of an asset in a state, with what they measure."""
    own = {each.key: each.dimension for each in asset.state_readings().values() if each.dimension}
    return {"power": Dimension.POWER} | own if asset.start() else {}


def _openadr(spec: Spec) -> Mistakes:
    if (openadr := spec.links.openadr) is None:
        return
    for key in ("certificate", "key", "authority"):
        if getattr(openadr, key) is not None:
            if not (path := spec.file_at(*_OPENADR, key)).is_file():
                yield (*_OPENADR, key), f"There is no file {path}.", "Correct the path."
            elif not openadr.url.startswith("https") and openadr.messages == "plain":
                yield (*_OPENADR, key), f"`{key}` is not used without TLS.", "Write https in `url`."
    if openadr.margin >= spec.grid.limit:
        yield (*_OPENADR, "margin"), "`margin` is not below `grid.limit`.", "Lower it."


def _site_points(spec: Spec, bacnet: Bacnet) -> Mistakes:
    for key in ("meter", *_LIMITS):
        if (point := getattr(bacnet, key)) is not None:
            keys = (*_BACNET, key)
            yield from _fits(spec, bacnet, keys, point, Dimension.POWER, totals=key == "meter")


def _series(spec: Spec, bacnet: Bacnet, name: str) -> Mistakes:
    keys, uses = (*_BACNET, "series", name), {ref.series: ref for _, ref in series_in(spec)}
    if name not in spec.series:
        fix = did_you_mean(name, spec.series, "series") or "Add it under `series`."
        yield keys, f"There is no series named '{name}'.", fix
    elif not isinstance(series := spec.series[name], FileSeries) or series.known:
        cause = f"'{name}' is no measured history, so no readings can extend it."
        yield keys, cause, "Name a series that has a `file` and is not `known`."
    elif name not in uses:
        yield keys, f"Nothing uses the series '{name}'.", "Use it, or remove this point."
    else:
        wanted = uses[name].dimension.per_hour
        yield from _fits(spec, bacnet, keys, bacnet.series[name], wanted, totals=True)


def _asset(spec: Spec, bacnet: Bacnet, label: str) -> Mistakes:
    keys, assets = (*_BACNET, "assets", label), {x.label: x.asset for x in spec.declared()}
    if (asset := assets.get(label)) is None:
        yield keys, f"There is no asset '{label}'.", did_you_mean(label, assets, "assets")
        return
    if isinstance(asset, VisitingAsset):
        fix = "Let the charging system use `PUT /v1/state` and `GET /v1/set-points`."
        yield keys, f"'{label}' comes and goes, and so has no points of its own.", fix
        return
    link = bacnet.assets[label]
    orders = {name: order.dimension for name, order in asset.orders(True, {}).items()}
    for way, known, what in (("read", readable(asset), "reading"), ("write", orders, "order")):
        for key in getattr(link, way).keys() - known.keys():
            instead = "Link its series under `series`." if way == "read" else "Remove `write`."
            fix = did_you_mean(key, known, f"{what}s") or instead
            yield (*keys, way, key), f"'{label}' has no {what} '{key}'.", fix
        yield from _all_fit(spec, bacnet, (*keys, way), getattr(link, way), known)
    yield from _sees_what_it_commands(keys, link, asset)


def _sees_what_it_commands(keys: KeyPath, link: AssetLink, asset: Asset) -> Mistakes:
    for reading in asset.state_readings().values():
        felt = reading.measured and reading.dimension in (Dimension.TEMPERATURE, Dimension.FRACTION)
        if link.write and felt and reading.key not in link.read:
            cause = f"drc commands '{keys[-1]}' only while it can read its `{reading.key}`."
            yield (*keys, "write"), cause, "Add that point under `read`."


def _all_fit(
    spec: Spec,
    bacnet: Bacnet,
    keys: KeyPath,
    given: Mapping[str, Any],
    known: Mapping[str, Dimension],
) -> Mistakes:
    for key, points in given.items():
        if key not in known:
            continue
        if isinstance(points, tuple) and known[key] is not Dimension.TEMPERATURE:
            yield (*keys, key), "Only a temperature can have several points.", "Give one."
        totals = (keys[-1], key) == ("read", "power")
        for at, point in _placed((*keys, key), points):
            yield from _fits(spec, bacnet, at, point, known[key], totals=totals)


def _fits(
    spec: Spec, bacnet: Bacnet, keys: KeyPath, point: Point, wanted: Dimension, *, totals: bool
) -> Mistakes:
    """With `totals`, a meter's running total may stand for its rate."""
    if point.device is None and len(bacnet.devices) > 1:
        fix = f"Add `device`. {did_you_mean('', bacnet.devices, 'devices')}"
        yield keys, "There are several devices, and this point names none.", fix
    elif bacnet.device_of(point) not in bacnet.devices:
        fix = did_you_mean(str(point.device), bacnet.devices, "devices")
        yield (*keys, "device"), f"There is no device '{point.device}'.", fix
    found = units.parse_unit(point.unit, spec.currency).dimension
    if (found.per_hour if totals else found) is not wanted:
        unit = wanted.example(spec.currency).partition(" ")[2]
        cause = f"This point must hold {wanted.noun}, and '{point.unit}' is {found.noun}."
        yield (*keys, "unit"), cause, f"Write a unit such as {unit}."


def _written(bacnet: Bacnet) -> Mistakes:
    seen: dict[tuple[object, ObjectId], KeyPath] = {}
    for keys, device, target in _targets(bacnet):
        if target.type not in COMMANDABLE:
            fix = "Name an analog-value or an analog-output."
            yield keys, f"{target} cannot be written.", fix
        address = bacnet.devices[device].address if device in bacnet.devices else device
        if (first := seen.setdefault((address, target), keys)) != keys:
            cause = f"{target} is written for `{'.'.join(map(str, first[2:]))}` too."
            yield keys, cause, "Give each a point of its own."
    if seen and bacnet.priority is None:
        cause = "Points are written, and `priority` is missing."
        yield _BACNET, cause, "Add one that nothing else on the site uses, such as `priority: 12`."


def _targets(bacnet: Bacnet) -> Iterator[tuple[KeyPath, str, ObjectId]]:
    written: dict[KeyPath, Any] = {(*_BACNET, key): getattr(bacnet, key) for key in _LIMITS}
    for label, link in bacnet.assets.items():
        written |= {(*_BACNET, "assets", label, "write", key): x for key, x in link.write.items()}
    for keys, points in written.items():
        for at, point in _placed(keys, points or ()):
            yield at, bacnet.device_of(point), point.object
    for name, device in bacnet.devices.items():
        if device.heartbeat is not None:
            yield (*_BACNET, "devices", name, "heartbeat"), name, device.heartbeat


def _placed(keys: KeyPath, points: Point | tuple[Point, ...]) -> list[tuple[KeyPath, Point]]:
    if isinstance(points, Point):
        return [(keys, points)]
    return [((*keys, index), point) for index, point in enumerate(points)]
