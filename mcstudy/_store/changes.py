"""Whether a study may continue in a folder that holds another's results."""

from pathlib import Path
from typing import Any

from mcstudy._design.study import describe
from mcstudy._errors import InputError
from mcstudy._store.summary import Manifest


def _meanings(manifest: Manifest) -> dict[tuple[str, str], Any]:
    """What each cell's data and each of its labels stand for."""
    found = {}
    for cell in manifest["cells"]:
        where = describe(dict(sorted(cell["point"].items())))
        found[where, "data"] = cell["job"]
        for section in ("tests", "estimators"):
            found |= {(where, f"{section}.{key}"): entry["column"] for key, entry in cell[section].items()}
        for each in cell["pairings"]:
            found[where, f"critical.{each['critical']} of {each['test']}"] = (
                each["column"],
                [r["job"] for r in each["references"]],
            )
    return found


def refuse_changes(folder: Path, stored: Manifest, new: Manifest) -> None:
    changed = [key for key in ("seed", "kernel_revision") if stored[key] != new[key]]
    before = _meanings(stored)
    changed += [
        f"{key[1]} ({key[0]})" for key, value in _meanings(new).items() if before.get(key, value) != value
    ]
    if changed:
        raise InputError(
            f"{folder} holds results of another design: {changed[0]} has changed. Choose another --out."
        )
