"""Running and opening studies from Python."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from mcstudy._design.config import checked_levels
from mcstudy._design.loading import Source, load_study
from mcstudy._engine.run import default_folder, run_study
from mcstudy._engine.workers import Workers
from mcstudy._store.folder import Folder


def run(config: Source, out: str | os.PathLike[str] | None = None, client: Any = None) -> xr.Dataset:
    """Run, resume or extend a study.

    Parameters
    ----------
    config
        The path of a YAML file, or a mapping with the same content.
    out
        The results folder; by default ``results/<name>``.
    client
        A dask client. Without one, a local cluster starts if the work is worth it.

    Returns
    -------
    xarray.Dataset
        The summary, as in ``summary.nc``.

    Raises
    ------
    InputError
        If the config is faulty, or the folder holds results of another design or is in use.
    RunError
        If the work could not be done.
    """
    study = load_study(config)
    with Workers(client=client) as workers:
        return run_study(study, default_folder(study) if out is None else Path(out), workers)


def load(
    directory: str | os.PathLike[str], *, replicates: bool = False, levels: Sequence[float] | None = None
) -> xr.Dataset:
    """Open stored results, also of an unfinished run. Nothing is written to the folder.

    Parameters
    ----------
    directory
        A results folder.
    replicates
        Open every replicate's statistics, p-values and critical values, lazily, instead of the summary.
    levels
        Use these levels instead of the config's, with the stored p-values.
    """
    folder, checked = Folder(directory), checked_levels(levels, "levels")
    return folder.replicates(checked) if replicates else folder.summary(checked)
