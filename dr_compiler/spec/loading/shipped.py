"""The kinds of building that come with drc, scaled by floor area."""

from functools import cache
from pathlib import Path

from dr_compiler.problems import Place, Problem
from dr_compiler.spec.loading.parser import parse_file
from dr_compiler.spec.loading.tree import KeyPath, Node, from_python
from dr_compiler.spec.quantities import units
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.week import DAYS, Hours, Week, parse_hours, switching_times

_FOLDER = Path(__file__).with_name("buildings")
_REFERENCE_AREA = 1000.0
"""The floor area, in m², that the files describe."""
_HVAC = ("assets", "hvac")
_GAINS = (*_HVAC, "thermal", "gains")
_CURVE = (*_HVAC, "comfort")
_SCALED = (
    ("occupants",),
    *((*_HVAC, "thermal", key) for key in ("capacity", "conductance", "window_area")),
)


@cache
def names() -> tuple[str, ...]:
    return tuple(sorted(file.stem for file in _FOLDER.glob("*.yaml")))


@cache
def _file(name: str) -> Node:
    return parse_file(_FOLDER / f"{name}.yaml", Place(name), [])


def building(name: str, like: Node) -> Node:
    """The preset at its reference size. Its values are placed at the `like` that asks for it."""
    return _file(name).value["building"].marked(place=like.place, inherited=True, shipped=True)


def complete(tree: Node, problems: list[Problem]) -> Node:
    """Scales what each building takes from a shipped preset, and adds its gains and its curve."""
    for name, node in tree.under("buildings").items():
        scaled = [keys for keys in _SCALED if _has_shipped(node.get(*keys))]
        gains, curve = node.get(*_GAINS), node.get(*_CURVE)
        own_gains = gains is None or not gains.shipped
        factor = _factor(name, node, problems) if scaled or not own_gains else 1.0
        for keys in scaled:
            tree = tree.put(("buildings", name, *keys), _scale(node.nearest(*keys)[0], factor))
        if gains and gains.shipped:
            series = _file(gains.value).value["gains"].marked(place=gains.place, shipped=True)
            daily = _in_its_hours(series.value["daily"], node, tree)
            series = series.put(("daily",), _scale(daily, factor))
            tree = _add(tree, ("series", f"{name}.gains"), series)
            tree = tree.put(("buildings", name, *_GAINS), from_python(f"{name}.gains", gains.place))
        if curve and curve.shipped:
            points = _file(curve.value.removesuffix(".room")).value["comfort"]
            tree = _add(tree, ("comfort", "curves", curve.value), points.marked(place=curve.place))
    return tree


def _in_its_hours(gains: Node, building: Node, tree: Node) -> Node:
    """A preset's gains in the building's own hours, or else on the days when the campus opens."""
    own, shared = _hours(building.get("hours")), _hours(tree.get("comfort", "hours"))
    usual = {time: node.value for time, node in gains.entries.items()}
    idle, busy = min(usual.values()), max(usual.values())
    if own is not None:
        days = [
            {f"{at // 60:02}:{at % 60:02}": busy if opens else idle for at, opens in day.items()}
            for day in switching_times(own)
        ]
    elif isinstance(shared, Week):
        days = [usual if windows else {"00:00": idle} for windows in shared.days]
    else:
        return gains
    return from_python(dict(zip(DAYS, days, strict=True)), gains.place).marked(shipped=True)


def _hours(node: Node | None) -> Hours | None:
    try:
        return None if node is None else parse_hours(node.plain())
    except ValueError:
        return None  # Validation reports it.


def _has_shipped(node: Node | None) -> bool:
    return node is not None and (node.shipped or any(child.shipped for child in node.children))


def _factor(name: str, node: Node, problems: list[Problem]) -> float:
    area = node.get("floor_area")
    try:
        size = 0.0 if area is None or area.is_null else units.parse(area.value, Dimension.AREA)
    except ValueError:
        return 1.0  # Validation reports it.
    if size == 0:
        cause = f"'{name}' needs its `floor_area`, by which drc's own presets are scaled."
        problems.append(Problem((area or node).place, cause, "Write `floor_area: 5000 m^2`."))
    return size / _REFERENCE_AREA if size > 0 else 1.0


def _scale(node: Node, factor: float) -> Node:
    if node.is_mapping:
        return node.holding({key: _scale(child, factor) for key, child in node.entries.items()})
    if not node.shipped:
        return node
    number, _, unit = str(node.value).partition(" ")
    scaled = float(f"{float(number) * factor:.12g}")
    return node.holding(f"{scaled} {unit}" if unit else scaled)


def _add(tree: Node, keys: KeyPath, new: Node) -> Node:
    """Adds a value unless the spec has its own there."""
    parent, rest = tree.nearest(*keys)
    if rest and parent.is_null:
        return _add(tree.put(keys[: -len(rest)], parent.holding({})), keys, new)
    return tree.put(keys, new) if rest and parent.is_mapping else tree
