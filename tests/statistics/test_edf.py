"""The Kolmogorov, Cramér-von Mises and Anderson-Darling statistics."""

import numpy as np
import pytest
from scipy import stats

from mcstudy._core.component import build


def value(block, name, **parameters):
    return build("test", {"name": name, **parameters}).evaluate(block).value


def scipy_statistic(x, name, family, **known):
    return stats.goodness_of_fit(family, x, known_params=known, statistic=name, n_mc_samples=2).statistic


@pytest.mark.parametrize("name", ["ks", "cvm", "ad"])
@pytest.mark.parametrize("shape", [1e-3, 1, 200])
def test_composite_statistics_match_scipy(block_of, name, shape):
    time = np.random.default_rng(1).wald(1, shape, (37, 3))
    for found, x in zip(value(block_of(time), name), time.T, strict=False):
        fitted = 1 / np.mean(1 / x - 1 / x.mean())
        expected = scipy_statistic(x, name, stats.invgauss, mu=x.mean() / fitted, loc=0, scale=fitted)
        assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["ks", "cvm", "ad"])
def test_simple_statistics_match_scipy(block_of, name):
    x = np.random.default_rng(2).gamma(2, 1, 25)
    found = value(block_of(x), name, law={"name": "weibull", "shape": 1.5, "scale": 2})[0]
    assert found == pytest.approx(
        scipy_statistic(x, name, stats.weibull_min, c=1.5, loc=0, scale=2), rel=1e-11
    )
