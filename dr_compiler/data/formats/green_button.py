"""Green Button (ESPI) meter data: an Atom feed whose links tie readings to their type."""

import re
from xml.etree.ElementTree import Element, ParseError

from dr_compiler.data.table import Table, table_of
from dr_compiler.problems import InputError, Place, Problem

_UNITS = {
    **{"38": "W", "72": "Wh", "132": "Btu", "169": "therm"},
    **{"61": "VA", "71": "VAh", "63": "VAr", "73": "VArh", "42": "m3", "119": "ft3", "128": "gal"},
}
_FLOWS = {"1": "delivered", "4": "net", "19": "received"}
_COLUMNS = ("start", "end", "value", "unit", "flow", "seconds", "meter")


def table(text: str, file: str) -> Table:
    feed, place = _parse(text, Place(file)), Place(file)
    entries = feed.findall(".//{*}entry") or [feed]
    kinds = {
        (_links(entry, "self") or [str(number)])[0]: kind
        for number, entry in enumerate(entries)
        for kind in entry.iterfind(".//{*}ReadingType")
    }
    kind_of = {
        meter: kinds[link]
        for entry in entries
        if entry.find(".//{*}MeterReading") is not None
        for link in _links(entry, "related")
        if link in kinds
        for meter in _links(entry, "self") + _links(entry, "related")
    }
    rows: list[tuple[str, ...]] = []
    latest = next(iter(kinds.values()), None)
    for entry in entries:
        latest = next(entry.iterfind(".//{*}ReadingType"), latest)
        link = (_links(entry, "up") + _links(entry, "self") or [""])[0]
        kind = kind_of.get(link, kind_of.get(link.partition("/IntervalBlock")[0], latest))
        meter = re.search(r"UsagePoint/([^/]+)", link)
        for block in entry.findall(".//{*}IntervalBlock") or [entry]:
            end = (block.findtext("{*}interval/{*}start") or "").strip()
            for reading in block.iterfind(".//{*}IntervalReading"):
                rows.append((*_row(reading, kind, end, place), meter[1] if meter else ""))
                end = rows[-1][1]
    if not rows:
        fix = "Green Button is the only XML that drc reads. Download this data as CSV."
        raise InputError(Problem(place, "this XML or HTML file has no interval readings.", fix))
    columns = dict(zip(_COLUMNS, zip(*rows, strict=True), strict=True))
    aliases = dict.fromkeys(("energy", "usage", "consumption"), "value")
    return table_of(file, columns, fixed_units=True, aliases=aliases, decimal_point=True)


def _parse(text: str, place: Place) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        return fromstring(text.lstrip())
    except ParseError as error:
        fix = "Download it again. If it is a web page, the download needed a login."
        line = Place(place.file, error.position[0])
        raise InputError(Problem(line, "this is not well-formed XML.", fix)) from None
    except DefusedXmlException:
        cause = "this XML file declares entities, which drc does not expand."
        raise InputError(Problem(place, cause, "Remove its DOCTYPE.")) from None


def _links(entry: Element, relation: str) -> list[str]:
    links = entry.iterfind("{*}link")
    return [link.get("href", "").rstrip("/") for link in links if link.get("rel") == relation]


def _row(reading: Element, kind: Element | None, follows: str, place: Place) -> tuple[str, ...]:
    """A reading with no `timePeriod` starts at `follows`, where the one before it ended."""
    if kind is None:
        raise InputError(Problem(place, "this file has no ReadingType, so its unit is unknown."))
    code, value = _field(kind, "uom"), _field(reading, "value")
    try:
        start = int((_field(reading, "start") or follows).partition(".")[0])
        seconds = int(_field(reading, "duration") or _field(kind, "intervalLength"))
        power = int(_field(kind, "powerOfTenMultiplier") or 0)
    except ValueError:
        cause = "an IntervalReading has no whole numbers for its start, duration or multiplier."
        raise InputError(Problem(place, cause)) from None
    return (
        str(start),
        str(start + seconds),
        f"{value}e{power}" if value and power else value,
        _UNITS.get(code, f"uom {code}"),
        _FLOWS.get(_field(kind, "flowDirection"), ""),
        str(seconds),
    )


def _field(element: Element, name: str) -> str:
    return (element.findtext(f".//{{*}}{name}") or "").strip()
