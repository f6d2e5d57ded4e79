"""What a study is asked to do beyond its usual runs."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from dr_compiler.spec.quantities.values import Schema, Written
from dr_compiler.spec.sections.uncertainty import Count


def _overrides(value: object) -> object:
    if not isinstance(value, dict):
        raise ValueError("a variant is a set of overrides, such as {grid.limit: 900 kW}.")
    return value


Value = Annotated[Any, Written("any value")]
Variant = Annotated[Any, PlainValidator(_overrides), Written("keys and their values")]


class ReductionTrial(Schema):
    """Costs the bid of each reduction on combinations of days that it did not see."""

    methods: Annotated[
        tuple[Literal["fast_forward", "latin_hypercube"], ...], Field(min_length=1)
    ] = ("fast_forward", "latin_hypercube")
    """The reductions to compare."""
    counts: Annotated[tuple[Count, ...], Field(min_length=1)] = (10, 30)
    """The numbers of scenarios to try with each."""
    unseen: Annotated[int, Field(ge=2, strict=True)] = 200
    """On how many random combinations each bid is costed."""


class Study(Schema):
    """Runs that `drc study` adds to its usual ones."""

    variants: dict[str, Variant] = Field(default_factory=dict)
    """Each has a name, and overrides as for `--set`, such as `{grid.limit: 900 kW}`."""
    sweeps: dict[str, Annotated[tuple[Value, ...], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    """For a key such as `grid.limit`, the values to try."""
    reduction: ReductionTrial | None = None
    """Measures the quality of the scenario reduction."""
