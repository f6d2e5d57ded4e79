"""From the bytes of a spec file to text, and plain words for what is not YAML."""

import codecs
import re
from pathlib import Path

from ruamel.yaml.error import MarkedYAMLError

from dr_compiler.problems import InputError, Place, Problem, did_you_mean, nearby
from dr_compiler.spec import limits

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western words never have four such bytes in a row. Cyrillic, Greek and Asian ones do.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# Text pasted from a web page or a letter is often indented and spaced with no-break spaces.
_ODD_SPACES = re.compile("(?m)(?:^|(?<=[-:,]))[ \u00a0\u202f]+")
_QUOTED = re.compile(r"\"(?:[^\"\\]|\\.)*\"|'[^']*'")
_SLASH_COMMENT = re.compile(r"(?:^|[,{}\[\]])\s*/[/*]|\s/[/*](?:\s|\w+(?:\s|$))")

SLASH_COMMENT = ("This line has a // or /* comment, which JSON and YAML do not know.", "Remove it.")
BACKSLASH = (
    "A backslash within double quotes starts an escape.",
    "Write the path with / or within single quotes.",
)

# What the parser says, then the cause and the fix in a user's words.
_COMPLAINTS = (
    ("escape", *BACKSLASH),
    ("quoted scalar", "A quote is not closed.", "Add the closing quote."),
    ("flow mapping", "A { is not closed, or a comma is missing within it.", "Add the } or comma."),
    ("flow sequence", "A [ is not closed, or a comma is missing within it.", "Add the ] or comma."),
    (
        "mapping values are not allowed",
        "A colon stands where no key can.",
        "Check the indentation, and that the key above has a colon and a space after it. "
        "Put text that holds ': ' within quotes.",
    ),
    (
        "could not find expected ':'",
        "This line is no `key: value`.",
        "Put a colon and a space after the key.",
    ),
    (
        "while parsing a block",
        "This line does not fit the lines above it.",
        "Indent it like the keys beside it, and check its brackets and quotes.",
    ),
    (
        "cannot start any token|alias|anchor",
        "A value starts with a sign that has a meaning in YAML.",
        "Put the value within quotes.",
    ),
)


def read_text(path: Path, asked_at: Place) -> str:
    """The file's text. `asked_at` gets the blame if there is no such file."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(_unreadable(path, asked_at, error)) from None
    if len(data) > limits.FILE_BYTES:
        cause = f"The file is over the size limit for a spec, {limits.FILE_BYTES / 1e6:g} MB."
        raise InputError(Problem(Place(str(path)), cause, "Move long series to data files."))
    return _decode(data, Place(str(path)))


def _unreadable(path: Path, place: Place, error: Exception) -> Problem:
    if isinstance(error, FileNotFoundError):
        beside = sorted(other.name for other in path.parent.glob("*.y*ml"))
        likely = did_you_mean(path.name, beside, "YAML files in its folder")
        if place.line is None and (found := nearby(path.name, Path())):
            likely = f"Did you mean '{found}'? If not, start a site with `drc init`."
        fix = likely or "Check the path, or start a site with `drc init`."
        return Problem(place, f"There is no file '{path}'.", fix)
    if isinstance(error, IsADirectoryError):
        specs = sorted(path.glob("specs/*.y*ml")) or sorted(path.glob("*.y*ml"))
        example = f", such as '{specs[0].as_posix()}'" if specs else ""
        return Problem(place, f"'{path}' is a folder.", f"Name the spec file in it{example}.")
    return Problem(place, f"'{path}' cannot be read: {getattr(error, 'strerror', error)}.")


def _decode(data: bytes, place: Place) -> str:
    encodings = [name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    if not encodings:
        _refuse_mixed(data, place)
    for encoding in encodings or ("utf-8-sig", "cp1252"):
        if encoding == "cp1252" and _OTHER_SCRIPT.search(data):
            break
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError(Problem(place, "The file is not text that drc can read.", "Save it as UTF-8."))


def _refuse_mixed(data: bytes, place: Place) -> None:
    """UTF-8 with a stray byte would read as a code page, with all its names garbled."""
    text = data.decode("utf-8", "surrogateescape")
    strays = [found.start() for found in re.finditer("[\udc80-\udcff]", text)]
    if strays and 2 * len(strays) <= len(re.findall("[^\x00-\x7f]", text)):
        place = Place(place.file, text.count("\n", 0, strays[0]) + 1)
        cause = "The file is UTF-8, but this line has a character in another encoding."
        raise InputError(Problem(place, cause, "Type it again, and save the file as UTF-8."))


def tidy(text: str, file: str) -> str:
    """The text with plain line ends and spaces, as the parser needs it."""
    text = re.sub("\r\r?\n|\r", "\n", text).removesuffix("\x1a")
    text = _ODD_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    if found := _UNPRINTABLE.search(text):
        place = Place(file, text.count("\n", 0, found.start()) + 1)
        cause = f"The file holds a control character, U+{ord(found[0]):04X}."
        raise InputError(Problem(place, cause, "Remove it, or save the file as plain UTF-8 text."))
    # Tabs that nobody can see do no harm.
    return "\n".join(line.rstrip(" \t\u00a0") for line in text.split("\n"))


def explain(error: MarkedYAMLError, text: str) -> tuple[int, str, str]:
    """The line, the cause and the fix of a syntax error."""
    said = f"{error.context or ''} {error.problem or ''}".strip()
    found = error.problem_mark or error.context_mark
    line = found.line if found else 0
    if found and text[found.index : found.index + 1] == "\t":
        return line + 1, "This line has a tab, which YAML does not allow here.", "Use spaces."
    if found and text.startswith("```", found.index):
        return line + 1, "This line is a Markdown fence.", "Remove the lines that start with ```."
    for number, written in enumerate(text.split("\n")[: line + 1], 1):
        if _SLASH_COMMENT.search(_QUOTED.sub("", written).partition("#")[0]):
            return number, *SLASH_COMMENT
    if error.context_mark and re.search("flow|quoted scalar|simple key", said):
        line = error.context_mark.line
    for pattern, cause, fix in _COMPLAINTS:
        if re.search(pattern, said):
            return line + 1, cause, fix
    return line + 1, f"This is not valid YAML: {said}.", "Check the brackets, commas and quotes."
