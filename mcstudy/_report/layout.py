"""Arranging a long frame's `text` column as a grid."""

from collections.abc import Sequence

import pandas as pd

from mcstudy._design.tables import TableSpec
from mcstudy._report.grid import Grid

_WIDEST_DEFAULT = 12


def _placement(
    frame: pd.DataFrame, dimensions: Sequence[str], spec: TableSpec
) -> tuple[list[str], list[str]]:
    """Rows and columns. A dimension that the table does not place appears only if it varies."""
    rows, columns = list(spec.rows or ()), list(spec.columns or ())
    left = [name for name in dimensions if name not in rows + columns and frame[name].nunique() > 1]
    if spec.columns is not None:
        return left + rows, columns
    if spec.rows is not None:
        return rows, left
    width = 1
    for name in ("measure", "level", "critical", "versus", "test"):
        if name in left and (width == 1 or width * frame[name].nunique() <= _WIDEST_DEFAULT):
            width *= frame[name].nunique()
            columns.insert(0, name)
    return [name for name in left if name not in columns], columns


def _move_to_last_row(frame: pd.DataFrame, critical: str, axis: str) -> pd.DataFrame:
    """Show one calibration once, as a last value of the axis, under the first of the others."""
    own = frame["critical"] == critical
    if own.all() or not own.any():
        return frame
    once = frame[own & (frame[axis] == frame[axis][own].iloc[0])]
    return pd.concat(
        [frame[~own], once.assign(**{axis: critical, "critical": frame["critical"][~own].iloc[0]})]
    )


def _ordered_keys(
    frame: pd.DataFrame, names: list[str]
) -> tuple[list[tuple[str, ...]], list[tuple[str, ...]]]:
    """Each row's key, and the distinct keys in the order in which each dimension's values first appear."""
    keys: list[tuple[str, ...]] = (
        list(zip(*(frame[name] for name in names), strict=True)) if names else [()] * len(frame)
    )
    ranks = [{value: rank for rank, value in enumerate(frame[name].unique())} for name in names]
    return keys, sorted(
        set(keys), key=lambda key: [rank[value] for rank, value in zip(ranks, key, strict=True)]
    )


def lay_out(
    frame: pd.DataFrame, dimensions: Sequence[str], spec: TableSpec, title: str, notes: Sequence[str]
) -> Grid:
    if spec.last_row and spec.rows:
        frame = _move_to_last_row(frame, spec.last_row, spec.rows[-1])
    row_names, column_names = _placement(frame, dimensions, spec)
    unplaced = [
        name for name in dimensions if name not in (*row_names, *column_names, "measure") and len(frame)
    ]
    if fixed := ", ".join(f"{name} = {frame[name].iloc[0]}" for name in unplaced if frame[name].iloc[0]):
        notes = [f"For {fixed}.", *notes]
    (row_keys, rows), (column_keys, columns) = (
        _ordered_keys(frame, row_names),
        _ordered_keys(frame, column_names),
    )
    text = dict(zip(zip(row_keys, column_keys, strict=True), frame["text"], strict=True))
    cells = [[text.get((row, column), "") for column in columns] for row in rows]
    return Grid(title, tuple(row_names), tuple(column_names), rows, columns, cells, tuple(notes))
