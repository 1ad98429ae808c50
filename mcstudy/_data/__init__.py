"""Users' data: read from files or arrays, checked, and described."""

from mcstudy._data.arrays import observations_from_arrays
from mcstudy._data.datasets import DATASETS, Dataset
from mcstudy._data.files import read_covariates, read_observations
from mcstudy._data.observations import Description, Observations

__all__ = [
    "DATASETS",
    "Dataset",
    "Description",
    "Observations",
    "observations_from_arrays",
    "read_covariates",
    "read_observations",
]
