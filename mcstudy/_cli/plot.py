"""`plot`."""

import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcstudy._bundled_files import bundled
from mcstudy._cli.app import app
from mcstudy._errors import InputError, suggestion

if TYPE_CHECKING:
    from mcstudy._report.figures.catalogue import Catalogue


def _chosen(option: str, given: list[str] | None, known: Iterable[str]) -> list[str]:
    names = [name.strip() for each in given or () for name in each.split(",") if name.strip()]
    for name in names:
        if name not in known:
            raise InputError(f"{option}: there is no '{name}'; {suggestion(name, known)}")
    return list(dict.fromkeys(names))


def _papers() -> dict[str, Path]:
    return {file.parent.name: file for file in bundled("configs").glob("*/figures.yaml")}


def _is_paper(source: Path) -> bool:
    return str(source) in _papers() and not (source / "summary.nc").is_file()


def _find(source: Path, results: Path | None) -> tuple["Catalogue", Path]:
    from mcstudy._report.figures import catalogue

    if _is_paper(source):
        return catalogue.of_file(_papers()[str(source)], (results or Path("results")) / source)
    if source.is_dir():
        if results:
            raise InputError(f"--results goes with a config, figure file or paper, and {source} is a folder")
        return catalogue.of_folder(source), source
    if not source.exists():
        papers = ", ".join(sorted(_papers()))
        raise InputError(f"{source} is no folder or file, nor a paper with figures ({papers})")
    return catalogue.of_file(source, results)


def _file_stems(names: Iterable[str]) -> dict[str, str]:
    """A figure's name may hold anything; its file stays in the folder and overwrites no other."""
    stems: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w.+-]+", "_", name).strip(".")[:60] or "figure"
        while stem.lower() in map(str.lower, stems.values()):
            stem += "_"
        stems[name] = stem
    return stems


@app.command()
def plot(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A results folder, a config, a figure file or a paper.")
    ],
    figure: Annotated[list[str] | None, typer.Option(metavar="ID,ID", help="Only these figures.")] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="png,svg,pdf", help="By default png.")
    ] = None,
    results: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The --out that `run` or `reproduce` was given.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default `figures` in the results folder.")
    ] = None,
) -> None:
    """Draw figures, and print the paths of their files."""
    from mcstudy._report.figures.canvas import FILE_FORMATS, save

    suffixes = _chosen("--format", [each.lower() for each in formats or ()], FILE_FORMATS) or ["png"]
    figures, folder = _find(source, results)
    out, stems = out or folder / "figures", _file_stems(figures)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, and figures need a folder")
    if not figures:
        raise InputError(f"{folder} has no finished replicate to draw")
    faults = []
    for name in _chosen("--figure", figure, figures) or figures:
        try:
            picture = figures[name]()
        except InputError as fault:  # the others are still drawn
            faults.append(name)
            print(f"mcstudy: {fault}", file=sys.stderr)
            continue
        for suffix in suffixes:
            save(picture, path := out / f"{stems[name]}.{suffix}")
            print(path)
    if faults:
        advice = f"; they are drawn from the results of `mcstudy reproduce {source}`" * _is_paper(source)
        raise InputError(f"not drawn: {', '.join(faults)}{advice}")
