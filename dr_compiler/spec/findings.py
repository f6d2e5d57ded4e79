"""The problems and notices that come up while a site is built."""

from dataclasses import dataclass, field

from dr_compiler.problems import FallbackNotice, InputError, Notice, Problem
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.quantities.values import KeyPath


@dataclass
class Findings:
    """Collects them by their keys in the spec, so that one run lists all."""

    spec: Spec
    problems: list[Problem] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    falls_back: bool = False
    """A running site does without data that it lacks, where a single plan is refused."""

    def refuse(self, keys: KeyPath, cause: str, fix: str = "") -> None:
        self.problems.append(Problem(self.spec.place(*keys), cause, fix))

    def lack(self, keys: KeyPath, cause: str, fix: str, fallback: str) -> None:
        if self.falls_back:
            self.notices.append(FallbackNotice(fallback))
        else:
            self.refuse(keys, cause, fix)

    def note(self, keys: KeyPath, text: str) -> None:
        self.notices.append(Notice(text, self.spec.place(*keys)))

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)
