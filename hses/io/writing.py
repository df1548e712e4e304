"""Write files whole or not at all, and keep names as text in a spreadsheet."""

from __future__ import annotations

import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from hses.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_files(files: Mapping[Path, str | bytes]) -> None:
    """Write several files. None replaces its old version until all are complete on disk."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir():
                raise InputError(f"{path}: cannot write the file: a folder has that name")
            drafts[path] = path.with_name(f".{uuid.uuid4().hex}.tmp")
            with drafts[path].open("xb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path.parent}: cannot make the folder: a file is in the way") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip("'").startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    if cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_STARTS):
        return cell[1:]
    return cell


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV. A named index becomes its first columns."""
    flat = table.reset_index(drop=not any(table.index.names), allow_duplicates=True)
    for position, dtype in enumerate(flat.dtypes):
        if dtype.kind not in "biufM":
            flat.isetitem(position, flat.iloc[:, position].map(as_text).to_numpy())
    return flat.rename(columns=as_text).to_csv(index=False, lineterminator="\n")
