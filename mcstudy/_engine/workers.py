"""Where tasks run: in this process, on a local cluster, or on someone else's."""

import itertools
import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, Self

from mcstudy._calibrations.base import Fields
from mcstudy._engine.local_cluster import local_cluster
from mcstudy._engine.plan import Plan
from mcstudy._engine.task import Task, execute
from mcstudy._errors import InputError, RunError

# Less work than this is over before a cluster would have started.
_WORTH_A_CLUSTER_SECONDS = 6.0


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Starts or connects when first needed, and serves any number of studies."""

    def __init__(self, count: int | None = None, scheduler: str | None = None, client: Any = None) -> None:
        if count and scheduler:
            raise InputError("give --workers for a local cluster or --scheduler for another, not both")
        self._count, self._scheduler, self._client = count, scheduler, client
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *fault: Any) -> None:
        self._stack.close()

    def _connect(self, plan: Plan) -> None:
        if self._scheduler:
            from distributed import Client

            try:
                self._client = self._stack.enter_context(
                    Client(self._scheduler, timeout=10, set_as_default=False)
                )
            except OSError:
                raise RunError(f"no dask scheduler answers at {self._scheduler}") from None
        elif self._count or (plan.seconds() > _WORTH_A_CLUSTER_SECONDS and cores() > 1):
            self._count = self._count or cores()
            self._client = self._stack.enter_context(local_cluster(self._count))

    def results(self, plan: Plan) -> Iterator[tuple[Task, float, dict[str, Fields]]]:
        """Each task with its estimated seconds and its result, in the order in which they finish."""
        if self._client is None:
            self._connect(plan)
        if self._client is None:
            yield from ((task, seconds, execute(task)) for task, seconds in plan.tasks(1))
            return

        from distributed import as_completed

        threads = self._count or max(1, sum(self._client.nthreads().values()))
        waiting, running, finished = plan.tasks(threads), {}, as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for task, seconds in itertools.islice(waiting, count):
                future = self._client.submit(execute, task, pure=False)
                running[future.key] = task, seconds
                finished.add(future)

        submit(3 * threads)
        for future in finished:
            submit(1)
            yield *running.pop(future.key), future.result()
