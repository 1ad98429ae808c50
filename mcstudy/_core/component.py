"""Components: the named, validated building blocks of a design, and their registry.

A subclass that sets `name` registers itself. Its module is found by scanning the packages below, so
a new law or test is one file.
"""

import hashlib
import importlib
import json
import pkgutil
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeAlias, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from mcstudy._errors import suggestion

Place = tuple[str | int, ...]
_Model = TypeVar("_Model", bound=BaseModel)

PACKAGES = {
    "law": "mcstudy._laws",
    "censoring": "mcstudy._sampling",
    "covariates": "mcstudy._sampling",
    "test": "mcstudy._statistics",
    "estimator": "mcstudy._estimators",
    "critical": "mcstudy._calibrations",
}
_REGISTRY: dict[str, dict[str, type["Component"]]] = {kind: {} for kind in PACKAGES}
# For names that are not registered one by one: each takes (name, parameters) and returns a
# component, or None if the name is not its own.
FALLBACKS: dict[str, list[Callable[[str, dict[str, Any]], Any]]] = {kind: [] for kind in PACKAGES}


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


if TYPE_CHECKING:
    # In a fitted law these hold one value for each lane.
    Real: TypeAlias = Any
    Positive: TypeAlias = Any
    NonNegative: TypeAlias = Any
else:
    Real = Annotated[float, BeforeValidator(_not_boolean)]
    Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
    NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_boolean)]
Probability = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_not_boolean)]
Share = Annotated[float, Field(ge=0, lt=1), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_boolean)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]


class SpecError(ValueError):
    """A fault at a place inside a component or config, before it is tied to a file and line."""

    def __init__(self, cause: str, *place: str | int) -> None:
        super().__init__(cause)
        self.cause = cause
        self.place: Place = place

    def under(self, *place: str | int) -> "SpecError":
        return SpecError(self.cause, *place, *self.place)

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.place))}: {self.cause}" if self.place else self.cause


class Strict(BaseModel):
    """An immutable model that refuses unknown keys and suggests the nearest."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def validate(model: type[_Model], values: Any) -> _Model:
    """Validate, and turn pydantic's report into one SpecError."""
    if not isinstance(values, Mapping):
        raise SpecError(f"must be a mapping of {', '.join(model.model_fields)}, not {values!r}")
    if model.model_config.get("extra") == "forbid":
        for key in values:
            if key not in model.model_fields:
                raise SpecError(f"unknown key '{key}'; {suggestion(key, model.model_fields)}", key)
    try:
        return model.model_validate(values)
    except ValidationError as report:
        raise _first_fault(report) from None


def _first_fault(report: ValidationError) -> SpecError:
    fault = report.errors()[0]
    place, inner = fault["loc"], fault.get("ctx", {}).get("error")
    if isinstance(inner, SpecError):
        return inner.under(*place)
    if fault["type"] == "missing":
        return SpecError(f"'{place[-1]}' is missing", *place[:-1])
    if inner is not None:
        return SpecError(str(inner), *place)
    limits = fault.get("ctx", {})
    if fault["type"] == "too_short":
        return SpecError(
            f"needs at least {limits['min_length']} entries" if fault["input"] else "is empty", *place
        )
    if fault["type"] == "too_long":
        return SpecError(f"has more than the limit of {limits['max_length']} entries", *place)
    if fault["type"].startswith("int_"):
        fault["msg"] = "is too large" if fault["type"] == "int_parsing_size" else "must be a whole number"
    cause = fault["msg"].replace("Input should", "must").replace("valid tuple", "list")
    cause = cause.replace("valid dictionary", "mapping").replace("valid ", "").split(", unable to")[0]
    given = repr(fault["input"])
    return SpecError(f"{cause} (got {given[:60]}{'...' * (len(given) > 60)})", *place)


def nested(model: type[BaseModel]) -> BeforeValidator:
    """Validate a field that is itself a model with the same wording of faults."""
    return BeforeValidator(lambda value: value if isinstance(value, model) else validate(model, value))


class Component(Strict):
    """The first line of a subclass's docstring is what `mcstudy list` shows."""

    kind: ClassVar[str]
    name: ClassVar[str]
    # Raise this when a change alters the component's numbers, so that stored ones are not reused.
    revision: ClassVar[int | str] = 0
    # Fields that say how much to compute, not what.
    effort: ClassVar[frozenset[str]] = frozenset()

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if "name" in cls.__dict__:
            _REGISTRY[cls.kind][cls.name] = cls

    def spec(self) -> dict[str, Any]:
        """Plain data that `build` turns back into this component. Defaults are left out."""
        return {"name": self.name, **{key: plain(value) for key, value in self._given().items()}}

    def revisions(self) -> dict[str, int | str]:
        """The revision of this component and of those inside it, where not 0."""
        found = {f"{self.kind} {self.name}": self.revision} if self.revision else {}
        for value in self.__dict__.values():
            if isinstance(value, Component):
                found |= value.revisions()
        return found

    def identity(self) -> dict[str, Any]:
        """Everything about the component that its stored results depend on."""
        spec = {key: value for key, value in self.spec().items() if key not in self.effort}
        return spec | {"revisions": revisions} if (revisions := self.revisions()) else spec

    def _given(self) -> dict[str, Any]:
        fields = type(self).model_fields
        values = self.__dict__ | (self.__pydantic_extra__ or {})
        return {
            key: value for key, value in values.items() if key not in fields or value != fields[key].default
        }

    def one_of(self, *fields: str) -> None:
        """For validators: insist that exactly one of some optional fields is given."""
        given = [field for field in fields if getattr(self, field) is not None]
        if len(given) != 1:
            raise SpecError(f"{self.name} needs exactly one of {', '.join(fields)}", *given[1:2])

    @classmethod
    def unchecked(cls, **values: Any) -> Self:
        """An instance without validation, whose numbers may be arrays with lanes on the last axis."""
        instance = object.__new__(cls)
        for slot, value in zip(_SLOTS, (_defaults(cls) | values, set(values), None, None), strict=True):
            object.__setattr__(instance, slot, value)
        return instance


_SLOTS = ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")


@cache
def _defaults(model: type[BaseModel]) -> dict[str, Any]:
    return {key: field.default for key, field in model.model_fields.items()}


def plain(value: Any) -> Any:
    if isinstance(value, Component):
        return value.spec()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    return [plain(each) for each in value] if isinstance(value, tuple | list) else value


def digest(content: Any) -> str:
    """A short, stable name for plain data."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]


@cache
def _import_all(package: str) -> None:
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__, package + "."):
        importlib.import_module(module.name)


def registered(kind: str) -> dict[str, Any]:
    """Every component class of a kind, by name."""
    _import_all(PACKAGES[kind])
    return _REGISTRY[kind]


def build(kind: str, spec: Any) -> Any:
    """The component for a name, or for a mapping of `name` and parameters."""
    if isinstance(spec, Component):
        return spec
    parameters = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
    name = parameters.pop("name", None)
    if not isinstance(name, str):
        raise SpecError(f"must be a name, or a mapping of `name` and parameters (got {repr(spec)[:60]})")
    known = registered(kind)
    if name in known:
        return validate(known[name], parameters)
    for fallback in FALLBACKS[kind]:
        if (component := fallback(name, parameters)) is not None:
            return component
    names = {*known, *(registered("law") if kind == "censoring" else ())}
    place = ["name"] if isinstance(spec, Mapping) else []
    raise SpecError(f"unknown {kind} '{name}'; {suggestion(name, sorted(names))}", *place)


def built(kind: str) -> BeforeValidator:
    """Annotates a field that holds a component of this kind."""
    return BeforeValidator(lambda spec: build(kind, spec))
