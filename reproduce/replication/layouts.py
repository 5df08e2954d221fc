"""Recognise how a table lays out its wear readings.

Headings are the first evidence and the numbers the second: within a unit, times differ and the
level moves one way. Where two readings of the table both pass, neither is chosen.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from reproduce.errors import InputError
from reproduce.models.quadrature import Array
from reproduce.replication.table import Table, roles
from reproduce.replication.values import Cell, is_date, is_missing, is_value, seconds, text

__all__: list[str] = []

LAYOUTS = ("auto", "long", "columns", "rows", "single")

_STEADY = 0.6  # the least net share of steps that move one way in a column taken for wear
_MARGIN = 0.15  # by this much one reading of a table must be steadier than another
_TRIALS = 100  # choices of unit, time and level that are tried


@dataclass(frozen=True)
class Readings:
    """One unit, time and level a reading. Dates are in seconds."""

    unit: NDArray[np.intp]
    names: list[str]
    time: Array
    level: Array
    dated: bool
    description: str
    time_name: str = "time"
    level_name: str = "level"

    def steadiness(self) -> float:
        """The net share of steps that move one way; -1 if a unit has two levels at one time."""
        order = np.lexsort((self.time, self.unit))
        order = order[~np.isnan(self.level[order])]
        same = np.diff(self.unit[order]) == 0
        waits, moves = np.diff(self.time[order])[same], np.diff(self.level[order])[same]
        if moves[waits == 0].any() or not waits.any():
            return -1.0
        # A step that does not move is no evidence either way, and counts for little.
        return float(abs(np.sign(moves).sum()) / np.where(moves == 0, 0.2, 1).sum())


def recognise(table: Table, layout: str, columns: Sequence[object], dates: str) -> Readings:
    """The table's readings, in the given ``layout`` and ``columns`` or else the evident ones."""
    if columns:
        if layout in ("columns", "rows") and not table.headings and not _is_bare(table):
            table = _promote(table)
        picked = [table.find(name) for name in columns]
        sizes = {"auto": (2, 3), "long": (3,), "single": (2,), "columns": range(2, len(picked) + 1)}
        if len(picked) not in sizes.get(layout, ()) or len(set(picked)) < len(picked):
            raise InputError(
                "columns must name different columns: unit, time, level for layout long; time, "
                "level for single; or the time and then the units for layout columns"
            )
        if layout == "columns":
            return _wide(table, picked[0], picked[1:], dates)
        return _long(table, picked[0] if len(picked) == 3 else None, picked[-2], picked[-1], dates)
    if layout == "rows":
        return _rows(table, dates)
    if layout == "columns":
        return _columns(table if table.headings or _is_bare(table) else _promote(table), dates)
    if layout != "auto" or (len(table.columns) == 2 and table.headings):
        return _search(table, dates, single=layout != "long")
    return _headed(table, dates) if table.headings else _unheaded(table, dates)


def _headed(table: Table, dates: str) -> Readings:
    if all(re.fullmatch(r"(t|time|X)[ =_]*[\d.,]+", h) for h in table.headings[1:]):
        return _rows(table, dates)
    time, units = _time_and_units(table)
    stems = {re.sub(r"\d+|\b[A-Z]\b|(?<=_)[A-Za-z]$", "", table.label(i)) for i in units}
    hints = [roles(table.label(i)) for i in units]
    unrepeated = len(set(table.columns[time])) > 0.9 * len(table.rows)
    if len(units) > 1 and len(stems) == 1 and (unrepeated or "time" in roles(table.label(time))):
        return _columns(table, dates)
    if len(units) > 1 and unrepeated and not any(hints) and "time" in roles(table.label(time)):
        each = [_long(table, None, time, i, dates).steadiness() for i in units]
        if np.mean(np.greater(each, _STEADY)) >= 0.75:
            return _columns(table, dates)
    return _search(table, dates)


def _unheaded(table: Table, dates: str) -> Readings:
    """A table whose first row holds numbers: times, units' numbers, or readings."""
    corner, width = text(table.columns[0][0]), len(table.columns)
    found, errors = {}, []
    for layout in ("rows", "columns", "long")[: 2 + (width <= 6)] if width > 2 else ("single",):
        try:
            found[layout] = recognise(table, layout, (), dates)
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[1 if "time" in roles(corner) and is_value(table.columns[0][1]) else 0]
    scores = {layout: reading.steadiness() for layout, reading in found.items()}
    best = [k for k, score in scores.items() if score >= max(0, max(scores.values()) - _MARGIN)]
    if "rows" in best and roles(corner) == {"unit"}:
        best = ["rows"]
    if len(best) == 1 and (scores[best[0]] > _STEADY or not is_value(corner) or width == 2):
        return found[best[0]]
    raise InputError(
        "no headings say how the table is laid out, and its numbers do not settle it: set layout "
        "to rows (one row a unit, under a row of times), columns (one column a unit, after a "
        "column of times) or long (unit, time, level)"
    )


def _search(table: Table, dates: str, single: bool | None = None) -> Readings:
    """Find the unit, time and level among the columns of a long table, or of a single path."""
    every, size = range(len(table.columns)), len(table.rows)
    hints = [roles(table.label(i)) for i in every]
    numeric = [i for i in every if _is_numeric(table.columns[i]) and not _is_counter(table, i)]
    variety = [len(set(column)) for column in table.columns]
    repeated = [i for i in every if variety[i] <= size / 1.5]

    def named(role: str, among: Sequence[int]) -> list[int]:
        some = [i for i in among if role in hints[i]]
        return [i for i in some if not hints[i] & {"unit", "time", "level"} - {role}] or some

    times = named("time", numeric)
    levels = named("level", [i for i in numeric if [i] != times and "counter" not in hints[i]])
    units: list[int | None] = [*named("unit", [i for i in every if [i] not in (times, levels)])]
    by_name = len(units) == len(times) == len(levels) == 1 and not single
    units = [None] if single else units or [None, *repeated][single is False :]
    spare = [i for i in numeric if i not in times + levels and "unit" not in hints[i]]
    levels = levels or [i for i in spare if not is_date(table.columns[i])]
    choices = [c for c in product(units, times or spare, levels) if len(set(c)) == 3]
    if by_name or len(choices) == 1:
        return _long(table, *choices[0], dates)

    trial = cache(lambda choice: _long(table, *choice, dates))
    scores, errors = {}, []
    for choice in choices if len(choices) <= _TRIALS else []:
        try:
            scores[choice] = trial(choice).steadiness()
        except InputError as error:
            errors += [error] * (choice[0] is None or choice[0] in repeated)
    best = [c for c, s in scores.items() if s > max(_STEADY, max(scores.values()) - _MARGIN)]
    best = [c for c in best if c[0] is None] or best
    if not times:  # units share their times, or times are whole numbers and levels are not
        whole = {c for c in best if (trial(c).time % 1 == 0).all() and (trial(c).level % 1).any()}
        best = [c for c in best if c in whole or 2 * variety[c[1]] <= variety[c[2]]] or best
    if len(every) == 2 and len(best) != 1 and (0, 1) == choices[0][1:]:
        return trial(choices[0])
    if errors:
        raise errors[0]
    if len({(c[1:], _grouping(trial(c).unit)) for c in best}) == 1:
        return trial(best[0])
    raise InputError(
        f"it is not clear which of {table.listed(every)} hold the unit, the time and the level: "
        "set columns to their headings or numbers, in that order (time and level for a single "
        "path), or set layout to columns if each column is a unit"
    )


def _long(table: Table, unit: int | None, time: int, level: int, dates: str) -> Readings:
    what = f"time is {table.label(time)!r} and the level is {table.label(level)!r}"
    if unit is None:
        labels, what = ["1"] * len(table.rows), f"a single path, in which {what}"
    else:
        labels = table.names(unit)
        what = f"long, one row a reading, in which the unit is {table.label(unit)!r}, {what}"
    names = sorted(set(labels), key=natural)
    number = {name: i for i, name in enumerate(names)}
    x = table.numbers(table.columns[level])
    t, dated = _times(table, table.columns[time], table.rows, dates, ~np.isnan(x))
    shown = [table.headings and table.headings[i] for i in (time, level)]
    u = np.array([number[label] for label in labels])
    return Readings(u, names, t, x, dated, what, str(shown[0] or "time"), str(shown[1] or "level"))


def _columns(table: Table, dates: str) -> Readings:
    return _wide(table, *_time_and_units(table), dates)


def _wide(table: Table, time: int, units: Sequence[int], dates: str) -> Readings:
    if not units:
        raise InputError("layout columns needs a column of times and a column for each unit")
    x = np.array([table.numbers(table.columns[i]) for i in units])
    t, dated = _times(table, table.columns[time], table.rows, dates, ~np.isnan(x).all(axis=0))
    what = f"one column a unit ({table.listed(units)}), with time in {table.label(time)!r}"
    found = _matrix([table.label(i) for i in units], t, x, dated, what)
    return replace(found, time_name=table.label(time)) if table.headings else found


def _rows(table: Table, dates: str) -> Readings:
    if table.headings:
        top: list[Cell] = [table.label(0), *(re.sub(r"^\D*", "", h) for h in table.headings[1:])]
        columns = [(head, *column) for head, column in zip(top, table.columns, strict=True)]
        table = replace(table, headings=[], columns=columns, rows=[table.rows[0] - 1, *table.rows])
    named = not _is_bare(table)
    columns, rows = table.columns[named:], table.rows[1:]
    x = np.array([table.numbers(column[1:], rows) for column in columns]).T
    top, needed = [column[0] for column in columns], ~np.isnan(x).all(axis=0)
    t, dated = _times(table, top, table.rows[:1] * len(top), dates, needed)
    names = [text(c) if named else str(i) for i, c in enumerate(table.columns[0][1:], 1)]
    names = [name or f"row {row}" for name, row in zip(names, rows, strict=True)]
    return _matrix(names, t, x, dated, "one row a unit, under a first row of times")


def _matrix(names: list[str], t: Array, x: Array, dated: bool, what: str) -> Readings:
    if len(set(names)) < len(names):
        names = [f"{name} ({i})" for i, name in enumerate(names, 1)]
    unit = np.arange(len(x)).repeat(t.size)
    return Readings(unit, names, np.tile(t, len(x)), x.ravel(), dated, what)


def _times(
    table: Table, cells: Sequence[Cell], rows: list[int], dates: str, needed: NDArray[np.bool_]
) -> tuple[Array, bool]:
    dated = is_date(cells)
    t = seconds(cells, rows, dates) if dated else table.numbers(cells, rows)
    for i in np.flatnonzero(np.isnan(t) & needed):
        raise InputError(f"row {rows[i]} has a reading with no time")
    return t, dated


def _time_and_units(table: Table) -> tuple[int, list[int]]:
    every = [i for i in range(len(table.columns)) if not _is_counter(table, i)]
    time = next((i for i in every if "time" in roles(table.label(i))), every[0])
    rest = [i for i in every if i != time and roles(table.label(i)) != {"summary"}]
    return time, [i for i in rest if any(map(is_value, table.columns[i]))]


def _promote(table: Table) -> Table:
    """Take the first row for the headings."""
    headings, columns = [text(c[0]) for c in table.columns], [c[1:] for c in table.columns]
    return replace(table, headings=headings, columns=columns, rows=table.rows[1:])


def _is_bare(table: Table) -> bool:
    """Whether the corner cell is a number, so that no row or column holds names."""
    return is_value(table.columns[0][0])


def _is_numeric(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells[:: len(cells) // 200 + 1] if not is_missing(cell)]
    return 2 * sum(map(is_value, filled)) > len(filled)


def _is_counter(table: Table, column: int) -> bool:
    """Whether a column only numbers the rows, as many programs add one to do."""
    if not table.headings or len(table.columns) < 3:
        return False
    heading, cells = table.headings[column], table.columns[column]
    timed = any("time" in roles(other) for other in table.headings)
    if "time" not in roles(heading) and ("counter" in roles(heading) or (timed and not heading)):
        with suppress(ValueError):
            return bool((np.diff(np.sort(np.array(cells, dtype=float))) == 1).all())
    return False


def _grouping(unit: NDArray[np.intp]) -> bytes:
    """The same for any two columns that sort the rows into the same units."""
    return np.unique(unit, return_index=True)[1][unit].tobytes()


def natural(name: str) -> list[str]:
    """A sort key that puts unit 2 before unit 10."""
    return [*(p.zfill(20) if p.isdigit() else p for p in re.split(r"(\d+)", name)), name]
