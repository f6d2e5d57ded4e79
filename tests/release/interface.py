"""Lists all that a program may rely on, a line each.

At a release, `python -m tests.release.interface` adds what is new to `interface.txt`.
"""

import inspect
import json
import re
from contextlib import redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

import dr_compiler as drc
from dr_compiler import plugin
from dr_compiler.cli import app, main
from tests.live.sites import Rig, on_a_tariff
from tests.live.sites import site as in_a_market

RELEASED = Path(__file__).with_name("interface.txt")
STORED = Path(__file__).with_name("version_1")


def printed(*arguments):
    with redirect_stdout(StringIO()) as text, suppress(SystemExit):
        main(list(map(str, arguments)))
    return text.getvalue()


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"command {name} {flag}"
        required = sorted(parameter.opts[0] for parameter in command.params if parameter.required)
        yield f"command {name} requires {required}"


def spec_keys():
    schema = json.loads(printed("schema"))
    for name, part in {"Spec": schema, **schema["definitions"]}.items():
        for key, value in part.get("properties", {}).items():
            yield f"spec {name}.{key}"
            for words in re.findall(r'"enum": (\[[^]]*])', json.dumps(value)):
                yield from (f"spec {name}.{key} = {word}" for word in json.loads(words))


def python_names():
    for module in (drc, plugin):
        for name in module.__all__:
            yield from _described(f"python {module.__name__}.{name}", getattr(module, name))


def _described(name, thing):
    yield name
    if not getattr(thing, "__module__", "").startswith("dr_compiler"):
        return
    if inspect.isclass(thing):
        own = (base for base in thing.__mro__ if base.__module__.startswith("dr_compiler"))
        for member in {key for base in own for key in vars(base) if not re.match("_|model_", key)}:
            yield from _described(f"{name}.{member}", getattr(thing, member, None))
    if inspect.isfunction(thing) or inspect.ismethod(thing) or _is_built_by_users(thing):
        parameters = list(inspect.signature(thing).parameters.values())
        for place, each in enumerate(parameters):
            yield f"{name}({each.name}{'' if each.kind is each.KEYWORD_ONLY else f' at {place}'})"
        yield f"{name} requires {[each.name for each in parameters if each.default is each.empty]}"


def _is_built_by_users(thing):
    return thing in (drc.Dispatcher, plugin.Contribution, plugin.Replay, plugin.Excess)


def stored_keys():
    spec, day = STORED / "site.yaml", "2025-07-17"
    with TemporaryDirectory() as name:
        out = Path(name)
        for command in (["solve"], ["study"], ["backtest", "--from", day, "--to", day]):
            printed(*command, spec, "--out", out, "--jobs", 1)
        state = ("--at", "06:00", "--state", STORED / "state.yaml")
        (out / "dispatch.json").write_text(printed("dispatch", spec, "--plan", out, *state))
        for path in out.glob("[a-z]*.json"):
            yield from _paths(f"json {path.stem} ", json.loads(path.read_text("utf-8")))
        for path in out.glob("*.csv"):
            header = path.read_text("utf-8").splitlines()[0].split(",")
            yield from (f"csv {path.stem} {place} {column}" for place, column in enumerate(header))
        for variable, values in drc.open_results(out).variables.items():
            yield f"dataset {variable} {values.dims}"


def served():
    for whole in (in_a_market(), on_a_tariff()):
        with TemporaryDirectory() as name:
            rig = Rig(Path(name)).start(whole)
            try:
                rig.tick()
                yield from _routes(rig.http.get("/openapi.json").json())
                metrics = re.findall(r"^drc_\w+(?:{\w+)?", rig.http.get("/metrics").text, re.M)
                yield from (f"metric {metric}" for metric in metrics)
            finally:
                rig.stop()


def _routes(described):
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            yield from (f"route {method} {path} gives {status}" for status in route["responses"])
            parameters = route.get("parameters", ())
            yield from (f"route {method} {path} takes {each['name']}" for each in parameters)
    for name, schema in described["components"]["schemas"].items():
        yield from (f"body {name}.{key}" for key in schema["properties"])
        if schema.get("additionalProperties") is False:
            yield f"body {name} requires {schema.get('required', [])}"


def _paths(path, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}{key}"
            yield from _paths(f"{path}{key}.", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _paths(path, inner)


PARTS = {
    commands: ("command",),
    spec_keys: ("spec",),
    python_names: ("python",),
    stored_keys: ("json", "csv", "dataset"),
    served: ("route", "body", "metric"),
}

if __name__ == "__main__":
    lines = {line for part in PARTS for line in part()}
    earlier = RELEASED.read_text("utf-8").splitlines() if RELEASED.exists() else []
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(lines.union(earlier))), "utf-8")
