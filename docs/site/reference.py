"""The API reference: a page for each public name, an index of them, and the JSON Schemas."""

import inspect
import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from types import ModuleType
from typing import Any

import griffe

import hses
import hses.testing

INDEX = "reference.md"
SCHEMAS = ("case", "result")


def write(docs: Path) -> dict[str, list[Any]]:
    """Add the reference to a copy of docs/, and return its entry in the navigation."""
    index, nav = [], [{"All names": INDEX}]
    (docs / "reference").mkdir()
    for module, names in public_names():
        index += [f"\n## `{module.__name__}`\n", "| Name | What it is |", "|---|---|"]
        entries = []
        # `Backtest` and `backtest` share a page, as many file systems cannot tell them apart.
        for lowered, group in groupby(names, str.lower):
            page, alike = f"reference/{module.__name__}.{lowered}.md", list(group)
            title = ", ".join(alike)
            shared = len(alike) > 1
            sections = [f"# {title}\n"] if shared else []
            sections += [section(module, name, level=2 if shared else 1) for name in alike]
            (docs / page).write_text("\n".join(sections), encoding="utf-8")
            entries.append({title: page})
            index += [
                f"| [`{name}`]({page}) | {summary(getattr(module, name))} |" for name in alike
            ]
        nav.append({module.__name__: entries})

    index.append("\n## JSON Schemas\n")
    (docs / "schemas").mkdir()
    for kind in SCHEMAS:
        schema = json.dumps(hses.json_schema(kind), indent=1)
        (docs / "schemas" / f"{kind}.json").write_text(schema, encoding="utf-8")
        index.append(f"- [`{kind}.json`](schemas/{kind}.json)")
    with (docs / INDEX).open("a", encoding="utf-8") as file:
        file.write("\n".join(index) + "\n")
    return {"API reference": nav}


def public_names() -> Iterator[tuple[ModuleType, list[str]]]:
    """Each public module, with the names in its `__all__` that are not modules themselves."""
    inner = filter(inspect.ismodule, (getattr(hses, name) for name in hses.__all__))
    for module in (hses, *inner, hses.testing):
        names = [name for name in module.__all__ if not inspect.ismodule(getattr(module, name))]
        yield module, sorted(names, key=lambda name: (name.lower(), name.istitle()))


def section(module: ModuleType, name: str, level: int) -> str:
    """Ask mkdocstrings for a name where it is defined, and head it as users import it."""
    home = getattr(getattr(module, name), "__module__", module.__name__)
    options = {"heading": f"{module.__name__}.{name}", "toc_label": name, "heading_level": level}
    return f"::: {home}.{name}\n    options: {json.dumps(options)}\n"


def summary(value: object) -> str:
    return " ".join((inspect.getdoc(value) or "").partition("\n\n")[0].split())


class Doctests(griffe.Extension):
    """griffe shows a section as a Python session only under the title "Examples"."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
