"""A results folder: `study.json`, `chunks/`, `summary.nc` and `replicates.nc`."""

import json
import os
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

import xarray as xr

from mcstudy._core.component import digest
from mcstudy._errors import InputError
from mcstudy._store.changes import refuse_changes
from mcstudy._store.chunks import Chunks
from mcstudy._store.files import replacing, write_text
from mcstudy._store.replicate_file import replicate_writer
from mcstudy._store.summary import Manifest, summarise
from mcstudy._version import __version__

FORMAT_VERSION = 1


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.chunks = Chunks(self.path)

    def manifest(self) -> Manifest | None:
        file = self.path / "study.json"
        if not file.is_file():
            return None
        try:
            manifest = json.loads(file.read_text(encoding="utf-8"))
            version = manifest["format_version"]
        except (OSError, ValueError, KeyError, TypeError) as fault:
            raise InputError(f"{file} is damaged ({fault}); remove it and run the config again") from None
        self._check_format(version)
        return manifest

    def _check_format(self, version: object) -> None:
        if version != FORMAT_VERSION:
            raise InputError(
                f"{self.path} has results format {version}, and this mcstudy reads {FORMAT_VERSION}"
            )

    def begin(self, manifest: Manifest) -> None:
        """Make this the folder's study, unless that would contradict what is stored."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file, and results need a folder")
        if stored := self.manifest():
            refuse_changes(self.path, stored, manifest)
        libraries = {
            name: metadata.version(name) for name in ("numpy", "scipy", "numba", "distributed", "xarray")
        }
        stamp = {"format_version": FORMAT_VERSION, "versions": {"mcstudy": __version__, **libraries}}
        write_text(self.path / "study.json", json.dumps(stamp | manifest))

    def finish(self) -> xr.Dataset:
        """Write the summary and the per-replicate file of what is done."""
        manifest = self._required_manifest()
        with replicate_writer(self.path / "replicates.nc", manifest) as sink:
            summary = summarise(manifest, self.chunks, sink=sink)
        summary.attrs["state"] = self._state(manifest)
        with replacing(self.path / "summary.nc") as temporary:
            encoding = {name: {"zlib": True} for name, each in summary.data_vars.items() if each.size > 500}
            summary.to_netcdf(temporary, engine="h5netcdf", encoding=encoding)
        return summary

    def summary(self, levels: Sequence[float] | None = None) -> xr.Dataset:
        """What is done now. A summary that was copied without its chunks opens too."""
        manifest = self.manifest()
        if levels is None and (written := self._current_summary(manifest)) is not None:
            return written
        return summarise(self._required_manifest(), self.chunks, levels)

    def replicates(self) -> xr.Dataset:
        file = self.path / "replicates.nc"
        if not file.is_file() or self._current_summary(self.manifest()) is None:
            self.finish()
        return xr.open_dataset(file, engine="h5netcdf")

    def _required_manifest(self) -> Manifest:
        if (manifest := self.manifest()) is None:
            if (self.path / "summary.nc").is_file():
                raise InputError(
                    f"{self.path} has only a summary, and this needs the replicates; run the config again"
                )
            inside = sorted(str(each.parent) for each in self.path.glob("*/summary.nc"))
            raise InputError(
                f"{self.path} holds no results" + (f"; there are some in {', '.join(inside)}" * bool(inside))
            )
        return manifest

    def _state(self, manifest: Manifest) -> str:
        """Changes whenever the study does or a chunk is added."""
        return digest(
            [manifest, sorted(f"{file.parent.name}/{file.name}" for file in self.path.glob("chunks/*/*.npz"))]
        )

    def _current_summary(self, manifest: Manifest | None) -> xr.Dataset | None:
        try:
            written = xr.load_dataset(self.path / "summary.nc", engine="h5netcdf")
        except (OSError, ValueError):
            return None
        self._check_format(written.attrs.get("format_version"))
        alone = manifest is None or not (self.path / "chunks").is_dir()
        return written if alone or written.attrs.get("state") == self._state(manifest or {}) else None
