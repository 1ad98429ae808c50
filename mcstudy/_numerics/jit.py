"""The project's numba decorators, and a disk cache that notices edits to a kernel's callees."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_IMPORT = re.compile(r"^from (mcstudy[\w.]*) import", re.MULTILINE)
_ROOT = Path(__file__).parents[2]


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return file.read_text(encoding="utf-8")


@cache
def _digest(module: str) -> str:
    """A hash of a module and of all that it imports from the package."""
    found, waiting = {module}, [module]
    while waiting:
        new = set(_IMPORT.findall(_source(waiting.pop()))) - found
        found |= new
        waiting += new
    return hashlib.sha256("".join(map(_source, sorted(found))).encode()).hexdigest()[:16]


@cache
def _cache_root() -> Path:
    root = Path(os.environ.get("MCSTUDY_CACHE") or platformdirs.user_cache_dir("mcstudy")) / "kernels"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:  # a read-only home is common on compute nodes
        return Path(tempfile.mkdtemp(prefix="mcstudy-kernels-"))
    return root


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It reports trouble by status codes and never raises."""
    if not function.__module__.startswith("mcstudy."):
        return numba.njit(function, **_OPTIONS)
    # numba reads this setting once, when a function is decorated.
    previous, numba.config.CACHE_DIR = (
        numba.config.CACHE_DIR,
        str(_cache_root() / _digest(function.__module__)),
    )
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = previous


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It counts no references, so it cannot allocate."""
    return numba.njit(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)


def inline(function: Callable[..., Any]) -> Any:
    """A `routine` that is always inlined, for use in inner loops."""
    return numba.njit(
        function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS
    )
