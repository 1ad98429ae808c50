"""Checked data, and the account of how they were read."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Description:
    """What was read: `str` gives the text and `as_dict` the same facts for JSON.

    The counts are of the rows that were used, so `failures + censored == rows`.
    """

    source: str
    rows: int
    failures: int
    censored: int
    units: int | None
    time_column: str
    event_column: str | None
    unit_column: str | None
    covariate_columns: tuple[str, ...]
    rows_dropped: int
    rows_filtered_out: int
    notes: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        return {key: list(item) if isinstance(item, tuple) else item for key, item in asdict(self).items()}

    def __str__(self) -> str:
        units = "" if self.units is None else f" of {self.units} units"
        failures = f"{self.failures} failure" + "s" * (self.failures != 1)
        roles = {
            "time": self.time_column,
            "event": self.event_column,
            "unit": self.unit_column,
            "covariates": ", ".join(self.covariate_columns),
        }
        lines = [
            f"{self.source}: {self.rows} rows{units}, {failures}, {self.censored} censored",
            "columns used: " + "; ".join(f"{role} = {name}" for role, name in roles.items() if name),
            *self.notes,
        ]
        return "\n  ".join(lines)


@dataclass(frozen=True, eq=False)
class Observations:
    """Lifetimes of n units.

    Attributes
    ----------
    time, event
        Each unit's last age, and whether it failed then (True) or was censored.
    covariates, covariate_names
        An (n, k) matrix, uncentred and without an intercept, and the names of its columns.
    repairs
        For recurrent events, the failures before each unit's exit as (unit index, age), sorted by unit
        and then by age. Otherwise None.
    description
        What was read.
    """

    time: NDArray[np.float64]
    event: NDArray[np.bool_]
    covariates: NDArray[np.float64]
    covariate_names: tuple[str, ...]
    repairs: tuple[NDArray[np.int64], NDArray[np.float64]] | None
    description: Description
