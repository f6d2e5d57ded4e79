"""What needs the operator's attention now, and the log of it."""

import logging
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from dr_compiler.live.store import StoreError
from dr_compiler.problems import InputError


def on_one_line(record: logging.LogRecord) -> bool:
    """A log's filter, by which no text from outside can pass for a line of its own."""
    record.msg, record.args = _escaped(record.getMessage()), None
    if record.exc_info:
        lines = logging.Formatter().formatException(record.exc_info).split("\n")
        record.exc_text = textwrap.indent("\n".join(map(_escaped, lines)), "    ")
    return True


def _escaped(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


log = logging.getLogger("drc")
log.addFilter(on_one_line)


class Attention:
    """Whole sentences by topic. Each is logged when it first appears."""

    def __init__(self) -> None:
        self._topics: dict[str, tuple[str, ...]] = {}

    def now(self) -> dict[str, tuple[str, ...]]:
        return {topic: texts for topic, texts in self._topics.copy().items() if texts}

    def say(self, topic: str, texts: Iterable[object] = ()) -> None:
        """In the place of what was said on that topic."""
        earlier, said = self._topics.get(topic, ()), tuple(dict.fromkeys(map(str, texts)))
        self._topics[topic] = said
        for text in said:
            if text not in earlier:
                log.warning("%s: %s", topic, text)
        if earlier and not said:
            log.info("%s: This is in order again.", topic)

    @contextmanager
    def on_failure(self, topic: str, consequence: str) -> Iterator[None]:
        """The loop goes on whatever the block raises. If it raises nothing, all is in order."""
        try:
            yield
        except InputError as error:
            self.say(topic, (consequence, *error.problems))
        except StoreError as error:
            self.say(topic, [f"{consequence} {error}"])
        except Exception as error:
            text = f"{consequence} The cause is a fault in drc: {error!r}."
            if text not in self._topics.get(topic, ()):
                log.exception("%s: The fault arose here.", topic)
            self.say(topic, [text])
        else:
            self.say(topic)
