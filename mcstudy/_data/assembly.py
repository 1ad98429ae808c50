"""Turn the chosen columns into observations. Files and arrays pass through these same checks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mcstudy._data.cells import is_missing, quoted
from mcstudy._data.covariates import design_matrix, read_terms
from mcstudy._data.events import read_events
from mcstudy._data.numbers import NumberReader, without_plus
from mcstudy._data.observations import Description, Observations
from mcstudy._data.recurrent import group_by_unit
from mcstudy._data.roles import Roles
from mcstudy._data.row_filter import Condition
from mcstudy._data.table import Column, Table
from mcstudy._errors import InputError

_DROPPED_ROWS_SHOWN = 10


def assemble(
    table: Table,
    roles: Roles,
    *,
    failure_value: object,
    drop_missing: bool,
    decimal: str | None = None,
    conditions: Sequence[Condition] = (),
) -> Observations:
    numbers = NumberReader(table, decimal)
    selected = _selected_rows(table, conditions, numbers)
    needed = roles.columns() + [condition.column for condition in conditions]
    kept = _complete_rows(needed, selected, drop_missing, table.notes)
    time = roles.time.take(kept)
    ages = _read_times(time, numbers)
    failed = _read_failures(time, roles.event.take(kept) if roles.event else None, failure_value, table.notes)
    _check_informative(time, roles.event or time, ages, failed)
    terms = read_terms([column.take(kept) for column in roles.covariates], numbers, table.notes)
    exit_rows, repairs = np.arange(len(kept)), None
    if roles.unit:
        exit_rows, repairs = group_by_unit(roles.unit.take(kept), time, ages, failed, terms)
    description = Description(
        source=table.source,
        rows=len(kept),
        failures=int(failed.sum()),
        censored=int((~failed).sum()),
        units=len(exit_rows) if roles.unit else None,
        time_column=time.name,
        event_column=roles.event.name if roles.event else None,
        unit_column=roles.unit.name if roles.unit else None,
        covariate_columns=tuple(column.name for column in roles.covariates),
        rows_dropped=len(selected) - len(kept),
        rows_filtered_out=len(roles.time.cells) - len(selected),
        notes=tuple(table.notes),
    )
    names = tuple(term.name for term in terms)
    return Observations(
        ages[exit_rows], failed[exit_rows], design_matrix(terms, exit_rows), names, repairs, description
    )


def _selected_rows(table: Table, conditions: Sequence[Condition], numbers: NumberReader) -> list[int]:
    rejected = set().union(*(condition.rejected_rows(numbers) for condition in conditions))
    selected = [index for index in range(len(table.columns[0].cells)) if index not in rejected]
    if conditions:
        wording = " and ".join(f"{each.column.name} {each.comparison} {each.value}" for each in conditions)
        if not selected:
            raise InputError(f"{table.source}: --where leaves nothing, as no row has {wording}")
        table.notes.append(f"only rows with {wording}; rows left out: {len(rejected)}")
    return selected


def _complete_rows(columns: list[Column], rows: list[int], drop_missing: bool, notes: list[str]) -> list[int]:
    incomplete: set[int] = set()
    for column in columns:
        blanks = set(filter(is_missing, set(column.cells)))
        missing = [index for index in rows if column.cells[index] in blanks] if blanks else []
        if len(missing) == len(rows):
            raise column.error("every value is missing")
        if missing and not drop_missing:
            more = f" (and {len(missing) - 1} more below)" if len(missing) > 1 else ""
            raise column.error(
                f"the value is missing{more}; fill it in, or leave such rows out with --drop-missing",
                missing[0],
            )
        incomplete.update(missing)
    if len(incomplete) == len(rows):
        raise InputError(f"{columns[0].source}: every row has a missing value")
    if incomplete:
        shown = ", ".join(columns[0].row(index) for index in sorted(incomplete)[:_DROPPED_ROWS_SHOWN])
        more = ", ..." if len(incomplete) > _DROPPED_ROWS_SHOWN else ""
        notes.append(f"rows dropped for missing values: {len(incomplete)} ({shown}{more})")
    return [index for index in rows if index not in incomplete]


def _read_times(time: Column, numbers: NumberReader) -> NDArray[np.float64]:
    ages = numbers.read(replace(time, cells=[without_plus(cell) for cell in time.cells]))
    if (ages <= 0).any():
        raise time.cell_error(time.cells[(ages <= 0).argmax()], "is not a positive time")
    return ages


def _read_failures(
    time: Column, event: Column | None, failure_value: object, notes: list[str]
) -> NDArray[np.bool_]:
    marked = np.array([isinstance(cell, str) and cell.endswith("+") for cell in time.cells])
    if event is None:
        if failure_value is not None:
            raise InputError(f"{time.source}: --failure-value needs an event column; give one with --event")
        notes.append(
            "times that end in + are censored" if marked.any() else "no event column: every row is a failure"
        )
        return ~marked
    failed = read_events(event, failure_value, notes)
    if (marked & failed).any():
        index = int((marked & failed).argmax())
        raise time.error(
            f"{quoted(time.cells[index])} is marked as censored, but {event.label} says it failed", index
        )
    return failed


def _check_informative(
    time: Column, event: Column, ages: NDArray[np.float64], failed: NDArray[np.bool_]
) -> None:
    if len(ages) == 1:
        raise time.error("there is only one observation; no law can be fitted to it", 0)
    if ages.min() == ages.max():
        raise time.error(f"all {len(ages)} times equal {ages[0]:g}; no law can be fitted to them")
    if not failed.any():
        raise event.error(f"all {len(ages)} rows are censored; no law can be fitted without a failure")
