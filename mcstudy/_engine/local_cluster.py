"""A dask cluster on this machine, listening on loopback only.

Workers are plain subprocesses. With multiprocessing they would import the user's script again, and
`mcstudy.run` would need an `if __name__ == "__main__"` guard.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from mcstudy._errors import RunError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    """Yield a dask client."""
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        folder = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="mcstudy-", ignore_cleanup_errors=True)
        )
        cluster = stack.enter_context(
            LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard": False},
            )
        )
        command = [sys.executable, "-m", "mcstudy._engine.local_worker", cluster.scheduler_address, folder]
        environment = (
            os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        )
        processes = []
        for _ in range(workers):
            process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=2, env=environment, start_new_session=True
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            processes.append(process)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        while not client.nthreads():
            if all(process.poll() is not None for process in processes):
                raise RunError("no worker could start")
            time.sleep(0.05)
        yield client
