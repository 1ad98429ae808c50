"""`replay`."""

import math
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcstudy._cli.app import FolderArgument, Format, FormatOption, app
from mcstudy._cli.report import print_grids
from mcstudy._errors import InputError, RunError

if TYPE_CHECKING:
    from mcstudy._report.grid import Grid
    from mcstudy._store.folder import Folder
    from mcstudy._store.outcomes import Outcome

_LISTED_IN_EACH_CELL = 20


@app.command()
def replay(
    folder: FolderArgument,
    cell: Annotated[str, typer.Option(metavar="AXIS=VALUE,...", help="As in n=20,v=0.1.")] = "",
    replicate: Annotated[int | None, typer.Option(metavar="N", help="Counted from 0.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For its data; by default a file in DIR/replay.")
    ] = None,
    style: FormatOption = Format.text,
) -> None:
    """Write out one replicate's data and recompute it; without --replicate, list those that failed."""
    from mcstudy._store.folder import Folder

    if replicate is not None:
        _replay_one(Folder(folder), cell, replicate, out, style)
    elif out is not None:
        raise InputError("--out is for one replicate's data, so it needs --replicate")
    elif grid := _failed(Folder(folder), cell, sys.maxsize if style is Format.csv else _LISTED_IN_EACH_CELL):
        print_grids([grid], style)
    else:
        print("No stored replicate failed.")


def _failed(folder: "Folder", selection: str, most: int) -> "Grid | None":
    from mcstudy._design.tables import label
    from mcstudy._report.grid import Grid
    from mcstudy._store.outcomes import failures, select_cells
    from mcstudy._store.replicates import ReplicateReader

    manifest = folder.manifest()
    reader, rows, causes, total = ReplicateReader(folder.chunks, manifest["levels"]), [], [], 0
    for cell in select_cells(manifest, selection):
        point, room = tuple(map(label, cell["point"].values())), most
        for slab in reader.slabs(cell, text=True):
            found, count = failures(slab, room)
            rows += [(*point, str(each.replicate), each.method, each.quantity) for each in found]
            causes += [[each.cause] for each in found]
            room, total = room - len(found), total + count
    if not rows:
        return None
    notes = (f"These are the first {most} in each cell; --format csv lists all {total:,}.",) * (
        total > len(rows)
    )
    names = (*manifest["axes"], "replicate", "method", "quantity")
    return Grid(f"{manifest['name']}: failed replicates", names, ("",), rows, [("cause",)], causes, notes)


def _text(outcome: "Outcome | None") -> str:
    return "not done" if outcome is None else outcome.cause or repr(outcome.value)


def _same(first: "Outcome", second: "Outcome") -> bool:
    """A message may hold an address in memory, so two failures count as the same."""
    return first.value == second.value or (math.isnan(first.value) and math.isnan(second.value))


def _replay_one(folder: "Folder", selection: str, replicate: int, out: Path | None, style: Format) -> None:
    from mcstudy._design.study import describe
    from mcstudy._engine.replay import replay as recompute
    from mcstudy._report.grid import Grid
    from mcstudy._store.files import write_text
    from mcstudy._store.outcomes import one_cell

    manifest = folder.manifest()
    cell = one_cell(manifest, selection)
    found = recompute(folder, manifest, cell, replicate)
    place = describe(cell["point"] | {"replicate": replicate})
    out = out or folder.path / "replay" / (
        re.sub(r"[^\w.=,+-]", "_", place.replace(", ", ","))[-200:] + ".csv"
    )
    if found.data is not None:
        write_text(out, found.data.to_csv(index=False, lineterminator="\n"))
    stored = {(each.method, each.quantity): each for each in found.stored}
    rows: list[tuple[str, ...]] = [(each.method, each.quantity) for each in found.recomputed]
    pairs = [(each, stored.get((each.method, each.quantity))) for each in found.recomputed]
    notes = ["Its sampler gave no data." if found.data is None else f"Its data are in {out}."]
    notes += ["A plugin or mcstudy's kernels have changed since the run."] * found.code_changed
    title, cells = f"{manifest['name']}: {place}", [[_text(now), _text(then)] for now, then in pairs]
    columns: list[tuple[str, ...]] = [("recomputed",), ("stored",)]
    print_grids([Grid(title, ("method", "quantity"), ("",), rows, columns, cells, tuple(notes))], style)
    if found.traceback:
        print(found.traceback, file=sys.stderr)
    if not all(then is None or _same(now, then) for now, then in pairs):
        raise RunError("the recomputed values differ from the stored ones")
