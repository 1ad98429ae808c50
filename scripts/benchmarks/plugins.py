"""The score test written as a plugin in each form, beside the built-in one."""

from typing import Any

import numba
import numpy as np

import mcstudy
from benchmarks.timing import Ratio, engine_seconds

N, B, REPLICATES = 100, 999, 3000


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
    return 1e9 * engine_seconds(config) / (replicates * B * N)


def measure() -> list[Ratio]:
    mcstudy.statistic(compiled_score, null="inverse_gaussian")
    mcstudy.statistic(array_score, null="inverse_gaussian", vectorized=True)
    mcstudy.statistic(array_score, null="inverse_gaussian", name="plain_score")
    built_in = _nanoseconds("ig_score", REPLICATES)
    forms = [
        ("numba", "compiled_score", REPLICATES, "≤ 1.5"),
        ("vectorized NumPy", "array_score", REPLICATES, ""),
        ("plain Python", "plain_score", REPLICATES // 30, ""),
    ]
    found = []
    for form, test, replicates, target in forms:
        own = _nanoseconds(test, replicates)
        detail = f"{own:.1f} against {built_in:.1f} ns for each observation, n = {N}, B = {B}"
        found.append(
            Ratio(f"bootstrap of a {form} plugin", "time of ig_score", own / built_in, target, detail)
        )
    return found
