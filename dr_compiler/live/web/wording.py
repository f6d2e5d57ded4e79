"""Puts messages that were written for the log, or for a spec's author, in an operator's words."""

import re
from collections.abc import Iterable, Iterator

from dr_compiler.report.text import number
from dr_compiler.shown_units import UnitSystem, shown_unit
from dr_compiler.spec import Spec

_WORDS = {
    "soc": "state of charge",
    "import_limit": "import limit",
    "peak_limit": "peak limit",
    "grid_import": "the meter",
    "degC": "°C",
    "degF": "°F",
}
_ROOTS = "|".join((*Spec.model_fields, "vehicles", "peak_so_far", "interval_energy", "last_import"))
_SUFFIXES = "ya?ml|json|[ct]sv|txt|gz|zip|xlsx?|xml|parquet|epw|nc|pem|crt|sqlite"

_STRING = r"""(?:'(?:\\.|[^'\\])*+'|"(?:\\.|[^"\\])*+")"""
_LITERAL = rf"(?:b?{_STRING}|-?[\d.]++|None)"
_CELSIUS = r"(?<![\w.,])-?\d[\d,]*+(?:\.\d+)? (?:degC|°C)(?![\w/])"
_QUOTED = r"(?<!\w)'.*?'(?!\w)"
_FILE = rf"(?<![^\s(])(?:[^\s`]*[/\\][^\s`]*|[^\s`]+\.(?:{_SUFFIXES})\b)"


def _in_brackets(depth: int) -> str:
    inner = f"|{_in_brackets(depth - 1)}" if depth else ""
    return rf"\((?:{_STRING}|[^()]{inner})*+\)"


def names_in(spec: Spec) -> Iterator[str]:
    """Those that the user chose."""
    for each in spec.declared():
        yield from (each.label, each.name)
    yield from (*spec.buildings, *spec.series, *map(str, spec.files))
    for link in spec.links.equipment().values():
        yield from link.devices
    yield from spec.links.ocpp.chargers if spec.links.ocpp else ()


class Wording:
    """Takes out backticks, key paths and Python's own spellings, and shows the spec's `units`.

    The `names`, text in quotes and the paths of files are the user's, and stay as they are.
    """

    def __init__(self, names: Iterable[str], units: UnitSystem = "si") -> None:
        self._degrees = shown_unit("degC", units)
        odd = {name for name in names if name and (name in _WORDS or not name.isalnum())}
        name = "|".join(map(re.escape, sorted(odd, key=len, reverse=True))) or "(?!)"
        name = rf"(?<!\w)(?:{name})(?!\w)"
        self._part = re.compile(
            rf"(?P<name>{name}|{_FILE})|(?P<word>\w+)|(?P<dot>(?<!\d)\.(?=\S)|\.(?=[^\s\d]))"
        )
        self._key = re.compile(rf"({name})|(\w+)")
        kinds = {
            "name": name,
            "quoted": _QUOTED,
            "code": rf"`(?:{name}|[^`])*+`",
            "call": rf"\b(?:[a-z_]+\.)*+[A-Za-z_]\w*+(?!\(e?s\)){_in_brackets(3)}",
            "object": r"\s?(?:\w+:)?<[^<>]* at 0x[0-9a-fA-F]+>|\[Errno -?\d+\] ",
            "address": r"\('[\w.:-]+', \d+\)",
            "items": rf"[\[({{]{_STRING}(?:[,:] {_LITERAL})++[\])}}]|\[{_STRING}\]",
            "file": _FILE,
            "keys": rf"(?<![\w.-])(?:{_ROOTS})(?:\.(?:{name}|\w+))+",
            "celsius": _CELSIUS if units == "us" else "(?!)",
            "word": rf"\b(?:{'|'.join(_WORDS)})\b|(?<=[,:] )None\b(?! of)|`",
        }
        self._found = re.compile("|".join(f"(?P<{k}>{x})" for k, x in kinds.items()), re.DOTALL)

    def __call__(self, message: str) -> str:
        return self._found.sub(self._plain, message)

    def _plain(self, found: re.Match[str]) -> str:
        text = found[0]
        match found.lastgroup:
            case "code":
                return f"“{self._part.sub(_spelled_out, text[1:-1])}”"
            case "keys":
                return ", ".join(map(_key_in_words, self._key.findall(text))).removeprefix(
                    "assets, "
                )
            case "call":
                return "details are in the log"
            case "object":
                return ""
            case "address":
                return text[2:-1].replace("', ", ":")
            case "items":
                return text[1:-1]
            case "celsius":
                degrees = self._degrees(float(text.split()[0].replace(",", "")))
                return f"{number(degrees, 1)} {self._degrees}"
            case "word":
                return (_WORDS | {"None": "nothing", "`": ""})[text]
        return text


def _key_in_words(found: tuple[str, str]) -> str:
    name, key = found
    return name or (f"number {int(key) + 1}" if key.isdecimal() else _in_words(key))


def _in_words(key: str) -> str:
    return _WORDS.get(key, key.replace("_", " "))


def _spelled_out(found: re.Match[str]) -> str:
    if found.lastgroup == "word":
        return _in_words(found[0])
    return " " if found.lastgroup == "dot" else found[0]
