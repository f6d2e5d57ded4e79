"""From a file to a `Spec`: read and include, override, expand presets, validate, cross-check."""

from dataclasses import replace
from pathlib import Path

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.checks import cross_check
from dr_compiler.spec.loading import includes, presets
from dr_compiler.spec.loading.overrides import apply
from dr_compiler.spec.loading.partial import salvage
from dr_compiler.spec.loading.source import Overrides, Source
from dr_compiler.spec.loading.tree import Node
from dr_compiler.spec.loading.validation import context_of, validate
from dr_compiler.spec.quantities.dates import with_day_fixed


def load(path: str | Path, overrides: Overrides = ()) -> Spec:
    """Reads and checks a spec. Raises `InputError` with all the problems that it finds.

    `overrides` maps dotted keys to values, or lists `key=value` texts as `--set` takes them.
    """
    problems: list[Problem] = []
    try:
        written, files = includes.read(Path(path), problems)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    return build(Source(written, files=files), overrides, None, problems)


def build(source: Source, overrides: Overrides, at: Place | None, problems: list[Problem]) -> Spec:
    """`problems` holds those found so far. With `at`, all are laid at that place."""
    try:
        written = with_day_fixed(apply(source.written, overrides, at, problems))
        _refuse_newer(written)
        spec = _checked(replace(source, written=written), problems)
    except InputError as error:
        problems += error.problems
    if problems:
        ordered = _in_reading_order(problems, source.files)
        raise InputError(*(_laid_at(at, problem) for problem in ordered))
    return spec


def _refuse_newer(written: Node) -> None:
    """A newer format has keys of its own, and listing them as errors would mislead."""
    version = written.get("version")
    if version and isinstance(version.value, int) and version.value > 1:
        cause = f"The spec is of version {version.value}, and this drc reads version 1."
        raise InputError(Problem(version.place, cause, "Upgrade drc."))


def _checked(source: Source, problems: list[Problem]) -> Spec:
    valid, tree = validate(presets.expand(source.written, problems), source.written, problems)
    spec = valid or salvage(tree, context_of(tree))
    spec._source = replace(source, tree=tree)
    problems += cross_check(spec, whole=valid is not None)
    return spec


def _in_reading_order(problems: list[Problem], files: tuple[Path, ...]) -> list[Problem]:
    order = {str(file): index for index, file in enumerate(files)}
    return sorted(problems, key=lambda p: (order.get(p.place.file, -1), p.place.line or 0))


def _laid_at(place: Place | None, problem: Problem) -> Problem:
    if place is None or place == problem.place:
        return problem
    return Problem(place, problem.cause, f"{problem.fix} See {problem.place}.".strip())
