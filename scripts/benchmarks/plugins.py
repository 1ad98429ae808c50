"""The score test written as a plugin in each form, beside the built-in one."""

from functools import partial
from typing import Any

import numba
import numpy as np

import mcstudy
from benchmarks.timing import Ratio, engine_seconds, paired

N, B, REPLICATES = 100, 999, 6000


@numba.njit(fastmath={"reassoc", "contract"}, error_model="numpy")
def compiled_score(sample: Any) -> float:
    time, n = sample.time, len(sample.time)
    mean = second = third = 0.0
    for index in range(n):
        mean += time[index]
    mean /= n
    for index in range(n):
        gap = time[index] - mean
        square = gap * gap / time[index]
        second += square
        third += square * gap
    return n * third / np.sqrt(6 * mean * second**3)


def array_score(sample: Any) -> Any:
    mean = sample.time.mean(axis=-1)
    gap = sample.time - mean[..., None]
    square = gap * gap / sample.time
    return gap.shape[-1] * (square * gap).sum(axis=-1) / np.sqrt(6 * mean * square.sum(axis=-1) ** 3)


def _nanoseconds(test: str, replicates: int) -> float:
    config = {
        "M": replicates,
        "data": {"n": N, "law": {"name": "inverse_gaussian", "mean": 1, "shape": 4}},
        "tests": test,
        "critical": {"name": "bootstrap", "B": B},
    }
    return 1e9 * engine_seconds(config, 1) / (replicates * B * N)


def measure() -> list[Ratio]:
    mcstudy.statistic(compiled_score, null="inverse_gaussian")
    mcstudy.statistic(array_score, null="inverse_gaussian", vectorized=True)
    mcstudy.statistic(array_score, null="inverse_gaussian", name="plain_score")
    built_in = partial(_nanoseconds, "ig_score", REPLICATES)
    found = []
    for form, test, replicates, target in (
        ("numba", "compiled_score", REPLICATES, "≤ 1.5"),
        ("vectorised NumPy", "array_score", REPLICATES // 2, "none"),
        ("plain Python", "plain_score", REPLICATES // 30, "none"),
    ):
        work, own = f"score test as a {form} plugin: cost", partial(_nanoseconds, test, replicates)
        found.append(paired(work, "`ig_score`", target, own, built_in, rounds=3))
    return found
