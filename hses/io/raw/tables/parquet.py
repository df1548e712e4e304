"""A Parquet file, as the text that a CSV would hold."""

from __future__ import annotations

import io
from collections.abc import Iterator

from hses.errors import InputError, MissingPackageError
from hses.io.raw.tables import extent
from hses.io.raw.tables.workbook import cell_text


def rows(data: bytes, source: str) -> Iterator[list[str]]:
    """The names of the columns, the zones of those that have one, and then the data."""
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetFile, read_metadata
    except ImportError:
        raise MissingPackageError.for_extra("pyarrow, which reads Parquet,", "all") from None
    try:
        about = read_metadata(io.BytesIO(data))
        extent.check_cells(about.num_rows * about.num_columns, source)
        groups = map(about.row_group, range(about.num_row_groups))
        extent.check_unpacked(sum(group.total_byte_size for group in groups), source)
        fields = [own for own in about.schema.to_arrow_schema() if not pa.types.is_nested(own.type)]
        yield (names := [own.name for own in fields])
        yield [getattr(own.type, "tz", None) or "" for own in fields]
        # A dictionary holds a repeated text once, however long it is.
        file = ParquetFile(io.BytesIO(data), read_dictionary=names)
        for batch in file.iter_batches(columns=names, use_threads=False):
            columns = []
            for coded in (column.dictionary_encode() for column in batch.columns):
                texts = dict(enumerate(map(cell_text, coded.dictionary.to_pylist())))
                columns.append([texts.get(at, "") for at in coded.indices.to_pylist()])
            yield from map(list, zip(*columns, strict=True))
    except (pa.ArrowException, OverflowError) as error:
        raise InputError(f"{source}: cannot read the Parquet file: {error}") from None
