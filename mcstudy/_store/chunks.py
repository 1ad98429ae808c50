"""Finished chunks: `chunks/<job>/<start>-<stop>-<hash>.npz`, with arrays named `<column>.<field>`."""

import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcstudy._calibrations.base import Fields
from mcstudy._core.component import digest
from mcstudy._numerics.packs import Array
from mcstudy._store.files import replacing

Range = tuple[int, int]


class Chunk(NamedTuple):
    start: int
    stop: int
    columns: frozenset[str]
    path: Path


class Stored(NamedTuple):
    """One column over a range of replicates. Fields hold NaN or 0 where it is not done."""

    done: Array
    fields: Fields


class Chunks:
    def __init__(self, folder: Path) -> None:
        self._root = folder / "chunks"
        self._found: dict[str, list[Chunk]] = {}

    def of(self, job: str) -> list[Chunk]:
        """The job's sound chunks. A damaged one counts as not done."""
        if job not in self._found:
            inspected = map(_inspect, sorted((self._root / job).glob("*.npz")))
            self._found[job] = [chunk for chunk in inspected if chunk]
        return self._found[job]

    def missing(self, job: str, column: str, start: int, stop: int) -> list[Range]:
        gaps = []
        for first, last in sorted(chunk[:2] for chunk in self.of(job) if column in chunk.columns):
            gaps.append((start, min(first, stop)))
            start = max(start, last)
        return [(first, last) for first, last in [*gaps, (start, stop)] if first < last]

    def add(
        self, job: str, start: int, stop: int, levels: Sequence[float], columns: Mapping[str, Fields]
    ) -> None:
        known = self.of(job)
        path = self._root / job / f"{start:09}-{stop:09}-{digest(sorted(columns))[:8]}.npz"
        arrays = {
            f"{column}.{key}": value for column, fields in columns.items() for key, value in fields.items()
        }
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, levels=np.array(levels), **arrays)
        known.append(Chunk(start, stop, frozenset(columns), path))

    def read(
        self, job: str, columns: set[str], start: int, stop: int, levels: Sequence[float]
    ) -> dict[str, Stored]:
        """Critical values are NaN at a level that was not asked for when their chunk was computed."""
        found = {column: Stored(np.zeros(stop - start, bool), {}) for column in columns}
        for chunk in self.of(job):
            first, last = max(start, chunk.start), min(stop, chunk.stop)
            if first >= last or not columns & chunk.columns:
                continue
            target = slice(first - start, last - start)
            with np.load(chunk.path) as arrays:
                stored_levels = list(arrays["levels"])
                order = [stored_levels.index(level) if level in stored_levels else -1 for level in levels]
                for name in arrays.files:
                    column, _, key = name.partition(".")
                    if column in columns:
                        part = arrays[name][first - chunk.start : last - chunk.start]
                        if part.ndim == 2:
                            part = np.column_stack([part, np.full(len(part), np.nan)])[:, order]
                        _place(found[column], key, target, part)
        return found


def _place(stored: Stored, key: str, target: slice, part: Array) -> None:
    if key not in stored.fields:
        blank, kind = {"f": (np.nan, float), "U": ("", object)}.get(part.dtype.kind, (0, part.dtype))
        stored.fields[key] = np.full((len(stored.done), *part.shape[1:]), blank, kind)
    stored.fields[key][target] = part
    stored.done[target] = True


def _inspect(path: Path) -> Chunk | None:
    try:
        start, stop = map(int, path.name.split("-")[:2])
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            sound = archive.testzip() is None
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile):
        return None
    return (
        Chunk(start, stop, frozenset(name.split(".")[0] for name in names) - {"levels"}, path)
        if sound
        else None
    )
