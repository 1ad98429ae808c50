"""`new`."""

import json
import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

from mcstudy._cli.app import app
from mcstudy._errors import InputError

_STARTER = Path(__file__).with_name("starter")


@app.command()
def new(
    name: Annotated[
        Path, typer.Argument(metavar="NAME", help="The study's name; it may start with a folder.")
    ],
) -> None:
    """Write a commented design and plugin that run as they are."""
    from mcstudy._design.schema import config_schema

    stem = re.sub(r"\.ya?ml$", "", name.name)
    if not re.fullmatch(r"\w[\w-]{0,99}", stem):
        raise InputError(f"a study is named with letters, digits, - and _ (got '{name.name}')")
    design, plugin = name.with_name(f"{stem}.yaml"), name.with_name(f"{stem}_plugin.py")
    templates = {design: "design.yaml.txt", plugin: "plugin.py.txt"}
    try:
        for file in filter(Path.exists, templates):
            raise InputError(f"{file} exists already, and is left as it is; choose another name")
        design.parent.mkdir(parents=True, exist_ok=True)
        for file, template in templates.items():
            file.write_text((_STARTER / template).read_text("utf-8").replace("{NAME}", stem), "utf-8")
        design.with_name("mcstudy.schema.json").write_text(json.dumps(config_schema(), default=str), "utf-8")
    except OSError as fault:
        raise InputError(f"cannot write {fault.filename or design}: {fault.strerror}") from None
    print(f"Wrote {design}, {plugin} and, for your editor, mcstudy.schema.json. Next:")
    print(f"  mcstudy run {shlex.quote(str(design))}")
