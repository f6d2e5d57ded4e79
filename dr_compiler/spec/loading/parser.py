"""Builds a tree from YAML 1.2 text. Keys are always text, so any name works as one."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.spec import limits
from dr_compiler.spec.loading import syntax
from dr_compiler.spec.loading.tree import Node

_NULLS = ("", "~", "null", "Null", "NULL")
_TRUTHS = {word: word[0] in "tT" for word in ("true", "True", "TRUE", "false", "False", "FALSE")}
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_ESCAPED = re.compile("[\x00-\x1f\x85\u2028\u2029]")
_TEXT_OR_COMMENT = re.compile(r""""[^"\n]*"|'[^'\n]*'|(?<!\S)#.*""")
_BEFORE_A_VALUE = re.compile(r",(?!\s*[\]}])|:(?=\s)|^ *-(?=\s)", re.MULTILINE)
_CORE_TAG = "tag:yaml.org,2002:"
_POINT_FIX = (
    "Write a decimal point, no thousands separator, and a space after a comma that parts values."
)


def parse_file(path: Path, asked_at: Place, problems: list[Problem]) -> Node:
    """Adds to `problems` the mistakes that it can read past, and raises for the others."""
    text = syntax.tidy(syntax.read_text(path, asked_at), str(path))
    _refuse_too_many(text, Place(str(path)))
    return _Parser(text, Place(str(path), 1), path.parent, problems).document()


def _refuse_too_many(text: str, place: Place) -> None:
    """Counts by punctuation, since parsing as far as the limit takes most of a minute."""
    if len(text) > limits.VALUES:
        count = _BEFORE_A_VALUE.subn("", _TEXT_OR_COMMENT.sub("x", text))[1]
        if count > limits.VALUES:
            cause = f"The file holds about {count:,} values, over the limit of {limits.VALUES:,}."
            raise InputError(Problem(place, cause, "Move long series to data files."))


def parse_value(text: str, place: Place, problems: list[Problem]) -> Node:
    """Like `parse_file`, for a value on the command line."""
    parser = _Parser(syntax.tidy(text, place.file), Place(place.file), Path(), problems)
    return parser.document().marked(place=place)


def _scalar(event: events.ScalarEvent) -> object:
    text = event.value
    if event.style or event.tag == f"{_CORE_TAG}str":
        return text
    if text in _NULLS:
        return None
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else _TRUTHS.get(text, text)


class _Parser:
    def __init__(self, text: str, start: Place, folder: Path, problems: list[Problem]) -> None:
        self.text, self.start, self.folder, self.problems = text, start, folder, problems
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.anchors: dict[str, Node] = {}
        self.values = 0

    def document(self) -> Node:
        try:
            with warnings.catch_warnings(action="ignore"):
                documents = [
                    self._node(next(self.events), 0)
                    for event in self.events
                    if isinstance(event, events.DocumentStartEvent)
                ]
        except MarkedYAMLError as error:
            line, cause, fix = syntax.explain(error, self.text)
            self._refuse(self._at(min(line, self.text.rstrip().count("\n") + 1)), cause, fix)
        except (YAMLError, AssertionError, ValueError, OverflowError):
            # The parser raises the last three for odd directives and escapes.
            self._refuse(self.start, "This is not valid YAML.", "Check its % lines and escapes.")
        documents = [document for document in documents if document.value is not None]
        if len(documents) > 1:
            self._refuse(documents[1].place, "A second document starts here.", "Remove the ---.")
        return documents[0] if documents else Node(None, self.start, self.folder)

    def _at(self, line: int) -> Place:
        return self.start if self.start.line is None else Place(self.start.file, line)

    def _place(self, event: Any) -> Place:
        return self._at(event.start_mark.line + 1)

    def _refuse(self, place: Place, cause: str, fix: str) -> NoReturn:
        raise InputError(Problem(place, cause, fix)) from None

    def _node(self, event: Any, depth: int, key: Any = None) -> Node:
        place = self._place(key or event)
        if isinstance(event, events.AliasEvent):
            node = self._alias(event, place)
            self._count(node.size, depth + node.depth, place)
            return node
        self._count(1, depth, place)
        if event.tag and not event.tag.startswith(_CORE_TAG):
            fix = "Pull in files with `include:`, and put text that starts with ! within quotes."
            self._refuse(place, f"drc reads no YAML tags, such as {event.tag}.", fix)
        if isinstance(event, events.ScalarEvent):
            if event.style == '"':
                self._check_escapes(event, place)
            node = Node(_scalar(event), place, self.folder, event.value)
        elif isinstance(event, events.SequenceStartEvent):
            node = Node(self._items(depth + 1, key), place, self.folder)
        else:
            node = Node(self._entries(depth + 1), place, self.folder)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _check_escapes(self, event: events.ScalarEvent, place: Place) -> None:
        # JSON writes a character past U+FFFF as two escapes.
        event.value = event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        if _ESCAPED.search(event.value) and re.search(r"\.[a-zA-Z]{3,7}$", event.value):
            self.problems.append(Problem(place, *syntax.BACKSLASH))

    def _alias(self, event: events.AliasEvent, place: Place) -> Node:
        if event.anchor not in self.anchors:
            cause = f"*{event.anchor} is an alias, but no anchor &{event.anchor} ends before it."
            self._refuse(place, cause, "If it is a pattern of file names, put it within quotes.")
        node = self.anchors[event.anchor]
        return replace(node, place=place) if node.is_mapping else node

    def _count(self, values: int, depth: int, place: Place) -> None:
        self.values += values
        if depth > limits.NESTING:
            cause = f"The YAML is over the nesting limit of {limits.NESTING} levels."
            self._refuse(place, cause, "Check the brackets and the indentation.")
        if self.values > limits.VALUES:
            cause = f"The file is over the alias expansion limit of {limits.VALUES:,} values."
            self._refuse(place, cause, "Use fewer aliases, and move long series to data files.")

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _items(self, depth: int, key: Any) -> list[Node]:
        items = [(e, self._node(e, depth)) for e in self._until(events.SequenceEndEvent)]
        tight = [self._one_number(a, b) for (a, _), (b, _) in pairwise(items)]
        # [1,5, 2,5] holds decimal commas, and [1,5,2,5] cannot be told from four numbers.
        in_pairs = any(tight) and len(tight) > 1 and not any(map(all, pairwise(tight)))
        if in_pairs and getattr(key, "value", None) != "months":
            for index in reversed([i for i, joined in enumerate(tight) if joined]):
                (whole, node), (decimals, _) = items[index : index + 2]
                items[index : index + 2] = [(whole, self._rejoined(node, whole, decimals))]
        return [node for _, node in items]

    def _entries(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, name, node in self._pairs(depth):
            if name == "<<" and not key.style:
                merged = self._merged(node) | merged
            elif name in entries:
                line = entries[name].place.line
                first = f", first on line {line}" if line else ""
                cause = f"The key '{name}' is given twice{first}."
                self.problems.append(Problem(self._place(key), cause, "Rename or remove one."))
            else:
                entries[name] = node
        return merged | entries

    def _pairs(self, depth: int) -> list[tuple[Any, str, Node]]:
        """Each key's event, its name and its value, with numbers that a comma split made whole."""
        pairs: list[tuple[Any, str, Node]] = []
        last_key = last_value = None
        for key in self._until(events.MappingEndEvent):
            name = self._node(key, depth).text
            if name is None:
                fix = "Write a name, and check for doubled brackets."
                self._refuse(self._place(key), "A key is a list or a mapping.", fix)
            value = next(self.events)
            node = self._node(value, depth, key)
            if node.text == "" and self._one_number(last_value, key):
                pairs[-1] = (*pairs[-1][:2], self._rejoined(pairs[-1][2], last_value, key))
            elif self._one_number(last_key, key):
                pairs[-1] = (last_key, str(self._rejoined(node, last_key, key).text), node)
            else:
                pairs.append((key, name, node))
            last_key, last_value = key, value
        return pairs

    def _merged(self, node: Node) -> dict[str, Node]:
        sources = node.value if isinstance(node.value, list) else [node]
        if not all(source.is_mapping for source in sources):
            self._refuse(node.place, "`<<` merges only mappings.", "Write `<<: *NAME`.")
        return {key: child for s in reversed(sources) for key, child in s.entries.items()}

    def _one_number(self, left: Any, right: Any) -> bool:
        """Whether two scalars are digits with nothing but a comma between them."""
        return (
            all(isinstance(e, events.ScalarEvent) and not e.style for e in (left, right))
            and self.text[left.end_mark.index : right.start_mark.index] == ","
            and _INTEGER.fullmatch(left.value) is not None
            and re.match(r"[0-9]+(?![0-9.])", right.value) is not None
        )

    def _rejoined(self, node: Node, whole: Any, decimals: Any) -> Node:
        """Reports the comma, and mends the number so that it causes no further errors."""
        typed = f"{whole.value},{decimals.value}"
        cause = f"'{typed}' has a decimal comma or a thousands comma, so YAML splits it."
        self.problems.append(Problem(self._place(whole), cause, _POINT_FIX))
        text = f"{whole.value}.{decimals.value}"
        return replace(node, value=float(text) if _FLOAT.fullmatch(text) else text, text=text)
