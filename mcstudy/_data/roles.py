"""Decide which column holds what: as the user says, or else where it is obvious."""

from collections.abc import Sequence
from dataclasses import dataclass

from mcstudy._data import names
from mcstudy._data.cells import counts_up, is_missing, looks_numeric, quoted
from mcstudy._data.events import looks_like_indicator
from mcstudy._data.table import Column, Table
from mcstudy._errors import InputError

_NAMES_SHOWN = 20


@dataclass(frozen=True)
class Roles:
    time: Column
    event: Column | None
    unit: Column | None
    covariates: Sequence[Column]

    def columns(self) -> list[Column]:
        return [column for column in (self.time, self.event, self.unit, *self.covariates) if column]


def choose_roles(
    table: Table,
    *,
    time: str | int | None,
    event: str | int | None,
    unit: str | int | None,
    covariates: Sequence[str],
    filtered: Sequence[Column],
) -> Roles:
    """The columns to use. The word `none` for the event or the unit says that there is no such column."""
    event_column = _optional(table, event, "--event")
    unit_column = _optional(table, unit, "--unit")
    covariate_columns = [table.find(name, "--covariates") for name in covariates]
    spare = [
        column for column in table.columns if column not in (event_column, unit_column, *covariate_columns)
    ]
    time_column = _obvious_time(table, spare) if time is None else table.find(time, "--time")
    spare = [column for column in spare if column is not time_column]
    if event is None:
        event_column = _obvious_event(table, spare, filtered)
    spare = [column for column in spare if column is not event_column]
    for column in spare:
        if unit is None and column not in filtered:
            _check_not_a_unit(column)
        if time is None and names.suggests_other_design(column.header):
            raise column.error(
                "this looks like a count or an entry time, but each row is read as one lifetime from age "
                f"zero; if that is right, confirm it with --time {time_column.argument}"
            )
    if spare:
        table.notes.append(f"columns not used: {_listed(spare)}")
    roles = Roles(time_column, event_column, unit_column, covariate_columns)
    for column in roles.columns():
        if roles.columns().count(column) > 1:
            raise column.error("named more than once among --time, --event, --unit and --covariates")
    return roles


def is_row_names(column: Column) -> bool:
    """Whether this is the unnamed first column that R and pandas write."""
    unnamed = column.header in ("", "Unnamed: 0", "...1", "rownames")
    return unnamed and column.position == 1 and len(column.distinct()) == len(column.cells)


def _listed(columns: Sequence[Column]) -> str:
    shown = ", ".join(
        quoted(column.header) if column.header else column.name for column in columns[:_NAMES_SHOWN]
    )
    return shown + (", ..." if len(columns) > _NAMES_SHOWN else "")


def _optional(table: Table, name: str | int | None, option: str) -> Column | None:
    if name is None or (str(name).lower() == "none" and not table.matching(str(name))):
        return None
    return table.find(name, option)


def _obvious_time(table: Table, spare: list[Column]) -> Column:
    if len(table.columns) == 1 and spare:
        return spare[0]
    has_header = any(column.header for column in table.columns)
    named = [column for column in spare if names.is_time(column.header)]
    candidates = (
        named
        or [column for column in spare if names.suggests_time(column.header)]
        or [
            column for column in spare if _could_be_time(column) and not (has_header and is_row_names(column))
        ]
    )
    if len(candidates) != 1:
        raise InputError(
            f"{table.source}: it is not obvious which of {_listed(candidates or table.columns)} holds the "
            "times; give its name or number with --time"
        )
    return candidates[0]


def _could_be_time(column: Column) -> bool:
    if names.suggests_event(column.header) or names.suggests_unit(column.header):
        return False
    return (
        any(map(looks_numeric, column.cells))
        and not looks_like_indicator(column)
        and not counts_up(column.cells)
    )


def _obvious_event(table: Table, spare: list[Column], filtered: Sequence[Column]) -> Column | None:
    named = [column for column in spare if names.suggests_event(column.header)]
    if len(named) > 1:
        raise InputError(
            f"{table.source}: each of {_listed(named)} could mark the failures; choose one with --event"
        )
    if named:
        return named[0]
    for column in spare:
        explained = column in filtered or is_row_names(column) or names.suggests_unit(column.header)
        if not explained and looks_like_indicator(column):
            raise column.error(
                f"this could be a censoring indicator; give --event {column.argument} if it is, "
                "or --event none if it is not"
            )
    return None


def _check_not_a_unit(column: Column) -> None:
    """Repeated failures of one machine must not pass for independent lifetimes."""
    if not names.suggests_unit(column.header):
        return
    labels = [cell for cell in column.cells if not is_missing(cell)]
    if 1 < len(set(labels)) < len(labels):
        raise column.error(
            f"units appear on several rows; give --unit {column.argument} if the rows are repeated "
            "failures at cumulative ages, or --unit none if they are independent lifetimes"
        )
