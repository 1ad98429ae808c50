"""Reading a config and checking all of it before any work starts."""

import json
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

from mcstudy._calibrations.base import Calibration
from mcstudy._core.component import Place, SpecError, build, validate
from mcstudy._design.config import SECTIONS, Config, listed
from mcstudy._design.grid import Grid, Point, references, substitute
from mcstudy._design.study import Cell, Pairing, Study, describe
from mcstudy._document import Document, parse_value, read_document
from mcstudy._errors import InputError, suggestion
from mcstudy._plugins.loading import load_installed_plugins, load_plugin_file
from mcstudy._plugins.registry import notice_edits
from mcstudy._sampling.covariates import File, Table
from mcstudy._sampling.data import DataSpec, Generator
from mcstudy._statistics.base import Shape

Source = str | os.PathLike[str] | Mapping[str, Any]

MOST_RESULTS = 5_000_000


@dataclass(frozen=True)
class Overrides:
    """The command line's changes to a config."""

    M: int | None = None
    B: int | None = None
    seed: int | None = None
    assignments: Sequence[str] = ()
    quick: bool = False
    sizes: Sequence[int] = ()  # values of n in place of the config's, for `solve`

    @classmethod
    def parse(
        cls, m: str | None, b: str | None, seed: int | None, assignments: Sequence[str] | None, quick: bool
    ) -> Self:
        """Counts may be written as in a config, such as 1e4."""
        return cls(_count(m, "-M"), _count(b, "-B"), seed, tuple(assignments or ()), quick)


def _count(text: str | None, option: str) -> int | None:
    if text is None:
        return None
    value = parse_value(text) if re.fullmatch(r"\d[\d_]*(e\d\d?)?", text, re.IGNORECASE) else None
    if not isinstance(value, int) or value < 1:
        raise InputError(f"{option} must be a whole number above 0, such as 5000 or 1e4 (got '{text}')")
    return value


def quick_count(replicates: int) -> int:
    return min(replicates, max(200, replicates // 10))


def shape_of(data: DataSpec) -> Shape:
    return Shape(data.n, data.traits(), data.covariate_count())


def load_study(source: Source, overrides: Overrides | None = None) -> Study:
    overrides = overrides or Overrides()
    document = read_document(source)
    for assignment in overrides.assignments:
        document.apply(assignment)
    for key, origin in (("M", "-M"), ("seed", "--seed")):
        if getattr(overrides, key) is not None:
            document.set((key,), getattr(overrides, key), origin)
    try:
        if overrides.sizes:
            _set_sizes(document, overrides.sizes)
        return _Loader(document, overrides).study()
    except SpecError as fault:
        raise document.error(fault.place, fault.cause) from None


def size_axis(config: Mapping[str, Any]) -> str:
    """The axis that gives n, or the one to add if n is fixed."""
    n = config["data"].get("n") if isinstance(config["data"], Mapping) else "$."
    axis = n[1:] if references(n) and isinstance(n, str) else "n"
    if "." in axis or isinstance((config.get("grid") or {}).get(axis), Mapping):
        raise SpecError(
            "to search for n, it must be a number or an axis of numbers, as in `n: $n`", "data", "n"
        )
    return axis


def _set_sizes(document: Document, sizes: Sequence[int]) -> None:
    """What refers to the config's own values of n is dropped."""
    config, axis = validate(Config, document.data), size_axis(document.data)
    document.set(("grid", axis), list(sizes), "--between")
    document.data["data"]["n"] = f"${axis}"
    document.data["exclude"] = [rule for rule in config.exclude if axis not in rule]
    for key in ("tables", "figures", "precision"):
        document.data.pop(key, None)


class _Loader:
    def __init__(self, document: Document, overrides: Overrides) -> None:
        self.document, self.overrides = document, overrides
        config = validate(Config, document.data)
        if (
            isinstance(document.data.get("M"), float) and config.M < 1000
        ):  # 10.000 is ten thousand in much of the world
            raise SpecError("write it as a whole number, with no point: 10000 or 10_000", "M")
        if overrides.quick and overrides.M is None:
            config = config.model_copy(update={"M": quick_count(config.M)})
        if overrides.quick and config.precision:  # which makes for a tenth of the replicates too
            looser = {
                "se": config.precision.se * math.sqrt(10),
                "most": max(config.M, quick_count(config.precision.most)),
            }
            config = config.model_copy(update={"precision": config.precision.model_copy(update=looser)})
        self.config, self.grid = config, Grid.parse(config.grid)
        self._data_axes = self.grid.reached(config.data)
        # Many cells share a component, and building some of them is slow.
        self._build = cache(self._build_from_json)
        self._read_table = cache(self._read_covariates)

    def study(self) -> Study:
        config, axes = self.config, self.grid.coordinates()
        if not config.tests and not config.estimators:
            raise SpecError("there is nothing to study: give `tests` or `estimators`")
        if config.tests and not config.critical:
            raise SpecError("is empty; name at least one, or leave it out to get asymptotic", "critical")
        if config.precision:
            with self._at({}, "precision"):
                config.precision.check(config.M, bool(config.tests), bool(config.estimators))
        size = math.prod(map(len, (*axes.values(), config.tests, config.critical, config.levels)))
        if size > MOST_RESULTS:
            raise SpecError(
                f"cells × tests × critical × levels is {size:,}, and the limit is {MOST_RESULTS:,}", "grid"
            )
        plugin_files = self._load_plugins()
        cells = [self._cell(point) for point in self.grid.points(config.exclude)]
        if not cells:
            raise SpecError("leaves no cell", "exclude")
        used = self.grid.reached([config.data, config.tests, config.critical, config.estimators])
        for name in axes.keys() - used:
            raise SpecError(f"nothing uses this axis; write ${name} where its value belongs", "grid", name)
        tests = list(config.tests)
        others: dict[str, Sequence[Any]] = {"test": tests, "versus": tests, "level": config.levels}
        others |= {"critical": list(config.critical), "estimator": list(config.estimators)}
        for section in ("tables", "figures"):
            for name, shown in getattr(config, section).items():
                with self._at({}, section, name):
                    shown.check(axes, others)
        name = config.name or self.document.name
        return Study(name, config, self._resolved(name, cells[0]), axes, cells, plugin_files)

    def _load_plugins(self) -> tuple[str, ...]:
        load_installed_plugins()
        files, homes = [], dict[tuple[str, str], str]()
        for index, name in enumerate(self.config.plugins):
            files.append(os.path.normpath(self.document.folder / os.path.expanduser(name)))
            try:
                components = load_plugin_file(files[-1], shown_as=name)
            except InputError as fault:
                raise SpecError(str(fault), "plugins", index) from None
            for each in components:
                if (first := homes.setdefault((each.kind, each.name), name)) != name:
                    raise SpecError(f"{name} and {first} both define '{each.name}'", "plugins", index)
        notice_edits()
        return tuple(files)

    def _resolved(self, name: str, cell: Cell) -> dict[str, Any]:
        critical = dict(self.config.critical)
        for _, key, calibration, _ in cell.pairings:
            if not references(critical[key]):
                critical[key] = calibration.spec()
        settled = {key: getattr(self.config, key) for key in ("seed", "M", "tests", "estimators")}
        if self.config.precision:
            settled["precision"] = self.config.precision.model_dump(mode="json")
        return (
            self.document.data
            | settled
            | {"name": name, "levels": list(self.config.levels), "critical": critical}
        )

    @contextmanager
    def _at(self, point: Point, *place: str | int) -> Iterator[None]:
        """Place a fault in the config, or in the grid if that is where the value was written."""
        try:
            yield
        except SpecError as fault:
            where: Place = (*place, *fault.place)
            if origin := self.grid.origin(self.document.data, where, point):
                raise SpecError(f"as {'.'.join(map(str, where))}, {fault.cause}", *origin) from None
            raise SpecError(fault.cause, *where) from None

    def _build_from_json(self, kind: str, text: str) -> Any:
        spec = json.loads(text)
        if kind == "data":
            return self._data(spec)
        if kind == "critical" and isinstance(spec, dict) and spec.get("tests") is not None:
            spec["tests"] = [str(each) for each in listed(spec["tests"])]
            if not spec["tests"]:
                raise SpecError("is empty; name some tests, or leave it out to get all", "tests")
        component = build(kind, spec)
        if kind != "critical":
            return component
        changes: dict[str, Any] = {}
        if self.overrides.B is not None and "B" in type(component).model_fields:
            changes["B"] = self.overrides.B
        if self.overrides.quick and "M" in type(component).model_fields:
            changes["M"] = quick_count(component.M)
        try:
            return build(kind, component.spec() | changes)
        except SpecError as fault:
            raise InputError(f"-B: {fault.cause}") from None

    def _component(self, kind: str, spec: Any, point: Point) -> Any:
        return self._build(kind, json.dumps(substitute(spec, self.grid.values(point))))

    def _data(self, spec: Any) -> DataSpec:
        if isinstance(spec, dict) and spec.get("covariates") not in (None, "none"):
            parts = list(listed(spec["covariates"]))
            for index, part in enumerate(parts):
                try:
                    built = build("covariates", part)
                except SpecError as fault:
                    raise fault.under("covariates", *[index] * isinstance(spec["covariates"], list)) from None
                parts[index] = self._read_table(built) if isinstance(built, File) else built
            spec = spec | {"covariates": parts}
        data = validate(DataSpec, spec)
        try:
            Generator(data, self.config.seed).scheme  # noqa: B018 (settling it may show a fault)
        except SpecError as fault:
            raise fault.under("censoring") from None
        return data

    def _read_covariates(self, file: File) -> Table:
        from mcstudy._data import read_covariates

        try:
            matrix, _ = read_covariates(self.document.folder / file.path, file.names)
        except InputError as fault:
            raise SpecError(str(fault), "covariates") from None
        return validate(Table, {"rows": matrix.tolist(), "repeat": file.repeat})

    def _cell(self, point: Point) -> Cell:
        with self._at(point, "data"):
            data = self._component("data", self.config.data, point)
        shape, parts = shape_of(data), {}
        for section, kind in SECTIONS.items():
            built = parts[section] = dict[str, Any]()
            for key, spec in getattr(self.config, section).items():
                with self._at(point, section, key):
                    built[key] = self._component(kind, spec, point)
                    if kind != "critical":
                        built[key].check(shape)
        cell = Cell(point, self.config.M, data, parts["tests"], [], parts["estimators"], {})
        pairings = [
            pairing for key, each in parts["critical"].items() for pairing in self._pair(cell, key, each)
        ]
        return replace(
            cell, pairings=pairings, truths={key: self._truth(cell, key) for key in cell.estimators}
        )

    def _pair(self, cell: Cell, key: str, calibration: Calibration) -> Iterator[Pairing]:
        for name in calibration.tests or ():
            if name not in cell.tests:
                cause = f"no test is labelled '{name}'; {suggestion(name, cell.tests)}"
                raise SpecError(cause, "critical", key, "tests")
        for name, test in cell.tests.items():
            if calibration.tests is None or name in calibration.tests:
                place = ("critical", key) if "critical" in self.document.data else ("tests", name)
                with self._at(cell.point, *place):
                    calibration.check(test, shape_of(cell.data))
                    further = calibration.references(cell.data, test, self._data_at(cell.point))
                    for reference in further:
                        test.check(shape_of(reference.data))
                    yield Pairing(name, key, calibration, further)

    def _data_at(self, point: Point) -> Callable[[Mapping[str, Any]], DataSpec]:
        def data_at(changes: Mapping[str, Any]) -> DataSpec:
            try:
                self.grid.values(dict(changes))
            except SpecError as fault:
                raise fault.under("at") from None
            for name in changes.keys() - self._data_axes:
                raise SpecError(
                    f"`data` does not use ${name}, so this cannot make them null data", "at", name
                )
            try:
                return self._component("data", self.config.data, point | dict(changes))
            except SpecError as fault:
                raise SpecError(f"then data.{fault}", "at") from None

        return data_at

    def _truth(self, cell: Cell, key: str) -> float:
        estimator = cell.estimators[key]
        with self._at(cell.point, "estimators", key):
            truth = estimator.implied_truth(cell.data) if estimator.truth is None else estimator.truth
        if truth is None or not math.isfinite(truth):
            where = f" in the cell {describe(cell.point)}" if cell.point else ""
            raise SpecError(
                f"the true value does not follow from the law{where}; give `truth`", "estimators", key
            )
        return float(truth)
