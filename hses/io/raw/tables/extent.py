"""Measure a workbook before it is parsed: the parser allocates every cell up to the furthest."""

from __future__ import annotations

import re
import struct
import zipfile
from collections.abc import Iterable, Iterator
from functools import lru_cache

from hses.errors import InputError
from hses.io import limits
from hses.io.raw.tables.compound import read_stream

Corners = Iterator[tuple[int, int]]
"""The row and column, from 1, of each stored cell of a sheet. Of a run of cells, the last."""

_CHUNK_BYTES = 4_000_000
_XLSX_TAG = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^<]*)")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})0*(\d{1,18})""")
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(?=[\s/>])([^<]*)")
_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\+?0*(\d{1,18})""")
_XLS_CELLS = (0x0006, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E)
_XLS_SHEET, _XLS_RUN = 0x0809, 0x00BD
_NEXT_SHEET = (-1, -1)


def check_cells(count: int, source: str) -> None:
    if count > limits.MAX_CELLS:
        raise InputError(
            f"{source}: is too large: it spans {count:,} cells, and the limit is "
            f"{limits.MAX_CELLS:,}; keep only the rows and columns you need"
        )


def check_span(span: int, stored: int, source: str) -> None:
    """Refuse a stray cell far out, which makes a small file a large table."""
    if span > max(limits.MAX_SPARSE_CELLS, limits.MAX_SPAN_PER_CELL * stored):
        raise InputError(
            f"{source}: is too large: it spans {span:,} cells, but stores only {stored:,}; "
            "delete the cells that lie far from the table"
        )


def check_archive(archive: zipfile.ZipFile, source: str) -> None:
    """An .xlsx, .xlsb or .ods file."""

    def corners() -> Corners:
        for name in archive.namelist():
            if name == "content.xml":
                yield from _ods(_tags(archive, name, _ODS_TAG))
            elif re.search(r"(?i)sheets/[^/]*\.bin$", name) and "binaryIndex" not in name:
                yield from _xlsb(archive.read(name))
            else:
                yield from _xlsx(_tags(archive, name, _XLSX_TAG))
            yield _NEXT_SHEET

    _check(corners(), source)


def check_compound(data: bytes, source: str) -> None:
    """An .xls file."""
    _check(_xls(read_stream(data, ("Workbook", "Book"))), source)


def _check(corners: Corners, source: str) -> None:
    span = stored = rows = columns = 0
    for row, column in corners:
        if row < 0:
            check_cells(rows * columns, source)
            span, rows, columns = span + rows * columns, 0, 0
        else:
            stored, rows, columns = stored + 1, max(rows, row), max(columns, column)
    check_span(span, stored, source)


def _tags(
    archive: zipfile.ZipFile, name: str, pattern: re.Pattern[bytes]
) -> Iterator[tuple[bytes, bytes]]:
    rest = b""
    with archive.open(name) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            whole, mark, last = (rest + chunk).rpartition(b"<")
            yield from pattern.findall(whole)
            rest = mark + last[:_CHUNK_BYTES]
    yield from pattern.findall(rest)


@lru_cache(maxsize=1024)
def _column_number(letters: bytes) -> int:
    return sum((c - 64) * 26**power for power, c in enumerate(reversed(letters.upper())))


def _xlsx(tags: Iterable[tuple[bytes, bytes]]) -> Corners:
    row = column = 0
    for tag, attributes in tags:
        found = _REFERENCE.search(attributes)
        if tag == b"row":
            row, column = int(found[2]) if found else row + 1, 0
        else:
            column = _column_number(found[1]) if found else column + 1
            if not attributes.rstrip().endswith(b"/>"):
                yield int(found[2]) if found else row, column


def _ods(tags: Iterable[tuple[bytes, bytes]]) -> Corners:
    row = column = 0
    for tag, attributes in tags:
        count = int(found[1]) if (found := _REPEATS.search(attributes)) else 1
        if tag == b"-cell":
            column += count
            if b"value" in attributes or b"formula" in attributes:
                yield row, column
        elif tag == b"-row":
            row, column = row + count, 0
        else:
            row = 0
            yield _NEXT_SHEET


def _xlsb(data: bytes) -> Corners:
    """Records of a type and a size, each in groups of seven bits. Type 0 begins a row."""
    at = row = 0
    while at < len(data):
        fields = []
        for longest in (2, 4):
            value = 0
            for place, byte in enumerate(data[at : at + longest]):
                value, at = value | (byte & 127) << 7 * place, at + 1
                if byte < 128:
                    break
            fields.append(value)
        kind, size = fields
        number = int.from_bytes(data[at : at + 4], "little") + 1
        if kind == 0:
            row = number
        elif 2 <= kind <= 11:
            yield row, number
        at += size


def _xls(data: bytes) -> Corners:
    """Records of a type and a size. Those of cells begin with their row and column."""
    at = 0
    while at + 8 <= len(data):
        kind, size, row, column = struct.unpack_from("<4H", data, at)
        if kind == _XLS_RUN:  # a run of numbers, six bytes each
            yield from ((row + 1, column + k) for k in range(1, size // 6))
        elif kind in _XLS_CELLS:
            yield row + 1, column + 1
        elif kind == _XLS_SHEET:
            yield _NEXT_SHEET
        at += 4 + size
    yield _NEXT_SHEET
