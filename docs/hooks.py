"""What the site adds to the plain pages: the README as its home, the API and the JSON Schemas."""

import inspect
import json
import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File

import hses
import hses.testing

README = Path(__file__).parent.parent / "README.md"
SCHEMAS = ("case", "result")


def on_files(files, config):
    home = re.sub(r"\]\((?!https?:)", "](../", README.read_text(encoding="utf-8"))
    files.append(File.generated(config, "index.md", content=home.replace("](../docs/", "](")))
    for kind in SCHEMAS:
        schema = json.dumps(hses.json_schema(kind), indent=1)
        files.append(File.generated(config, f"schemas/{kind}.json", content=schema))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference.md":
        markdown += "\n".join(_reference())
    # The site holds only docs/, so a link to the rest of the repository becomes its text.
    markdown = re.sub(r"\[([^][]*)\]\(\.\./[^)]*\)", r"\1", markdown)
    # GitHub's two further ways to write maths.
    markdown = re.sub(r"^```math\n(.*?)^```", r"$$\n\1$$", markdown, flags=re.DOTALL | re.MULTILINE)
    return re.sub(r"\$`([^`]+)`\$", r"$\1$", markdown)


def _reference():
    yield "\n## JSON Schemas\n"
    yield from (f"- [`{kind}.json`](schemas/{kind}.json)" for kind in SCHEMAS)
    for module in (hses, hses.studies, hses.figures, hses.testing):
        yield f"\n## `{module.__name__}`\n"
        for name in module.__all__:
            value = getattr(module, name)
            if not inspect.ismodule(value):
                options = {"heading": f"{module.__name__}.{name}", "toc_label": name}
                yield f"::: {value.__module__}.{name}\n    options: {json.dumps(options)}\n"


class Doctests(griffe.Extension):
    """griffe shows a section as a Python session only under the title "Examples"."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
