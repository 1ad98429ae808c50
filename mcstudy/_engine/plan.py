"""What is still to be computed, cut into tasks."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mcstudy._design.jobs import Job, Work
from mcstudy._engine.cost import seconds_per_replicate
from mcstudy._engine.task import Task, make_task
from mcstudy._numerics.packs import WIDTH
from mcstudy._store.chunks import Chunks

CHUNK_SECONDS = 3.0
_SHORTEST_CHUNK_SECONDS = 0.2
# Replicates times columns times levels in a chunk, which bounds a worker's memory.
_MOST_VALUES = 1_000_000


class Gap(NamedTuple):
    """Replicates that all lack the same columns."""

    job: Job
    columns: list[str]
    start: int
    stop: int


def find_gaps(work: Work, chunks: Chunks | None) -> Iterator[Gap]:
    for job in work.jobs.values():
        missing = {
            name: chunks.missing(job.key, name, 0, column.replicates) if chunks else [(0, column.replicates)]
            for name, column in job.columns.items()
        }
        edges = sorted({edge for ranges in missing.values() for both in ranges for edge in both})
        for start, stop in itertools.pairwise(edges):
            if columns := [
                name for name, ranges in missing.items() if any(a <= start < b for a, b in ranges)
            ]:
                yield Gap(job, columns, start, stop)


@dataclass(frozen=True)
class Plan:
    gaps: list[Gap]
    costs: list[float]  # seconds for one replicate of each gap
    levels: tuple[float, ...]

    @classmethod
    def of(cls, work: Work, chunks: Chunks | None = None) -> "Plan":
        gaps = list(find_gaps(work, chunks))
        return cls(gaps, seconds_per_replicate([gap[:2] for gap in gaps], work.levels), work.levels)

    def seconds(self) -> float:
        """On one core."""
        return sum(cost * (gap.stop - gap.start) for gap, cost in zip(self.gaps, self.costs, strict=True))

    def tasks(self, workers: int) -> Iterator[tuple[Task, float]]:
        """With their estimated seconds."""
        aim = min(CHUNK_SECONDS, max(self.seconds() / (8 * workers), _SHORTEST_CHUNK_SECONDS))
        for gap, cost in zip(self.gaps, self.costs, strict=True):
            count = gap.stop - gap.start
            largest = max(1.0, min(aim / cost, _MOST_VALUES / (len(gap.columns) * len(self.levels))))
            size = math.ceil(count / math.ceil(count / largest))
            size += -size % WIDTH if size > 4 * WIDTH else 0
            task = make_task(gap.job, gap.columns, self.levels)
            for start in range(gap.start, gap.stop, size):
                stop = min(start + size, gap.stop)
                yield task._replace(start=start, stop=stop), cost * (stop - start)
