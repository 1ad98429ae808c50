"""Keeping a dask cluster supplied with orders, and noticing when it can no longer do them."""

import asyncio
import concurrent.futures
import itertools
import queue
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from mcstudy._engine.orders import Draws, Finished, Order
from mcstudy._engine.plan import Plan
from mcstudy._engine.progress import duration, say
from mcstudy._engine.remote import as_call
from mcstudy._errors import RunError

_CHECK_SECONDS = 0.5
_SILENT_SCHEDULER_SECONDS = 300
_FETCHED_AT_ONCE = 16
# dask gives a task up after several workers died holding it, which on shared machines may be chance.
_RESUBMISSIONS = 1


@dataclass(frozen=True)
class Cluster:
    client: Any
    # How long it may be without workers; None for no limit.
    patience: float | None = None
    # Work is cut for at least this many, since more may join.
    expected_workers: int = 2
    # Called now and then with the number of orders done, if the workers are ours to look after.
    tend: Callable[[int], None] | None = None


class Dispatch:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._client = cluster, cluster.client
        self._address = getattr(self._client.scheduler, "address", None)
        self._running: dict[str, tuple[Any, Order, int]] = {}
        self._ready: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._threads = self._done = 0
        self._checked = -_CHECK_SECONDS
        self._empty_since: float | None = None

    def answers(self, plan: Plan) -> Iterator[tuple[Order, Finished | Draws]]:
        """As they finish. Each worker has one order in hand and one waiting, which bounds memory."""
        waiting = plan.orders(lambda: max(self._threads, self._cluster.expected_workers))
        try:
            while True:
                self._check()
                room = 2 * self._threads + 1 - len(self._running)
                for order in itertools.islice(waiting, max(room, 0)):
                    self._submit(order, 0)
                if not self._running:
                    return
                keys = [key for key in self._take_ready() if self._succeeded(key)]
                for key, answer in zip(keys, self._fetch(keys), strict=True):
                    if answer is None:  # it died with its worker, and then failed
                        self._ready.put(key)
                        continue
                    self._done += 1
                    yield self._running.pop(key)[1], answer
        finally:
            for future, _, _ in self._running.values():
                future.release()

    def _submit(self, order: Order, attempt: int) -> None:
        try:
            future = self._client.submit(*as_call(order), key=f"mcstudy-{uuid.uuid4().hex}")
        except Exception:
            self._insist_on_scheduler()
            raise
        self._running[future.key] = future, order, attempt
        future.add_done_callback(lambda done: self._ready.put(done.key))

    def _take_ready(self) -> list[str]:
        keys: list[str] = []
        with suppress(queue.Empty):
            while len(keys) < _FETCHED_AT_ONCE:
                keys.append(self._ready.get(block=not keys, timeout=_CHECK_SECONDS))
        return keys

    def _succeeded(self, key: str) -> bool:
        from distributed import KilledWorker

        future, order, attempt = self._running[key]
        if future.cancelled():
            raise self._lost()
        if future.status != "error":
            return True
        fault = future.exception()
        if isinstance(fault, KilledWorker) and attempt < _RESUBMISSIONS:
            del self._running[key]
            self._submit(order, attempt + 1)
            return False
        if isinstance(fault, KilledWorker):
            raise workers_keep_dying()
        if isinstance(fault, ImportError) or (isinstance(fault, AttributeError) and "module" in str(fault)):
            raise RunError(
                f"a worker cannot load this mcstudy ({fault}); install the same release on every worker"
            )
        raise fault.with_traceback(future.traceback())

    def _fetch(self, keys: list[str]) -> list[Any]:
        """Without blocking, since a worker may die with the results and no other may ever come."""
        if not keys:
            return []
        futures = [self._running[key][0] for key in keys]
        gathering = self._client.gather(dict(zip(keys, futures, strict=True)), asynchronous=True)
        pending = asyncio.run_coroutine_threadsafe(gathering, self._client.loop.asyncio_loop)
        try:
            while not concurrent.futures.wait([pending], _CHECK_SECONDS).done:
                self._check()
        finally:
            pending.cancel()
        if not pending.cancelled() and pending.exception() is None:
            return [pending.result()[key] for key in keys]
        if any(future.status == "error" for future in futures):
            return [None] * len(keys)
        raise self._lost()

    def _lost(self) -> RunError:
        return RunError(
            f"the dask scheduler at {self._address} has gone, or has cancelled the work. "
            "What was finished is stored, and the same command goes on."
        )

    def _insist_on_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._lost() from None

    def _check(self) -> None:
        if (now := time.monotonic()) - self._checked < _CHECK_SECONDS:
            return
        self._insist_on_scheduler()
        try:
            self._threads = sum(self._client.nthreads(callback_timeout=_SILENT_SCHEDULER_SECONDS).values())
        except (OSError, RuntimeError, AttributeError, concurrent.futures.CancelledError):
            raise self._lost() from None
        self._checked, patience = time.monotonic(), self._cluster.patience
        if self._cluster.tend:
            self._cluster.tend(self._done)
        elif self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            limit = "" if patience is None else f" up to {duration(patience)}"
            say(f"the scheduler at {self._address} has no workers; waiting{limit} for one")
        elif patience is not None and now - self._empty_since > patience:
            raise RunError(
                f"the scheduler at {self._address} has no workers. Start some with `dask worker "
                f"{self._address}`, or allow longer with --wait. What was finished is stored."
            )


def workers_keep_dying() -> RunError:
    return RunError(
        "workers keep dying before they finish a chunk: they may lack memory (each needs up to 1 GB), or a "
        "plugin may crash Python. What was finished is stored, and the same command goes on."
    )
