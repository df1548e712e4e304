"""Build the manual as a site that needs no network: ``python docs/site/build.py [FOLDER]``.

The pages in docs/ are written to be read on GitHub. This copies them to a temporary folder, adds
the README and the API reference, runs Zensical on the copy, and turns the formulas into MathML.
A broken link, a page missing from the navigation, or a formula that cannot be drawn stops it.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import formulas
import reference
import yaml

HERE = Path(__file__).resolve().parent
DOCS, ROOT = HERE.parent, HERE.parent.parent
REMOTE_FILE = re.compile(r'<(?:\w+ [^>]*\bsrc|link [^>]*\bhref)="((?:https?:)?//[^"]*)')


def build(destination: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        project, site = Path(folder), Path(folder) / "site"
        stage(project)
        zensical = [sys.executable, "-m", "zensical", "build", "--strict"]
        if subprocess.run(zensical, cwd=project).returncode:
            sys.exit("Zensical could not build the site.")
        if faults := [fault for page in sorted(site.rglob("*.html")) for fault in finish(page)]:
            sys.exit("\n".join(faults))
        embed_search_worker(site)
        shutil.copytree(site, destination, dirs_exist_ok=True)
    print(f"Open {destination / 'index.html'}")


def stage(project: Path) -> None:
    """Write the pages and the settings that Zensical reads."""
    pages = project / "docs"
    shutil.copytree(DOCS, pages, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    # The README lies one folder above the other pages, so its links are rewritten as theirs.
    home = re.sub(r"\]\((?!https?:|#)", "](../", (ROOT / "README.md").read_text(encoding="utf-8"))
    (pages / "index.md").write_text(home.replace("](../docs/", "]("), encoding="utf-8")
    for page in pages.glob("*.md"):
        page.write_text(from_github(page.read_text(encoding="utf-8")), encoding="utf-8")

    settings = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    listed = set(re.findall(r"[\w./-]+\.md\b", str(settings["nav"])))
    if unmatched := listed ^ {page.name for page in pages.glob("*.md")}:
        sys.exit(f"The nav in mkdocs.yml and the pages in docs/ differ in {sorted(unmatched)}.")
    settings["nav"] = substituted(settings["nav"], reference.INDEX, reference.write(pages))
    handler = settings["plugins"]["mkdocstrings"]["handlers"]["python"]
    handler["paths"] = [str(ROOT)]
    handler["options"]["extensions"] = [f"{HERE / 'reference.py'}:Doctests"]
    (project / "mkdocs.yml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")


def from_github(markdown: str) -> str:
    # The site holds only docs/, so a link to the rest of the repository becomes its text.
    return formulas.with_dollars(re.sub(r"\[([^][]*)\]\(\.\./[^)]*\)", r"\1", markdown))


def substituted(nav: Any, old: str, new: object) -> Any:
    if isinstance(nav, dict):
        return {title: substituted(entry, old, new) for title, entry in nav.items()}
    if isinstance(nav, list):
        return [substituted(entry, old, new) for entry in nav]
    return new if nav == old else nav


def finish(page: Path) -> list[str]:
    """Draw a built page's formulas, and list whatever would not show without a network."""
    text, faults = formulas.rendered(page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")
    faults += [f"it would load {url} from the network" for url in REMOTE_FILE.findall(text)]
    return [f"{page.stem}: {fault}" for fault in faults]


def embed_search_worker(site: Path) -> None:
    """Give iframe-worker.js the code of the search, which it cannot read from disk."""
    [worker] = site.glob("assets/javascripts/workers/search*.js")
    with (site / "site" / "iframe-worker.js").open("a", encoding="utf-8") as script:
        script.write(f"const searchCode = {json.dumps(worker.read_text(encoding='utf-8'))};\n")


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "site")
