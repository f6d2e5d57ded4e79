"""Why drc has relinquished an asset, and when it tries again."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple


class Backoff(NamedTuple):
    """In polls. The wait doubles with each failure in a row."""

    first: int
    longest: int


class Check(Enum):
    """What found a fault. Only the same check can clear it."""

    WRITE = "write"
    METER = "meter"
    POWER = "power"
    SOC = "soc"
    TEMPERATURE = "temperature"


_BACKOFFS = {Check.WRITE: Backoff(1, 15), Check.TEMPERATURE: Backoff(30, 240)}
_OTHERWISE = Backoff(10, 120)


@dataclass
class _Fault:
    why: str
    failures: int
    wait: int
    """The polls until the next try."""


class Faults:
    """A label of None stands for the site's own points."""

    def __init__(self) -> None:
        self._faults: dict[tuple[str | None, Check], _Fault] = {}

    def count_poll(self) -> None:
        for fault in self._faults.values():
            fault.wait = max(fault.wait - 1, 0)

    def retry_now(self) -> None:
        for fault in self._faults.values():
            fault.wait = 0

    def found(self, label: str | None, check: Check, why: str | None) -> None:
        """With no `why`, it is still the fault that was found before."""
        earlier, backoff = self._faults.get((label, check)), _BACKOFFS.get(check, _OTHERWISE)
        failures = min(earlier.failures + 1, 10) if earlier else 0
        wait = min(backoff.first * 2**failures, backoff.longest)
        self._faults[label, check] = _Fault(why or (earlier.why if earlier else ""), failures, wait)

    def clear(self, label: str | None, check: Check) -> None:
        self._faults.pop((label, check), None)

    def checks(self, label: str | None) -> set[Check]:
        """Those that it has failed, and not passed since."""
        return {check for check in Check if (label, check) in self._faults}

    def failing(self, *checks: Check) -> set[str | None]:
        return {label for label, check in self._faults if check in checks}

    def is_waiting(self, label: str | None) -> bool:
        return any(self._faults[label, check].wait for check in self.checks(label))

    def problems(self) -> list[str]:
        return [
            f"{fault.why} drc has relinquished {named(label)}, and tries it again with care "
            "until it answers."
            for (label, _), fault in self._faults.items()
        ]


def named(label: str | None) -> str:
    return "the limits" if label is None else f"'{label}'"
