"""Parse the text of a case file, and resolve the paths that it names."""

import re
import tomllib
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from hses.errors import HsesWarning, InputError
from hses.io import limits
from hses.io.raw.tables.text import read_bytes, to_utf8

# Strings and comments. One that is not closed runs to the end, which keeps the search linear.
_QUOTED = (
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*"
)
_LONGEST_HINTED_LINE = 1_000


def beside(case_file: Path, file: str | Path) -> Path:
    """A path that a case file names. A case written on Windows still works elsewhere."""
    text = str(file).replace("\\", "/")
    path = Path(text)
    if "/" in text:  # "~$series.csv" is a file, not a home folder
        with suppress(RuntimeError):
            path = path.expanduser()
    return case_file.parent / path


def read_toml(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls"):
        raise InputError(f"{path}: is a table; give the TOML case file that names it")
    data, inferred = to_utf8(read_bytes(path, limits.MAX_CASE_BYTES), path)
    text = re.sub(r"(?m)^```\w*$", "", re.sub(r"\r\n?", "\n", data.decode()))
    # Text pasted from a web page brings no-break spaces. Those inside quotes belong to a name.
    text = re.sub(rf"({_QUOTED})|[\xa0\u3000]", lambda found: found[1] or " ", text)
    _check_size(re.sub(_QUOTED, "x", text), path)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(path, "a value") from None
    except ValueError as error:
        hint = _hint(text, str(error))
        raise InputError(f"{path}: is not valid TOML: {error!s:.200}{hint}") from None
    for key in (key for key, value in document.items() if _is_deep(value, limits.MAX_CASE_DEPTH)):
        raise _too_deep(path, f"{key!r:.60}")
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


def _check_size(unquoted: str, path: Path) -> None:
    """The parser's time and memory grow with the square of a dotted key's length."""
    if found := re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{limits.MAX_CASE_DEPTH}}}", unquoted):
        raise _too_deep(path, f"the key {found[0][:20]!r}...")
    if sum(map(unquoted.count, "=,.[{")) > limits.MAX_CASE_ITEMS:
        raise InputError(
            f"{path}: is too large: a case file may hold {limits.MAX_CASE_ITEMS:,} keys and values"
        )


def _is_deep(value: object, levels: int) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return not levels or any(_is_deep(one, levels - 1) for one in inner)


def _too_deep(path: Path, what: str) -> InputError:
    return InputError(f"{path}: {what} is nested more than {limits.MAX_CASE_DEPTH} levels deep")


def _hint(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    line = text.rstrip().split("\n")[-1] if not found else text.split("\n")[int(found[1]) - 1]
    line = line[:_LONGEST_HINTED_LINE]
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
