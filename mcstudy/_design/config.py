"""The top level of a config. Parts that may hold `$axis` are validated later, cell by cell."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from mcstudy._core.component import Count, Positive, Real, SpecError, Strict, Whole, nested, validate
from mcstudy._design.figures import FigureSpec
from mcstudy._design.tables import Names, TableSpec
from mcstudy._errors import InputError

LARGEST_M = 100_000_000


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


def _labelled(value: Any) -> Any:
    """Components given without labels are labelled by their names."""
    if isinstance(value, Mapping) and "name" not in value:
        return value
    labelled: dict[str, Any] = {}
    for index, spec in enumerate(listed(value)):
        label = str(spec.get("name") if isinstance(spec, Mapping) else spec).lstrip("$")
        if label in labelled:
            raise SpecError(f"'{label}' appears twice; write `label: component` to tell them apart", index)
        labelled[label] = spec
    return labelled


def _level(value: float) -> float:
    if not 0 < value < 1:
        hint = f"; for {value:g}% write {value / 100:g}" if 1 <= value < 100 else ""
        raise ValueError(f"a level must lie between 0 and 1 (got {value:g}){hint}")
    return value


def _distinct(levels: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(levels)) < len(levels):
        raise ValueError("a level appears twice")
    return levels


Labelled = Annotated[dict[str, Any], BeforeValidator(_labelled), Field(max_length=100)]
Levels = Annotated[
    tuple[Annotated[Real, AfterValidator(_level)], ...],
    Field(min_length=1, max_length=100),
    BeforeValidator(listed),
    AfterValidator(_distinct),
]


class Precision(Strict):
    """Each cell gets replicates until the standard errors of `measure` are at most `se`."""

    se: Positive
    measure: Names = ()  # by default rejection_rate, or without tests bias
    most: Count = Field(default=1_000_000, le=LARGEST_M)


def _precision(value: Any) -> Any:
    if value is None or isinstance(value, Mapping):
        return value if value is None else validate(Precision, value)
    try:
        return validate(Precision, {"se": value})
    except SpecError as fault:
        raise SpecError(fault.cause) from None


class Config(Strict):
    name: (
        Annotated[str, Field(pattern=r"^\w[\w .+-]*$", max_length=100, coerce_numbers_to_str=True)] | None
    ) = None
    description: str = ""
    seed: Whole = 0
    M: Count = Field(default=1000, le=LARGEST_M)
    precision: Annotated[Precision | None, BeforeValidator(_precision)] = None
    levels: Levels = (0.1, 0.05, 0.01)
    plugins: Annotated[tuple[str, ...], BeforeValidator(listed), Field(max_length=100)] = ()
    grid: dict[str, Any] = Field(default_factory=dict)
    exclude: Annotated[tuple[dict[str, Any], ...], BeforeValidator(listed)] = ()
    data: Any
    tests: Labelled = Field(default_factory=dict)
    critical: Labelled = Field(default_factory=lambda: {"asymptotic": "asymptotic"})
    estimators: Labelled = Field(default_factory=dict)
    tables: dict[str, Annotated[TableSpec, nested(TableSpec)]] = Field(default_factory=dict)
    figures: dict[str, Annotated[FigureSpec, nested(FigureSpec)]] = Field(default_factory=dict)


def checked_levels(levels: Any, origin: str) -> tuple[float, ...] | None:
    """Levels given outside a config, as numbers or as text with commas."""
    if levels is None:
        return None
    try:
        return validate(
            Config, {"data": None, "levels": levels.split(",") if isinstance(levels, str) else levels}
        ).levels
    except SpecError as fault:
        raise InputError(f"{origin}: {fault.cause}") from None
