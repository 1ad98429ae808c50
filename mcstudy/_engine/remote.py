"""An order's way to a dask worker, which must have the very same mcstudy."""

import hashlib
import pickle
import socket
import threading
from functools import cache
from pathlib import Path
from typing import Any

from mcstudy._engine.orders import Draws, Finished, Order, perform
from mcstudy._engine.task import prepared
from mcstudy._errors import RunError
from mcstudy._version import __version__

# Importing kernels and building pydantic models is not safe in several threads at once.
_PREPARING = threading.Lock()


@cache
def release() -> str:
    """The version, and a hash of the source, since checkouts between two releases share a version."""
    root, code = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(file.relative_to(root).as_posix() for file in root.rglob("[!.]*.py")):
        if not name.startswith("_bundled/"):
            code.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (source {code.hexdigest()[:10]})"


def serve(client_release: str, sealed: bytes) -> Finished | Draws:
    """Its name and arguments stay the same in every release, so that any two can refuse each other."""
    if client_release != release():
        raise RunError(
            f"a worker on {socket.gethostname()} has mcstudy {release()}, and this is {client_release}. "
            "Install the same everywhere and restart the workers; nothing from that one was stored."
        )
    with _PREPARING:
        order = pickle.loads(sealed)
        prepared(order.task)
    return perform(order)


class _Call:
    def __init__(self, order: Order) -> None:
        self._order = order

    def __reduce__(self) -> tuple[Any, ...]:
        return serve, (release(), pickle.dumps(self._order))


def as_call(order: Order) -> tuple[Any, bytes]:
    """A function and its argument for dask. Unpickling runs the order, so the scheduler needs no mcstudy."""
    return pickle.loads, pickle.dumps(_Call(order))
