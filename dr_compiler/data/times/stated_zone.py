"""The zone of times that carry no offset: what the file says, the series' key, or the spec's."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dr_compiler.data.columns.publishers import LOCAL_STANDARD, custom_of
from dr_compiler.data.records import HOUR
from dr_compiler.data.table import Integers, Table, quoted, words
from dr_compiler.data.times import zones
from dr_compiler.data.times.names import Moment, time_names
from dr_compiler.problems import Notice
from dr_compiler.spec.quantities.zones import parse_zone
from dr_compiler.spec.sections.tables import TableKeys

_REGION = re.compile(r"\b[A-Z][a-z]{3,}/[A-Z][A-Za-z_]+|(?<=\()[ECMP]T(?=\))")
_OFFSET = re.compile(r"(?:UTC|GMT) ?[-+−] ?\d{1,2}(?::?\d\d)?")
_SPELT_OUT = re.compile(
    r"(?i)\b((?:central|eastern|western) european(?: summer)?|greenwich mean|british summer"
    r"|(?:australian )?(?:eastern|central|western|mountain|pacific|atlantic|japan|new zealand)"
    r"(?: standard| daylight| prevailing)?)(?:(?: standard| savings?)? time|(?<=standard)\b)"
)
# On its own, UT is as likely to be Utah.
_UNIVERSAL = re.compile(
    r"(?i:univers[ae]le? (coordinated )?(time|tijd)|\b(temps|heure|ti?empo|hora) univers\w+"
    r"|weltzeit|wereldtijd|\bzulu\b)|^UT\b|\bU\.T\.(C\b)?"
    r"|(?i:(time|stamp|hour|date|zeit|heure|hora|\bin\b)(s|[\w ]{1,10}[:=])?)[\W_]+(UT1?|TU|ut|Z)\b"
)
_SUMMER = r"(dst|daylight[- ]savings?|summer ?time|sommerzeit|zeitumstellung|zomertijd|heure d.été)"
_ALL_YEAR = re.compile(
    rf"(?i)\b(no|not \w+ for|without|ohne|keine|geen|zonder|sans) {_SUMMER}\b(?! flag)"
    rf"|\b{_SUMMER}( time)?\W+(no|off|false|nein|not \w+ed)\W*$"
    r"|([(\[]|\bin |: )(standard time|winter ?(time|zeit|tijd)|normalzeit|(\w+ )?normaltid)"
    rf"(?!.*{_SUMMER})",
    re.MULTILINE,
)
_CITY = re.compile(r"(?!North|South|West)[A-Z][a-z]+")
_AREAS = ("Europe", "America", "Australia", "Pacific", "Asia", "Africa")
_FACTS = ("time zone", "timezone", "time_zone", "tz", "zeitzone", "time_standard", "time reference")
_ABOUT_TIME = re.compile(r"(?i)time|\b(hours?|dates?|tz|zone)\b|zeit|heure|\bhora|tijd")
_MOMENT = re.compile(r"(?<![-+−\d])(?<![-+−] )\d\d?:\d\d")
_UTC = ("UTC", "GMT")
# Publishers write these for the clock on the wall, in summer too.
_LOOSELY_USED = ("CET", "MEZ", "EET", "WET")


@dataclass(frozen=True)
class Zone:
    """A zone, and why it is the one."""

    info: dt.tzinfo
    reason: str
    declared: bool = False
    """The series' `timezone` names it."""
    assumed: bool = False
    """Nothing names it, so it is the spec's."""
    notices: tuple[Notice, ...] = ()


def label_in(text: str) -> str | None:
    """The zone that a header names. Two abbreviations, as in CET/CEST, name their region."""
    text = _SPELT_OUT.sub(_abbreviated, _UNIVERSAL.sub(" UTC ", text))
    # `(UTC-05:00) Eastern Time` and `(UTC+01:00) Berlin` name a region by its offset in winter.
    cities = _CITY.findall(text) if text.startswith(("(UTC", "(GMT")) else []
    regions = (f"{area}/{city}" for city in cities[:9] for area in _AREAS)
    for name in (*_REGION.findall(text), *regions, *_OFFSET.findall(text)):
        if zones.zone_of(label := re.sub(r"(?<=[-+−]) ", "", name)):
            return label
    if re.search(r"(?i)\blocal standard\b|\bLST\b", text):
        return LOCAL_STANDARD
    labels = [
        word.upper()
        for word in words(text)
        if len(word) in (3, 4) and (zones.offset_of(word) is not None or zones.region_of(word))
    ]
    if len(set(labels)) > 1 and (region := zones.region_of(labels[1])):
        return str(region)
    return labels[0] if labels else None


def _abbreviated(name: re.Match[str]) -> str:
    return f"({''.join(word[0] for word in name[1].upper().split())}T)"


def says_utc(headers: Iterable[str]) -> bool:
    return any(label_in(name) in _UTC for name in headers)


def choose(
    table: Table,
    moment: Moment,
    walls: Integers,
    keys: TableKeys,
    site: dt.tzinfo,
    overrule: bool = False,
) -> Zone:
    """The zone of these clock times. With `overrule`, that of the keys beats any statement."""
    declared = parse_zone(keys.timezone) if keys.timezone else None
    stated = None if declared and overrule else _statement(table, moment)
    if stated is None:
        if declared:
            return Zone(declared, "from `timezone`", declared=True)
        said = table.fact(*_FACTS)
        text = f"drc does not know the time zone {quoted([said or ''])}. Set `timezone`."
        unknown = (Notice(text, table.place()),) if said and "local" not in said.lower() else ()
        return Zone(site, "the spec's zone", assumed=True, notices=unknown)
    label, source, firm = stated
    source = f"{label}, {source}" if label == LOCAL_STANDARD else source
    zone, caveat = _meaning(label, firm, walls, declared or site)
    if _is_all_year(table, moment):
        zone, caveat = _standard(zone, walls), ""
    if declared is None:
        return Zone(zone, source, notices=(Notice(caveat, table.place()),) if caveat else ())
    notices: tuple[Notice, ...] = ()
    if _differ(zone, declared, walls):
        text = f"The times are in {label} ({source}), but `timezone` is {declared}. " + (
            "drc follows the file; to overrule it, set `time` as well."
            if firm
            else "drc follows `timezone`; remove it to follow the file."
        )
        notices = (Notice(text, table.place()),)
    if firm:
        return Zone(zone, source, notices=notices)
    return Zone(declared, "from `timezone`", declared=True, notices=notices)


def likeliest(table: Table, moment: Moment, keys: TableKeys, site: dt.tzinfo) -> dt.tzinfo:
    """The zone whose clock changes the file may show, before its dates are known."""
    if keys.timezone:
        return parse_zone(keys.timezone)
    label = (_statement(table, moment) or ("",))[0]
    return zones.region_of(label) or zones.zone_of(label) or site


def _statement(table: Table, moment: Moment) -> tuple[str, str, bool] | None:
    """The label, where it stands, and whether it leaves no room for another reading."""
    for name in reversed(time_names(moment)):
        label = label_in(f"{name} {table.units.get(name, '')}")
        # The metadata may say which standard time is the local one.
        if label and not (label == LOCAL_STANDARD and table.fact("time zone")):
            return label, f"from the header '{name}'", name == label or not zones.region_of(label)
    if "zone" in moment and len(labels := pd.unique(table[moment["zone"]])) == 1:
        return labels[0].strip(), f"from column '{moment['zone']}'", False
    source = "from the file's metadata"
    if re.fullmatch(r"-?\d{1,5}", seconds := table.fact("utc_offset_seconds") or ""):
        return str(zones.fixed(max(-14 * HOUR, min(int(seconds), 14 * HOUR)))), source, True
    if text := table.fact(*_FACTS):
        text = text.replace(",", ".")
        zone = None if zones.region_of(text) else zones.zone_of(text)
        if label := str(zone) if zone else label_in(text):
            return label, source, zone is not None
    if (custom := custom_of(table)).zone:
        return custom.zone, f"as is usual for {custom.publisher}", False
    if label := _in_words(table.title):
        return label, "from the lines around the table", False
    if _is_all_year(table, moment):
        return LOCAL_STANDARD, "as the file says", False
    return (LOCAL_STANDARD, "as is usual for a typical year", False) if table.typical_year else None


def _is_all_year(table: Table, moment: Moment) -> bool:
    """Whether the file says that it keeps standard time."""
    return _ALL_YEAR.search("\n".join([table.title, *time_names(moment)])) is not None


def _in_words(title: str) -> str | None:
    """The one zone that a title gives for the rows. That of a download's time does not count."""
    labels = set()
    for phrase in re.split(r"\n|[;|]|\. | / ", title):
        # West, est and wet are words, and only capitals make them zones.
        label = label_in(re.sub(r"\b([Ww]est|[Ee]st|[Ww]et|[Aa]st)\b", "", phrase))
        is_about_time = _ABOUT_TIME.search(phrase) or re.search(r"UTC|GMT|\([A-Z/]+\)", phrase)
        if label and is_about_time and not _MOMENT.search(phrase):
            labels.add(label)
    return labels.pop() if len(labels) == 1 else None


def _meaning(label: str, firm: bool, walls: Integers, site: dt.tzinfo) -> tuple[dt.tzinfo, str]:
    """The zone that a label stands for in this file, and any caveat that remains."""
    if label == LOCAL_STANDARD:
        return _standard(site, walls), ""
    literal, region = zones.zone_of(label, site) or site, zones.region_of(label)
    if region is None and not firm and label not in _UTC and shows_changes(site, walls) > 0:
        # The times show the site's clock changes, perhaps under the label of its standard time.
        return site if literal == _standard(site, walls) else literal, ""
    if region is None or firm:
        return literal, ""
    shown = shows_changes(region, walls)
    if shown > 0 or (shown == 0 and label.upper() in _LOOSELY_USED):
        return region, ""
    all_year_here = {dt.datetime(2020, m, 1, tzinfo=site).tzname() for m in (1, 7)} == {label}
    if shown < 0 or all_year_here or not _differ(literal, region, walls):
        return literal, ""
    return literal, (
        f"The times are labelled {label}, so drc reads them as {literal} all year. "
        f"If they follow daylight saving time, set `timezone: {region}`."
    )


def _standard(zone: dt.tzinfo, walls: Integers) -> dt.tzinfo:
    return zones.fixed(zones.standard_offset(zone, int(walls[0]) if len(walls) else 0))


def _differ(one: dt.tzinfo, other: dt.tzinfo, walls: Integers) -> bool:
    return bool(np.any(zones.offsets_by_wall(one, walls) != zones.offsets_by_wall(other, walls)))


def shows_changes(zone: dt.tzinfo, walls: Integers) -> int:
    """How many of the zone's clock changes the times show, less those that they run through."""
    times, counts = np.unique(walls, return_counts=True)
    score = 0
    for change in zones.changes(zone, times):
        low, high = change.walls
        near = slice(*np.searchsorted(times, [low - 3 * HOUR, high + 3 * HOUR]))
        steps = np.diff(times[near])
        if (
            len(steps) < 3
            or steps.min() > HOUR
            or not times[near][0] < low < high < times[near][-1]
        ):
            continue
        if change.repeats:
            inside = (times[near] >= low) & (times[near] <= high)
            score += counts[near][inside].max(initial=0) > counts[near][~inside].max()
        else:
            score += 1 if steps.max() >= steps.min() + change.shift else -1
    return int(score)
