"""`merge`."""

from pathlib import Path
from typing import Annotated

import typer

from mcstudy._cli.app import Format, FormatOption, app
from mcstudy._cli.report import print_report
from mcstudy._engine.interruption import interruptible
from mcstudy._engine.progress import say
from mcstudy._errors import RunError


def _studies(folders: list[Path]) -> dict[Path, list[Path]]:
    """The folders of each study, by their place inside those given; `reproduce` makes PAPER/CONFIG."""
    found: dict[Path, list[Path]] = {}
    for folder in folders:
        inside = [] if (folder / "study.json").exists() else sorted(folder.glob("*/*/study.json"))
        for study in [each.parent for each in inside] or [folder]:
            found.setdefault(study.relative_to(folder), []).append(study)
    return found


@app.command()
@interruptible()
def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The shards' results folders.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the whole study.")],
    style: FormatOption = Format.text,
) -> None:
    """Put shards together. Exits with 1 and names them if some are missing."""
    from mcstudy._store.folder import Folder
    from mcstudy._store.shards import common_manifest, merge_folders

    studies = _studies(folders)
    for place, sources in studies.items():
        Folder(out / place).check(common_manifest(sources))
    lacking = []
    for place, sources in studies.items():
        merged = merge_folders(sources, out / place)
        lacking += [f"{out / place} is unfinished; {merged.lacking}"] * bool(merged.lacking)
        if place == Path():
            print_report(out, merged.summary, style)
        else:
            say(f"merged {len(sources)} folders into {out / place}")
    if lacking:
        raise RunError("\n".join([*lacking, "Run what is missing and merge again."]))
