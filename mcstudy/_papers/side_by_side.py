"""Comparisons as tables and as CSV."""

import math
from collections.abc import Sequence
from decimal import Decimal

import pandas as pd

from mcstudy._papers.comparison import AGREEMENT_Z, RESULT_COLUMNS, VERDICTS, score
from mcstudy._papers.reproduction import Compared
from mcstudy._report.grid import Grid
from mcstudy._report.layout import lay_out
from mcstudy._report.tables import number

_MARKS = {"known": "†", "differs": "!"}


def _digits(printed: str) -> int:
    return min(max(-int(Decimal(printed).as_tuple().exponent), 0), 8) if printed else 3


def side_by_side(compared: Compared) -> Grid:
    frame, spec = compared.frame, compared.spec
    ours = [
        number(value, _digits(printed)) + _MARKS.get(verdict, "")
        for value, printed, verdict in zip(frame["value"], frame["published"], frame["verdict"], strict=True)
    ]
    both = pd.concat(
        [
            frame.assign(source="paper", text=frame["published"].replace("", "?")),
            frame.assign(source="ours", text=ours),
        ]
    )
    dimensions = [name for name in frame if name not in RESULT_COLUMNS]
    rows, columns = ([name for name in names or () if name in frame] for names in (spec.rows, spec.columns))
    layout = spec.model_copy(update={"rows": tuple(rows), "columns": (*columns, "source")})
    title = (
        f"{compared.paper}, Table {compared.table}"
        + f": {spec.title}" * bool(spec.title)
        + " (%)" * spec.percent
    )
    return lay_out(both, [*dimensions, "source"], layout, title, [*compared.notes, *_notes(frame)])


def _notes(frame: pd.DataFrame) -> list[str]:
    found = score(frame)
    notes = [
        "{agrees} agree, {known} known differences, {differs} differ, {unreadable} unreadable; ".format(
            **found
        )
        + f"mean z {number(found['mean z'], 2)}, root mean square z {number(found['rms z'], 2)}."
    ]
    detectable = AGREEMENT_Z * frame["se"].dropna()
    if len(detectable):
        notes.append(
            f"This run would detect a difference of {detectable.median():.2g} in a typical cell, "
            f"{detectable.max():.2g} in every cell."
        )
    if found["differs"]:
        notes.append(
            f"! Differs from print by more than {AGREEMENT_Z:g} standard errors, for no known reason."
        )
    return notes + [f"† {reason}" for reason in frame["reason"][frame["verdict"] == "known"].unique()]


def scoreboard(cells_compared: pd.DataFrame) -> Grid:
    """From `all_cells`."""
    frames: dict[tuple[str, ...], pd.DataFrame] = {}
    for paper, own in cells_compared.groupby("paper", sort=False):
        frames |= {(str(paper), str(table)): each for table, each in own.groupby("table", sort=False)}
        frames[str(paper), "all"] = own
    rows, scores = list(frames), list(map(score, frames.values()))
    cells = [[number(value, 0 if name in VERDICTS else 2) for name, value in each.items()] for each in scores]
    notes = [f"A cell agrees at |z| ≤ {AGREEMENT_Z:g}. Known differences are left out of the mean and rms z."]
    if (cells_compared["verdict"] == "differs").any():
        chance = round(1 / math.erfc(AGREEMENT_Z / math.sqrt(2)), -3)
        notes.append(
            f"About one simulated cell in {chance:,.0f} differs by chance. "
            "A real difference stays with a larger M."
        )
    columns: list[tuple[str, ...]] = [(name,) for name in scores[0]]
    return Grid("Scoreboard", ("paper", "table"), ("",), rows, columns, cells, tuple(notes))


def all_cells(comparisons: Sequence[Compared]) -> pd.DataFrame:
    """The rows of comparison.csv."""
    frame = pd.concat([each.frame.assign(paper=each.paper, table=each.table) for each in comparisons])
    coordinates = [name for name in frame if name not in ("paper", "table", *RESULT_COLUMNS)]
    return frame[["paper", "table", *coordinates, *RESULT_COLUMNS]]
