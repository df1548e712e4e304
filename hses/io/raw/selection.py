"""The column and rows of a table that make up a series, in order of time."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from hses.errors import InputError, quoted
from hses.game.day import DAY_SECONDS
from hses.io.raw.source import SeriesSource
from hses.io.raw.tables.grid import Floats, Integers, Mask
from hses.io.raw.tables.header import kind_of
from hses.io.raw.tables.names import fold, words
from hses.io.raw.tables.numbers import is_missing, plain_numbers
from hses.io.raw.tables.table import Numbers, Table
from hses.io.raw.times.columns import variety
from hses.io.raw.times.labels import Labels
from hses.io.raw.times.layout import Layout
from hses.io.raw.times.steps import like_repeated_hour
from hses.io.raw.times.timeline import Timeline
from hses.io.raw.times.vocabulary import SET_ISSUE, Part
from hses.io.raw.times.zones import set_zone, to_index


def named_column(table: Table, name: str | None) -> int | None:
    if table.value_column is None:
        return None if name is None else table.find(name)
    if name is not None and not set(words(name)) <= {"value", *words(table.title)}:
        raise InputError(
            f"{table.source}: has a day in each row or column, so there is no column {name!r}; "
            "leave column out, and choose rows with where"
        )
    return table.value_column


def selected_rows(table: Table, where: Mapping[str, object]) -> Integers:
    keep = np.ones(len(table.cells), dtype=bool)
    for name, value in where.items():
        keep &= table.rows_with(table.find(name), value)
    if not keep.any():
        raise InputError(f"{table.source}: no row has all of {dict(where)}")
    return np.flatnonzero(keep)


def stray_labels(table: Table, where: Mapping[str, object]) -> Iterator[str]:
    """Report the few rows whose label is the wanted one with something added, such as markup."""
    for name, value in where.items():
        codes, texts = table.distinct(table.find(name))
        counts, wanted = np.bincount(codes), fold(str(value))
        folded = [fold(text) for text in texts]
        kept = sum(count for text, count in zip(folded, counts, strict=True) if text == wanted)
        for text, own, count in zip(texts, folded, counts, strict=True):
            if len(wanted) > 2 and wanted != own and wanted in own and 10 * count < kept:
                yield (
                    f"left out the rows with {text!r:.60} in column {name!r}; correct them if "
                    f"they mean {value!r}"
                )
                break


def only_column(layout: Layout, labels: Labels, where: Mapping[str, object]) -> int:
    """The one column of data. A name alone never rules a column out: its values must agree."""
    table, labels = layout.table, labels.take(labels.readable)
    fixed, sample = {*map(table.find, where), *labels.columns}, table.sample(labels.rows)
    parts = {at: part for part, own in layout.parts.items() for at in own}

    def may_hold_values(at: int) -> bool:
        cells, column = table.cells[labels.rows, at], table.columns[at]
        numbers = plain_numbers(sample[:, at])
        has_fractions = bool((numbers % 1 > 0).any())
        if at in layout.texts:  # such as output with a word for every idle step
            return has_fractions and variety(numbers) > 2
        if at in parts:
            return bool(column.unit) or not _follows_time(plain_numbers(cells), parts[at], labels)
        is_id = words(column.name)[-1:] in (["id"], ["index"], ["no"], ["序号"], [])
        is_id |= column.name.startswith(("__index_level_", "Unnamed: "))  # as pandas writes it
        counts_rows = at == 0 and not column.named and cells[:3].tolist() == ["0", "1", "2"]
        if (is_id or counts_rows) and not has_fractions:
            return False
        return not all(is_missing(cell.strip()) for cell in cells)

    options = [at for at in (*layout.values, *parts, *layout.texts) if at not in fixed]
    options = sorted(filter(may_hold_values, options)) or sorted({*layout.values} - fixed)[:1]
    if len(options) == 1:
        return options[0]
    if not options and len(layout.texts) == 1:
        return layout.texts[0]
    if not options:
        raise InputError(f"{table.source}: has no column of numbers beside the time")
    names = quoted(table.names(options), 30)
    raise InputError(
        f"{table.source}: has several columns of numbers; set column to one of {names}"
    )


def _follows_time(numbers: Floats, part: Part, labels: Labels) -> bool:
    """Whether a column named like a part of the time is one. "Day" may stand beside "Night"."""
    if part in ("repeated", "zone") or np.isnan(numbers).all():
        return True
    if part in ("hour", "period") and np.mean(np.diff(numbers, prepend=-1) > 0) > 0.9:
        return True
    clock = [own for own in (labels.seconds, labels.counter, labels.quarters) if own is not None]
    groups = pd.Series(numbers).groupby(
        [labels.days] if part in ("year", "month", "day") else clock
    )
    # On another clock than that of the stamps, it takes a second value.
    return bool(np.mean(numbers % 1 == 0) > 0.9 and (groups.nunique() <= 2).mean() > 0.9)


def data_rows(
    layout: Layout, labels: Labels, numbers: Numbers, column: int
) -> tuple[Mask, list[str]]:
    """The rows that hold data. Totals, notes and repeated headers do not; a bad row is an error."""
    table, rows, keep = layout.table, layout.rows, labels.readable
    untimed: list[str] = []
    last = len(keep) - 1 - int(keep[::-1].argmax())
    for at in np.flatnonzero(~keep & ~np.isnan(numbers.values)).tolist():
        written = " ".join(table.cells[rows[at], labels.columns]).strip()
        own = table.cells[rows[at], labels.columns[0]]
        is_footer = at > last and not re.search(r"\d", own)
        if table.is_total(rows[at]):
            continue
        if not is_footer:
            fault = written and f"{written!r} is not a valid date and time"
            raise InputError(f"{labels.place(at)}: {fault or 'the time is missing'}")
        if ":" not in own and len(own.split()) < 3:  # else a sentence with a number in it
            untimed.append(labels.place(at).rpartition(", ")[2])
    if (wrong := keep & numbers.wrong).any():
        row = rows[wrong.argmax()]
        raise InputError(
            f"{table.place(row, column)}: {table.cells[row, column]!r:.60} is not a number; "
            "correct it, or empty the cell to mark a gap"
        )
    if np.isnan(numbers.values[keep]).all():
        raise InputError(f"{table.source}: column {table.columns[column].name!r} has no values")
    doubts = list(table.doubts)
    if untimed:
        doubts.append(
            f"left out {len(untimed):,} of the numbers, from {untimed[0]} on, as they have no "
            "time; add it, or label such a row Total"
        )
    return keep, doubts


def spare_midnights(labels: Labels, valued: Mask, source: SeriesSource) -> tuple[Mask, list[str]]:
    """A day listed from 00:00 to 24:00 has one stamp more than it has intervals: the blank one."""
    first, last = labels.seconds == 0, labels.seconds == DAY_SECONDS
    if (counter := labels.counter) is not None:
        is_whole_day = counter.max() in ((24,) if labels.counts_hours else (24, 48, 96, 288))
        first, last = first & (counter == 0), first & (counter == counter.max()) & is_whole_day
    if 2 * len(np.intersect1d(labels.days[first], labels.days[last])) <= variety(labels.days):
        return np.zeros_like(valued), []
    if not (valued[first].any() and valued[last].any()):
        return (last if valued[first].any() else first), []
    if not (marks := labels.marks or source.stamps):
        raise InputError(
            f'{source.file}: its days have values at both 00:00 and 24:00; set stamps="start" to '
            'read 00:00 as the first interval, or stamps="end" to read 24:00 as the last'
        )
    spare, clock = (first, "00:00") if marks == "end" else (last, "24:00")
    return spare, [f"left out the values at {clock}, as the stamps mark the {marks} of each step"]


def in_order(
    layout: Layout, labels: Labels, column: int, values: Floats, line: Timeline
) -> tuple[Integers, list[str]]:
    """The positions that put the rows in order, with each time once."""
    blank = np.isnan(values)
    # Without a zone, only a flag tells the second pass of an hour from a duplicate.
    again = labels.repeated & ~blank & (line.zone is None)
    order = np.lexsort((blank, again, line.starts))
    order = order[line.exists[order]]
    same = (np.diff(line.starts[order]) == 0) & (again[order][1:] == again[order][:-1])
    copies = same & ~blank[order][1:]
    if (clash := copies & (values[order][1:] != values[order][:-1])).any():
        first, second = order[int(clash.argmax()) :][:2]
        when = to_index(line.starts[[first]], line.zone)[0]
        raise InputError(
            f"{labels.place(second)}: gives a second value for {when:%Y-%m-%d %H:%M}, "
            f"after {labels.place(first).rpartition(', ')[2]}; "
            + _advice(layout, labels.rows, column, line, order[:-1][clash], order[1:][clash])
        )
    doubts = []
    if copies.any():
        when = to_index(line.starts[order[1:][copies][:1]], line.zone)[0]
        doubts.append(
            f"{copies.sum():,} rows repeat the time and value of another and were dropped, "
            f"the first at {when:%Y-%m-%d %H:%M}"
        )
    return order[np.append(True, ~same)], doubts


def _advice(
    layout: Layout, rows: Integers, column: int, line: Timeline, first: Integers, second: Integers
) -> str:
    """What to do about the pairs of rows `first` and `second`, which share their times."""
    table, times = layout.table, line.starts[second]
    sheet, other = (table.place(rows[at[0]]).rpartition(", ")[0] for at in (first, second))
    if line.zone is None and np.diff(times).all() and like_repeated_hour(times):
        day, second_of_day = divmod(int(times[0]), DAY_SECONDS)
        return f"if clocks go back then, {set_zone(day, second_of_day)}; if not, remove one row"
    # A label has no more values than there are rows for one time. A measurement has.
    most = np.unique(line.starts, return_counts=True)[1].max()
    labels = []
    for at in (*layout.texts, *layout.values):
        cells = table.cells[rows, at]
        if at != column and cells[first[0]].strip() != cells[second[0]].strip():
            found = sorted({cell.strip() for cell in pd.unique(cells)})
            if at in layout.texts or len(found) <= most:
                left = pd.DataFrame({"time": line.starts, "label": cells}).duplicated().sum()
                labels.append((left, at not in layout.texts, at, found))
    pair = table.cells[rows[[first[0], second[0]]]].T
    issues = [at for at, (a, b) in enumerate(pair) if a != b and kind_of(a) == "date"]
    if issues and not (labels and min(labels)[:2] == (0, False)):
        return f"the rows differ in {table.names(issues)}; {SET_ISSUE}"
    if labels:
        *_, at, found = min(labels)
        return (
            f"set where to keep one value of column {table.names([at])[0]!r}: {quoted(found, 12)}"
        )
    if sheet != other:
        return f"that one is in {sheet}; set sheet, or name one file"
    if line.zone is None:
        return "remove one row, or choose rows with where"
    return f"clocks do not go back then in {line.zone}, so correct timezone, or remove one row"
