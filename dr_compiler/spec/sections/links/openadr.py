"""The keys of the link to a utility's OpenADR server."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from dr_compiler.problems import did_you_mean
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Measure, Power, Schema, Written

_LEVELS = ("1", "2", "3")
Price = Annotated[float, Measure(Dimension.ENERGY_PRICE)]


def _url(text: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(text)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            if parts.username is None and not parts.query:
                return text
            text = f"{parts.scheme}://{parts.hostname}..."
    raise ValueError(
        f"'{text}' is not a server's plain address. "
        "Write one such as https://vtn.example.com/OpenADR2/Simple/2.0b."
    )


def _fingerprint(text: str) -> str:
    digits = re.sub(r"[:\s]", "", text).lower()
    if not re.fullmatch("[0-9a-f]{20}|[0-9a-f]{64}", digits):
        raise ValueError(
            f"'{text}' is no fingerprint. Write the certificate's SHA-256 hash, or its last ten "
            "bytes, such as 0A:1B:2C:3D:4E:5F:60:71:82:93."
        )
    return digits


def _names(value: str | tuple[str, ...]) -> tuple[str, ...]:
    names = (value,) if isinstance(value, str) else value
    if not names or not all(map(str.strip, names)):
        raise ValueError("a name is missing. Give at least one, or leave the key out.")
    return tuple(" ".join(name.split()) for name in names)


Names = Annotated[str | tuple[str, ...], AfterValidator(_names), Written("text, or a list")]
"""Always a tuple, once it is read."""


class Targets(Schema):
    """The targets of an event that stand for this whole site, beside its own VEN ID."""

    group_id: Names = ()
    """The IDs of the groups that it is in."""
    group_name: Names = ()
    """The names of those groups."""
    party_id: Names = ()
    """The IDs of the parties that it belongs to."""
    resource_id: Names = ()
    """The resources that are the whole site."""
    meter_asset: Names = ()
    """The mRIDs of the meters that measure the whole site."""
    end_device_asset: Names = ()
    """The device classes whose events and signals the whole site follows."""
    pnode: Names = ()
    """Its pricing nodes."""
    aggregated_pnode: Names = ()
    """Its aggregated pricing nodes, such as a price zone."""
    service_delivery_point: Names = ()
    """The nodes at which it is supplied."""
    service_area: Names = ()
    """The areas that it lies in, each as the text of its coordinates."""
    service_location: Names = ()
    """Its premises, each as the text of its coordinates."""
    transport_interface: Names = ()
    """Its transport segments, each as its points of receipt and delivery with a space between."""


class Level(Schema):
    """What one level of a `SIMPLE` signal means for this site."""

    limit: Power | None = None
    """The most that it may then import."""
    price: Price | None = None
    """The price of imports, in place of the usual one."""
    surcharge: Price | None = None
    """What imports cost on top of the usual price."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.price is not None and self.surcharge is not None:
            raise ValueError("a level has a `price` or a `surcharge`. Remove one.")
        if self.limit is None and self.price is None and self.surcharge is None:
            raise ValueError("this level means nothing. Give `limit`, `price` or `surcharge`.")
        return self


def _levels(levels: Mapping[str, Level]) -> Mapping[str, Level]:
    for name in sorted(levels.keys() - set(_LEVELS)):
        raise ValueError(f"there is no level `{name}`. {did_you_mean('', _LEVELS, 'levels')}")
    return levels


class Openadr(Schema):
    """The utility's OpenADR 2.0b server (VTN), which drc polls as a client (VEN)."""

    url: Annotated[str, AfterValidator(_url)]
    """The server's address, up to the name of a service."""
    ven_name: Annotated[str, Field(min_length=1)]
    """The name under which the utility knows this site."""
    ven_id: str | None = None
    """The site's ID, if the utility has given one."""
    certificate: str | None = None
    """The path of the site's certificate, in PEM."""
    key: str | None = None
    """The path of its private key, with no passphrase."""
    authority: str | None = None
    """The path of the certificates that vouch for the server. By default this machine's own."""
    messages: Literal["plain", "signed"] = "plain"
    """With `signed`, each message carries an XML signature by `key`."""
    vtn_fingerprint: Annotated[str, AfterValidator(_fingerprint)] | None = None
    """The fingerprint of the certificate that signs the server's messages. With it, drc takes no
    message that lacks this signature. Without it or `vtn_certificate`, drc verifies none."""
    vtn_certificate: str | None = None
    """The path of that certificate, in PEM, in place of its fingerprint."""
    market_context: Names = ()
    """The URIs of the programs whose events the site follows. By default it follows all."""
    programs: dict[str, Names] = Field(default_factory=dict)
    """By the name of one of the spec's `programs`, the market contexts of its events. Without it,
    a spec's only program takes every event that asks for a reduction."""
    reports: Literal["usage", "none"] = "usage"
    """With `usage`, drc sends the meter's energy and power if the server asks for them."""
    targets: Targets = Field(default_factory=Targets)
    """The targets that stand for the whole site. By default only its VEN ID does."""
    levels: Annotated[dict[str, Level], AfterValidator(_levels)] = Field(default_factory=dict)
    """What the levels 1, 2 and 3 of a `SIMPLE` signal mean."""
    margin: Power = 0.0
    """How far below an event's limit drc plans, since loads differ from their forecast."""

    @model_validator(mode="after")
    def _whole_identity(self) -> Self:
        if (self.certificate is None) != (self.key is None):
            raise ValueError("`certificate` and `key` go together. Give both.")
        if self.messages == "signed" and self.key is None:
            raise ValueError("signed `messages` need a `certificate` and a `key`. Give both.")
        return self

    @model_validator(mode="after")
    def _one_program_each(self) -> Self:
        contexts = [context for each in self.programs.values() for context in set(each)]
        for context in (x for x in contexts if contexts.count(x) > 1):
            raise ValueError(f"two `programs` have the market context '{context}'. Keep one.")
        return self

    @model_validator(mode="after")
    def _one_signer(self) -> Self:
        if self.vtn_fingerprint is not None and self.vtn_certificate is not None:
            raise ValueError("`vtn_fingerprint` and `vtn_certificate` say the same. Remove one.")
        return self
