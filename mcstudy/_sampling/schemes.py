"""Censoring schemes with their times settled, ready to apply to a block."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mcstudy._core.block import Block
from mcstudy._laws.base import Law
from mcstudy._numerics.jit import kernel
from mcstudy._numerics.packs import WIDTH, Array, load, load_broadcast, minimum, store
from mcstudy._numerics.sorting import sort_lanes


@dataclass(frozen=True)
class Scheme:
    """No censoring, and the base of the others."""

    def apply(self, block: Block) -> None:
        """Censor the block in place."""

    def take(self, lanes: Array) -> Self:
        """The schemes of the chosen lanes."""
        return self

    def centred_at(self, time: Array) -> Self:
        """The same scheme with each lane's median censoring time moved."""
        return self


@dataclass(frozen=True)
class Scaled(Scheme):
    """Censoring at `scale` times a factor: a draw from `law`, one of `factors`, or else 1 (Type I)."""

    scale: Any  # a number, or one for each lane
    law: Law | None = None
    factors: Array | None = None  # [observation, 1]

    def apply(self, block: Block) -> None:
        factors = self.factors
        if factors is None:
            factors = (
                np.ones((1, 1))
                if self.law is None
                else self.law.sample(block.n, block.stream.child("censoring"))
            )
        censor(block, factors, self.scale)

    def take(self, lanes: Array) -> Self:
        return replace(self, scale=self.scale.take(lanes)) if np.ndim(self.scale) else self

    def centred_at(self, time: Array) -> Self:
        return replace(self, scale=time if self.law is None else time / self.law.quantile(0.5))


@dataclass(frozen=True)
class AtFailure(Scheme):
    """Type II: observation ends at the `rank`-th failure."""

    rank: int
    last_is_failure: bool = True

    def apply(self, block: Block) -> None:
        end = sort_lanes(block.time, self.rank - 1, self.rank)
        event = block.time <= end if self.last_is_failure else block.time < end
        if np.count_nonzero(event) > self.rank * block.lanes:  # ties, as in real data: the first of them fail
            earlier = block.time < end
            event &= earlier | (np.cumsum(event & ~earlier, axis=0) <= self.rank - earlier.sum(axis=0))
        np.minimum(block.time, end, out=block.time)
        block.event = event


def censor(block: Block, times: Array, scale: Any = 1.0) -> None:
    """Censor at `scale·times[observation or 1, lane or 1]`. A tie counts as a failure."""
    block.event = np.empty(block.time.shape, bool)
    _censor(block.time, times, np.array(scale, float, ndmin=2), block.event)


@kernel
def _censor(time: Array, factors: Array, scale: Array, event: Array) -> None:
    for row in range(time.shape[0]):
        for lane in range(0, time.shape[1], WIDTH):
            t, end = (
                load(time, row, lane),
                load_broadcast(factors, row, lane) * load_broadcast(scale, 0, lane),
            )
            store(event, row, lane, t <= end)
            store(time, row, lane, minimum(end, t))
