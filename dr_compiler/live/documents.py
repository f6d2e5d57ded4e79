"""The shape of each JSON document in the store, as far as the service relies on it."""

import datetime as dt
import json
from functools import cache
from typing import Annotated, Any, Self

from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter, model_validator
from pydantic import StrictBool as Flag
from pydantic import StrictFloat as Number
from pydantic import StrictInt as Whole

from dr_compiler.live.charging import memory
from dr_compiler.spec.equipment.visits import Stay

_Finite = Annotated[Number, Field(allow_inf_nan=False)]
_Months = dict[Annotated[str, Field(pattern=r"^\d{4}-\d\d$")], dict[str, _Finite]]


class _Plan(BaseModel):
    day: dt.date
    made: AwareDatetime
    due: AwareDatetime
    status: str
    time: Annotated[list[AwareDatetime], Field(min_length=1)]
    minutes: Annotated[Whole, Field(gt=0)]
    bid_kw: list[_Finite] | None
    import_kw: list[_Finite]
    expected_cost: _Finite
    currency: str
    warnings: list[str]

    @model_validator(mode="after")
    def _has_each_step(self) -> Self:
        if any(x is not None and len(x) != len(self.time) for x in (self.bid_kw, self.import_kw)):
            raise ValueError("It lacks steps.")
        return self


class _State(BaseModel):
    readings: dict[str, dict[str, Number]]
    vehicles: dict[str, Stay]
    peaks: dict[str, Number]


class _Midnight(_State):
    day: dt.date


class _Answer(BaseModel):
    mode: str
    currency: str


class _Commands(BaseModel):
    answer: _Answer
    state: _State
    midnight: _Midnight
    asset_cost: Number


class _Span(BaseModel):
    start: Number
    end: Number
    effect: str
    value: Number
    program: str | None = None


class _Event(BaseModel):
    id: str
    modification: Whole
    spans: Annotated[list[_Span], Field(min_length=1)]


class _Side(BaseModel):
    cost: Number
    settled_cost: Number
    months: _Months


class _SettledMidnight(_Midnight):
    ahead: Number


class _Lived(BaseModel):
    first: _State
    last: _State
    asset_costs: list[tuple[Whole, Number]]
    events: list[_Event]


class _Day(BaseModel):
    day: dt.date
    lived: _Lived | None = None
    currency: str = ""
    basis: dict[str, dict[str, Whole]] = {}


class _Counted(_Day):
    own: _Side
    rules: _Side
    midnight: _SettledMidnight


class _LeftOut(_Day):
    why: str


class _MeterRhythm(BaseModel):
    delivered: Whole
    waits: list[Whole]
    assumed: Whole


_TABLES = {"plans": _Plan, "orders": _Commands, "savings": _Counted | _LeftOut}
_LATEST = {
    memory.CHARGERS: memory.StoredChargers,
    memory.PAST: memory.StoredPast,
    "currency": str,
    "events": list[_Event],
    "handed_back": Flag,
    "meter_rhythm": _MeterRhythm,
    "peaks": _Months,
    "state": list[tuple[Annotated[list[str], Field(min_length=1)], Any, Whole]],
    "stated_peaks": list[str],
}


def parsed(table: str, key: Any, text: str) -> Any:
    """Raises `ValueError` or `TypeError` if it is damaged."""
    document = json.loads(text)
    _adapter(_TABLES.get(table) or _LATEST.get(key, Any)).validate_python(document)
    return document


@cache
def _adapter(shape: Any) -> TypeAdapter[Any]:
    return TypeAdapter(shape)
