"""The bundled cases: one folder each, written by ``scripts/derive_cases.py``."""

from pathlib import Path

DEFAULT_CASE = "six-stations"


def bundled_cases() -> dict[str, Path]:
    """The case file of each bundled case, by name."""
    folder = Path(__file__).parent
    paths = [*sorted(folder.glob("*/case.toml")), *sorted(folder.glob("suite/*/case.toml"))]
    return {path.parent.name: path for path in paths}
