"""Report a setting that the file overrules, or to which it gives nothing to do."""

import re
from collections.abc import Iterator

import pandas as pd

from hses.errors import InputError
from hses.io.raw.source import SeriesSource
from hses.io.raw.tables.numbers import shown_mark
from hses.io.raw.tables.units import parse_unit
from hses.io.raw.times.labels import Labels
from hses.io.raw.times.layout import Layout
from hses.io.raw.times.spelling import to_date

# How a date begins if a four-digit year or the name of a month shows another order.
_OTHER_ORDER = {
    "dmy": r"\s*((19|20)\d\d|[^\W\d]{3,9}\W+\d\d?\W+\d{4})",
    "mdy": r"\s*((19|20)\d\d|\d\d?\W*[^\W\d]{3})",
    "ymd": r"\s*(\d\d?\W*[^\W\d]{3}|[^\W\d]{3})",
}


def check_year(source: SeriesSource, labels: Labels) -> None:
    years = {to_date(day).year for day in (labels.days.min(), labels.days.max())}
    if source.year is not None and years != {source.year}:
        raise InputError(
            f"{source.file}: has dates in {max(years - {source.year})}, and year is only for "
            "dates that have none; leave year out"
        )


def check_unit(source: SeriesSource, name: str, stated: str | None, currency: str | None) -> None:
    """Energy is divided by the length of its step, which must never happen to a price."""
    given, own = parse_unit(source.unit or ""), parse_unit(stated or "")
    if given and given.kind == "energy" and (currency or (own and own.kind == "price")):
        raise InputError(
            f'{source.file}: column {name!r} holds prices, and unit="{source.unit}" is one of '
            'energy; set unit="per MWh" or unit="per kWh", or leave unit out'
        )


def unused_settings(
    source: SeriesSource, layout: Layout, column: int, stated_unit: str | None
) -> Iterator[str]:
    table = layout.table
    is_text = any(grid.separator for grid in table.grids)
    if source.encoding and not is_text:
        yield "encoding was not applied, as a workbook gives its own; leave encoding out"
    if source.decimal and is_text:
        mark = shown_mark(pd.unique(table.cells[layout.rows, column]))
        if mark not in (None, source.decimal):
            yield (
                f'decimal="{source.decimal}" was not applied to the numbers that can only have '
                f'the other mark; set decimal="{mark}"'
            )
    if source.date_order and is_text:
        cells = table.sample(layout.rows)[:, list(layout.dates)].ravel()
        has_no_order = rf"\s*($|\d{{9}}|\d{{5}}\b)|{_OTHER_ORDER[source.date_order]}"
        if all(re.match(has_no_order, cell) for cell in cells):
            yield "date_order was not applied, as the file leaves no doubt; leave date_order out"
    given, stated = parse_unit(source.unit or ""), parse_unit(stated_unit or "")
    # A price's name often leaves the "per" out, as in "price_mwh".
    if given and stated and given != stated and (given.kind, stated.kind) != ("price", "energy"):
        yield f'unit="{source.unit}" was applied, although the file gives its unit as {stated_unit}'
