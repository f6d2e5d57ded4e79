"""What a column's name says about the times in it."""

import re
from typing import Literal

from dr_compiler.data.table import words

Edge = Literal["start", "end"]

_TIME = re.compile(
    r"time|date|datum|zeit|stamp|epoch|unix|yyyymmdd|fecha|heure|tijd|arriv|depart"
    r"|\b(ts|dt|mtu|utc|gmt|day|tag|year|jahr|hour|hr|period|interval|start|end|from|von|data)\b"
)
_START = re.compile(r"start|begin|\b(from|von|ab|hb|début|debut|inicio|van|fra)\b")
_END = re.compile(
    r"\b(end|ends|ended|ending|ende|to|bis|until|till|stop|fin|he|tot)\b"
    r"|\bend(time|date|zeit|datum)|(interval|hour|period|time)end"
)
_ASIDE = re.compile(
    r"publi|creat|updat|changed|modif|issu|revis|transaction|export|download|sunrise|sunset|\brun\b"
    r"|duration|dauer|billing|emisi|erstellt|printed|generated|retrieved"
)
_PARTS = {
    "day_of_year": {"doy", "julian"},
    "hour": {"hour", "hours", "hr", "he", "hb", "hh", "hourending", "stunde", "hora", "ora", "uur"},
    "period": {
        *("period", "interval", "sp", "settlementperiod", "periodo", "periode", "quarter", "qh"),
        *("período", "période", "viertelstunde", "kwartier", "cuarto", "quarto", "isp", "ptu"),
    },
    "minute": {"minute", "minutes", "min", "mi", "mn"},
    "second": {"second", "sec", "ss"},
    "day": {"day", "dy", "dd", "tag", "dia", "jour"},
    "month": {"month", "mo", "mon", "mm", "monat", "mes", "mois"},
    "year": {"year", "yr", "yy", "yyyy", "jahr", "año", "année"},
}
_QUALIFIER = re.compile(
    r"end(ing|e)?|start(ing)?|begin(ning)?|delivery|settlement|trad(e|ing)|market|op(r|er\w*)|dispatch"
    r"|local|standard|prevailing|time|date|of|the|num(ber)?|no|nr|id|index|half|utc|\w{1,3}t|\d+"
)
_THINGS = re.compile(
    r"\b(meter|flat|apartment|apt|building|house|home|room|floor|unit|site|node|bus|zone|sensor"
    r"|inverter|string|charger|station|customer|channel|scenario|member|model)s?\b"
)
_REPEAT = re.compile(r"repeat|dst|daylight|sommerzeit|summer time|\bfold\b")
_ZONE = re.compile(r"time ?zone|zeitzone|tijdzone|fuseau|zona horaria|\btz\b|(utc|gmt|time) offset")


def spaced(name: str) -> str:
    return " ".join(words(name))


def is_time_name(name: str) -> bool:
    return _TIME.search(spaced(name)) is not None


def edge_of(name: str) -> Edge | None:
    """The edge of its interval that a column says it holds."""
    starts, ends = (bool(pattern.search(spaced(name))) for pattern in (_START, _END))
    return None if starts == ends else "start" if starts else "end"


def is_aside(name: str) -> bool:
    """Whether a time is about the record, such as when it was published, and not its interval."""
    return _ASIDE.search(spaced(name)) is not None


def part_of(name: str) -> str | None:
    """The part of a time that a column of whole numbers is named for."""
    if spaced(name) == "day of year":
        return "day_of_year"
    # `min_price` and `interval_kwh` hold values, however small and whole.
    found = {word for word in words(name) if not _QUALIFIER.fullmatch(word)}
    if found - set().union(*_PARTS.values()):
        return None
    return next((part for part, names in _PARTS.items() if names & found), None)


def is_only_time(name: str) -> bool:
    """Whether a name, such as `Hour ending`, has no word for anything but time."""
    parts = set().union(*_PARTS.values())
    return all(word in parts or _QUALIFIER.fullmatch(word) for word in words(name))


def is_thing(name: str) -> bool:
    """Whether its numbers are those of meters or flats, and not of a day's parts."""
    return _THINGS.search(spaced(name)) is not None


def is_repeat_flag(name: str) -> bool:
    return _REPEAT.search(spaced(name)) is not None


def is_zone(name: str) -> bool:
    return _ZONE.search(spaced(name)) is not None
