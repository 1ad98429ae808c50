"""A real data set as a block, and one test's result on it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mcstudy._calibrations.base import Decisions, Observed
from mcstudy._calibrations.bootstrap import Bootstrap, null_statistics
from mcstudy._calibrations.ranks import decide_by_own_draws, quantile_se, sorted_results, tail_levels
from mcstudy._core.block import Block, Repairs, block_lanes
from mcstudy._data import Observations
from mcstudy._laws.base import Fit
from mcstudy._numerics.packs import WIDTH, Array
from mcstudy._numerics.streams import Stream
from mcstudy._sampling.schemes import Scheme
from mcstudy._statistics.base import Shape, Statistic, Tail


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
    """Of the only test."""
    (found,) = bootstrap_all(observed, calibration)
    return found


def bootstrap_all(
    observed: Observed, calibration: Bootstrap, advance: Callable[[float], None] = lambda share: None
) -> list[Resampled]:
    """Tests with one null model share their samples. `advance` hears of each finished share of the work."""
    found, step = {}, 4 * block_lanes(observed.block.n)
    for world, positions in calibration.worlds(observed):
        tests = [observed.tests[position] for position in positions]
        draws = np.empty((len(tests), 1, calibration.B))
        for first in range(0, calibration.B, step):
            stop = min(first + step, calibration.B)
            draws[:, :, first:stop] = null_statistics(world, tests, np.arange(1), first, stop)
            advance((stop - first) * len(tests) / (calibration.B * len(observed.tests)))
        for position, test, own in zip(positions, tests, draws, strict=True):
            value = observed.values[position][:1]
            found[position] = _conclude(value, own, test.rejects(), observed.levels, int(world.status[0]))
    return [found[position] for position in sorted(found)]


def _conclude(value: Array, draws: Array, tail: Tail, levels: Array, fit_status: int) -> Resampled:
    decisions = decide_by_own_draws(value, draws, tail, levels)
    ordered, alpha = sorted_results(draws[0]), tail_levels(tail, levels)
    if not len(ordered):
        return Resampled(decisions, np.nan, fit_status)
    errors = quantile_se(ordered, 1 - alpha), quantile_se(ordered, alpha)
    sides = 2 if tail == "both" else 1
    one_sided = float(decisions.p_value[0]) / sides
    p_value_se = sides * float(np.sqrt(one_sided * (1 - one_sided) / len(ordered)))
    return Resampled(decisions._replace(reference_size=len(ordered), reference_se=errors), p_value_se, 0)
