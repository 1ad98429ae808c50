"""Read which rows are failures and which are censored."""

import re

import numpy as np
from numpy.typing import NDArray

from mcstudy._data import names
from mcstudy._data.cells import Cell, folded, is_missing, quoted
from mcstudy._data.table import Column

_YES = frozenset({"1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si"})
_NO = frozenset({"0", "false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"})
# These say what happened whatever the column is called. F and S are the reliability engineer's codes.
_FAILED = frozenset(
    {"failed", "failure", "fail", "f", "dead", "death", "died", "event", "observed", "uncensored"}
)
_CENSORED = frozenset({"censored", "c", "suspended", "suspension", "s", "alive", "survived", "running"})
_CODES_SHOWN = 5


def _code(cell: Cell) -> str:
    """One spelling for 1, 1.0 and 1,00, and for a word in any letter case."""
    return re.sub(r"^\+?(-?\d+)(?:[.,]0*(?:e\+?0+)?)?$", r"\1", folded(cell))


def _truth_code(cell: Cell) -> str:
    code = _code(cell)
    return "1" if code in _YES else "0" if code in _NO else code


def looks_like_indicator(column: Column) -> bool:
    """Whether the values alone would pass for a censoring indicator."""
    cells = column.distinct()
    if len(cells) > len(_YES | _NO):
        return False
    codes = {_code(cell) for cell in cells if not is_missing(cell)}
    if len(codes) == 1:
        return codes <= {"censored", "suspended"}
    return bool(codes) and any(codes <= known for known in (_YES | _NO, _FAILED | _CENSORED, {"1", "2"}))


def read_events(column: Column, failure_value: object, notes: list[str]) -> NDArray[np.bool_]:
    cells = column.distinct()
    if failure_value is None:
        failures = _conventional_failures(column, cells)
    else:
        failures = _stated_failures(column, cells, str(failure_value))
    meanings = {
        "a failure": [cell for cell in cells if cell in failures],
        "censored": [cell for cell in cells if cell not in failures],
    }
    said = ", ".join(f"{_listed(codes)} means {meaning}" for meaning, codes in meanings.items() if codes)
    notes.append(f"in {column.label}, {said}")
    return np.array([cell in failures for cell in column.cells], dtype=np.bool_)


def _listed(cells: list[Cell], joint: str = " or ") -> str:
    return joint.join(map(quoted, cells[:_CODES_SHOWN])) + (" ..." if len(cells) > _CODES_SHOWN else "")


def _conventional_failures(column: Column, cells: list[Cell]) -> set[Cell]:
    codes = {_code(cell) for cell in cells}
    # F alone could as well be "false".
    if codes <= _FAILED | _CENSORED and codes != {"f"}:
        return {cell for cell in cells if _code(cell) in _FAILED}
    ask = "say which value marks a failure with --failure-value"
    if codes <= _YES | _NO and codes != {"f"}:
        if names.suggests_censoring(column.header):
            raise column.error(f"under this name {quoted(cells[0])} could mean failed or censored; {ask}")
        return {cell for cell in cells if _code(cell) in _YES}
    odd = next((cell for cell in cells if _code(cell) not in _YES | _NO), cells[0])
    if len(codes) <= 2:
        raise column.error(f"the codes are {_listed(cells, ' and ')}; {ask}", column.cells.index(odd))
    raise column.cell_error(
        odd, f"is one of too many event codes ({_listed(cells, ', ')}); use two, such as 1 and 0"
    )


def _stated_failures(column: Column, cells: list[Cell], failure_value: str) -> set[Cell]:
    wanted = _truth_code(failure_value)
    failures = {cell for cell in cells if _truth_code(cell) == wanted}
    if not failures:
        raise column.error(f"--failure-value {quoted(failure_value)} is not among {_listed(cells, ', ')}")
    others = [cell for cell in cells if cell not in failures]
    for cell in others:
        if _truth_code(cell) != _truth_code(others[0]):
            raise column.cell_error(
                cell,
                f"is a third code, beside {quoted(failure_value)} and {quoted(others[0])}; "
                "use one code for failures and one for censored rows",
            )
    return failures
