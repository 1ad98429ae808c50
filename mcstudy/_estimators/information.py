"""A fit with its observed information, and the delta method for any function of the fitted law.

Coordinates are the fitted parameters in the order of the law's fields, positive ones by their logarithm.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mcstudy._core.block import Block
from mcstudy._core.failures import OK, SINGULAR
from mcstudy._laws.base import Law
from mcstudy._laws.ig_effects import IgEffects
from mcstudy._numerics.packs import Array
from mcstudy._numerics.whitening import inverse_root

_FIRST_STEP = 1e-4
# In standard errors. Rounding and truncation then each cost about 1e-5 of a result, or less.
_STEP = 0.005


def is_positive(family: type[Law], parameter: str) -> bool:
    field = family.model_fields.get(parameter)
    return field is not None and any(getattr(bound, "gt", None) == 0 for bound in field.metadata)


def _fitted_fields(law: Law) -> dict[str, Array]:
    values = {key: getattr(law, key) for key in type(law).model_fields}
    return {key: value for key, value in values.items() if isinstance(value, np.ndarray)}


def _moved(law: Law, step: Array) -> Law:
    """`step` is `[coordinate, lane]`."""
    changed, first = {}, 0
    for key, value in _fitted_fields(law).items():
        stop = first + len(np.atleast_2d(value))
        own, first = step[first:stop].reshape(value.shape), stop
        changed[key] = value * np.exp(own) if is_positive(type(law), key) else value + own
    return law.unchecked(**law.__dict__ | changed)


class Informed(NamedTuple):
    law: Law
    status: Array
    root: Array  # [lane, coordinate, direction]: its product with its transpose is the covariance

    def delta(self, function: Callable[[Law], Array]) -> tuple[Array, Array]:
        """A function of the fitted law, and its standard error."""
        slopes = [
            (function(_moved(self.law, step)) - function(_moved(self.law, -step))) / (2 * _STEP)
            for step in _STEP * self.root.T
        ]
        return function(self.law), np.sqrt(np.square(slopes).sum(axis=0))


def informed_fit(block: Block, family: type[Law]) -> Informed:
    """Call it as `block.shared(informed_fit, family)`."""
    law, status, _ = block.shared(family.fit)
    with np.errstate(all="ignore"):  # failed lanes may hold anything
        if issubclass(family, IgEffects):
            found = family.maximum(block)
            basis, information = np.moveaxis(found.jacobian, -1, 0), np.moveaxis(found.information, -1, 0)
        else:
            # A rough first pass finds directions in which the estimates are uncorrelated. Differences
            # along those lose few digits however flat or narrow the likelihood is.
            basis = np.tile(_FIRST_STEP * np.eye(len(_fitted_fields(law))), (block.lanes, 1, 1))
            basis = _STEP * basis @ inverse_root(_second_differences(block, law, basis))[0]
            information = _second_differences(block, law, basis)
        root, definite = inverse_root(information)
        return Informed(law, np.where((status == OK) & ~definite, SINGULAR, status), basis @ root)


def _log_likelihood(block: Block, law: Law) -> Array:
    terms = law._logpdf(block.time)
    if block.event is not None:
        row, lane = np.nonzero(~block.event)
        terms[row, lane] = law.take(lane)._log_tails(block.time[row, lane])[1]
    return terms.sum(axis=0)


def _second_differences(block: Block, law: Law, basis: Array) -> Array:
    """The lower triangle of minus the Hessian along the columns of `basis`."""
    top, steps = _log_likelihood(block, law), basis.T

    def drop(step: Array) -> Array:
        return (
            2 * top - _log_likelihood(block, _moved(law, step)) - _log_likelihood(block, _moved(law, -step))
        )

    matrix = np.zeros(basis.shape)
    for j, step in enumerate(steps):
        matrix[:, j, j] = drop(step)
    for k, j in combinations(range(len(steps)), 2):
        matrix[:, j, k] = 0.5 * (drop(steps[j] + steps[k]) - matrix[:, j, j] - matrix[:, k, k])
    return matrix
