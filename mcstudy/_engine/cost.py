"""How long a replicate takes, from short trial runs. They also compile the kernels before workers start."""

import json
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcstudy._core.block import block_lanes
from mcstudy._design.jobs import Job
from mcstudy._engine.task import execute, make_task
from mcstudy._engine.vetting import vet

Piece = tuple[Job, list[str]]  # a job and some of its columns

_TRIAL_SECONDS = 0.03


def _structure(spec: Any) -> Any:
    """A spec without its numbers. Pieces with the same structure run the same code."""
    if isinstance(spec, dict):
        return {key: _structure(value) for key, value in spec.items() if key not in ("rows", "v", "draw")}
    if isinstance(spec, list):
        return [_structure(value) for value in spec]
    return spec if isinstance(spec, str | bool) else 0


def _draws(piece: Piece) -> int:
    job, columns = piece
    return max(1, *(each.draws() if (each := job.columns[name].calibration) else 0 for name in columns))


def _trial(piece: Piece, levels: tuple[float, ...]) -> float:
    """Seconds for each replicate and draw."""
    job, columns = piece
    task, draws = make_task(job, columns, levels), _draws(piece)
    if task.plugins:
        vet(task)
    most = max(job.columns[name].replicates for name in columns)
    for limit in (16, min(block_lanes(job.data.n), 1000)):
        specs = json.loads(task.columns)
        tried = min(draws, limit)
        for name in columns:
            calibration = job.columns[name].calibration
            if calibration and calibration.draws() > 1:
                specs[name][2]["B"] = max(1, calibration.draws() * tried // draws)
        for replicates in (1, 1, *(4**k for k in range(1, 9))) if limit > 16 or draws <= 16 else (1, 1):
            began = time.process_time()
            execute(task._replace(stop=replicates, columns=json.dumps(specs)))
            seconds = time.process_time() - began
            if replicates > 1 and (seconds > _TRIAL_SECONDS or replicates >= most):
                break
        if draws <= 16 or seconds > 10 * _TRIAL_SECONDS:
            break
    return max(seconds, 1e-6) / replicates / tried


def seconds_per_replicate(pieces: Sequence[Piece], levels: tuple[float, ...]) -> list[float]:
    """Each structure is tried at its smallest and its largest n, with a power law in between."""
    alike: dict[str, list[int]] = {}
    for index, (job, columns) in enumerate(pieces):
        task = make_task(job, columns, levels)
        structure = _structure([json.loads(task.source), list(json.loads(task.columns).values())])
        alike.setdefault(json.dumps(structure), []).append(index)
    costs = [0.0] * len(pieces)
    for indices in alike.values():
        by_n = {pieces[index][0].data.n: pieces[index] for index in indices}
        ends = sorted({min(by_n), max(by_n)})
        measured = np.log([_trial(by_n[n], levels) for n in ends])
        for index in indices:
            each = np.exp(np.interp(np.log(pieces[index][0].data.n), np.log(ends), measured))
            costs[index] = float(each) * _draws(pieces[index])
    return costs
