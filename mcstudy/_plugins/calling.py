"""Applying a statistic or an estimator to every sample of a block, in whichever form it is written."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from mcstudy._core.block import Block
from mcstudy._core.failures import EXCEPTION
from mcstudy._numerics.packs import Array
from mcstudy._plugins.compiled import run_loop
from mcstudy._plugins.faults import CAUGHT, WrongResultError, as_array, by_halves, message_of
from mcstudy._plugins.plugin import Plugin
from mcstudy._plugins.randomness import BlockGenerator, distinct_lanes, generators
from mcstudy._plugins.samples import Sample, repairs_of, stacked

# What a result of each length stands for.
_FIELDS = {
    1: ("estimate",),
    2: ("estimate", "se"),
    3: ("estimate", "lower", "upper"),
    4: ("estimate", "se", "lower", "upper"),
}
_EXPECTED = {
    "test": "one number",
    "estimator": "an estimate, (estimate, se), (estimate, lower, upper) or (estimate, se, lower, upper)",
}


def described(result: Any) -> str:
    return f"an array of shape {result.shape}" if isinstance(result, np.ndarray) else repr(result)[:40]


def real_numbers(result: Any) -> Array | None:
    """NumPy alone would read None as NaN, parse text, drop imaginary parts and unmask values."""
    try:
        array = np.ma.filled(result.astype(float), np.nan) if np.ma.isMA(result) else np.asarray(result)
        if array.dtype == object:  # such as mpmath's numbers
            return np.vectorize(float, otypes=[float])(array)
    except (TypeError, ValueError):
        return None
    return array if array.dtype.kind in "fiub" else None


class Call:
    """One plugin on one block."""

    def __init__(self, plugin: Plugin, values: Mapping[str, Any], block: Block) -> None:
        self._plugin, self._values, self._block = plugin, dict(values), block
        self._sample_key = next(iter(plugin.arguments))
        self._stream = block.stream.child(f"plugin/{plugin.name}")
        self._lanes = np.arange(distinct_lanes(block.stream))
        self._out = np.full((len(self._lanes), len(_FIELDS)), np.nan)
        self._counts = np.zeros(len(self._lanes), np.int64)  # of the numbers that each sample gave
        self._messages: dict[int, str] = {}

    def fields(self) -> dict[str, Array]:
        """The fields of an `Estimate`. A statistic's value is under "estimate"."""
        plugin = self._plugin
        with np.errstate(all="ignore"):
            if plugin.vectorized:
                by_halves(self._lanes, self._together, self._fail)
            elif not (plugin.compiled and "rng" not in plugin.supplied and self._in_compiled_loop()):
                self._one_by_one()
        found: dict[str, Array] = {"estimate": np.full(len(self._lanes), np.nan)}
        for count, keys in _FIELDS.items():
            if (chosen := self._counts == count).any():
                for key, column in zip(keys, self._out.T, strict=False):
                    found[key] = np.where(chosen, column, found.get(key, np.nan))
        if self._messages:
            found["message"] = as_array(self._messages, len(self._lanes))
            found["status"] = np.where(self._counts == 0, EXCEPTION, 0).astype(np.int8)
        spread = np.minimum(np.arange(self._block.lanes), len(self._lanes) - 1)
        return {key: value[spread] for key, value in found.items()}

    def _fail(self, lane: int, fault: BaseException) -> None:
        self._counts[lane], self._messages[lane] = 0, message_of(self._plugin.name, fault)

    def _keep(self, lanes: Any, result: Any) -> None:
        """`lanes` is one lane, or an array of them for a vectorized plugin."""
        parts, kind = [result], self._plugin.kind
        if kind == "estimator" and isinstance(result, Mapping):
            keys = _FIELDS.get(len(result), ())
            parts = [result.get(key) for key in keys]
        elif kind == "estimator" and isinstance(result, tuple | list if np.ndim(lanes) == 0 else tuple):
            parts = list(result)
        numbers = [real_numbers(part) for part in parts]
        shapes = [np.shape(lanes)] if np.ndim(lanes) else [(), (1,)]
        if len(parts) not in _FIELDS or any(each is None or each.shape not in shapes for each in numbers):
            each = f" for each of {np.size(lanes)} samples" * self._plugin.vectorized
            raise WrongResultError(
                f"it returned {described(result)}, and must return {_EXPECTED[kind]}{each}"
            )
        for column, part in enumerate(numbers):
            self._out[lanes, column] = np.reshape(np.asarray(part), np.shape(lanes))
        self._counts[lanes] = len(parts)

    def _together(self, lanes: Array) -> None:
        supplied: dict[str, Any] = {self._sample_key: stacked(self._block, lanes)}
        if "rng" in self._plugin.supplied:
            supplied["rng"] = BlockGenerator(self._stream, lanes)
        self._keep(lanes, self._plugin.call(self._values | supplied))

    def _one_by_one(self) -> None:
        time, event, covariates, _ = stacked(self._block, self._lanes)
        values, rng = self._values, generators(self._stream) if "rng" in self._plugin.supplied else None
        for lane in self._lanes.tolist():
            repairs = repairs_of(self._block, lane)
            values[self._sample_key] = Sample(time[lane], event[lane], covariates[lane], repairs)
            if rng:
                values["rng"] = rng(lane)
            try:
                result = self._plugin.call(values)
                if isinstance(result, float):
                    self._out[lane, 0], self._counts[lane] = result, 1
                else:
                    self._keep(lane, result)
            except NumbaError as fault:  # it does not compile, and would not for any other sample
                for each in self._lanes.tolist():
                    self._fail(each, fault)
                return
            except CAUGHT as fault:
                self._fail(lane, fault)

    def _in_compiled_loop(self) -> bool:
        """False if the loop cannot take this plugin. Calling it from Python then works or shows why not."""
        if self._block.repairs is not None:
            return False
        values, position = tuple(self._values.values()), np.zeros(1, np.int64)
        while position[0] < len(self._lanes):
            try:
                run_loop(self._plugin.function, self._block, values, position, self._out, self._counts)
            except NumbaError:
                return False
            except CAUGHT as fault:
                self._fail(int(position[0]), fault)
                position[0] += 1
        return self._plugin.kind == "estimator" or bool(self._counts.max() <= 1)
