"""Measure a workbook before it is parsed.

The parser allocates every cell up to the furthest, and copies a shared text into each of its cells.
"""

import io
import re
import struct
import zipfile
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import accumulate

from hses.errors import InputError
from hses.io import limits
from hses.io.raw.tables.compound import read_stream
from hses.io.raw.tables.text import check_size

Corners = Iterator[tuple[int, int, int]]
"""The row and column, from 1, of each stored cell of a sheet, and the length of its shared text.

Of a run of cells, the last. Text that is found apart from its cell stands in row 0.
"""

_CHUNK_BYTES = 4_000_000
_XLSX_TAG = re.compile(rb"<(?:\w+:)?(row|c|v|si|t)(?=[\s/>])([^<]*)")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})0*(\d{1,18})""")
_SHARED = re.compile(rb"""\st\s*=\s*["']s["']""")
_NUMBER = re.compile(rb">\s*0*(\d{1,18})")
_ODS_TAG = re.compile(rb"<(?:table:(?:covered-)?table(-row|-cell|)(?=[\s/>])|/?text)([^<]*)")
_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\+?0*(\d{1,18})""")
_XLS_CELLS = (0x0006, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E)
_XLS_SHEET, _XLS_RUN = 0x0809, 0x00BD
_XLS_TEXTS, _XLS_CONTINUED, _XLS_SHARED = 0x00FC, 0x003C, 0x00FD
_NEXT_SHEET = (-1, -1, 0)


def check_cells(count: int, source: str) -> None:
    if count > limits.MAX_CELLS:
        raise InputError(
            f"{source}: is too large: it spans {count:,} cells, and the limit is "
            f"{limits.MAX_CELLS:,}; keep only the rows and columns you need"
        )


def check_unpacked(size: int, source: str) -> None:
    check_size(source, size, limits.MAX_FILE_BYTES, " once unpacked")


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
        texts: list[int] = []  # the length of each shared text, so their part comes first
        for name in sorted(archive.namelist(), key=lambda n: "sharedstrings" not in n.lower()):
            if name == "content.xml":
                yield from _ods(_tags(archive, name, _ODS_TAG))
            elif re.search(r"(?i)(sheets/[^/]*|strings)\.bin$", name) and "binaryIndex" not in name:
                yield from _xlsb(archive.read(name), texts)
            else:
                yield from _xlsx(_tags(archive, name, _XLSX_TAG), texts)
            yield _NEXT_SHEET

    _check(corners(), source)


def check_compound(data: bytes, source: str) -> None:
    """An .xls file."""
    _check(_xls(read_stream(data, ("Workbook", "Book"))), source)


def _check(corners: Corners, source: str) -> None:
    span = stored = rows = columns = text = 0
    for row, column, length in corners:
        text += length
        if row < 0:
            check_cells(rows * columns, source)
            span, rows, columns = span + rows * columns, 0, 0
        else:
            stored, rows, columns = stored + (row > 0), max(rows, row), max(columns, column)
    check_span(span, stored, source)
    check_unpacked(text, source)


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


def _length(texts: list[int], number: int) -> int:
    return texts[number] if number < len(texts) else 0


def _xlsx(tags: Iterable[tuple[bytes, bytes]], texts: list[int]) -> Corners:
    row, column, is_shared = 0, 0, False
    for tag, rest in tags:
        if tag == b"c":
            found, is_shared = _REFERENCE.search(rest), _SHARED.search(rest) is not None
            column = _column_number(found[1]) if found else column + 1
            if not rest.rstrip().endswith(b"/>"):
                yield int(found[2]) if found else row, column, 0
        elif tag == b"v" and is_shared and (found := _NUMBER.search(rest)):
            yield 0, 0, _length(texts, int(found[1]))
        elif tag == b"row":
            row, column = int(found[2]) if (found := _REFERENCE.search(rest)) else row + 1, 0
        elif tag == b"si":
            texts.append(0)
        elif tag == b"t" and texts and not row:
            texts[-1] += len(rest)


def _ods(tags: Iterable[tuple[bytes, bytes]]) -> Corners:
    row = column = rows = copies = 0
    for tag, rest in tags:
        count = int(found[1]) if (found := _REPEATS.search(rest)) else 1
        if tag == b"-cell":
            column, copies = column + count, rows * count
            if b"value" in rest or b"formula" in rest:
                yield row, column, (copies - 1) * len(rest)
        elif tag == b"-row":
            row, column, rows = row + count, 0, count
        elif rest.startswith(b":"):  # text within a cell
            yield 0, 0, copies * len(rest)
        else:
            row = 0
            yield _NEXT_SHEET


def _xlsb(data: bytes, texts: list[int]) -> Corners:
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
            shared = int.from_bytes(data[at + 8 : at + 12], "little")
            yield row, number, _length(texts, shared) if kind == 7 else 0
        elif kind == 19:  # a shared text
            texts.append(size)
        at += size


def _xls(data: bytes) -> Corners:
    """Records of a type and a size. Those of cells begin with their row and column."""
    at, parts, texts, in_texts = 0, list[bytes](), list[int](), False
    while at + 8 <= len(data):
        kind, size, row, column = struct.unpack_from("<4H", data, at)
        if in_texts := kind == _XLS_TEXTS or (in_texts and kind == _XLS_CONTINUED):
            parts.append(data[at + 4 : at + 4 + size])
        elif kind == _XLS_RUN:  # a run of numbers, six bytes each
            yield from ((row + 1, column + k, 0) for k in range(1, size // 6))
        elif kind in _XLS_CELLS:
            shared = int.from_bytes(data[at + 10 : at + 14], "little")
            yield row + 1, column + 1, _length(texts, shared) if kind == _XLS_SHARED else 0
        elif kind == _XLS_SHEET:
            texts, parts = list(_xls_texts(parts)) or texts, []
            yield _NEXT_SHEET
        at += 4 + size
    yield _NEXT_SHEET


def _xls_texts(parts: list[bytes]) -> Iterator[int]:
    """The length of each shared text. One that runs into the next part restates its flags there."""
    data, ends = io.BytesIO(b"".join(parts)[8:]), list(accumulate(map(len, parts), initial=-8))
    while len(head := data.read(3)) == 3:
        left, flags = struct.unpack("<HB", head)
        yield left
        styles = 4 * int.from_bytes(data.read(2 if flags & 8 else 0), "little")
        phonetics = int.from_bytes(data.read(4 if flags & 4 else 0), "little")
        while left and data.tell() < ends[-1]:
            width, room = 1 + (flags & 1), ends[bisect_left(ends, data.tell())] - data.tell()
            left -= len(data.read(min(left * width, room))) // width
            flags = int.from_bytes(data.read(1 if left else 0), "little")
        data.read(styles + phonetics)
