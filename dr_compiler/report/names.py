"""What a reader calls the policies, the parts of a cost and the spec's keys."""

from collections.abc import Mapping
from typing import Any

from dr_compiler.report.text import capital
from dr_compiler.site.stream import stream_types

_POLICIES = {
    "stochastic": "drc",
    "mean_value": "drc on one forecast",
    "rule_based": "business as usual",
    "timers": "timers",
    "perfect_dispatch": "perfect dispatch",
    "perfect_forecast": "perfect forecast",
    "perfect_information": "perfect information",
}
_PARTS = {"degradation": "Wear of batteries", "starts": "Starts of machines"}
_HOLDERS = ("assets", "buildings", "presets")
_KEYS = {"soc": "state of charge", "cop": "COP", "cvar": "CVaR"}


def policy_name(policy: str) -> str:
    """As it stands within a sentence."""
    return _POLICIES.get(policy, policy.replace("_", " "))


def policy_title(policy: str) -> str:
    """For a heading, a legend or the start of a sentence."""
    name = policy_name(policy)
    return name if name.startswith("drc") else capital(name)


def part_title(part: str) -> str:
    titles = {name: title for each in stream_types() for name, title in each.parts.items()}
    return (_PARTS | titles).get(part, capital(part.replace("_", " ")))


def key_name(path: str) -> str:
    """`buildings.Office.assets.battery.charge_power` is "Office battery charge power"."""
    words, is_name = [], False
    for key in path.split("."):
        if is_name:
            words.append(key)
        elif key not in _HOLDERS:
            words.append(_KEYS.get(key, key.replace("_", " ")))
        is_name = not is_name and key in _HOLDERS
    return " ".join(words) or path


def variant_name(variant: Mapping[str, Any]) -> str:
    """Its own name, or for a point of a sweep one such as "battery capacity 400 kWh"."""
    key, equals, value = str(variant["name"]).partition(" = ")
    is_swept = equals and variant.get("sweep", key) == key
    return f"{key_name(key)} {value}" if is_swept else str(variant["name"])
