"""Any table file as grids of text: one for each sheet, or for each file of an archive."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hses.errors import InputError
from hses.io import limits
from hses.io.raw.tables import extent, parquet, workbook
from hses.io.raw.tables.text import read_bytes, to_utf8

Cells = NDArray[np.object_]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_SAMPLE_LINES = 1_000
_LOCK_FILE_BYTES = 200
_SHARED_TEXTS = 500_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


@dataclass(frozen=True)
class Grid:
    """Cells as they are written. Empty rows are left out, and short ones padded."""

    source: str
    cells: Cells
    lines: Integers
    """The line of the file, or row of the sheet, that each row came from."""
    widths: Integers
    """How many fields each row had."""
    separator: str = ""
    """Empty for a sheet of a workbook, and for Parquet."""
    sheet: str = ""
    hidden: bool = False
    fields: tuple[parquet.Field, ...] = ()
    """The columns of a Parquet file, unless all hold text. Their names are the first row."""

    def place(self, row: int) -> str:
        return f"{self.source}, {'line' if self.separator else 'row'} {self.lines[row]}"


def read_grids(path: Path, encoding: str | None = None, expected: Sequence[str] = ()) -> list[Grid]:
    """The grids of a file. Its content tells its kind; its extension is often wrong."""
    data = read_bytes(path, limits.MAX_FILE_BYTES)
    if path.name.startswith("~$") and len(data) < _LOCK_FILE_BYTES:
        raise InputError(f"{path}: is a spreadsheet's lock file; name {path.name[2:]!r} instead")
    try:
        grids = list(_unpack(data, str(path), encoding, expected))
    except _DAMAGE as error:
        raise InputError(f"{path}: is damaged or locked: {error}") from None
    grids = [grid for grid in grids if grid.cells.size]
    if not grids:
        raise InputError(f"{path}: is empty")
    return grids


def _unpack(
    data: bytes, source: str, encoding: str | None, expected: Sequence[str]
) -> Iterator[Grid]:
    if data.startswith(b"\x1f\x8b"):
        extent.check_unpacked(int.from_bytes(data[-4:], "little"), source)
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_FILE_BYTES + 1)
        extent.check_unpacked(len(data), source)
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        extent.check_unpacked(sum(member.file_size for member in archive.infolist()), source)
        if not any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist()):
            for name in _text_members(archive, source):  # it is no workbook
                place = f"{source}, {name if name.isprintable() else repr(name)}"
                yield _delimited(archive.read(name), place, encoding, expected, name)
            return
        extent.check_archive(archive, source)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        extent.check_compound(data, source)
    elif data.startswith(b"PAR1") and b"\0" in data[:100]:
        typed = parquet.columns(data, source)
        fields = tuple(own for own, _ in typed) if any(own.kind for own, _ in typed) else ()
        records = map(list, zip(*([own.name, *cells] for own, cells in typed), strict=True))
        yield Grid(source, *_collect(enumerate(records), source), fields=fields)
        return
    else:
        yield _delimited(data, source, encoding, expected)
        return
    for name, hidden, rows in workbook.sheets(data, source):
        place = f"{source}, sheet {name!r}"
        yield Grid(place, *_collect(rows, place), sheet=name, hidden=hidden)


def _text_members(archive: zipfile.ZipFile, source: str) -> list[str]:
    names = [
        name
        for name in sorted(archive.namelist())
        if name.lower().endswith((".csv", ".tsv", ".txt")) and not name.startswith("__MACOSX")
    ]
    if not 1 <= len(names) <= limits.MAX_FILES:
        raise InputError(
            f"{source}: an archive must hold from 1 to {limits.MAX_FILES:,} CSV files "
            f"(found {len(names):,}); unpack it and name the file to read"
        )
    return names


def _delimited(
    data: bytes, source: str, encoding: str | None, expected: Sequence[str], sheet: str = ""
) -> Grid:
    data, _ = to_utf8(data, source, encoding, expected)
    if re.match(rb'\s*(<[!?a-zA-Z]|\[\s*[{\[]|\{\s*")', data):
        raise InputError(f"{source}: holds HTML, XML or JSON; save the table as CSV or Excel")
    separator = _separator(data[:1_000_000].decode(errors="ignore"))
    extent.check_cells(data.count(separator.encode()) + data.count(b"\n"), source)
    stream = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    return Grid(source, *_collect(_records(stream, separator, source), source), separator, sheet)


def _separator(text: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\s', text):
        return declared[1]
    unquoted = (re.sub(r'"[^"]*"', "x", line) for line in text.splitlines()[:_SAMPLE_LINES])
    lines = [line for line in unquoted if line.strip()]

    def agreeing(separator: str) -> float:
        votes: defaultdict[int, float] = defaultdict(float)
        for line in lines:
            if count := line.count(separator):
                # Decimal commas line up as well as separators do, so they count for less.
                decimal = separator == "," and not re.search(r"\D,|,\D", line)
                votes[count] += 0.8 if decimal else 1
        return max(votes.values(), default=0)

    best = max("\t;|,", key=agreeing)
    return best if agreeing(best) > 0.1 * len(lines) else " "


def _records(stream: Iterable[str], separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    swallowed_row = re.compile(rf"[\r\n].*\d{re.escape(separator)}")
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(map(swallowed_row.search, row)):
                raise csv.Error
            if row and not (len(row) == 1 and row[0].startswith(("```", "sep="))):
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is not closed, or a field is far too long"
        ) from None


def _collect(
    rows: Iterable[tuple[int, list[str]]], source: str
) -> tuple[Cells, Integers, Integers]:
    flat: list[str] = []
    lines, counts = array("q"), array("q")
    # Long tables repeat their stamps and labels, and one copy of each saves most of the memory.
    shared: dict[str, str] = {}
    share = shared.setdefault
    for line, row in rows:
        if row and (row[0].strip() or "".join(row).strip()):
            flat.extend(map(share, row, row))
            lines.append(line)
            counts.append(len(row))
            if len(shared) > _SHARED_TEXTS:
                shared.clear()
    widths = np.array(counts, dtype=np.int64)
    width = int(widths.max(initial=0))
    extent.check_cells(len(widths) * width, source)
    extent.check_span(len(widths) * width, len(flat), source)
    cells = np.full((len(widths), width), "", dtype=object)
    cells[np.arange(width) < widths[:, None]] = flat
    return cells, np.array(lines, dtype=np.int64), widths
