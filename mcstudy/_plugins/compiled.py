"""A compiled loop over samples, for a plugin that is itself compiled by numba."""

from functools import lru_cache
from typing import Any

import numba
from numba.extending import overload

from mcstudy._numerics.packs import Array
from mcstudy._plugins.samples import Sample


def _put(row: Array, result: Any) -> int:
    """Write a number or a tuple of numbers, and tell how many they are."""
    raise NotImplementedError("only for compiled code")


@overload(_put)
def _typed_put(row, result):  # type: ignore[no-untyped-def]
    def one(row, result):  # type: ignore[no-untyped-def]
        row[0] = result
        return 1

    def several(row, result):  # type: ignore[no-untyped-def]
        count = 0
        for each in numba.literal_unroll(result):
            row[count] = each
            count += 1
        return count

    if isinstance(result, numba.types.Integer | numba.types.Float | numba.types.Boolean):
        return one
    return several if isinstance(result, numba.types.BaseTuple) and 1 < len(result) <= 4 else None


@lru_cache(maxsize=64)
def sample_loop(function: Any) -> Any:
    """The loop starts at `position[0]`, and leaves there the sample at which an exception stopped it."""

    @numba.njit(nogil=True)
    def loop(
        time: Array, event: Array, covariates: Array, values: Any, position: Array, out: Array, counts: Array
    ) -> None:
        for index in range(position[0], len(time)):
            position[0] = index
            sample = Sample(time[index], event[index], covariates[index], None)
            counts[index] = _put(out[index], function(sample, *values))
        position[0] = len(time)

    return loop
