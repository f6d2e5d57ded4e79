"""What every source of prices or weather is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dr_compiler.data import splicing
from dr_compiler.data.feeds.client import FeedClient, FeedError
from dr_compiler.data.feeds.series import FedSeries
from dr_compiler.data.records import Instants, Measurements
from dr_compiler.problems import InputError, Problem
from dr_compiler.spec.quantities.units import parse_unit

Closing = Callable[[Instants], Instants]
"""For each instant, when the market for its day closes."""


@dataclass(frozen=True)
class Feed(ABC):
    """Its methods give None where nothing is published, and raise `FeedError` or `InputError`."""

    series: FedSeries
    client: FeedClient
    now: int

    @property
    def days_at_once(self) -> int | None:
        """The most that `rows` may be asked for. None if it always gives all that it has."""
        return 28

    @abstractmethod
    def rows(self, start: int, end: int) -> Measurements | None:
        """The latest values for this time. It may give more."""

    def rows_as_they_stood(self, start: int, end: int, closing: Closing) -> Measurements | None:
        """Forecasts that were out before their market closed. Few publishers keep them."""
        return None

    def secret(self, key: str) -> str:
        """What the file at this key of the source holds. No message will show it."""
        spec, keys = self.series.spec, ("series", self.series.name, "source", key)
        path = spec.file_at(*keys)
        try:
            text = path.read_text("utf-8-sig").strip()
        except (OSError, ValueError) as error:
            cause = f"'{path}' cannot be read: {getattr(error, 'strerror', 'it is no text')}."
            fix = f"Put what {self.series.publisher} gave you in that file."
            raise InputError(Problem(spec.place(*keys), cause, fix)) from None
        if not text:
            raise InputError(Problem(spec.place(*keys), f"'{path}' is empty."))
        self.client.secrets.add(text)
        return text

    def measured(
        self, starts: ArrayLike, ends: ArrayLike, values: ArrayLike, unit: str
    ) -> Measurements | None:
        """In drc's own unit, without the values that are missing."""
        try:
            terms = parse_unit(unit, self.series.spec.currency)
        except ValueError as error:
            raise FeedError(f"Its unit does not fit the spec: {error}") from None
        numbers = np.asarray(values, float) * terms.scale + terms.offset
        record = splicing.readings(starts, ends, numbers, terms.dimension)
        return splicing.picked(record, kept) if (kept := np.isfinite(numbers)).any() else None


def joined(*records: Measurements | None) -> Measurements | None:
    """Where they overlap, a later one counts."""
    whole = None
    for record in records:
        if record is not None and len(record.starts):
            whole = record if whole is None else splicing.overlaid(whole, record)
    return whole
