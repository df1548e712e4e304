"""What programs can rely on: public names, their arguments, flags, and JSON keys.

``python -m tests.release.surface > tests/release/surface-VERSION.json`` records a release.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import pydantic

import hses
import hses.testing
from hses.cli import app, main

HISTORY = Path(__file__).with_name("saved-0.1") / "history"
PRICES = ["--price", "daily=0.5", "--price", "hourly=0.3"]
OPTION = r"^  (--[\w-]+)(?: \S*[<[]([\w-]+(?:\|[\w-]+)+))?"
COMMANDS = {
    "solve": ["solve", "micro"],
    "evaluate": ["evaluate", "micro", *PRICES],
    "sweep": ["sweep", "micro", "--points", "2", *PRICES],
    "frontier": ["sweep", "micro", "--frontier", "--vary", "min_station_gain=0"],
    "compare": ["compare", "micro", *PRICES],
    "prepare": ["prepare", str(HISTORY)],
    "backtest": ["backtest", str(HISTORY), *PRICES],
    "export": ["export", "micro", *PRICES],
    "report": ["report", "micro", *PRICES],
}


def arguments(function):
    """Each argument's name, how it is passed, and whether it is required."""
    return [
        [name, argument.kind.name, argument.default is argument.empty]
        for name, argument in inspect.signature(function).parameters.items()
        if name != "self"
    ]


def members(kind):
    found = {}
    for name in dir(kind):
        owner = next(base for base in kind.__mro__ if name in vars(base))
        if not name.startswith("_") and owner.__module__.startswith("hses"):
            member = getattr(kind, name)
            found[name] = arguments(member) if callable(member) else []
    if issubclass(kind, pydantic.BaseModel):
        fields = kind.model_fields.items()
        found = {name: rows for name, rows in found.items() if not name.startswith("model_")}
        found["__init__"] = [[name, "KEYWORD_ONLY", field.is_required()] for name, field in fields]
    elif dataclasses.is_dataclass(kind):
        found |= {field.name: [] for field in dataclasses.fields(kind)}
    elif kind is hses.Evaluator:
        found["__init__"] = arguments(kind)
    return found


def names():
    public = {"hses.testing.StrategyConformance": hses.testing.StrategyConformance}
    for module in (hses, hses.studies, hses.figures):
        public |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    found = {}
    for name, thing in public.items():
        found[name] = arguments(thing) if inspect.isfunction(thing) else []
        if inspect.isclass(thing):
            found |= {f"{name}.{member}": rows for member, rows in members(thing).items()}
    return found


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(words)
    return out.getvalue()


def flags():
    """Each command's options, and the choices that they take."""
    found = []
    for name in (command.callback.__name__ for command in app.registered_commands):
        options = re.findall(OPTION, printed(name, "-h"), re.M)
        for flag, choices in options:
            found += [f"{name} {flag} {choice}".strip() for choice in ["", *choices.split("|")]]
    return sorted(set(found))


def keys(value, path):
    if isinstance(value, dict):
        return {path}.union(*(keys(item, f"{path}.{key}") for key, item in value.items()))
    return {path}.union(*(keys(item, path) for item in value)) if type(value) is list else {path}


def written(name):
    """The JSON keys that a command prints, the files that it saves, and their columns."""
    with tempfile.TemporaryDirectory() as folder:
        found = keys(json.loads(printed(*COMMANDS[name], "--json", "--out", folder)), "json")
        for file in Path(folder).iterdir():
            found.add(file.name)
            if file.suffix == ".csv":
                header = file.read_text(encoding="utf-8-sig").partition("\n")[0]
                found |= {f"{file.name}:{column}" for column in header.split(",")}
    return sorted(found)


if __name__ == "__main__":
    parts = names() | {"flags": flags()} | {f"hses {name}": written(name) for name in COMMANDS}
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in parts.items())
    print("{\n" + ",\n".join(lines) + "\n}")
