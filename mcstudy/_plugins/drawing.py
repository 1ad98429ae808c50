"""Drawing a block from a user's sampler."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from mcstudy._numerics.packs import Array
from mcstudy._numerics.streams import Stream
from mcstudy._plugins.calling import described, real_numbers
from mcstudy._plugins.faults import CAUGHT, WrongResultError, by_halves, note_failed_sample
from mcstudy._plugins.plugin import Plugin
from mcstudy._plugins.randomness import BlockGenerator, distinct_lanes, generators
from mcstudy._plugins.samples import covariates_of


class Draw:
    """One sampler for one block."""

    def __init__(
        self, plugin: Plugin, values: Mapping[str, Any], n: int, stream: Stream, covariates: Array | None
    ) -> None:
        self._plugin, self._values = plugin, {**values, "n": n}
        self._n, self._stream, self._covariates = n, stream, covariates
        self._lanes = np.arange(distinct_lanes(stream))
        self._out = np.empty((len(self._lanes), n))

    def times(self) -> Array:
        """`[observation, lane]`."""
        with np.errstate(all="ignore"):
            if self._plugin.vectorized:
                by_halves(self._lanes, self._together, self._fail)
            else:
                self._one_by_one()
        signed = self._plugin.options["signed"]
        sound = np.isfinite(self._out) & (signed | (self._out > 0))
        for lane in np.flatnonzero(~sound.all(axis=1)).tolist():
            value = self._out[lane][~sound[lane]][0]
            rule = "values must be finite" if not np.isfinite(value) else "that needs sampler(signed=True)"
            self._fail(lane, WrongResultError(f"it drew {value:g}, and {rule}"))
        time = self._stream.empty(self._n)
        time[:, : len(self._lanes)], time[:, len(self._lanes) :] = self._out.T, self._out[-1:].T
        return time

    def _fail(self, lane: int, fault: BaseException) -> None:
        note_failed_sample(self._plugin.name, lane, fault)
        self._out[lane] = np.arange(1, self._n + 1)

    def _called(self, rng: Any, covariates: Array) -> Array:
        result = self._plugin.call(self._values | {"rng": rng, "covariates": covariates})
        numbers, shape = real_numbers(result), covariates.shape[:-1]
        if numbers is None or numbers.shape != shape:
            raise WrongResultError(
                f"it returned {described(result)}, and must return numbers of shape {shape}"
            )
        return numbers

    def _one_by_one(self) -> None:
        rng, covariates = generators(self._stream), covariates_of(self._covariates, self._n, self._lanes)
        for lane in self._lanes.tolist():
            try:
                self._out[lane] = self._called(rng(lane), covariates[lane])
            except NumbaError as fault:  # it does not compile, and would not for any other sample
                for each in self._lanes.tolist():
                    self._fail(each, fault)
                return
            except CAUGHT as fault:
                self._fail(lane, fault)

    def _together(self, lanes: Array) -> None:
        covariates = covariates_of(self._covariates, self._n, lanes)
        self._out[lanes] = self._called(BlockGenerator(self._stream, lanes), covariates)
