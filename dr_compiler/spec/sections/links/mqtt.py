"""The keys of the link to equipment behind an MQTT broker."""

import json
import re
from contextlib import suppress
from typing import Annotated, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from dr_compiler.spec.equipment.assets import Mistakes
from dr_compiler.spec.quantities.values import KeyPath, Schema, Written
from dr_compiler.spec.sections.links.equipment import (
    AssetPoints,
    BaseDevice,
    BasePoint,
    EquipmentLink,
    Use,
)
from dr_compiler.spec.sections.series import Number

VALUE = "$value"
"""Where a payload holds its number."""

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LONGEST_TOPIC = 1000
_FOR_READINGS = ("path", "when_on")
_FOR_COMMANDS = ("payload", "decimals", "release", "read_back")


class BrokerAddress(NamedTuple):
    host: str
    port: int
    has_tls: bool

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _broker(value: object) -> BrokerAddress:
    """No error repeats the text, which may hold a password."""
    text = str(value).strip()
    if "@" in text:
        raise ValueError("an address must hold no password. Give `username` and `password_file`.")
    with suppress(ValueError):
        url = urlsplit(text if "://" in text else f"mqtt://{text}")
        is_bare = not (url.path.strip("/") or url.query or url.fragment or re.search(r"\s", text))
        if url.scheme in _PORTS and url.hostname and url.port != 0 and is_bare:
            host = url.hostname.encode("idna").decode()
            return BrokerAddress(host, url.port or _PORTS[url.scheme], url.scheme == "mqtts")
    raise ValueError(
        "this is no broker's address. Write one such as mqtt://192.0.2.20:1883, "
        "or mqtts://broker.example.com for TLS."
    )


def _topic(text: str) -> str:
    if "+" in text or "#" in text:
        raise ValueError(
            f"'{text}' has a wildcard, so another device could answer for this one. "
            "Write the whole topic."
        )
    if not 0 < len(text) <= _LONGEST_TOPIC or not text.isprintable():
        raise ValueError(f"a topic has from 1 to {_LONGEST_TOPIC} printable characters.")
    if text.startswith(("$share/", "$queue/")):
        raise ValueError("a shared subscription gets only some messages. Write the topic alone.")
    return text


def _path(value: object) -> tuple[str, ...]:
    if isinstance(value, list | tuple):
        keys = tuple(map(str, value))
    else:
        dotted = re.sub(r"\[([0-9]+)\]", r".\1", str(value))
        keys = tuple(dotted.removeprefix("$.").removeprefix(".").split("."))
    if isinstance(value, dict) or not keys or not all(keys):
        raise ValueError("a path is the keys that lead to a value, such as ENERGY.Power.")
    return keys


def _well_formed(text: str) -> str:
    if text.lstrip().startswith(("{", "[")):
        try:
            json.loads(text.replace(VALUE, "0"))
        except (ValueError, RecursionError):
            example = f"""'{{"power": {VALUE}}}'"""
            raise ValueError(
                f"this payload is not valid JSON. Write one such as {example}."
            ) from None
    return text


def _template(text: str) -> str:
    if VALUE not in text:
        raise ValueError(f"this payload has no place for the command. Put {VALUE} in it.")
    return text


def _text(value: object) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError("""a payload is text. Put JSON in single quotes: '{"mode": "auto"}'.""")
    return str(value).lower() if isinstance(value, bool) else str(value)


Topic = Annotated[str, AfterValidator(_topic)]
JsonPath = Annotated[tuple[str, ...], PlainValidator(_path), Written("keys with dots, or a list")]
Payload = Annotated[str, PlainValidator(_text), AfterValidator(_well_formed), Written("text")]


class MqttSource(Schema):
    topic: Topic
    """Its whole topic, with no wildcard."""
    path: JsonPath = ()
    """Where the value is in a message of JSON, such as `ENERGY.Power` or `phases.0.power`."""


class MqttReadBack(MqttSource):
    """Where a device reports the command that it holds, in the command's own unit."""

    released: Payload | None = None
    """What it reports once it is released, such as `auto`. With it, drc checks each release."""


class MqttAvailability(MqttSource):
    """Where a device, or its last will, says whether it is there."""

    online: Payload = "online"
    """What it says if it is, in either case. Anything else means that it is not."""


class MqttPoint(BasePoint, MqttSource):
    """A topic that drc reads, or on which it publishes a command."""

    when_on: Number | None = None
    """For a reading, the number that `on` and `true` stand for. `off` and `false` are then 0."""
    payload: Annotated[Payload, AfterValidator(_template)] = VALUE
    """For a command, the message, with `$value` in place of the number."""
    decimals: Annotated[int, Field(ge=0, le=9, strict=True)] = 3
    """For a command, the most decimals of that number."""
    release: Payload | None = None
    """What hands the point back, which a command must have. A number takes the place of `$value`,
    and other text is the whole message."""
    read_back: MqttReadBack | None = None
    """For a command, where the device confirms it."""

    @property
    def location(self) -> str:
        within = ".".join(self.path) or ("" if self.payload == VALUE else self.payload)
        return f"{self.topic} {within}".strip()


class MqttDevice(BaseDevice):
    """A device behind the broker."""

    availability: MqttAvailability | None = None
    """While that says that it is away, its readings do not count and it gets no command."""
    heartbeat: Topic | None = None
    """A topic on which a number counts up at each poll while drc commands this device."""

    @property
    def location(self) -> str:
        return "the MQTT broker"

    @property
    def heartbeat_point(self) -> MqttPoint | None:
        if self.heartbeat is None:
            return None
        return MqttPoint.model_construct(topic=self.heartbeat, unit="")


class MqttAsset(AssetPoints[MqttPoint]):
    """The topics of one asset. A temperature may have a list of them, one for each zone."""


class Mqtt(EquipmentLink[MqttPoint, MqttDevice, MqttAsset]):
    """The site's equipment, behind an [MQTT broker](../guides/mqtt.md)."""

    broker: Annotated[BrokerAddress, PlainValidator(_broker), Written("an address")]
    """Such as `mqtt://192.0.2.20:1883`, or `mqtts://broker.example.com` for TLS."""
    devices: Annotated[dict[str, MqttDevice], Field(min_length=1)] = Field(
        default_factory=lambda: {"site": MqttDevice()}
    )
    """The devices by name. By default all points are on one, which is named `site`."""
    status: Topic = "drc/status"
    """Where drc says `online` once it commands, and its last will says `offline`."""
    username: str | None = None
    """The name under which drc logs in."""
    password_file: str | None = None
    """The path of a file that holds its password."""
    authority: str | None = None
    """The path of the certificates that vouch for the broker. By default this machine's own."""
    certificate: str | None = None
    """The path of drc's own certificate, in PEM, if the broker asks for one."""
    key: str | None = None
    """The path of its private key, with no passphrase."""

    @model_validator(mode="after")
    def _whole_identity(self) -> Self:
        if (self.certificate is None) != (self.key is None):
            raise ValueError("`certificate` and `key` go together. Give both.")
        if self.password_file is not None and self.username is None:
            raise ValueError("a `password_file` needs a `username`. Give both.")
        return self

    def mistakes(self) -> Mistakes:
        for key in ("authority", "certificate"):
            if getattr(self, key) is not None and not self.broker.has_tls:
                yield (key,), f"`{key}` is not used without TLS.", "Write mqtts:// in `broker`."
        for use in self.inputs():
            yield from _misplaced(use, _FOR_COMMANDS, "a command")
        for use in self.outputs():
            yield from _misplaced(use, _FOR_READINGS, "a reading")
            if _point(use).release is None:
                fix = "Add the payload that hands it back, such as `release: auto` or `release: 0`."
                yield use.keys, "MQTT has no priorities, and this command has no `release`.", fix
        yield from self._crossed_topics()

    def sources(self) -> dict[KeyPath, MqttSource]:
        """All that devices say, by its keys."""
        found = {use.keys: _point(use) for use in self.inputs()}
        backs = {(*use.keys, "read_back"): _point(use).read_back for use in self.outputs()}
        away = {
            ("devices", name, "availability"): x.availability for name, x in self.devices.items()
        }
        return {keys: source for keys, source in (found | backs | away).items() if source}

    def written_topics(self) -> dict[KeyPath, str]:
        """Those of commands and heartbeats, by their keys."""
        return {use.keys: _point(use).topic for use in (*self.outputs(), *self.heartbeats())}

    def _crossed_topics(self) -> Mistakes:
        written = self.written_topics()
        for keys, topic in (written | {("status",): self.status}).items():
            if topic.startswith("$"):
                yield keys, f"'{topic}' is one of the broker's own topics.", "Leave out the $."
            elif topic == self.status and keys in written:
                yield keys, f"'{topic}' is drc's `status` too.", "Give each a topic of its own."
        own = {*written.values(), self.status}
        for keys, source in self.sources().items():
            if source.topic in own:
                cause = f"drc publishes on '{source.topic}', and would read its own message."
                yield keys, cause, "Name the topic on which the device reports."


def _point(use: Use) -> MqttPoint:
    assert isinstance(use.point, MqttPoint)
    return use.point


def _misplaced(use: Use, keys: tuple[str, ...], owner: str) -> Mistakes:
    for key in keys:
        if key in use.point.model_fields_set:
            fix = "Write the JSON as `payload`." if key == "path" else "Remove it."
            yield (*use.keys, key), f"Only {owner} has `{key}`.", fix
