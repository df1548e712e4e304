"""Parse the text of a case file, and resolve the paths that it names."""

from __future__ import annotations

import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from hses.errors import HsesWarning, InputError
from hses.io import limits
from hses.io.raw.tables.text import read_bytes, to_utf8


def beside(case_file: Path, file: str | Path) -> Path:
    """A path that a case file names. A case written on Windows still works elsewhere."""
    return case_file.parent / Path(str(file).replace("\\", "/")).expanduser()


def read_toml(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls"):
        raise InputError(f"{path}: is a table; give the TOML case file that names it")
    data, inferred = to_utf8(read_bytes(path, limits.MAX_CASE_BYTES), path)
    text = re.sub(r"(?m)^```\w*$", "", re.sub(r"\r\n?", "\n", data.decode()))
    # Text pasted from a web page brings no-break spaces. Those inside quotes belong to a name.
    text = re.sub(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\xa0\u3000]""", lambda m: m[1] or " ", text)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}{_hint(text, str(error))}") from None
    if not document:
        raise InputError(f"{path}: is empty")
    if inferred and not str(document).isascii():
        warnings.warn(
            f"{path}: is not UTF-8 and was read as {inferred}; if names look wrong, save it as "
            "UTF-8",
            HsesWarning,
            stacklevel=4,
        )
    return document


def _hint(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    line = text.rstrip().split("\n")[-1] if not found else text.split("\n")[int(found[1]) - 1]
    for pattern, advice in (
        (r"^(Cannot (overwrite|declare)|Duplicate)", "a name or key is given twice"),
        (r"[\u201c\u201d\u2018\u2019]", "use straight quotation marks"),
        (r'"[^"]*\\', "write a path with / or between single quotes"),
        (r"= *-?\d+,\d", "write numbers with a decimal point and no thousands commas"),
        (r"^\s*[^\s\"'=#]*[^\0-\x7f]", "put quotation marks around such a name"),
    ):
        if re.search(pattern, message) or re.search(pattern, line):
            return f": {line.strip()[:80]!r}; {advice}"
    return f": {line.strip()[:80]!r}"
