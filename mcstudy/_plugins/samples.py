"""Samples as plugins see them: private copies, with observations on the last axis of `time`."""

from typing import Any, NamedTuple

import numpy as np

from mcstudy._core.block import Block
from mcstudy._numerics.packs import Array


class Sample(NamedTuple):
    """One sample. For a vectorized plugin each array has one more axis in front, for the samples."""

    time: Array  # [observation]
    event: Array  # True for a failure, False for a censored time
    covariates: Array  # [observation, covariate], with no columns if there are none
    repairs: Any = None  # recurrent events: the unit and the age of each failure before the exits


def covariates_of(covariates: Array | None, n: int, lanes: Array) -> Array:
    """`[sample, observation, covariate]`."""
    if covariates is None:
        return np.empty((len(lanes), n, 0))
    return covariates.T[lanes if covariates.shape[2] > 1 else np.zeros_like(lanes)].copy(order="C")


def stacked(block: Block, lanes: Array) -> Sample:
    """`lanes` are neighbours."""
    chosen = slice(lanes[0], lanes[-1] + 1)
    time = block.time[:, chosen].T.copy()
    event = np.ones(time.shape, bool) if block.event is None else block.event[:, chosen].T.copy()
    return Sample(time, event, covariates_of(block.covariates, block.n, lanes))


def repairs_of(block: Block, lane: int) -> tuple[Array, Array] | None:
    if block.repairs is None:
        return None
    own = slice(*block.repairs.start[lane : lane + 2])
    return block.repairs.unit[own].copy(), block.repairs.age[own].copy()
