"""The shapes of requests and answers, from which the OpenAPI description is made."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, WithJsonSchema


def _quantity(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("Write a number with its unit, as text, such as '23.8 degC'.")
    return value


def _by_charge(value: object) -> object:
    for each in value.values() if isinstance(value, dict) else [value]:
        _quantity(each)
    return value


_QUANTITY = {"type": ["string", "number"], "description": "With its unit, as in a spec."}
Quantity = Annotated[Any, PlainValidator(_quantity), WithJsonSchema(_QUANTITY)]
ByCharge = Annotated[
    Any,
    PlainValidator(_by_charge),
    WithJsonSchema({"anyOf": [_QUANTITY, {"type": "object", "additionalProperties": _QUANTITY}]}),
]
Time = Annotated[str, Field(description="ISO 8601. Without an offset it is the site's local time.")]
Mode = Literal["control", "watching", "handed_back"]
Numbers = list[float | None]


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)


class Answer(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Vehicle(Request):
    asset: Quantity
    """Its asset, such as `cars`, or one vehicle of it, such as `cars[3]`."""
    departure: Time
    soc: Quantity | None = None
    need: Quantity | None = None
    """The energy still to deliver."""
    guessed: bool | None = None
    """Whether its need or its departure is only a guess. It then gets no notice of a shortfall."""


class State(Request):
    """The state of `drc dispatch`. What is left out keeps the value that it was last given."""

    version: Quantity | None = None
    time: Time | None = None
    """When it was read. By default now."""
    assets: dict[str, dict[str, Quantity | None] | None] | None = None
    """By asset, readings such as `temperature`, `soc`, `used` and `power`."""
    vehicles: list[Vehicle] | None = None
    """All that are present."""
    peak_so_far: ByCharge | None = None
    interval_energy: ByCharge | None = None
    last_import: Quantity | None = None
    """The mean net import in the step before. By default that of the site's meter."""
    series: dict[str, Quantity | None] | None = None
    """The latest values of measured series."""


class PlanQuery(Request):
    day: str = "today"
    """Such as 2025-07-17, or `tomorrow`."""


class Switch(Request):
    handed_back: bool
    """Whether the site is left to its own controls."""


class Error(Answer):
    field: str | None
    """The keys that lead to what is wrong, joined by dots."""
    message: str


class Refusal(Answer):
    """Nothing has changed."""

    errors: list[Error]


class StateTaken(Answer):
    notices: list[str]


class SwitchSet(Answer):
    mode: Mode
    notices: list[str]
    """What is not yet confirmed: the release of the equipment, or that the setting is saved."""


class ProgressByHour(Answer):
    start: str
    end: str
    baseline_kw: float
    import_kw: float | None
    reduction_kw: float | None
    expected_reduction_kw: float | None


class Progress(Answer):
    """How the site does in an event of a program. Each power is a mean. Null is not yet known."""

    program: str
    start: str
    end: str
    nomination_kw: float | None
    problem: str | None
    """Why it has no baseline."""
    days: list[str]
    """Those that make the baseline."""
    adjustment: float | None
    """The factor that is in the baseline, once its hours are metered."""
    baseline_kw: float | None
    metered_until: str | None
    reduction_kw: float | None
    """By the meter so far, as is `earned`."""
    earned: float | None
    expected_reduction_kw: float | None
    """Over the whole event, by the meter and then dispatch's outlook, as is `expected_earned`."""
    expected_earned: float | None
    hours: list[ProgressByHour]


class Health(Answer):
    status: Literal["starting", "ok", "degraded", "failing"]
    time: str
    mode: Mode
    topics: list[str]
    """Of what needs attention."""
    problems: list[str] | None
    """The same in sentences, for a request that has the token."""
    progress: list[Progress] = []
    """In the programs' events, if there are any and the request has the token."""


class Plan(Answer):
    version: int
    day: str
    made: str
    due: str
    status: str
    """`optimal`, `stalled`, `time_limit`, or `fallback` for business as usual."""
    gap: float | None
    time: list[str]
    minutes: int
    bid_kw: list[float] | None
    """Negative to sell. Null with no market."""
    import_kw: list[float]
    expected_cost: float
    currency: str
    breaches: list[dict[str, Any]]
    warnings: list[str]
    notices: list[str]


class SetPoint(Answer):
    asset: str
    type: str
    controls_kw: dict[str, float | None]
    units: int | None = None
    """For machines alone, how many are to run."""
    power_kw: float
    reactive_kvar: float | None
    state: float | None
    state_unit: str | None
    keep_within: Numbers | None
    thermostat: dict[str, float | None] | None
    estimates: dict[str, str]
    reserve: float | None = None
    """The state of charge, in %, that storage keeps for an outage."""


class Outlook(Answer):
    time: list[str]
    bid_kw: Numbers | None
    import_kw: Numbers
    backup_hours: Numbers | None = None
    assets: dict[str, dict[str, Numbers]]


class SetPoints(Answer):
    """The answer of `drc dispatch`, with the service's `mode`."""

    version: int
    mode: Mode
    """Follow the set points only if this is `control`."""
    time: str
    minutes: int
    minutes_left: float
    status: str
    gap: float | None
    bid_kw: float | None
    expected_import_kw: float
    import_limit_kw: float
    peak_limit_kw: float | None
    import_band_kw: tuple[float | None, float | None] = (None, None)
    set_points: list[SetPoint]
    expected_cost: float
    currency: str
    breaches: list[dict[str, Any]]
    warnings: list[str] = []
    """Of what lies ahead, such as a likely coincident peak."""
    notices: list[str]
    outlook: Outlook
