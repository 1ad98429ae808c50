"""A chunk of work as plain data, and the function that a worker runs on it."""

import json
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mcstudy._calibrations.base import Calibration, Fields, Observed
from mcstudy._core.block import block_lanes
from mcstudy._core.component import build, validate
from mcstudy._design.jobs import Job
from mcstudy._design.loading import shape_of
from mcstudy._engine.memory import keep_freed_memory
from mcstudy._sampling.data import DataSpec, Generator


class Task(NamedTuple):
    job: str
    start: int
    stop: int
    levels: tuple[float, ...]
    source: str  # JSON: seed, purpose and data
    columns: str  # JSON: for each column, the method's kind and spec, and the calibration's spec


def make_task(job: Job, columns: list[str], levels: tuple[float, ...]) -> Task:
    """A task for no replicates yet."""
    specs = {}
    for name in columns:
        method, calibration, _ = job.columns[name]
        specs[name] = [method.kind, method.spec(), calibration and calibration.spec()]
    return Task(
        job.key, 0, 0, levels, json.dumps([job.seed, job.purpose, job.data.spec()]), json.dumps(specs)
    )


@lru_cache(maxsize=32)
def _generator(source: str) -> Generator:
    seed, purpose, data = json.loads(source)
    return Generator(validate(DataSpec, data), seed, purpose)


@lru_cache(maxsize=32)
def _methods(columns: str) -> dict[Calibration | None, dict[str, Any]]:
    """The columns' methods, grouped by calibration."""
    grouped: dict[str, dict[str, Any]] = {}
    for name, (kind, method, calibration) in json.loads(columns).items():
        grouped.setdefault(json.dumps(calibration), {})[name] = build(kind, method)
    return {
        None if key == "null" else build("critical", json.loads(key)): each for key, each in grouped.items()
    }


def execute(task: Task) -> dict[str, Fields]:
    keep_freed_memory()
    generator = _generator(task.source)
    step = block_lanes(generator.data.n)
    parts = [
        _one_block(task, generator, start, min(start + step, task.stop))
        for start in range(task.start, task.stop, step)
    ]
    return {name: _join([part[name] for part in parts]) for name in parts[0]}


def _one_block(task: Task, generator: Generator, start: int, stop: int) -> dict[str, Fields]:
    block, used, found = generator.block(start, stop), stop - start, {}
    values: dict[str, Any] = {}

    def evaluate(method: Any) -> Any:
        key = json.dumps([method.kind, method.spec()])
        if key not in values:
            values[key] = method.evaluate(block)
        return values[key]

    for calibration, methods in _methods(task.columns).items():
        if calibration is None:
            for name, method in methods.items():
                fields = evaluate(method) if method.kind == "estimator" else evaluate(method)._asdict()
                found[name] = {key: value[:used] for key, value in fields.items() if value is not None}
        else:
            tests = list(methods.values())
            statistics = [evaluate(test).value for test in tests]
            shape, levels = shape_of(generator.data), np.array(task.levels)
            observed = Observed(block, used, shape, generator.scheme, tests, statistics, levels)
            found |= zip(methods, calibration.compute(observed), strict=True)
    return found


def _join(parts: list[Fields]) -> Fields:
    """A field that only some blocks have, such as error messages, is blank in the others."""
    examples = {key: value for part in parts for key, value in part.items()}

    def filled(part: Fields, key: str) -> Any:
        size, kind = len(next(iter(part.values()))), examples[key].dtype
        return (
            part[key]
            if key in part
            else np.full(size, np.nan)
            if kind == np.float64
            else np.zeros(size, kind)
        )

    return {key: np.concatenate([filled(part, key) for part in parts]) for key in examples}
