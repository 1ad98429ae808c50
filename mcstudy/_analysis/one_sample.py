"""A real data set as a block, and one test's result on it."""

from typing import NamedTuple

import numpy as np

from mcstudy._calibrations.base import Decisions, Observed
from mcstudy._calibrations.bootstrap import Bootstrap, null_statistics
from mcstudy._calibrations.ranks import decide_by_own_draws, quantile_se, sorted_results, tail_levels
from mcstudy._core.block import Block, Repairs
from mcstudy._data import Observations
from mcstudy._laws.base import Fit
from mcstudy._numerics.packs import WIDTH, Array
from mcstudy._numerics.streams import Stream
from mcstudy._sampling.schemes import Scheme
from mcstudy._statistics.base import Shape, Statistic


def as_block(data: Observations, seed: int) -> Block:
    """Every lane of one pack holds the data."""

    def spread(values: Array) -> Array:
        return np.repeat(values[:, None], WIDTH, axis=1)

    block = Block(spread(data.time), Stream.of_replicates(f"{seed}/observed", 0, 1))
    if not data.event.all():
        block.event = spread(data.event)
    if data.covariates.shape[1]:
        block.covariates = np.ascontiguousarray(data.covariates.T[:, :, None])
    if data.repairs is not None:
        unit, age = data.repairs
        block.repairs = Repairs(np.arange(WIDTH + 1) * len(age), np.tile(unit, WIDTH), np.tile(age, WIDTH))
    return block


def shape_of_block(block: Block) -> Shape:
    present = {"censored": block.event, "covariates": block.covariates, "recurrent": block.repairs}
    traits = frozenset(trait for trait, part in present.items() if part is not None)
    return Shape(block.n, traits, 0 if block.covariates is None else len(block.covariates))


def observe(block: Block, test: Statistic, levels: Array, scheme: Scheme | None = None) -> Observed:
    """`scheme` is the censoring, if it is known."""
    return Observed(block, 1, shape_of_block(block), scheme, [test], [test.evaluate(block).value], levels)


def estimates(fit: Fit) -> dict[str, float]:
    """The first lane's parameters."""
    return {name: float(np.ravel(value)[0]) for name, value in (fit.fitted or fit.law).parameters().items()}


class Resampled(NamedTuple):
    decisions: Decisions  # of one replicate; `reference_se` holds the critical values' Monte Carlo errors
    p_value_se: float
    fit_status: int


def bootstrap(observed: Observed, calibration: Bootstrap) -> Resampled:
    (test,), (value,), levels = observed.tests, observed.values, observed.levels
    ((world, _),) = calibration.worlds(observed)
    draws = null_statistics(world, [test], np.arange(1), 0, calibration.B)[0]
    decisions = decide_by_own_draws(value[:1], draws, test.rejects(), levels)
    ordered, alpha = sorted_results(draws[0]), tail_levels(test.rejects(), levels)
    if not len(ordered):
        return Resampled(decisions, np.nan, int(world.status[0]))
    errors = quantile_se(ordered, 1 - alpha), quantile_se(ordered, alpha)
    sides = 2 if test.rejects() == "both" else 1
    one_sided = float(decisions.p_value[0]) / sides
    p_value_se = sides * float(np.sqrt(one_sided * (1 - one_sided) / len(ordered)))
    return Resampled(decisions._replace(reference_size=len(ordered), reference_se=errors), p_value_se, 0)
