"""Tests that compare the empirical distribution function of a complete sample with a law's."""

import math
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from mcstudy._core.block import Block
from mcstudy._laws.base import Law
from mcstudy._laws.null_model import NullModel
from mcstudy._numerics.elementary import exp
from mcstudy._numerics.jit import kernel
from mcstudy._numerics.packs import WIDTH, Array, fma, full, load, maximum, store, where
from mcstudy._numerics.sorting import sort_lanes
from mcstudy._statistics.base import Shape, Values, scipy_law
from mcstudy._statistics.fit_test import FitTest


class Edf(NamedTuple):
    """One value for each lane."""

    ks: Array  # D = sup |Fₙ − F|
    cvm: Array  # W² = n ∫ (Fₙ − F)² dF
    ad: Array  # A² = n ∫ (Fₙ − F)² / (F(1 − F)) dF


def sorted_times(block: Block) -> Array:
    """Call it as `block.shared(sorted_times)`."""
    return sort_lanes(block.time)


def edf_statistics(ordered: Array, law: Law) -> Edf:
    """From times sorted down each lane. The law's parameters may have one value for each lane."""
    return edf_of_log_tails(*law.log_tails(ordered))


def edf_of_log_tails(lower: Array, upper: Array) -> Edf:
    """From log F and log(1 − F) at times sorted down each lane."""
    out = np.empty((3, lower.shape[1]))
    _from_log_tails(np.ascontiguousarray(lower), np.ascontiguousarray(upper), out)
    return Edf(*out)


@kernel
def _from_log_tails(lower: Array, upper: Array, out: Array) -> None:
    n, lanes = lower.shape
    for lane in range(0, lanes, WIDTH):
        widest, squares, logs = full(0.0), full(0.0), full(0.0)
        for row in range(n):
            middle = (row + 0.5) / n
            log_cdf = load(lower, row, lane)
            gap = exp(log_cdf) - middle
            widest, squares = maximum(abs(gap), widest), fma(gap, gap, squares)
            logs += fma(log_cdf, middle, fma(load(upper, row, lane), 1.0 - middle, 0.5))
        store(out, 0, lane, where(squares == squares, widest + 0.5 / n, math.nan))
        store(out, 1, lane, squares + 1 / (12 * n))
        store(out, 2, lane, -2.0 * logs)


def _against(block: Block, null: NullModel) -> tuple[Edf, Array]:
    fit = null.fit(block, "restricted")
    return edf_statistics(block.shared(sorted_times), fit.law), fit.status


class Kolmogorov(FitTest):
    """Kolmogorov's D = sup |Fₙ − F|, or with `form: bolshev` (6nD + 1)/(6√n)."""

    name: ClassVar[str] = "ks"
    form: Literal["plain", "bolshev"] = "plain"

    def compute(self, block: Block) -> Values:
        found, status = block.shared(_against, self.null())
        if self.form == "plain":
            return Values(found.ks, status)
        return Values((block.n * found.ks + 1 / 6) / math.sqrt(block.n), status)

    def limit(self, data: Shape) -> Any:
        scale = 1 / math.sqrt(data.n) if self.form == "plain" else 1.0
        return None if self.law is None else scipy_law("kstwobign", 0.0, scale)


class CramerVonMises(FitTest):
    """The Cramér-von Mises statistic W² = n ∫ (Fₙ − F)² dF."""

    name: ClassVar[str] = "cvm"

    def compute(self, block: Block) -> Values:
        found, status = block.shared(_against, self.null())
        return Values(found.cvm, status)


class AndersonDarling(FitTest):
    """The Anderson-Darling statistic A² = n ∫ (Fₙ − F)² / (F(1 − F)) dF."""

    name: ClassVar[str] = "ad"

    def compute(self, block: Block) -> Values:
        found, status = block.shared(_against, self.null())
        return Values(found.ad, status)
