"""`list`."""

from typing import Annotated

import typer

from mcstudy._cli.app import app
from mcstudy._errors import InputError, suggestion

_HEADINGS = {
    "laws": "law",
    "censoring": "censoring",
    "covariates": "covariates",
    "tests": "test",
    "critical": "critical",
    "estimators": "estimator",
}


@app.command("list")
def list_components(
    kind: Annotated[
        str | None, typer.Argument(metavar="[KIND]", help="Only laws, tests, papers, ...")
    ] = None,
) -> None:
    """Show every component with its parameters, the papers and the data sets."""
    from mcstudy._core.component import registered
    from mcstudy._data import DATASETS
    from mcstudy._papers.paper import find_paper, paper_names

    sections: dict[str, dict[str, str]] = {}
    for heading, own in _HEADINGS.items():
        sections[heading] = {}
        for name, component in sorted(registered(own).items()):
            fields = component.model_fields.items()
            parameters = [key if field.is_required() else f"{key}={field.default}" for key, field in fields]
            sections[heading][f"{name}({', '.join(parameters)})"] = (component.__doc__ or "").split("\n")[0]
    sections["papers"] = {
        f"{p.name} (tables {', '.join(p.tables)})": p.citation for p in map(find_paper, paper_names())
    }
    sections["data"] = {name: f"{each.description} {each.credit}" for name, each in DATASETS.items()}
    if kind is not None and kind not in sections:
        raise InputError(f"unknown kind '{kind}'; {suggestion(kind, sections)}")
    for heading in [kind] if kind else sections:
        print(f"{heading}:")
        for title, text in sections[heading].items():
            print(f"  {title}\n      {text}")
