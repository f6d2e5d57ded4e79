"""The last word on each value that the spec names. It keeps no other, so it cannot grow."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from dr_compiler.live.drivers import PointRefused
from dr_compiler.live.drivers.mqtt.payloads import document_in, quoted, text_at
from dr_compiler.spec.sections.links.mqtt import MqttSource

_MOST_KB = 256


class Delivery(NamedTuple):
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
    is_retained: bool
    flaw: str | None = None
    """Why the message holds no such value. It continues the point's name."""

    def checked(self) -> str:
        if self.flaw:
            raise PointRefused(self.flaw)
        return self.text


class Inbox:
    def __init__(self, sources: Iterable[MqttSource]) -> None:
        self._words = defaultdict[str, dict[tuple[str, ...], Word | None]](dict)
        for source in sources:
            self._words[source.topic][source.path] = None

    @property
    def topics(self) -> list[str]:
        return list(self._words)

    def latest(self, source: MqttSource) -> Word | None:
        return self._words[source.topic][source.path]

    def live(self, source: MqttSource) -> Word | None:
        word = self.latest(source)
        return None if word is None or word.is_retained else word

    def put(self, delivery: Delivery) -> None:
        topic, payload, is_retained, at = delivery
        if (words := self._words.get(topic)) is None:
            return
        if len(payload) > 1000 * _MOST_KB:
            flaw = f"got a message of over {_MOST_KB} kB"
            words.update(dict.fromkeys(words, Word("", at, is_retained, flaw)))
            return
        text = payload.decode("utf-8-sig", "replace").strip(" \t\r\n\0")
        document = document_in(text)
        for path, earlier in words.items():
            if (found := text_at(document, path)) is not None or not path:
                is_plain = not path and not isinstance(document, str)
                words[path] = Word(text if is_plain else found or "", at, is_retained)
            # Many devices send only the values that have changed, all on one topic.
            elif earlier is None or earlier.flaw or not isinstance(document, dict | list):
                words[path] = Word("", at, is_retained, f"is not in the message {quoted(text)}")
