"""`report`, and printing tables."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcstudy._cli.app import FolderArgument, Format, FormatOption, TableOption, app

if TYPE_CHECKING:
    import xarray as xr

    from mcstudy._report.grid import Grid


def print_grids(grids: Sequence["Grid"], style: Format, compared: Path | None = None) -> None:
    """`compared` is the folder of a `comparison.csv`, whose figures an HTML page then shows."""
    from mcstudy._report.formats import render

    if style is Format.html:
        from mcstudy._report.page import tables_page

        print(tables_page(grids, compared))
        return
    print(render(grids, style.value).rstrip("\n"))
    if style is Format.csv:  # which has no place for notes
        for note in dict.fromkeys(note for grid in grids for note in grid.notes):
            print(note, file=sys.stderr)


def print_report(
    folder: Path, summary: "xr.Dataset", style: Format, tables: Sequence[str] = (), se: bool = False
) -> None:
    from mcstudy._report.tables import build_tables

    grids = build_tables(summary, tables, se)
    if style is Format.html:
        from mcstudy._report.page import study_page

        print(study_page(folder, summary, grids))
    else:
        print_grids(grids, style)


@app.command()
def report(
    folder: FolderArgument,
    table: TableOption = None,
    style: FormatOption = Format.text,
    levels: Annotated[
        str | None, typer.Option(metavar="A,B", help="Other levels, from the stored p-values.")
    ] = None,
    se: Annotated[bool, typer.Option("--se", help="Show each Monte Carlo standard error.")] = False,
) -> None:
    """Print tables from stored results, also of an unfinished run."""
    from mcstudy._design.config import checked_levels
    from mcstudy._store.folder import Folder

    print_report(folder, Folder(folder).summary(checked_levels(levels, "--levels")), style, table or (), se)
