"""Series whose `values` span the spec's horizon, where one day is planned at a time."""

from dr_compiler.problems import InputError, Problem
from dr_compiler.spec import Spec
from dr_compiler.spec.checks import series_in_use
from dr_compiler.spec.quantities.units import parse_unit
from dr_compiler.spec.sections.series import ValuesSeries


def written_values(spec: Spec) -> dict[str, ValuesSeries]:
    series = {name: spec.series[name] for name in series_in_use(spec)}
    return {name: each for name, each in series.items() if isinstance(each, ValuesSeries)}


def refuse_values_of_several_days(spec: Spec) -> None:
    problems = []
    for name, series in written_values(spec).items() if spec.horizon.days > 1 else ():
        dimension = parse_unit(series.unit, spec.currency).dimension
        if any(len(set(values)) > 1 for values in series.lists) or dimension.per_hour != dimension:
            cause = (
                f"the `values` of series '{name}' span {spec.horizon.days} days, and this "
                "command plans one day at a time, into which they would be squeezed."
            )
            fix = "Write them as `daily`, or put them in a file with their times."
            problems.append(Problem(spec.place("series", name), cause, fix))
    if problems:
        raise InputError(*problems)
