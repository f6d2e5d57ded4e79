"""What a column's name says about the times in it."""

import re
from collections.abc import Callable
from typing import Literal

from dr_compiler.data.table import words

Edge = Literal["start", "end"]
Moment = dict[str, str]
"""The columns that together give one time, by their kind."""


def spaced(name: str) -> str:
    return " ".join(words(name))


def saying(pattern: str) -> Callable[[str], bool]:
    """The test of whether a name's words match."""
    compiled = re.compile(pattern)
    return lambda name: compiled.search(spaced(name)) is not None


is_time_name = saying(
    r"time|date|datum|zeit|stamp|epoch|unix|yyyymmdd|fecha|heure|tijd|arriv|depart"
    r"|\b(ts|dt|mtu|utc|gmt|day|tag|year|jahr|hour|hr|period|interval|start|end|from|von|data)\b"
)
_says_start = saying(r"start|begin|\b(from|von|ab|hb|début|debut|inicio|van|fra)\b")
_says_end = saying(
    r"\b(end|ends|ended|ending|ende|to|bis|until|till|stop|fin|fine|he|tot)\b"
    r"|\b(ei?nde?|slutt?)(time|date|zeit|datum|tijd|tid)|(intervall?|hour|period(en)?|time)end"
)
is_aside = saying(
    r"publi|creat|updat|changed|modif|issu|revis|transaction|export|download|sunrise|sunset|\brun\b"
    r"|duration|dauer|billing|emisi|erstellt|printed|generated|retrieved"
)
"""Whether a time is about the record, such as when it was published, and not its interval."""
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
is_thing = saying(
    r"\b(meter|flat|apartment|apt|building|house|home|room|floor|unit|site|node|bus|zone|sensor"
    r"|inverter|string|charger|station|customer|channel|scenario|member|model)s?\b"
)
"""Whether its numbers are those of meters or flats, and not of a day's parts."""
is_repeat_flag = saying(r"repeat|dst|daylight|sommerzeit|summer time|\bfold\b")
is_zone = saying(r"time ?zone|zeitzone|tijdzone|fuseau|zona horaria|\btz\b|(utc|gmt|time) offset")


def edge_of(name: str) -> Edge | None:
    """The edge of its interval that a column says it holds."""
    starts, ends = _says_start(name), _says_end(name)
    return None if starts == ends else "start" if starts else "end"


def part_of(name: str) -> str | None:
    """The part of a time that a column of whole numbers is named for."""
    if spaced(name) == "day of year":
        return "day_of_year"
    # `min_price` and `interval_kwh` hold values, however small and whole.
    found = {word for word in words(name) if is_only_time(name) and not _QUALIFIER.fullmatch(word)}
    return next((part for part, names in _PARTS.items() if names & found), None)


def is_only_time(name: str) -> bool:
    """Whether a name, such as `Hour ending`, has no word for anything but time."""
    parts = set().union(*_PARTS.values())
    return all(word in parts or _QUALIFIER.fullmatch(word) for word in words(name))


def time_names(moment: Moment) -> list[str]:
    return [name for kind, name in moment.items() if kind not in ("zone", "flag")]
