"""Printed values that are no test's statistic or estimate."""

from typing import Any

from mcstudy._data import read_observations


def repair_rate(row: dict[str, Any]) -> float:
    """The paper's δ, the reciprocal of the mean."""
    return 1 / read_observations(row["dataset"]).time.mean()
