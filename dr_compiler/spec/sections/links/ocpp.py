"""The keys of the link to vehicle chargers, which connect to drc over OCPP."""

import re
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from dr_compiler.phrases import figure
from dr_compiler.problems import did_you_mean
from dr_compiler.spec.equipment.assets import Mistakes
from dr_compiler.spec.equipment.electrical import Current, Voltage
from dr_compiler.spec.equipment.visits import VisitingAsset
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import Duration, Measure, Schema, Written

if TYPE_CHECKING:
    from dr_compiler.spec.campus import Spec

LEAST_AMPS = 6.0
"""IEC 61851 has no way to offer a vehicle less."""
MOST_CONNECTORS = 16

_HIGHEST_PHASE_VOLTS = 350


def _listening(value: object) -> tuple[str, int]:
    found = re.fullmatch(r"\s*(?:([\w.-]+)|\[([0-9a-fA-F:]+)\]):([0-9]{1,5})\s*", str(value))
    if found is None or int(found[3]) >= 2**16:
        raise ValueError(f"'{value}' is no address with a port. Write one such as 192.0.2.10:9000.")
    return found[1] or found[2], int(found[3])


def _to_neutral(volts: float) -> float:
    if volts > _HIGHEST_PHASE_VOLTS:
        raise ValueError(
            f"this is the voltage of one phase. For {volts:g} V between lines, "
            f"write {volts / 3**0.5:.0f} V."
        )
    return volts


class OcppCharger(Schema):
    """A charger, under the ID with which it connects."""

    asset: str
    """The label of the `ev` asset whose vehicles it charges."""
    password_file: str
    """The path of a file that holds its password."""
    phases: Annotated[int, Field(ge=1, le=3, strict=True)] = 3
    """How many phases it has."""
    voltage: Annotated[Voltage, AfterValidator(_to_neutral)] = 230.0
    """The voltage of one phase."""
    connectors: Annotated[int, Field(ge=1, le=MOST_CONNECTORS, strict=True)] = 1
    """How many vehicles it can charge at once. drc adds those that the charger reports."""
    max_current: Current | None = None
    """The most that a connector gives on each phase. By default the asset's `charge_power`."""
    default_current: Current | None = None
    """The most that a connector gives once drc is gone. By default its share of its circuits."""
    rate_unit: Literal["A", "W"] = "A"
    """The unit of its charging profiles. If it rejects that, drc tries the other."""

    @property
    def kw_per_amp(self) -> float:
        return self.phases * self.voltage / 1000

    def rating(self, asset: object) -> float:
        """In amperes."""
        if self.max_current is not None:
            return self.max_current
        return getattr(asset, "charge_power", 0.0) / self.kw_per_amp


class Ocpp(Schema):
    """The site's [chargers](../guides/chargers.md), on OCPP 1.6J or 2.0.1. drc is their server."""

    address: Annotated[
        tuple[str, int], PlainValidator(_listening), Written("an address with a `:port`")
    ]
    """Where drc listens on this machine."""
    chargers: Annotated[dict[str, OcppCharger], Field(min_length=1)]
    """The chargers by ID."""
    certificate: str | None = None
    """The path of the server's certificate, in PEM. With it, chargers connect over TLS."""
    key: str | None = None
    """The path of its private key, with no passphrase."""
    expiry: Annotated[float, Measure(Dimension.DURATION, 5 / 60, 2)] = 10 / 60
    """How long a limit above a connector's default outlasts drc. Others last twice as long."""
    timeout: Duration = 5 / 3600
    """How long drc waits for a charger's answer."""

    @model_validator(mode="after")
    def _whole_identity(self) -> Self:
        if (self.certificate is None) != (self.key is None):
            raise ValueError("`certificate` and `key` go together. Give both.")
        return self

    @property
    def assets(self) -> set[str]:
        return {charger.asset for charger in self.chargers.values()}


def check_ocpp(spec: "Spec") -> Mistakes:
    cars = {x.label: x.asset for x in spec.declared() if isinstance(x.asset, VisitingAsset)}
    for name, charger in spec.links.ocpp.chargers.items() if spec.links.ocpp else ():
        keys = ("links", "ocpp", "chargers", name)
        if not re.fullmatch(r"[^/:]{1,48}", name):
            fix = "Give the charger an ID of up to 48 characters, with no slash or colon."
            yield keys, f"No charger can connect as '{name}'.", fix
        if charger.asset not in cars:
            fix = did_you_mean(charger.asset, cars, "vehicles") or "Add an asset of type `ev`."
            yield (*keys, "asset"), f"No `ev` asset has the label '{charger.asset}'.", fix
        elif (amps := charger.rating(cars[charger.asset])) < LEAST_AMPS:
            cause = f"'{name}' would give at most {figure(amps)} A, and a vehicle needs 6 A."
            yield keys, cause, "Correct `phases`, `max_current` or the asset's `charge_power`."
        if 0 < (charger.default_current or 0) < LEAST_AMPS:
            yield (*keys, "default_current"), "A vehicle needs 6 A.", "Write 0 A, or at least 6 A."
