"""One stream of a compound file, the container of an .xls workbook."""

import struct
from collections.abc import Sequence

_HEADER_BYTES = 512
_ENTRY_BYTES = 128
_SMALL_SECTOR_BYTES = 64
_SMALL_STREAM_BYTES = 4_096


def read_stream(data: bytes, names: Sequence[str]) -> bytes:
    """The first stream with one of these names. Empty if there is none, or the file is damaged."""
    if len(data) < _HEADER_BYTES or data[30] not in (9, 12):
        return b""
    size, header = 1 << data[30], _numbers(data[:_HEADER_BYTES])
    body, sectors = data[size:], len(data) // size
    directory_start, small_table_start, more = header[12], header[15], header[17]
    table_sectors = list(header[19:])
    while more < sectors and len(table_sectors) < sectors:
        *own, more = _numbers(body[more * size : (more + 1) * size].ljust(size, b"\xff"))
        table_sectors += own
    table = _numbers(b"".join(body[at * size : (at + 1) * size] for at in table_sectors[:sectors]))
    directory = _chain(body, size, table, directory_start)
    for at in range(0, len(directory) - _ENTRY_BYTES + 1, _ENTRY_BYTES):
        if directory[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0] in names:
            start, length = struct.unpack_from("<2I", directory, at + 116)
            if length >= _SMALL_STREAM_BYTES:
                return _chain(body, size, table, start)[:length]
            small = _chain(body, size, table, struct.unpack_from("<I", directory, 116)[0])
            small_table = _numbers(_chain(body, size, table, small_table_start))
            return _chain(small, _SMALL_SECTOR_BYTES, small_table, start)[:length]
    return b""


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(body: bytes, size: int, table: Sequence[int], sector: int) -> bytes:
    """The sectors from this one on, where `table` gives each one's successor."""
    parts: dict[int, bytes] = {}
    while sector < len(table) and sector not in parts:
        parts[sector] = body[sector * size : (sector + 1) * size]
        sector = table[sector]
    return b"".join(parts.values())
