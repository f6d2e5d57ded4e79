"""Open-Meteo's hourly weather: the past, the forecast, and past forecasts as they stood."""

import datetime as dt
import json
from http import HTTPStatus
from typing import NamedTuple

import numpy as np
from yarl import URL

from dr_compiler.arrays import Array
from dr_compiler.data.feeds.client import FeedError
from dr_compiler.data.feeds.feed import Closing, Feed
from dr_compiler.data.records import HOUR, Instants, Measurements
from dr_compiler.data.times.zones import DAY


class WeatherVariable(NamedTuple):
    name: str
    unit: str
    is_instant: bool
    """If not, a value is the mean of the hour before its time."""


_VARIABLES = {
    "temperature": WeatherVariable("temperature_2m", "degC", is_instant=True),
    "dew_point": WeatherVariable("dew_point_2m", "degC", is_instant=True),
    "irradiance": WeatherVariable("shortwave_radiation", "W/m^2", is_instant=False),
}
_RECENT = 45 * DAY
"""The forecast's own server keeps only the latest months."""
_AHEAD = 14 * DAY
"""It refuses a whole request that reaches past its 16 days of forecast."""
_LEADS = (1, 2, 3)
_COMPUTING = 8 * HOUR
"""From the time for which a model's run starts until it is surely out."""


class OpenMeteo(Feed):
    def rows(self, start: int, end: int) -> Measurements | None:
        server = "api" if start >= self.now - _RECENT else "historical-forecast-api"
        end = min(end, self.now + _AHEAD)
        starts, [values] = self._hours(server, [self._variable.name], start, end)
        return self.measured(starts, starts + HOUR, values, self._variable.unit)

    def rows_as_they_stood(self, start: int, end: int, closing: Closing) -> Measurements | None:
        """Each hour from the latest run that was out in time, of those made whole days ahead."""
        names = [f"{self._variable.name}_previous_day{days}" for days in _LEADS]
        starts, by_lead = self._hours("previous-runs-api", names, start, end)
        needed, values = starts + HOUR + _COMPUTING - closing(starts), np.full(len(starts), np.nan)
        for days, forecast in zip(_LEADS, by_lead, strict=True):
            values = np.where(np.isnan(values) & (days * DAY >= needed), forecast, values)
        return self.measured(starts, starts + HOUR, values, self._variable.unit)

    @property
    def _variable(self) -> WeatherVariable:
        return _VARIABLES[str(self.series.source.variable)]

    def _hours(self, server: str, names: list[str], start: int, end: int) -> tuple[Instants, Array]:
        """When each hour starts, and each variable's mean in it."""
        answer = self.client.get(
            self._url(server, names, start, end), also=[HTTPStatus.BAD_REQUEST]
        )
        try:
            document = json.loads(answer.body)
            if "reason" in document:
                raise FeedError(f"It refuses: {self.client.quoted(str(document['reason']))}.")
            times = np.array(document["hourly"]["time"], np.int64)
            values = np.array([document["hourly"][name] for name in names], float)
            if values.shape != (len(names), len(times)) or (np.diff(times) != HOUR).any():
                raise ValueError
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            raise FeedError("Its answer is not the hourly weather that was asked for.") from None
        before, after = values[:, :-1], values[:, 1:]
        return times[:-1], (before + after) / 2 if self._variable.is_instant else after

    def _url(self, server: str, names: list[str], start: int, end: int) -> URL:
        source, location = self.series.source, self.series.spec.location
        assert location is not None
        query = {
            "latitude": f"{location.latitude:.4f}",
            "longitude": f"{location.longitude:.4f}",
            "hourly": ",".join(names),
            "start_date": _date(start),
            "end_date": _date(end + HOUR - 1),
            # In any other zone it keeps one offset across a change of the clocks.
            "timezone": "GMT",
            "timeformat": "unixtime",
        }
        if source.token_file:
            server, query["apikey"] = f"customer-{server}", self.secret("token_file")
        url = URL(source.url or f"https://{server}.open-meteo.com")
        path = url.path.rstrip("/").removesuffix("/v1/forecast")
        return url.with_path(f"{path}/v1/forecast").with_query({**url.query, **query})


def _date(instant: int) -> str:
    return dt.datetime.fromtimestamp(instant, dt.UTC).date().isoformat()
