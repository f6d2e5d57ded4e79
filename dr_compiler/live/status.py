"""Whether the service works, and who runs the site: for health, the page and the terminal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from dr_compiler.control.local.orders import SIDES
from dr_compiler.data.records import HOUR
from dr_compiler.live.service import Service
from dr_compiler.live.supervision.observation import Command
from dr_compiler.phrases import listed
from dr_compiler.spec import Spec

_GRACE_SECONDS = 300
_UNCONFIRMED = "Its last commands may still hold, since their release is not confirmed."
_OWN_CONTROLS = "The site runs on its own controls."


@dataclass(frozen=True)
class Standing:
    """Who runs the site. It is `good` only while equipment has all that dispatch asks of it."""

    tone: Literal["good", "neutral", "warning", "alarm"]
    headline: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.headline} {self.detail}".rstrip()


def status_of(service: Service) -> str:
    """`failing` if there are no set points, or the loop has missed a step."""
    problems, done = service.problems(), service.dispatched
    if done is None:
        has_lost_data = "missing" in problems and not service.is_new
        return "failing" if "loop" in problems or has_lost_data else "starting"
    if service.clock_watch.idle_seconds > HOUR * service.spec.horizon.step + _GRACE_SECONDS:
        return "failing"
    return "degraded" if problems else "ok"


def standing_of(service: Service) -> Standing:
    status, done, commands = status_of(service), service.dispatched, service.links.commands()
    if service.mode == "handed_back":
        return _handed_back(service)
    if status == "failing":
        headline = "drc is failing, and has no set points for this step."
        return Standing("alarm", headline, _without_commands(service, commands))
    if done is None and "missing" in service.problems():
        return Standing("warning", "drc is waiting for data.", _without_commands(service, commands))
    if service.mode == "watching":
        return Standing("neutral", "drc only monitors.", "It writes nothing without --control.")
    if not _writes(service.spec):
        return _offering(status)
    if done is None or not commands:
        return Standing("neutral", "drc is starting, and commands nothing yet.")
    return _commanding(commands, done.answer, status)


def _handed_back(service: Service) -> Standing:
    if service.switch.unreleased():
        headline = "The site is handed back, but the equipment has not confirmed it."
        return Standing("alarm", headline, "drc's last commands may still hold.")
    headline = "The site is handed back to its own controls."
    if service.switch.problems():
        return Standing("warning", headline, "This is not saved, so a restart would undo it.")
    return Standing("neutral", headline, "drc commands nothing until it is given control again.")


def _offering(status: str) -> Standing:
    headline = "drc has no equipment to command."
    if status == "starting":
        return Standing("neutral", headline, "It is starting, and will offer set points over HTTP.")
    detail = "It only offers set points over HTTP, and cannot tell whether anything follows them."
    return Standing("neutral" if status == "ok" else "warning", headline, detail)


def _commanding(commands: Sequence[Command], answer: Mapping[str, Any], status: str) -> Standing:
    unasked = set(_unasked(answer))
    asked = [each for each in commands if each.subject not in unasked or each.value is not None]
    relinquished = [each.subject for each in asked if each.value is None]
    unwritten = [each.subject for each in commands if not each.written]
    if asked and len(relinquished) == len(asked):
        detail = _UNCONFIRMED if unwritten else _OWN_CONTROLS
        return Standing("alarm", "drc has relinquished all equipment.", detail)
    if asked and not any(each.written for each in asked if each.value is not None):
        return Standing("alarm", "drc's commands do not reach the equipment.")
    if relinquished or unwritten:
        parts = (("It has relinquished", relinquished), ("There is no confirmation of", unwritten))
        detail = " ".join(f"{what} {listed([*dict.fromkeys(x)], 3)}." for what, x in parts if x)
        return Standing("warning", "drc is in control of only part of the equipment.", detail)
    if status != "ok" or answer["breaches"]:
        return Standing("warning", "drc is in control, but something needs attention.")
    detail = "" if asked else "In this step its plan leaves the equipment to its own controls."
    return Standing("good", "drc is in control.", detail)


def _unasked(answer: Mapping[str, Any]) -> Iterator[str]:
    """What the plan itself leaves free, such as panels that it does not curtail."""
    for point in answer["set_points"]:
        orders = point["controls_kw"] | dict.fromkeys(SIDES) | (point["thermostat"] or {})
        yield from (f"{point['asset']}: {name}" for name, x in orders.items() if x is None)
    if answer["peak_limit_kw"] is None:
        yield "peak limit"


def _without_commands(service: Service, commands: Sequence[Command]) -> str:
    if service.mode == "watching":
        return "It only monitors, and writes nothing."
    is_released = all(each.value is None and each.written for each in commands)
    return _OWN_CONTROLS if is_released else _UNCONFIRMED


def _writes(spec: Spec) -> bool:
    points = (True for link in spec.links.equipment().values() for _ in link.outputs())
    return spec.links.ocpp is not None or any(points)
