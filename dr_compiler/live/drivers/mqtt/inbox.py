"""The last word on each value that the spec names. It keeps no other, so it cannot grow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dr_compiler.live.drivers import PointRefused
from dr_compiler.live.drivers.mqtt.payloads import document_in, quoted, text_at
from dr_compiler.spec.sections.links.mqtt import MqttSource

_MOST_KB = 256

_Path = tuple[str, ...]


class Arrival(NamedTuple):
    topic: str
    payload: bytes
    is_retained: bool
    """The broker had stored it, and does not say for how long."""
    at: float
    """By `time.monotonic`."""


class Word(NamedTuple):
    """What one message says of one value."""

    text: str
    at: float
    flaw: str | None = None
    """Why the message holds no such value. It continues the point's name."""

    def checked(self) -> str:
        if self.flaw:
            raise PointRefused(self.flaw)
        return self.text


class Inbox:
    def __init__(self, sources: Iterable[MqttSource]) -> None:
        self._paths = defaultdict[str, set[_Path]](set)
        for source in sources:
            self._paths[source.topic].add(source.path)
        self._latest: dict[tuple[str, _Path], Word] = {}
        self._live: dict[tuple[str, _Path], Word] = {}

    @property
    def topics(self) -> list[str]:
        return list(self._paths)

    def latest(self, source: MqttSource) -> Word | None:
        return self._latest.get((source.topic, source.path))

    def live(self, source: MqttSource) -> Word | None:
        """The latest that was not retained."""
        return self._live.get((source.topic, source.path))

    def put(self, arrival: Arrival) -> None:
        for path, word in self._words_in(arrival):
            self._latest[arrival.topic, path] = word
            if not arrival.is_retained:
                self._live[arrival.topic, path] = word

    def _words_in(self, arrival: Arrival) -> Iterator[tuple[_Path, Word]]:
        paths, at = self._paths.get(arrival.topic, ()), arrival.at
        if len(arrival.payload) > 1000 * _MOST_KB:
            yield from ((x, Word("", at, f"got a message of over {_MOST_KB} kB")) for x in paths)
            return
        text = arrival.payload.decode("utf-8-sig", "replace").strip(" \t\r\n\0")
        document = document_in(text)
        for path in paths:
            earlier = self._latest.get((arrival.topic, path))
            if not path and not isinstance(document, str):
                yield path, Word(text, at)
            elif (found := text_at(document, path)) is not None:
                yield path, Word(found, at)
            # Many devices send only the values that have changed, all on one topic.
            elif earlier is None or earlier.flaw or not isinstance(document, dict | list):
                yield path, Word("", at, f"is not in the message {quoted(text)}")
