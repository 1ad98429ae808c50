"""Writing a file so that it is either whole or absent, and keeping two runs out of one folder."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from mcstudy._errors import InputError, RunError

_UNFINISHED = ".*." + "[0-9a-f]" * 8 + ".part"


def _cannot_write(path: Path, fault: OSError) -> RunError:
    cause = os.strerror(fault.errno) if fault.errno else fault
    return RunError(
        f"cannot write {path}: {cause}. What was stored is unharmed; "
        "once that is put right, the same command goes on."
    )


@contextmanager
def replacing(path: Path, sync: bool = True) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once it is written.

    Without `sync` a power cut may leave a damaged file, so its reader must be able to tell.
    """
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            if sync:
                with temporary.open("rb+") as written:
                    os.fsync(written.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as fault:
        raise _cannot_write(path, fault) from None


def write_bytes(path: Path, content: bytes, sync: bool = True) -> None:
    with replacing(path, sync) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def remove_unfinished(folder: Path) -> None:
    """What `replacing` left when its process was killed. Only the lock's holder may call this."""
    for pattern in (_UNFINISHED, f"chunks/*/{_UNFINISHED}"):
        for file in folder.glob(pattern):
            file.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system holds the lock for the process, so it ends with the process however that ends."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it, or choose another --out; "
            "each shard needs a folder of its own."
        ) from None
    except NotImplementedError:  # a file system without locks; two runs would still store the same numbers
        pass
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder} is a file or lies under one, and results need a folder") from None
    except OSError as fault:
        raise _cannot_write(folder, fault) from None
    try:
        yield
    finally:
        lock.release()
