"""The variants and sweeps that a spec asks for."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dr_compiler.forecast.history import Records
from dr_compiler.problems import InputError, NoPlanError, Place
from dr_compiler.site import build_site
from dr_compiler.spec import Spec

if TYPE_CHECKING:
    from dr_compiler.studies.study.runs import Runs


@dataclass(frozen=True)
class SpecVariant:
    name: str
    overrides: Mapping[str, Any]
    place: Place
    sweep: str | None = None


def run_variants(spec: Spec, records: Records, runs: "Runs") -> Iterator[dict[str, Any]]:
    """One that fails has an `error` in place of its figures."""
    for variant in variants_of(spec):
        entry = {"name": variant.name, "sweep": variant.sweep, "overrides": dict(variant.overrides)}
        try:
            changed = spec.with_overrides(variant.overrides, variant.place)
            site = build_site(changed, still_valid(records, spec, changed))
            yield entry | runs.compared("variant", f"Variant {variant.name}", site)
        except (InputError, NoPlanError) as error:
            yield entry | {"error": str(error)}


def variants_of(spec: Spec) -> Iterator[SpecVariant]:
    for name, overrides in spec.study.variants.items():
        yield SpecVariant(name, overrides, spec.place("study", "variants", name))
    for key, values in spec.study.sweeps.items():
        for number, value in enumerate(values):
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            place = spec.place("study", "sweeps", key, number)
            yield SpecVariant(f"{key} = {text}", {key: value}, place, key)


def still_valid(records: Records, spec: Spec, changed: Spec) -> Records:
    """The measurements that the changed spec would read in the same way."""
    if any(
        getattr(spec, key) != getattr(changed, key) for key in ("timezone", "currency", "horizon")
    ):
        return {}
    return {n: record for n, record in records.items() if changed.series.get(n) == spec.series[n]}
