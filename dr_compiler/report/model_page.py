"""`model.md`: the compiled model as mathematics, with its sizes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dr_compiler.model import Compiled
from dr_compiler.report.equations import Typesetter, symbol
from dr_compiler.report.model_file import name_parts
from dr_compiler.report.pages import Pages
from dr_compiler.report.text import Markdown, number, table


def write_model_page(compiled: Compiled, folder: Path, pages: Pages) -> None:
    site, model, typesetter = compiled.site, compiled.model, Typesetter(compiled.model)
    spelt = name_parts(site)
    renamed = [
        (label, name) for part in ("scenario", "asset") for label, name in spelt[part].items()
    ]
    pages.write(
        folder,
        "model",
        f"The model of {site.spec.name or site.spec.files[0].stem}",
        site=site,
        columns=model.nvars,
        integers=sum(_count(variable) for _, variable in model.integers.items()),
        rows=model.ncons,
        objective=Markdown(typesetter.objective(model)),
        variables=table(("Variable", "Over", "Count", "Least", "Most", "Kind"), _variables(model)),
        constraints=list(_constraints(compiled, typesetter, spelt)),
        renamed=table(("In the spec", "In the model file"), (p for p in renamed if _is_garbled(p))),
    )


def _count(family: Any) -> int:
    return int((family.labels.to_numpy() >= 0).sum())


def _is_garbled(pair: tuple[str, str]) -> bool:
    return pair[0].replace("[", ".").replace("]", "").replace("-", "_") != pair[1]


def _variables(model: Any) -> Iterator[tuple[str, ...]]:
    for name, variable in model.variables.items():
        exists = variable.labels.to_numpy() >= 0
        least, most = (
            variable.lower.to_numpy()[exists].min(),
            variable.upper.to_numpy()[exists].max(),
        )
        yield (
            Markdown(f"${symbol(name)}$"),
            ", ".join(variable.dims),
            number(_count(variable)),
            *(f"{bound + 0.0:.5g}" if np.isfinite(bound) else "–" for bound in (least, most)),
            "binary" if name in model.integers else "real",
        )


def _constraints(
    compiled: Compiled, typesetter: Typesetter, spelt: dict[str, dict[Any, str]]
) -> Iterator[dict[str, Any]]:
    for name, constraint in compiled.model.constraints.items():
        if not constraint.ncons:
            continue
        where, latex = typesetter.example(constraint)
        at = (f"{dim} {spelt[dim][key] if dim == 'time' else key}" for dim, key in where.items())
        yield {
            "name": name,
            "meaning": compiled.meanings.get(name, ""),
            "rows": constraint.ncons,
            "at": ", ".join(at),
            "latex": Markdown(latex),
        }
