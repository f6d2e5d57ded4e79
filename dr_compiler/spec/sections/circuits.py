"""Circuits: limits on the power of a part of the site."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from dr_compiler.problems import did_you_mean
from dr_compiler.spec.equipment.assets import Declared, Mistakes
from dr_compiler.spec.equipment.electrical import AcMeasure, Impedance, Voltage
from dr_compiler.spec.equipment.visits import VisitingAsset
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Schema, Varying, VaryingHeat, Written

if TYPE_CHECKING:
    from dr_compiler.spec.campus import Spec


class Circuit(Schema):
    """A part of the site with a limit of its own: an inverter, a panel or a feeder."""

    limit: (
        Annotated[
            Varying,
            Written("a power in kW or kVA, or a series"),
            AcMeasure(Dimension.POWER, 0, varies=True, kinds=("kW", "kVA")),
        ]
        | None
    ) = None
    """The most net power that it passes, each way. Only on a `network` may it be left out."""
    assets: tuple[str, ...] = ()
    """The labels of its assets, such as `roof` or `CB1.hvac`, and the names of its buildings."""
    parent: str | None = None
    """The circuit that feeds it. Without one it hangs on the grid connection."""
    resistance: Impedance = 0.0
    """Per phase, at its own `voltage`."""
    reactance: Impedance = 0.0
    """Per phase, at its own `voltage`."""
    voltage: Voltage | None = None
    """Its nominal voltage, line to line, if it is a transformer. By default its parent's."""

    def lists(self, declared: Declared[Any]) -> bool:
        return declared.label in self.assets or declared.building in self.assets


class Charger(Schema):
    """A circuit of vehicles alone, which may be on other circuits too."""

    limit: VaryingHeat
    """The most that the group can draw, or give back, together."""
    vehicles: Annotated[tuple[str, ...], Field(min_length=1)]
    """The labels of its `ev` assets, such as `leaf` or `CB1.car`."""


def upstream(spec: "Spec", name: str) -> list[str]:
    """The circuit and those that feed it, towards the grid. It stops short of a loop."""
    path = [name]
    while (parent := spec.circuits[path[-1]].parent) in spec.circuits and parent not in path:
        path.append(parent)
    return path


def path_to_grid(spec: "Spec", declared: Declared[Any]) -> list[str]:
    """The circuits that carry an asset's power, from the one that it hangs on."""
    paths = (upstream(spec, name) for name, each in spec.circuits.items() if each.lists(declared))
    return max(paths, key=len, default=[])


def check_chargers(spec: "Spec") -> Mistakes:
    vehicles = [d.label for d in spec.declared(absent=True) if isinstance(d.asset, VisitingAsset)]
    for name, charger in spec.chargers.items():
        if name in spec.circuits:
            yield ("chargers", name), f"A circuit has the name '{name}' too.", "Rename one."
        for index, label in enumerate(charger.vehicles):
            keys = ("chargers", name, "vehicles", index)
            if label in charger.vehicles[:index]:
                yield keys, f"'{label}' is listed twice.", "Remove one."
            elif label not in vehicles and not _is_invalid(spec, label):
                fix = did_you_mean(label, vehicles, "vehicles") or "Add an asset of type `ev`."
                yield keys, f"No `ev` asset has the label '{label}'.", fix


def check_circuits(spec: "Spec") -> Mistakes:
    """They form a tree, and each asset hangs on one branch of it."""
    for name, _ in spec.circuits.items():
        yield from _listed(spec, name)
    misplaced = list(_parents(spec))
    yield from misplaced or _branches(spec)


def _listed(spec: "Spec", name: str) -> Mistakes:
    labels, listed = (
        [declared.label for declared in spec.declared(absent=True)],
        spec.circuits[name].assets,
    )
    for index, label in enumerate(listed):
        keys = ("circuits", name, "assets", index)
        if label in listed[:index]:
            yield keys, f"'{label}' is listed twice.", "Remove one."
        elif label in labels and label in spec.buildings:
            yield keys, f"'{label}' is both a building and an asset.", "Rename one."
        elif label in labels or label in spec.buildings or _is_invalid(spec, label):
            continue
        elif label in spec.circuits:
            fix = f"Remove it here, and give it `parent: {name}`."
            yield keys, f"'{label}' is a circuit, and no asset or building.", fix
        else:
            within = [each for each in labels if each.endswith(f".{label}")]
            fix = did_you_mean(label, within or [*spec.buildings, *labels], "labels")
            yield keys, f"There is no asset or building '{label}'.", fix


def _parents(spec: "Spec") -> Mistakes:
    parents = {circuit.parent for _, circuit in spec.circuits.items()}
    for name, circuit in spec.circuits.items():
        keys, parent = ("circuits", name, "parent"), circuit.parent
        if parent is not None and parent not in spec.circuits:
            others = [other for other in spec.circuits if other != name]
            fix = f"{did_you_mean(parent, others, 'circuits')} For the grid, leave `parent` out."
            yield keys, f"There is no circuit named '{parent}'.", fix.strip()
        elif spec.circuits[(path := upstream(spec, name))[-1]].parent == name == min(path):
            loop = " -> ".join([*path, name])
            yield keys, f"The circuits feed each other: {loop}.", "Remove one `parent`."
        elif not circuit.assets and name not in parents:
            fix = "List its `assets`, or make it another circuit's `parent`."
            yield keys[:2], f"The circuit '{name}' carries nothing.", fix


def _branches(spec: "Spec") -> Mistakes:
    found = {
        keys: (cause, fix)
        for d in spec.declared(absent=True)
        for keys, cause, fix in _strays(spec, d)
    }
    return ((keys, *words) for keys, words in found.items())


def _strays(spec: "Spec", declared: Declared[Any]) -> Iterator[tuple[Any, str, str]]:
    path = path_to_grid(spec, declared)
    for name, circuit in spec.circuits.items():
        if circuit.lists(declared) and name not in path:
            entry = declared.label if declared.label in circuit.assets else declared.building
            keys = ("circuits", name, "assets", circuit.assets.index(entry))
            cause = f"'{declared.label}' is on two branches, '{path[0]}' and '{name}'."
            yield keys, cause, "Take it off one, or make one the other's `parent`."


def _is_invalid(spec: "Spec", label: str) -> bool:
    """Whether the label may be that of an asset which has errors of its own."""
    owners = {"": spec.assets} | {
        f"{name}.": spec.buildings[name].assets
        for name in spec.buildings
        if label.startswith(f"{name}.")
    }
    return any(
        (name := label.removeprefix(prefix)) in assets and name not in dict(assets.items())
        for prefix, assets in owners.items()
    )
