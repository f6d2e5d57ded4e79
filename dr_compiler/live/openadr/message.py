"""Reads OpenADR's XML.

openleadr's parser guesses each value's type from its text, so that it makes 7 of an ID `007` and
fails on a comment `26.06.2015`. Here a value is text until its reader asks for something else.
"""

import datetime as dt
from dataclasses import dataclass
from enum import IntEnum

from lxml import etree
from openleadr.utils import parse_duration


class Code(IntEnum):
    """The protocol's response codes that drc sends."""

    OK = 200
    OUT_OF_SEQUENCE = 450
    INVALID_ID = 452
    INVALID_DATA = 454
    SIGNAL_NOT_SUPPORTED = 460
    TARGET_MISMATCH = 462


class Failure(Exception):
    """An exchange went wrong. The message says how."""


class Unusable(Exception):
    """drc cannot follow an event or a signal. The message says why."""

    def __init__(self, why: str, code: Code = Code.INVALID_DATA) -> None:
        super().__init__(why)
        self.code = code


@dataclass(frozen=True)
class Element:
    """A part of a message that fits the schema. Paths such as `a/b` leave out the namespaces."""

    xml: etree._Element

    @property
    def name(self) -> str:
        return str(etree.QName(self.xml).localname)

    @property
    def words(self) -> str:
        """All the text within it, with single spaces."""
        return " ".join(" ".join(self.xml.xpath(".//text()")).split())

    def all(self, path: str) -> list["Element"]:
        anywhere = "/".join(f"{{*}}{name}" for name in path.split("/"))
        return [Element(each) for each in self.xml.iterfind(anywhere)]

    def text(self, path: str) -> str:
        """Empty if there is no such element."""
        return next((str(each.xml.xpath("string()")).strip() for each in self.all(path)), "")

    def time(self, path: str) -> dt.datetime | None:
        if not (text := self.text(path)):
            return None
        if (time := dt.datetime.fromisoformat(text)).tzinfo is None:
            raise Unusable(f"its time {text} has no time zone")
        return time

    def duration(self, path: str) -> dt.timedelta:
        """Zero if there is no such element."""
        text = self.text(path)
        duration: dt.timedelta = parse_duration(text or "PT0S")
        if duration < dt.timedelta(0):
            raise Unusable(f"its duration {text} is negative")
        return duration
