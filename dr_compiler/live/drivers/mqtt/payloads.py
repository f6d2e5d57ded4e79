"""From a message to the value in it, and from a command to its message."""

import json
import re
from collections.abc import Sequence

from dr_compiler.live.drivers import PointRefused
from dr_compiler.spec.sections.links.mqtt import VALUE, MqttPoint

_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LARGEST = 1e15
"""No meter counts so far. Devices send such numbers when they have no value."""
_IS_ON = {"on": True, "true": True, "off": False, "false": False}
_SHOWN = 40


def document_in(text: str) -> object:
    """Its JSON, with numbers as they were written. None if it is not JSON."""
    try:
        return json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError):
        return None


def text_at(document: object, path: Sequence[str]) -> str | None:
    """None if there is nothing at that path."""
    for key in path:
        if isinstance(document, list):
            document = {str(index): item for index, item in enumerate(document)}
        if not isinstance(document, dict) or key not in document:
            return None
        document = document[key]
    if isinstance(document, dict | list):
        return "{...}" if isinstance(document, dict) else "[...]"
    return document.strip() if isinstance(document, str) else json.dumps(document)


def number_in(text: str, when_on: float | None = None) -> float:
    if _is_number(text):
        return float(text)
    if text.lower() in _IS_ON and when_on is not None:
        return when_on * _IS_ON[text.lower()]
    hint = ""
    if text.lower() in _IS_ON:
        hint = " and needs `when_on`"
    elif text.startswith(("{", "[")):
        hint = " and needs a `path` to one"
    raise PointRefused(f"holds {quoted(text)}, which is no number{hint}")


def is_same(text: str, expected: str) -> bool:
    """As words in either case, or as numbers."""
    if _is_number(text) and _is_number(expected):
        return float(text) == float(expected)
    return text.casefold() == expected.strip().casefold()


def quoted(text: str) -> str:
    """Short, and with no control character, so that a device cannot write lines in a log."""
    return repr(text if len(text) <= _SHOWN else f"{text[:_SHOWN]}...")


def command_for(point: MqttPoint, number: float) -> str:
    digits = f"{round(number, point.decimals) + 0.0:.{point.decimals}f}"
    return point.payload.replace(VALUE, digits.rstrip("0").rstrip(".") if "." in digits else digits)


def release_for(point: MqttPoint) -> str | None:
    """A heartbeat has none: it stops."""
    if point.release is not None and _is_number(point.release):
        return point.payload.replace(VALUE, point.release)
    return point.release


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and abs(float(text)) < _LARGEST
