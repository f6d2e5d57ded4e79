"""Numbers and names as a reader should see them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_MARKUP = re.compile(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])|^[-+](?= )|(?<=^\d)[.)](?= )")
_ENTITY = re.compile(r"&(?=#?\w+;)")
_KEY = re.compile(r"(“.*?”|`[\w.:/% -]+`)")
_NUMERIC = re.compile(r"(\*\*)?([-+]?[\d.,]+( %)?( to [-+]?[\d.,]+)?|–|)(\*\*)?")


class Markdown(str):
    """Text that is already marked up, and is not escaped again."""


def escape(value: object) -> Markdown:
    """Text that no Markdown reader takes for markup, HTML or mathematics."""
    if isinstance(value, Markdown):
        return value
    plain = _MARKUP.sub(r"\\\g<0>", re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", str(value)))
    return Markdown(_ENTITY.sub("&amp;", plain).replace("<", "&lt;").replace(">", "&gt;"))


def prose(sentences: str) -> Markdown:
    """Escapes all but the keys and commands that drc's own sentences put in backticks.

    What stands in curly quotes is a user's name.
    """
    parts = enumerate(_KEY.split(sentences))
    return Markdown("".join(x if i % 2 and x[0] == "`" else escape(x) for i, x in parts))


def strong(cell: object) -> Markdown:
    """For the row of a total."""
    return Markdown(f"**{escape(cell)}**" if cell != "" else "")


def points(findings: Iterable[tuple[str, str]]) -> Markdown:
    """A list of sentences, each after its topic."""
    return Markdown("\n".join(f"- **{escape(topic)}.** {prose(said)}" for topic, said in findings))


def remarks(notices: Iterable[Mapping[str, Any]]) -> list[tuple[str, str]]:
    """Stored notices, as `points` takes them."""
    return [("Notice", x["text"] + f" ({x.get('place')})" * bool(x.get("place"))) for x in notices]


def number(value: float | None, decimals: int = 0, *, signed: bool = False) -> str:
    if value is None or math.isnan(value):
        return "–"
    rounded = round(float(value), decimals) + 0.0
    return f"{rounded:{'+' * (signed and rounded != 0)},.{decimals}f}"


def money(value: float | None, *, signed: bool = False) -> str:
    return number(value, 2, signed=signed)


def amount(value: float) -> str:
    """With about three significant digits, and all of its whole ones."""
    if not math.isfinite(value):
        return "–"
    decimals = 0 if abs(value) < 5e-7 else min(max(2 - math.floor(math.log10(abs(value))), 0), 6)
    text = number(value, decimals)
    return text.rstrip("0").rstrip(".") if decimals else text


def lasting(hours: float) -> str:
    """Rounded down, so that it promises no more than there is."""
    return f"{amount(int(10 * hours + 1e-2) / 10)} h"


def percent(share: float | None, decimals: int = 0) -> str:
    return "–" if share is None else f"{number(100 * share, decimals)} %"


def span(low: float | None, high: float | None, decimals: int = 0) -> str:
    return " to ".join(dict.fromkeys((number(low, decimals), number(high, decimals))))


def more_or_less(value: float, reference: float, currency: str) -> str:
    """Completes "it costs ...". A share is given only of a reference above zero."""
    change = value - reference
    if abs(change) < 0.005:
        return "the same"
    share = f" ({percent(abs(change) / reference, 1)})" if reference > abs(change) / 10 else ""
    return f"{money(abs(change))} {currency}{share} {'more' if change > 0 else 'less'}"


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Markdown:
    """Columns of numbers are set to the right. With no rows there is no table."""
    body = [[escape(cell) for cell in row] for row in rows]
    if not body:
        return Markdown()
    columns = zip(*body, strict=True)
    rule = ["---:" if all(map(_NUMERIC.fullmatch, column)) else "---" for column in columns]
    lines: list[Sequence[str]] = [[escape(title) for title in header], rule, *body]
    return Markdown("\n".join(f"| {' | '.join(line)} |" for line in lines))


def lean_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Markdown:
    """Without the columns in which no row has a figure."""
    body = list(rows)
    kept = [n for n in range(len(header)) if not n or any(row[n] not in ("–", "") for row in body)]
    return table([header[n] for n in kept], ([row[n] for n in kept] for row in body))


def compared(figures: Mapping[str, Iterable[tuple[str, str]]]) -> Markdown:
    """A column of named figures for each key. The first one's names make the rows."""
    columns = [dict(named) for named in figures.values()]
    rows = ((name, *(column.get(name, "–") for column in columns)) for name in columns[0])
    return table(("", *figures), rows)
