"""Expands `like:`, which lays a building or an asset over a preset."""

from dr_compiler.problems import InputError, Problem, did_you_mean
from dr_compiler.spec import limits
from dr_compiler.spec.loading import shipped
from dr_compiler.spec.loading.spelling import closest, respell
from dr_compiler.spec.loading.tree import Node, merge

UNRESOLVED = "like"
"""The key stays only in what is like a preset that cannot be found, which is reported once."""

_BUILDING_KEYS = {"assets", "occupants", "floor_area", "hours"}


def expand(written: Node, problems: list[Problem]) -> Node:
    """The tree with every `like` worked in, those within `presets` too."""
    presets = _Presets(written, problems)
    tree = written.map_entries("buildings", presets.building).map_entries("assets", presets.asset)
    for name, preset in presets.written.items():
        tree = tree.put(("presets", name), presets.resolve(name, preset))
    return shipped.complete(tree.pruned(), problems)


def is_building(preset: Node) -> bool:
    return "type" not in preset.entries and bool(_BUILDING_KEYS & preset.entries.keys())


class _Presets:
    def __init__(self, tree: Node, problems: list[Problem]) -> None:
        self.problems = problems
        self.written = {name: n for name, n in tree.under("presets").items() if not n.is_null}
        self.resolved: dict[str, Node] = {}
        self.chain: list[str] = []
        self.values = tree.size
        if (node := tree.get("presets")) and not (node.is_mapping or node.is_null):
            cause = "`presets` must map names to buildings or assets."
            problems.append(Problem(node.place, cause, "Write `NAME:` above each one's keys."))

    def building(self, node: Node) -> Node:
        return self._expand(node, for_building=True)

    def asset(self, node: Node) -> Node:
        return self._expand(node, for_building=False)

    def resolve(self, name: str, asked_by: Node) -> Node:
        """The preset of that name with its own `like` worked in."""
        if name in self.resolved:
            return self.resolved[name]
        if name in self.chain:
            cycle = " → ".join([*self.chain[self.chain.index(name) :], name])
            self._report(asked_by, f"The presets form a cycle: {cycle}.", "Remove one `like`.")
            return asked_by.holding({UNRESOLVED: asked_by})
        if len(self.chain) >= limits.NESTING:
            cause = f"The presets are over the nesting limit of {limits.NESTING} levels."
            raise InputError(Problem(asked_by.place, cause, "Shorten the chain of `like`."))
        preset = self.written[name]
        if not preset.is_mapping:
            self._report(
                preset, f"The preset '{name}' holds no keys.", "Give a building's or an asset's."
            )
            preset = preset.holding({UNRESOLVED: preset.holding(None)})
        else:
            self.chain.append(name)
            preset = self._expand(preset, for_building=None)
            self.chain.pop()
        self.resolved[name] = preset.marked(inherited=True)
        return self.resolved[name]

    def _expand(self, node: Node, for_building: bool | None) -> Node:
        node = respell(node, ("like",) if for_building else ("like", "type"), self.problems)
        if for_building is not False:
            node = node.map_entries("assets", self.asset)
        like = node.get("like")
        if like is None:
            return node
        if like.is_null:
            return node.without("like")
        base = self._find(like, for_building)
        if base is None:
            return node
        self.values += base.size
        if self.values > limits.VALUES:
            cause = f"The presets are over the expansion limit of {limits.VALUES:,} values."
            raise InputError(Problem(like.place, cause, "Use fewer or smaller presets."))
        if base.depth > limits.NESTING:
            cause = f"The presets are over the nesting limit of {limits.NESTING} levels."
            raise InputError(Problem(like.place, cause, "Keep buildings out of assets."))
        return merge(base, node.without("like"))

    def _find(self, like: Node, for_building: bool | None) -> Node | None:
        name = like.text
        if name is None:
            self._report(like, "`like` takes the name of one preset.", "Write `like: NAME`.")
            return None
        if name not in (*self.written, *shipped.names()):
            name = self._meant(like, name, for_building)
        if name is None:
            return None
        # A spec's own `office` may be like the shipped one.
        if name in self.written and not (self.chain[-1:] == [name] and name in shipped.names()):
            base = self.resolve(name, like)
        else:
            base = shipped.building(name, like)
        if for_building and "type" in base.entries:
            self._report(like, f"The preset '{name}' is an asset.", "Use it under `assets`.")
        elif for_building is False and is_building(base):
            self._report(like, f"The preset '{name}' is a building.", "Use it under `buildings`.")
        else:
            return base
        return None

    def _meant(self, like: Node, name: str, for_building: bool | None) -> str | None:
        """Reports an unknown preset. Going on with the likely one shows other mistakes too."""
        known = [*self.written, *(() if for_building is False else shipped.names())]
        likely = did_you_mean(name, known, "presets") or "Add it under `presets`."
        self._report(like, f"There is no preset named '{name}'.", likely)
        return closest(name, (each for each in known if each not in self.chain), cutoff=0.75)

    def _report(self, node: Node, cause: str, fix: str) -> None:
        self.problems.append(Problem(node.place, cause, fix))
