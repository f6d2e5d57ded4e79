"""The marks by which a meter or a trend log says that a value is no reading."""

import re

import numpy as np
import pandas as pd

from dr_compiler.data.columns.numbers import MARK, is_numeric
from dr_compiler.data.columns.rows import FALSE, TRUE
from dr_compiler.data.flow import flow
from dr_compiler.data.table import Cells, Floats, Integers, Table, by_cell, plain, quoted
from dr_compiler.data.times.columns import kinds
from dr_compiler.data.times.names import spaced
from dr_compiler.problems import Notice

_HEADER = re.compile(
    r"\b((data|reading|value|is) )?((qu|kw|kv)alit\w+|calidad|status|validation|qc|flag"
    r"|estimated|(un)?reliab\w+|(in)?valid|stale)( (code|flags?|status|method))?$"
)
_FAULT_FLAG = re.compile(r"(is |has )?(error|fault|failed|missing|fehler|störung)")
_SOUND = (
    r"(ok|good|reliable|valid|normal|online|gut|gültig|bon(ne)?|valide|válido|goed|no fault.*)\b"
)
# M may also be measured, N normal and F final, but not where all their values are zero.
_CODES = ("m", "n", "f", "null", "n/a")
_VOID = re.compile(
    rf"not {_SOUND}|missing|invalid|no (data|reading|value|sensor|comm|response)|unreliable|stale"
    r"|(bad|down)\b|off ?line|disabled|disconnected|out of (service|range)|(over|under) ?range"
    r"|(?!no)(\w+ )?(fault|fail|error|loss|lost|time ?out)|(open|shorted) loop"
    r"|fehl|ungültig|gestört|störung|ausfall|veraltet|manquant|défaut|hors|inválid|fallo|ongeldig"
    r"|unreachable|schlecht|slecht|mauvais|mal[ao]\b"
)


def without_void(
    table: Table, name: str, rows: Integers, values: Floats, chosen: list[str]
) -> tuple[Floats, list[Notice]]:
    """With NaN where the marks say so, unless `where` has `chosen` by their column."""
    holder = _holder(table, name)
    if holder is None or holder in chosen or holder in kinds(table):
        return values, []
    cells = table[holder][rows]
    if holder == name:
        cells = by_cell(lambda cell: "".join(re.findall(MARK, cell)), cells, object)
    codes, marks = pd.factorize(cells)
    usual, notices = np.argmax(np.bincount(codes)), []
    is_usually_good = plain(marks[usual]) in ("good", "reliable", "192")  # the last is OPC's
    for code, mark in enumerate(marks[:100]):
        marked = (codes == code) & ~np.isnan(values)
        # A code of any system is a fault if it stands on nothing but zeros, among good readings.
        is_code = plain(mark).strip("{}") in _CODES or (is_usually_good and not _is_sound(mark))
        void = _is_void(mark, holder) or (is_code and code != usual and not values[marked].any())
        if marked.any() and (void or (code != usual and mark.strip() and code < 8)):
            fate = "which count as missing" if void else "and drc reads them as they stand"
            text = f"'{holder}' says {quoted([mark])} of {marked.sum():,} values, {fate}."
            if not void and holder != name:
                text += f" `where: {flow({holder: marks[usual]})}` would leave them out."
            notices.append(Notice(text, table.place(rows[marked][0])))
            values = np.where(marked & void, np.nan, values)
    return values, notices


def _holder(table: Table, name: str) -> str | None:
    """Marks follow the value, as in `0 {down}`, or have a column that says so or shows it."""
    if re.search(MARK, "".join(table[name])):
        return name
    if named := table.beside(name, _HEADER):
        return named
    own = table.names.index(name)
    for other in sorted(table.names, key=lambda n: abs(table.names.index(n) - own - 0.1))[1:9]:
        if _FAULT_FLAG.fullmatch(spaced(other)) and {*map(plain, table[other])} <= TRUE | FALSE:
            return other
        is_text = other not in kinds(table) and not is_numeric(table, other)
        if (
            is_text
            and not _HEADER.search(spaced(other.partition("#")[0]))
            and _are_marks(table[other])
        ):
            return other
    return None


def _are_marks(cells: Cells) -> bool:
    """Some must say that all is well, or say nothing: `Down` alone may be a direction."""
    marks = pd.unique(cells)[:20]
    sound = list(map(_is_sound, marks))
    void = list(map(_is_void, marks))
    known = marks[np.logical_or(sound, void)]
    return any(sound) and any(void) and bool(np.isin(cells, known).mean() > 0.8)


def _is_sound(mark: str) -> bool:
    return bool(re.match(f"$|{_SOUND}", spaced(mark)))


def _is_void(mark: str, header: str = "") -> bool:
    """A cell may list several marks, or answer its header, as `false` does under `Valid`."""
    if plain(mark) in TRUE | FALSE and header:
        mark = "not " * (plain(mark) in FALSE) + spaced(header).rpartition(" ")[2]
    # The second of BACnet's four status flags is a fault.
    if flags := re.fullmatch(r"[01ft]([01ft])[01ft]{2}", re.sub(r"\W|alse|rue", "", plain(mark))):
        return flags[1] in "1t" and "status" in header.casefold()
    return mark.strip() == "*F*" or any(
        _VOID.match(spaced(each)) for each in re.split(r"[,;|.]", mark)
    )
