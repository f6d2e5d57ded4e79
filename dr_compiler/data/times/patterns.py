"""The ways that a date, a clock time or a span is written in one cell.

A cell's shape is its text with every digit made a 0. A column has few shapes, so each is matched
once, and says at which positions all its cells hold their year, month and so on.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache

_ZEROS = str.maketrans("123456789\xa0\u202f\t", "000000000   ")
_MONTH_NAMES = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai mei mag maj",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic des",
)
MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_NAME = rf"(?P<name>{'|'.join(MONTHS)})[^\W\d]{{0,7}}"
_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )??"
_YEAR = r"(?P<year>0000|00)(?!0|(?<= 00):)"  # In `1 Jan 13:00`, 13 is no year.
_DATES = tuple(
    re.compile(_WEEKDAY + pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)(?!0)[日.]?",
        rf"(?P<either>00?)(?P<dot>\.) ?(?P<other>00?)\. ?{_YEAR}",
        rf"(?P<either>00?)[-/](?P<other>00?)[-/]{_YEAR}",
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)(?!0)",
        rf"(?P<day>00?)(?:st|nd|rd|th)?[-/. ]{{0,2}}{_NAME}[-/., ]{{0,2}}{_YEAR}",
        rf"{_NAME}[-. ]{{1,2}}(?P<day>00?)(?:st|nd|rd|th)?[-, ]{{1,2}}{_YEAR}",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    )
)
_HALF_FIRST = r"(?:(?:(?P<morning>오전|上午|午前)|(?P<afternoon>오후|下午|午後)) ?)?"
_AFTER_CLOCK = (
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr|h\b)?"
    r" ?(?P<mark>[x*ab](?![a-z])|dst)?"
    r" ?\(?(?:(?:utc|gmt)? ?(?P<sign>[-+−])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?"
    r"|(?P<zone>z|(?-i:[A-Z]{2,4}T|[A-Z]T|UTC|utc|MES?Z)))?\)?"
    r"(?: UTC|\[[\w/+-]+\]|(?<=0000) \([^()]+\))?"
)
_CLOCKS = tuple(
    re.compile(_HALF_FIRST + pattern + _AFTER_CLOCK, re.IGNORECASE)
    for pattern in (
        r"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,](?P<tenth>0)0*)?)?)?",
        r"(?P<hour>00)(?P<minute>00)(?P<second>00)?",
    )
)
_BEFORE_CLOCK = re.compile(r"(?:T|,? +(?:at |- |HE ?)?|[_:])?")
_CLOCK_FIRST = re.compile(r"(00?:00(?::00)?(?: ?[ap]m)?),? +", re.IGNORECASE)
_UNTIL = re.compile(r" *(?:[-–—~/]|\bto\b|\bbis\b) *", re.IGNORECASE)
_WORDS = ("name", "half", "morning", "afternoon", "mark", "sign", "zone", "dot")


@dataclass
class Pattern:
    """Where a shape holds its numbers, and the words that it holds."""

    digits: dict[str, tuple[int, int]] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)

    @property
    def has_date(self) -> bool:
        return "year" in self.digits

    @property
    def has_clock(self) -> bool:
        return "hour" in self.digits

    @property
    def half(self) -> str | None:
        """`a` or `p`, on a twelve-hour clock."""
        if "morning" in self.words or "afternoon" in self.words:
            return "a" if "morning" in self.words else "p"
        return self.words.get("half")

    @property
    def named_month(self) -> int | None:
        return MONTHS.get(self.words.get("name", ""))


def shape_of(text: str) -> str:
    return text.translate(_ZEROS)


def patterns_of(cell: str) -> tuple[Pattern, ...]:
    return patterns(shape_of(cell)) if len(cell) <= 100 else ()


def is_date(cell: str) -> bool:
    found = patterns_of(cell)
    return bool(found) and found[0].has_date


@lru_cache(maxsize=4096)
def patterns(shape: str, spans_first: bool = False) -> tuple[Pattern, ...]:
    """One pattern for a time, two for a span, and none for anything else.

    `08:00-09:00` after a date may be a time with an offset; `spans_first` makes it a span.
    """
    # Bare numbers are times only where the whole column says so.
    if len(shape) > 100 or "0" not in shape or re.fullmatch(r" *[-+]?0*[.,]?0* *", shape):
        return ()
    start, end = len(shape) - len(shape.lstrip(" '")), len(shape.rstrip())
    whole = _pattern(shape, start, end)
    if whole and whole.has_date and not spans_first:
        return (whole,)
    for until in _UNTIL.finditer(shape, start, end):
        first, last = _pattern(shape, start, until.start()), _pattern(shape, until.end(), end)
        if first and last and first.has_date >= last.has_date and first.has_clock == last.has_clock:
            return first, last
    return (
        (whole,)
        if whole and (whole.has_date or whole.half or re.search("(?i):|uhr", shape))
        else ()
    )


def _pattern(shape: str, start: int, end: int) -> Pattern | None:
    for date in _DATES:
        if found := date.match(shape, start, end):
            if found.end() == end:
                return _joined(found)
            gap = _BEFORE_CLOCK.match(shape, found.end(), end)
            if gap and (clock := _clock(shape, gap.end(), end)):
                return _joined(found, clock)
        if first := _CLOCK_FIRST.match(shape, start, end):
            clock, found = _clock(shape, *first.span(1)), date.fullmatch(shape, first.end(), end)
            if clock and found:
                return _joined(found, clock)
    clock = _CLOCKS[0].fullmatch(shape, start, end)
    return _joined(clock) if clock else None


def _clock(shape: str, start: int, end: int) -> re.Match[str] | None:
    return next(filter(None, (clock.fullmatch(shape, start, end) for clock in _CLOCKS)), None)


def _joined(*matches: re.Match[str]) -> Pattern:
    pattern = Pattern()
    for match in matches:
        for name, text in match.groupdict().items():
            if text and name in _WORDS:
                pattern.words[name] = text.lower()
            elif text:
                pattern.digits[name] = match.span(name)
    return pattern
