"""Day-ahead prices from ENTSO-E's Transparency Platform."""

import datetime as dt
import os
import re
from http import HTTPStatus
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml import ElementTree
from yarl import URL

from dr_compiler.data.feeds.client import FeedError
from dr_compiler.data.feeds.feed import Feed, joined
from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.data.times.zones import DAY
from dr_compiler.spec.sections.bidding_zones import eic_of

_ENDPOINT = "https://web-api.tp.entsoe.eu/api"
_PRICES, _DAY_AHEAD, _BLOCKS = "A44", "A01", "A03"
_PAGE, _LAST_OFFSET = 100, 4800
_RESOLUTIONS = {"PT15M": 900, "PT30M": 1800, "PT60M": HOUR, "PT1H": HOUR}
_BROKEN = "Its answer is no document of prices."


class Entsoe(Feed):
    def rows(self, start: int, end: int) -> Measurements | None:
        found: list[Element] = []
        for offset in range(0, _LAST_OFFSET + 1, _PAGE):
            found += (page := self._time_series(start, end, offset))
            if len(page) < _PAGE:
                break
        auction = list(filter(_is_coupled_auction, found))
        payable = [x for x in auction if _currency(x) == self.series.spec.currency] or auction
        try:
            periods = [self._period(x, each) for x in payable for each in x.findall("{*}Period")]
        except (ValueError, LookupError, OverflowError):
            raise FeedError(_BROKEN) from None
        # Where a day comes in two resolutions, the finer one counts.
        return joined(*sorted(filter(None, periods), key=lambda x: x.starts[0] - x.ends[0]))

    def _time_series(self, start: int, end: int, offset: int) -> list[Element]:
        source = self.series.source
        zone = eic_of(str(source.zone))
        url = URL(source.url or os.environ.get("ENTSOE_ENDPOINT_URL") or _ENDPOINT)
        query = {
            "securityToken": self.secret("token_file"),
            "documentType": _PRICES,
            "contract_MarketAgreement.type": _DAY_AHEAD,
            "in_Domain": zone,
            "out_Domain": zone,
            "periodStart": _hour(start),
            "periodEnd": _hour(end + HOUR - 1),
            "offset": str(offset),
        }
        answer = self.client.get(url.update_query(query), also=[HTTPStatus.BAD_REQUEST])
        try:
            document = ElementTree.fromstring(answer.body)
        except (ElementTree.ParseError, ValueError, LookupError):
            raise FeedError(_BROKEN) from None
        if document.tag.endswith("Publication_MarketDocument"):
            return list(document.findall("{*}TimeSeries"))
        if not (reason := _text(document, "Reason/text")):
            raise FeedError(_BROKEN)
        if "No matching data found" not in reason:
            raise FeedError(f"It refuses: {self.client.quoted(reason)}.")
        return []

    def _period(self, series: Element, period: Element) -> Measurements | None:
        start, end = (_instant(_text(period, f"timeInterval/{x}")) for x in ("start", "end"))
        step = _RESOLUTIONS[_text(period, "resolution")]
        points = {
            int(_text(point, "position")) - 1: float(_text(point, "price.amount"))
            for point in period.findall("{*}Point")
        }
        if end - start > 370 * DAY or min(points, default=0) < 0:
            raise ValueError
        starts = np.arange(start, end, step)
        prices, holds = np.full(len(starts), np.nan), _text(series, "curveType") == _BLOCKS
        for position, price in sorted(points.items()):
            prices[position] = price
            if holds:  # A point is left out where the price stays as it was.
                prices[position:] = price
        energy = _text(series, "price_Measure_Unit.name").replace("WH", "Wh").replace("K", "k")
        return self.measured(starts, starts + step, prices, f"{_currency(series)}/{energy}")


def _is_coupled_auction(series: Element) -> bool:
    """Some zones also publish intraday auctions, or a local exchange's as a second sequence."""
    sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position")
    return sequence in ("", "1") and _text(series, "contract_MarketAgreement.type") in (
        "",
        _DAY_AHEAD,
    )


def _currency(series: Element) -> str:
    return _text(series, "currency_Unit.name")


def _text(element: Element, path: str) -> str:
    """In any namespace, since that changes with the version of the schema."""
    return element.findtext(re.sub("(^|/)", r"\1{*}", path), "").strip()


def _instant(text: str) -> int:
    time = dt.datetime.fromisoformat(text)
    return int(time.replace(tzinfo=time.tzinfo or dt.UTC).timestamp())


def _hour(instant: int) -> str:
    return f"{dt.datetime.fromtimestamp(instant, dt.UTC):%Y%m%d%H}00"
