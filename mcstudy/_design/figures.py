"""Figures as a config states them."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from mcstudy._core.component import Strict
from mcstudy._design.tables import Selection, check_selection


class FigureSpec(Strict):
    where: Selection = Field(default_factory=dict)

    def check(self, axes: Mapping[str, Sequence[Any]], others: Mapping[str, Sequence[Any]]) -> None:
        check_selection(self.where, {**axes, **others})
