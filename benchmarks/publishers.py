"""Mocks of the publishers that feeds ask, on loopback, with synthetic prices and weather.

Each follows its publisher's documentation or a client's source, and refuses what that one would.
"""

import datetime as dt
import json
import math
import re
import threading
from collections.abc import Callable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self
from urllib.parse import parse_qsl, urlencode, urlsplit
from zoneinfo import ZoneInfo

HOUR, DAY = 3600, 86400
Query = dict[str, str]
Reply = tuple[int, str]

_MARKET_ZONE = ZoneInfo("Europe/Brussels")
_QUARTER_HOURS_SINCE = dt.date(2025, 10, 1)
_RESULTS_AT = dt.time(13)
_SCHEMAS = "urn:iec62325.351:tc57wg16:451"
_WEATHER_UNITS = {"temperature_2m": "°C", "dew_point_2m": "°C", "shortwave_radiation": "W/m²"}


def price(instant: int) -> float:
    """Per MWh. It is flat at night, so that documents leave points out, and negative at noon."""
    hour = instant % DAY / HOUR
    return 40.0 if hour < 5 else round(50 + 70 * math.cos((hour - 12) * math.pi / 6 + math.pi), 2)


def weather(variable: str, instant: int, lead: int) -> float:
    """As it is forecast so many seconds ahead. Each day of lead adds 1 to a temperature."""
    sun = -math.cos(2 * math.pi * (instant % DAY) / DAY)
    if variable == "shortwave_radiation":
        return round(max(0, 600 * sun))
    return round((12 if variable == "temperature_2m" else 5) + 4 * sun + max(lead, 0) / DAY, 3)


def intensity(instant: int) -> int:
    return 100 + instant % DAY // 1800


class Publishers:
    """One server for all of them. A benchmark may replace `price` and `weather` with its own."""

    token = "0c5e7a52-mock-4b1d-9f3e-token"

    def __init__(self, now: Callable[[], dt.datetime] = lambda: dt.datetime.now(dt.UTC)) -> None:
        self.now, self.price, self.weather = now, price, weather
        self.down = False
        self.requests: list[str] = []
        self.instead: Callable[[BaseHTTPRequestHandler], object] | None = None
        """Answers in the publishers' place."""

    def __enter__(self) -> Self:
        publishers = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                publishers.requests.append(self.path)
                (publishers.instead or publishers.answer)(self)

            def log_message(self, *_: object) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def answer(self, request: BaseHTTPRequestHandler) -> None:
        parts = urlsplit(request.path)
        routes = {
            "/v1/forecast": self._open_meteo,
            "/api": self._entsoe,
            "/v1/marketdata": self._awattar,
            "/v1/products/.*/standard-unit-rates/": self._octopus,
            "/intensity/[^/]+/[^/]+": self._carbon_intensity,
        }
        route = next((x for path, x in routes.items() if re.fullmatch(path, parts.path)), None)
        if self.down or route is None:
            send(request, 503 if self.down else 404)
        else:
            send(request, *route(parts.path, dict(parse_qsl(parts.query))))

    def _open_meteo(self, _: str, query: Query) -> Reply:
        first, last = (_instant(f"{query[key]}T00:00Z") for key in ("start_date", "end_date"))
        now, times = int(self.now().timestamp()), range(first, last + DAY, HOUR)
        is_unix = query.get("timeformat") == "unixtime"
        hourly: dict[str, Any] = {"time": [t if is_unix else _stamp(t)[:-1] for t in times]}
        units = {"time": "unixtime" if is_unix else "iso8601"}
        for name in query["hourly"].split(","):
            variable, _, days = name.partition("_previous_day")
            if variable not in _WEATHER_UNITS or last > now + 15 * DAY:
                return 400, json.dumps({"error": True, "reason": f"No {name} for these dates"})
            leads = [max(t - now, int(days or 0) * DAY) for t in times]
            hourly[name] = [self.weather(variable, *x) for x in zip(times, leads, strict=True)]
            units[name] = _WEATHER_UNITS[variable]
        place = {key: float(query[key]) for key in ("latitude", "longitude")}
        zone = {"utc_offset_seconds": 0, "timezone": "GMT"}
        return 200, json.dumps(place | zone | {"hourly_units": units, "hourly": hourly})

    def _entsoe(self, _: str, query: Query) -> Reply:
        if query.get("securityToken") != self.token:
            return 401, "<html><body>Unauthorized</body></html>"
        start, end = (
            _instant(f"{query[x][:8]}T{query[x][8:]}Z") for x in ("periodStart", "periodEnd")
        )
        is_priced = query["documentType"] == "A44" and query["in_Domain"] == query["out_Domain"]
        if not is_priced or end - start > 366 * DAY:
            return 400, acknowledgement("The combination of parameters is not valid")
        days = list(self._market_days(start, end))[int(query.get("offset", 0)) :][:100]
        if not days:
            return 200, acknowledgement("No matching data found for Data item ENERGY_PRICES")
        return 200, publication(*(self._auction(*day) for day in days))

    def _auction(self, start: int, end: int) -> str:
        is_fine = dt.datetime.fromtimestamp(start, _MARKET_ZONE).date() >= _QUARTER_HOURS_SINCE
        minutes = 15 if is_fine else 60
        prices = [self.price(t) for t in range(start, end, 60 * minutes)]
        points = {n + 1: x for n, x in enumerate(prices) if n == 0 or x != prices[n - 1]}
        return time_series(start, end, minutes, points)

    def _market_days(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Those that touch this time, and whose results are out."""
        now = self.now().astimezone(_MARKET_ZONE)
        last = now.date() + dt.timedelta(days=now.time() >= _RESULTS_AT)
        day = dt.datetime.fromtimestamp(start, _MARKET_ZONE).replace(hour=0, minute=0)
        while day.date() <= last and day.timestamp() < end:
            yield int(day.timestamp()), int((day := day + dt.timedelta(days=1)).timestamp())

    def _published(self, start: int, end: int, step: int) -> list[int]:
        days = self._market_days(start, end)
        return [t for day in days for t in range(*day, step) if start <= t < end]

    def _awattar(self, _: str, query: Query) -> Reply:
        rows = [
            {
                "start_timestamp": 1000 * t,
                "end_timestamp": 1000 * (t + HOUR),
                "marketprice": self.price(t),
                "unit": "Eur/MWh",
            }
            for t in self._published(int(query["start"]) // 1000, int(query["end"]) // 1000, HOUR)
        ]
        return 200, json.dumps({"object": "list", "data": rows, "url": "/de/v1/marketdata"})

    def _octopus(self, path: str, query: Query) -> Reply:
        start, end = _instant(query["period_from"]), _instant(query["period_to"])
        times = self._published(start, end, 1800)[::-1]
        page, size = int(query.get("page", 1)), min(int(query.get("page_size", 100)), 1500)
        rows = [
            {
                "value_exc_vat": round(self.price(t) / 10.5, 4),
                "value_inc_vat": round(self.price(t) / 10, 4),
                "valid_from": _stamp(t, ":00"),
                "valid_to": _stamp(t + 1800, ":00"),
                "payment_method": None,
            }
            for t in times[(page - 1) * size : page * size]
        ]
        following = f"{self.url}{path}?{urlencode(query | {'page': page + 1})}"
        links = {"next": following if page * size < len(times) else None, "previous": None}
        return 200, json.dumps({"count": len(times), **links, "results": rows})

    def _carbon_intensity(self, path: str, _: Query) -> Reply:
        start, end = map(_instant, path.split("/")[2:])
        if end - start > 14 * DAY:
            return 400, json.dumps({"error": {"code": "400", "message": "More than 14 days"}})
        now = int(self.now().timestamp())
        rows = [
            {
                "from": _stamp(t),
                "to": _stamp(t + 1800),
                "intensity": {
                    "forecast": intensity(t) + 5,
                    "actual": intensity(t) if t + 1800 <= now else None,
                    "index": "moderate",
                },
            }
            for t in range(start - 1800, min(end, now + 2 * DAY), 1800)
        ]
        return 200, json.dumps({"data": rows})


def send(
    request: BaseHTTPRequestHandler, status: int, body: str | bytes = "", **headers: str
) -> None:
    content = body.encode() if isinstance(body, str) else body
    kind = "text/xml" if content.startswith(b"<?xml") else "application/json"
    request.send_response(status)
    for name, value in ({"Content_Type": kind, "Content_Length": len(content)} | headers).items():
        request.send_header(name.replace("_", "-"), str(value))
    request.end_headers()
    request.wfile.write(content)


def publication(*series: str) -> str:
    return _document("Publication", "3:publicationdocument:7:3", "<type>A44</type>", *series)


def acknowledgement(reason: str) -> str:
    content = _element("Reason", _element("code", 999), _element("text", reason))
    return _document("Acknowledgement", "1:acknowledgementdocument:7:0", content)


def time_series(
    start: int,
    end: int,
    minutes: int,
    points: dict[int, float],
    *,
    curve: str = "A03",
    currency: str = "EUR",
    sequence: int | None = None,
    contract: str = "A01",
) -> str:
    facts = {
        "businessType": "A62",
        "contract_MarketAgreement.type": contract,
        "currency_Unit.name": currency,
        "price_Measure_Unit.name": "MWH",
        "classificationSequence_AttributeInstanceComponent.position": sequence,
        "curveType": curve,
    }
    period = _element(
        "Period",
        _element("timeInterval", _element("start", _stamp(start)), _element("end", _stamp(end))),
        _element("resolution", f"PT{minutes}M"),
        *(
            _element("Point", _element("position", position), _element("price.amount", amount))
            for position, amount in points.items()
        ),
    )
    return _element("TimeSeries", *(_element(*x) for x in facts.items() if x[1]), period)


def _document(kind: str, schema: str, *content: str) -> str:
    tag, declaration = f"{kind}_MarketDocument", '<?xml version="1.0" encoding="utf-8"?>'
    return f'{declaration}<{tag} xmlns="{_SCHEMAS}-{schema}">{"".join(content)}</{tag}>'


def _element(tag: str, *content: object) -> str:
    return f"<{tag}>{''.join(map(str, content))}</{tag}>"


def _stamp(instant: int, seconds: str = "") -> str:
    return f"{dt.datetime.fromtimestamp(instant, dt.UTC):%Y-%m-%dT%H:%M}{seconds}Z"


def _instant(text: str) -> int:
    return int(dt.datetime.fromisoformat(text).timestamp())
