"""Running a study into a folder."""

from pathlib import Path

import xarray as xr

from mcstudy._design.jobs import Work
from mcstudy._design.study import Study
from mcstudy._engine.plan import Plan
from mcstudy._engine.progress import progress
from mcstudy._engine.workers import Workers
from mcstudy._store.folder import Folder


def default_folder(study: Study) -> Path:
    return Path("results", study.name)


def run_study(study: Study, out: Path, workers: Workers) -> xr.Dataset:
    """Compute what the folder lacks, and return the summary."""
    work, folder = Work(study), Folder(out)
    folder.begin(work.manifest)
    plan = Plan.of(work, folder.chunks)
    if plan.gaps:
        with progress(study.name, plan.seconds()) as advance:
            for task, seconds, columns in workers.results(plan):
                folder.chunks.add(task.job, task.start, task.stop, task.levels, columns)
                advance(seconds)
    return folder.finish()
