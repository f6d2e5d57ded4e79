"""The columns that tell the series of a long table apart, and so belong in `where`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dr_compiler.data.columns.numbers import is_numeric
from dr_compiler.data.columns.stated_units import no_energy
from dr_compiler.data.flow import flow
from dr_compiler.data.table import Cells, Integers, Mask, Table, plain, quoted, words
from dr_compiler.data.times.columns import kinds
from dr_compiler.data.times.names import spaced

_NAMING = {"entity", "sensor", "meter", "node", "pnode", "station", "channel", "building", "site"}
_IDENTIFYING = _NAMING | {"id", "ptid", "number", "nbr", "version", "seconds", "code", "nmi"}
_ASIDE = re.compile(
    r"export|inje[ck]t|feed ?in|einspeis|teruglever|vertid|excedent"
    r"|\b(received|returned|surplus|congestion|loss|losses)\b"
    r"|\b2 (8|9|29) \d$"  # the OBIS codes for export
)


def labels(table: Table, rows: Integers) -> dict[str, list[str]]:
    """The columns of names, with the values that each takes in these rows, commonest first."""
    found = {}
    for name in table.names:
        if name in kinds(table) or (
            is_numeric(table, name) and not _IDENTIFYING & set(words(name))
        ):
            continue
        codes, distinct = pd.factorize(table[name][rows])
        if 1 < len(distinct) <= max(len(rows) / 2, 2):
            found[name] = list(distinct[np.argsort(-np.bincount(codes), kind="stable")])
    # Names read better than numbers.
    return dict(sorted(found.items(), key=lambda item: is_numeric(table, item[0])))


@dataclass(frozen=True)
class Choice:
    """What to keep of a column's values, and the others that could as well be meant."""

    kept: list[str]
    rivals: list[str]


def separating(table: Table, rows: Integers, starts: Integers, column: str) -> dict[str, Choice]:
    """A `where` that leaves one row for each time, if there is one. The rows are in time order."""
    where: dict[str, Choice] = {}
    while _clashes(starts):
        named = {name: values for name, values in labels(table, rows).items() if name != column}
        aside = np.zeros(len(rows), dtype=bool)
        for name, values in named.items():
            aside |= np.isin(table[name][rows], list(filter(is_aside, values)))
        options = {n: _choice(table[n][rows], values, starts, aside) for n, values in named.items()}
        keeps = {name: np.isin(table[name][rows], each.kept) for name, each in options.items()}
        # To part rows of the same time is to have fewer clashes.
        useful = [n for n, keep in keeps.items() if np.isin(starts[~keep], starts[keep]).any()]
        if not useful:
            break
        # The best choice removes the clashes and keeps the most of the times.
        best = max(useful, key=lambda name: len(np.unique(starts[keeps[name]])))
        where[best], rows, starts = options[best], rows[keeps[best]], starts[keeps[best]]
    return where | mingled(table, rows)


def is_aside(text: str) -> bool:
    """Whether a header or a label is of something that only stands beside the main series."""
    return bool(_ASIDE.search(spaced(text)) or no_energy(f"({text.strip()})"))


def _choice(cells: Cells, values: list[str], starts: Integers, aside: Mask) -> Choice:
    main = set(cells[~aside])
    first, *others = [value for value in values if value in main] or values
    # Registers for day and night alternate, and together make one series.
    if 0 < len(others) < 4:
        times = [np.unique(starts[cells == value]) for value in (first, *others)]
        if not _clashes(np.concatenate(times)):
            return Choice([first, *others], [])
    # A flag that few rows have marks those that were superseded.
    if plain(first) in ("true", "yes") and np.mean(cells == first) > 0.6:
        return Choice([first], [])
    return Choice([first], others)


def kept(where: dict[str, Choice]) -> dict[str, str | list[str]]:
    return {name: each.kept if each.kept[1:] else each.kept[0] for name, each in where.items()}


def are_few(repeated: Integers, times: Integers) -> bool:
    """Whether repeated times are a local defect, and no sign of a second series."""
    return len(np.unique(repeated)) <= max(len(np.unique(times)) / 10, 1)


def _clashes(starts: Integers) -> int:
    return len(starts) - len(np.unique(starts))


def mingled(table: Table, rows: Integers) -> dict[str, Choice]:
    """A column that names meters or sensors, where these rows, in time order, keep changing."""
    for name in table.names:
        if _NAMING & set(words(name)) and set(words(name)) <= _IDENTIFYING | {"name"}:
            codes, distinct = pd.factorize(table[name][rows])
            named = not is_numeric(table, name) or len(words(name)) > 1
            most = min(int(np.count_nonzero(np.diff(codes))), len(rows) // 2)
            if named and 1 < len(distinct) <= most:
                return {name: Choice([distinct[0]], list(distinct[1:]))}
    return {}


def advice(given: Mapping[str, object], where: dict[str, Choice]) -> str:
    """`given` is the `where` that the series has already."""
    listed = [
        f"'{n}' also holds {quoted(each.rivals, 8)}" for n, each in where.items() if each.rivals
    ]
    others = f" Column {'; '.join(listed)}." if listed else ""
    return f"Choose the rows, as in `where: {flow({**given, **kept(where)})}`.{others}"
