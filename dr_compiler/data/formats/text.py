"""From bytes to text."""

import codecs
import re

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.spec.loading.syntax import BYTE_ORDER_MARKS


def decode(content: bytes, encoding: str | None, place: Place) -> tuple[str, bool]:
    """The text, and whether its code page is only a guess."""
    encoding = encoding or _wide_encoding(content)
    try:
        text, guessed = content.decode(encoding or "utf-8"), False
    except UnicodeError:
        if encoding:
            fix = "Save it as UTF-8, or set `encoding`."
            raise InputError(Problem(place, f"this is not valid {encoding} text.", fix)) from None
        text = content.decode("utf-8", "replace")
        # A stray byte does not make the rest of a UTF-8 file another encoding.
        damage = text.count("\ufffd")
        if guessed := 5 * damage > len(text) - len(text.encode("ascii", "ignore")):
            text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:  # Exports of a fixed width pad their cells so.
        text = re.sub(r'(?<!\x00)\x00++(?=[,;\t|"\r\n])', "", text)
    if "\x00" in text:
        fix = "drc reads CSV, TSV, xlsx, Parquet, JSON, EPW and Green Button XML."
        raise InputError(Problem(place, "this is not a text file.", fix))
    return text, guessed


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else None
