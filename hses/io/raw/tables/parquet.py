"""The columns of a Parquet file, with their types."""

import base64
import io
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from hses.errors import InputError, MissingPackageError
from hses.io.raw.tables import extent
from hses.io.raw.tables.workbook import cell_text


class Field(NamedTuple):
    name: str
    kind: Literal["date", "number"] | None = None
    """None for text, which has to be read like that of a CSV file."""
    zone: str = ""


def columns(data: bytes, source: str) -> list[tuple[Field, list[str]]]:
    """Each column and its cells, but for nested ones and pandas' periods and intervals."""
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
        # An INT96 stamp loses its zone. It is in UTC, unless the writer kept its own schema too.
        zones = {own.path: "UTC" for own in about.schema if own.physical_type == "INT96"}
        if written := (about.metadata or {}).get(b"ARROW:schema"):
            fields = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(written)))
            zones = {own.name: getattr(own.type, "tz", "") for own in fields}
        names = [
            own.name
            for own in about.schema.to_arrow_schema()
            if not pa.types.is_nested(getattr(own.type, "storage_type", own.type))
            and "pandas." not in f"{own.type} {own.metadata}"
        ]
        # A dictionary holds a repeated text once, however long it is.
        file = ParquetFile(
            io.BytesIO(data), read_dictionary=names, coerce_int96_timestamp_unit="ms"
        )
        table = file.read(names, use_threads=False)
        found = zip(table.column_names, table.columns, strict=True)
        return [_typed(name, own.combine_chunks(), zones.get(name)) for name, own in found]
    except (pa.ArrowException, OverflowError, KeyError) as error:
        raise InputError(f"{source}: cannot read the Parquet file: {error}") from None


def _typed(name: str, array: Any, zone: str | None) -> tuple[Field, list[str]]:
    from pyarrow import types

    array = getattr(array, "storage", array)
    if types.is_timestamp(array.type) or types.is_date(array.type):
        stamps, zone = array.to_numpy(zero_copy_only=False), getattr(array.type, "tz", "") or zone
        years = stamps.astype("datetime64[Y]").astype(np.int64) + 1970  # 9999 stands for "never"
        index = pd.DatetimeIndex(
            np.where(abs(years - 2050) <= 150, stamps, np.datetime64("NaT", "s"))
        )
        index = index.tz_localize("UTC").tz_convert(zone) if zone else index
        return Field(name, "date", zone or ""), index.astype(str).fillna("").tolist()
    if types.is_decimal(array.type) or types.is_float16(array.type):
        array = array.cast("string").cast("float64")
    is_number = types.is_floating(array.type) or types.is_integer(array.type)
    coded = array.dictionary_encode()
    texts = [*map(cell_text, coded.dictionary.to_pylist()), ""]
    cells = [texts[-1 if at is None else at] for at in coded.indices.to_pylist()]
    return Field(name, "number" if is_number else None), cells
