"""Write files whole or not at all, and keep names as text in a spreadsheet."""

from __future__ import annotations

import os
import shutil
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from hses.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ONE_SAVE = threading.Lock()


def write_files(files: Mapping[Path, str | bytes], *, remove: Iterable[Path] = ()) -> None:
    """Write several files, and remove stale ones. After a failure, all are as they were.

    A path in `remove` is passed over if it is also in `files`, or if there is no such file. Saves
    into one folder take turns, and `remove` is read only when this one's turn has come.
    """
    drafts = {path: _spare_name(path.parent) for path in files}
    try:
        for path, content in files.items():
            with _explained(path, "write"):
                path.parent.mkdir(parents=True, exist_ok=True)
                if path.is_dir():
                    raise InputError(f"{path}: cannot write the file: a folder has that name")
                with drafts[path].open("xb") as stream:
                    stream.write(content.encode() if isinstance(content, str) else content)
                    stream.flush()
                    os.fsync(stream.fileno())
        with ExitStack() as stack:
            stack.enter_context(_taking_turns({path.parent for path in files}))
            stale = [path for path in remove if path not in files and _is_file(path)]
            stack.enter_context(restored_on_failure([*files, *stale]))
            for path in stale:
                with _explained(path, "remove"):
                    path.unlink(missing_ok=True)
            for path, draft in drafts.items():
                with _explained(path, "write"):
                    draft.replace(path)
    finally:
        _discard(drafts.values())


@contextmanager
def _taking_turns(folders: Iterable[Path]) -> Iterator[None]:
    """Keep out other threads, and other processes where the system can lock a folder."""
    with _ONE_SAVE, ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            for folder in sorted(set(map(os.path.realpath, folders))):
                with suppress(OSError):  # some network drives have no locks
                    handle = os.open(folder, os.O_RDONLY)
                    stack.callback(os.close, handle)
                    fcntl.flock(handle, fcntl.LOCK_EX)
        yield


@contextmanager
def restored_on_failure(paths: Iterable[Path]) -> Iterator[None]:
    """Put these files back as they were if the block fails or is interrupted."""
    before = {path: _version(path) for path in paths}
    copies = {path: _spare_name(path.parent) for path in before if before[path] is not None}
    try:
        for path, copy in copies.items():
            with _explained(path, "replace"):
                shutil.copy2(path, copy, follow_symlinks=False)
        yield
    except BaseException as failure:
        unrestored = []
        for path in (path for path in before if _version(path) != before[path]):
            kept = copies.pop(path, None)
            try:
                if kept is None:
                    path.unlink()
                else:
                    kept.replace(path)
            except OSError:
                unrestored.append(f"{path} is new" if kept is None else f"{path} is kept as {kept}")
        if unrestored:
            cause = str(failure) or "interrupted"
            raise InputError(f"{cause}; undoing failed too: {', '.join(unrestored)}") from None
        raise
    finally:
        _discard(copies.values())


def require_writable(folder: Path) -> None:
    """Refuse a folder that files could not be saved in, without making it."""
    target = Path(os.path.normpath(folder.absolute()))
    existing = next(filter(os.path.lexists, (target, *target.parents)), target)
    try:
        if not existing.is_dir():
            raise InputError(f"{folder}: {existing} is a file, not a folder")
        # Only trying tells: permission bits know nothing of mounts, access lists or long names.
        with TemporaryDirectory(prefix=".", dir=existing, ignore_cleanup_errors=True) as probe:
            Path(probe, target.relative_to(existing)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot save files there: {error.strerror}") from None
    except RecursionError:
        raise InputError(f"{folder}: the path has too many levels") from None


def _is_file(path: Path) -> bool:
    with _explained(path, "remove"):
        return path.is_file()


def _spare_name(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.tmp"


def _version(path: Path) -> tuple[int, int, int] | None:
    """Changes whenever the file is replaced. None if there is no file."""
    try:
        status = path.lstat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _explained(path: Path, action: str) -> Iterator[None]:
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path.parent}: cannot make the folder: a file is in the way") from None
    except OSError as error:
        cause = error.strerror or str(error)
        if isinstance(error, PermissionError) and _version(path) is not None:
            cause += "; if it is open in another program, close it"
        raise InputError(f"{path}: cannot {action} the file: {cause}") from None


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


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """A copy in which a named index is the first columns."""
    return table.reset_index(drop=not any(table.index.names), allow_duplicates=True)


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV. A named index becomes its first columns.

    The text begins with a byte-order mark, without which Excel does not read it as UTF-8.
    """
    rows = flat(table)
    for position, dtype in enumerate(rows.dtypes):
        if dtype.kind not in "biufM":
            rows.isetitem(position, rows.iloc[:, position].map(as_text).to_numpy())
    return "\ufeff" + rows.rename(columns=as_text).to_csv(index=False, lineterminator="\n")
