"""A worker of the local cluster. It ends when its standard input closes, so it cannot outlive its run."""

import asyncio
import os
import sys
import threading


def _end_with_parent() -> None:
    sys.stdin.buffer.read()
    os._exit(0)


async def _serve(address: str, folder: str) -> None:
    from distributed import Worker

    import mcstudy._engine.task  # noqa: F401 (imported now, so that the first task does not stall the heartbeat)

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "dashboard": False,
        "silence_logs": 40,
    }
    async with Worker(address, nthreads=1, memory_limit=0, local_directory=folder, **options) as worker:
        await worker.finished()


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    asyncio.run(_serve(*sys.argv[1:]))
