"""Timing on one core. Processor time is used, so other work on the machine matters little."""

import contextlib
import io
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import mcstudy


class Ratio(NamedTuple):
    work: str
    beside: str
    value: float
    target: str  # such as "≥ 15" or "≤ 0.7"
    detail: str = ""


def seconds(function: Callable[[], object], repeats: int = 3) -> float:
    """The best of some runs."""
    found = []
    for _ in range(repeats):
        began = time.process_time()
        function()
        found.append(time.process_time() - began)
    return min(found)


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """With one core to use, mcstudy works in this process."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def engine_seconds(config: dict[str, Any], repeats: int = 2) -> float:
    """A whole `mcstudy.run` into an empty folder: checking, planning, computing, storing and summarising."""

    def run(replicates: int) -> None:
        with tempfile.TemporaryDirectory() as out, contextlib.redirect_stderr(io.StringIO()):
            mcstudy.run(config | {"M": replicates}, out)

    with one_core():
        run(2)  # compiles
        return seconds(lambda: run(config["M"]), repeats)
