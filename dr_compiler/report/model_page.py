"""`model.md`: the compiled model as mathematics, with its sizes."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dr_compiler.model import Compiled
from dr_compiler.model.formulation import Formulation, Variable
from dr_compiler.model.terms import ABSENT
from dr_compiler.report.equations import Typesetter, symbol
from dr_compiler.report.model_file import name_parts
from dr_compiler.report.pages import Pages
from dr_compiler.report.text import Markdown, number, table
from dr_compiler.shown_units import described_in


def write_model_page(compiled: Compiled, folder: Path, pages: Pages, scenarios: int = 0) -> None:
    """`scenarios` is their number, if the model is of only the first."""
    site, model = compiled.site, compiled.formulation.with_additions()
    typesetter, spelt = Typesetter(model.variables), name_parts(site)
    headings = "Variable", "Over", "Count", "Least", "Most", "Kind"
    renamed = [
        (label, name) for part in ("scenario", "asset") for label, name in spelt[part].items()
    ]
    pages.write(
        folder,
        "model",
        f"The model of {site.spec.name or site.spec.files[0].stem}",
        site=site,
        has_comfort=site.spec.comfort_price > 0 and any(map(site.curve, site.members)),
        series={
            name: described_in(x, site.spec.units) for name, x in site.provenance.series.items()
        },
        left_out=max(scenarios - len(site.scenarios), 0),
        columns=model.column_count,
        integers=sum(variable.count for variable in model.variables if variable.integer),
        rows=sum(len(constraint.rhs) for constraint in model.constraints),
        objective=Markdown(typesetter.objective(model.objective.gradient)),
        variables=table(headings, map(_described, model.variables)),
        constraints=list(_constraints(model, compiled.meanings, typesetter, spelt)),
        renamed=table(("In the spec", "In the model file"), (p for p in renamed if _is_garbled(p))),
    )


def _is_garbled(pair: tuple[str, str]) -> bool:
    return pair[0].replace("[", ".").replace("]", "").replace("-", "_") != pair[1]


def _described(variable: Variable) -> tuple[str, ...]:
    exists = variable.labels != ABSENT
    bounds = variable.lower[exists].min(), variable.upper[exists].max()
    return (
        Markdown(f"${symbol(variable.name)}$"),
        ", ".join(variable.layout.indexes),
        number(variable.count),
        *(f"{bound + 0.0:.5g}" if np.isfinite(bound) else "–" for bound in bounds),
        "binary" if variable.integer else "real",
    )


def _constraints(
    model: Formulation,
    meanings: Mapping[str, str],
    typesetter: Typesetter,
    spelt: dict[str, dict[Any, str]],
) -> Iterator[dict[str, Any]]:
    for constraint in model.constraints:
        where, latex = typesetter.example(constraint)
        at = (f"{dim} {spelt[dim][key] if dim == 'time' else key}" for dim, key in where.items())
        yield {
            "name": constraint.name,
            "meaning": meanings.get(constraint.name, ""),
            "rows": len(constraint.rhs),
            "at": ", ".join(at),
            "latex": Markdown(latex),
        }
