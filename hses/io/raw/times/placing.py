"""Choose the clock that a file keeps, and account for the rows that do not fit it."""

import datetime as dt
from dataclasses import replace

import numpy as np

from hses.errors import InputError
from hses.game.day import DAY_SECONDS
from hses.io.raw.tables.grid import Mask
from hses.io.raw.times.labels import Labels
from hses.io.raw.times.spelling import HOUR_SECONDS, to_date
from hses.io.raw.times.steps import usual_step
from hses.io.raw.times.timeline import Timeline, on_clock
from hses.io.raw.times.zone_names import AMBIGUOUS, StatedZone
from hses.io.raw.times.zones import get_zone, offset_range, show_offset, to_wall

_NEIGHBOURING = 3 * HOUR_SECONDS


def place_in_time(
    labels: Labels, valued: Mask, zone: dt.tzinfo | None, stamps: str | None
) -> Timeline:
    """The start of each row. `zone` is that of the result, and of stamps that name no other."""
    stated, year = labels.zone, to_date(labels.days[0]).year
    clocks = _possible_clocks(stated, zone, year) if stated else []
    lines, errors = [], []
    for clock in clocks or (zone,):
        try:
            line = on_clock(labels, valued, clock, stamps)
            lines.append(_with_clock_changes(line, labels, valued, bool(clocks)))
        except InputError as error:
            errors.append(error)
    if not lines:
        raise errors[0]
    line = min(lines, key=lambda option: _irregularities(option, valued))
    doubts = list(line.doubts)
    if stated and zone and np.isnan(labels.offsets).any():
        if not clocks:
            doubts.append(
                f"the file names {stated.name}, which does not tell one zone; the stamps were read "
                f"in {zone}, so set timezone to theirs if it is another"
            )
        elif line.zone != clocks[0]:
            doubts.append(f"the file names {stated.name}, but its stamps were read in {line.zone}")
        elif len(stated.name) <= 4 and not stated.exact and _rivalled(line, lines, valued, zone):
            doubts.append(
                f"the file names {stated.name}, so its stamps were read as standard time in summer "
                f"too; if they follow the clock changes, write {zone} there instead"
            )
    if stamps and line.at_end != (stamps == "end"):
        doubts.append(
            f'stamps="{stamps}" was not applied, as the file marks the '
            f"{'end' if line.at_end else 'start'} of each interval; leave stamps out"
        )
    return replace(line, zone=zone or line.zone, doubts=tuple(doubts))


def _possible_clocks(stated: StatedZone, zone: dt.tzinfo | None, year: int) -> list[dt.tzinfo]:
    clocks = [get_zone(name) for name in stated.options]
    if zone is None:
        return clocks if stated.exact else []
    low, high = offset_range(zone, year)
    if stated.name.casefold() in AMBIGUOUS:
        clocks = [one for one in clocks if abs(offset_range(one, year)[0] - low) <= _NEIGHBOURING]
    # To set a fixed offset that the name allows is to say which is meant.
    return [one for one in clocks if offset_range(one, year) == (low, low) == (low, high)] or clocks


def _irregularities(line: Timeline, valued: Mask) -> int:
    starts = np.sort(line.starts[valued & line.exists])
    return int((np.diff(starts) != usual_step(starts)).sum() + (valued & ~line.exists).sum())


def _rivalled(line: Timeline, lines: list[Timeline], valued: Mask, zone: dt.tzinfo) -> bool:
    """Whether the stamps fit the clock of `zone` as well, and then mean other moments."""
    return any(
        other.zone is not None
        and not isinstance(other.zone, dt.timezone)
        and not np.array_equal(other.starts, line.starts)
        and np.array_equal(to_wall(other.starts, other.zone), to_wall(other.starts, zone))
        and _irregularities(other, valued) == _irregularities(line, valued)
        for other in lines
    )


def _with_clock_changes(line: Timeline, labels: Labels, valued: Mask, stated: bool) -> Timeline:
    """Account for a day of 24 hours where the zone has one of 23 or 25."""
    if line.zone is None:
        return line
    year = to_date(labels.days[0]).year
    offset = show_offset(offset_range(line.zone, year)[0])
    fix = f"write UTC{offset} as its zone" if stated else f'set timezone="{offset}"'
    standard = f"if the file keeps standard time all year, {fix}"
    if (lost := valued & ~line.exists).any():
        row = int(lost.argmax())
        fault = (
            f"does not exist in {line.zone}, where clocks go forward on {to_date(labels.days[row])}"
        )
        if not labels.fixed_slots:
            other = "" if stated else " or leave timezone out"
            raise InputError(
                f"{labels.place(row)}: this time {fault}; {standard}; if it pads local days to "
                f"24 hours, empty the values of that hour{other}"
            )
        doubt = f"left out {lost.sum()} of the values as padding, in an hour that {fault}"
        return replace(line, doubts=(*line.doubts, f"{doubt}; {standard}"))
    starts = np.unique(line.starts[line.exists])
    wall = to_wall(starts, line.zone)
    once = (np.diff(wall) == usual_step(starts)) & (np.diff(starts) > np.diff(wall))
    if once.any() and np.isnan(labels.offsets).all():
        day = to_date(wall[once.argmax() + 1] // DAY_SECONDS)
        doubt = f"the hour that clocks repeat on {day} is given once, which leaves a gap"
        return replace(line, doubts=(*line.doubts, f"{doubt}; {standard}"))
    return line
