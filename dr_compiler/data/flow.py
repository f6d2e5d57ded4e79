"""Keys as drc advises them, ready to paste."""

import json
import re


def flow(entry: object) -> str:
    """YAML on one line, in which any text stays that text."""
    if isinstance(entry, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(value)}" for key, value in entry.items()) + "}"
    if isinstance(entry, list | tuple):
        return f"[{', '.join(map(flow, entry))}]"
    if not isinstance(entry, str):
        return json.dumps(entry)
    bare = re.fullmatch(r"[^\W\d][\w./^-]*( [\w./^-]+)*", entry)
    if bare and entry.lower() not in ("true", "false", "null"):
        return entry
    quoted = json.dumps(entry, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
