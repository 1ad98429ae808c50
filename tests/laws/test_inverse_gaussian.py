import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import mcstudy

RATIOS = [1e-9, 1e-5, 0.01, 1, 30, 1e4, 1e9]
TAILS = np.array([1e-300, 1e-100, 1e-20, 1e-6, 0.01, 0.3, 0.5])


def exact(x, mean, shape):
    with mp.workdps(80):
        x, mean, shape = map(mp.mpf, (x, mean, shape))
        a, b = mp.sqrt(shape / x) * (x / mean - 1), mp.sqrt(shape / x) * (x / mean + 1)
        reflected = mp.exp(2 * shape / mean) * mp.ncdf(-b)
        return mp.sqrt(shape / x**3) * mp.npdf(a), mp.ncdf(a) + reflected, mp.ncdf(-a) - reflected


@pytest.mark.parametrize("ratio", RATIOS)
def test_density_tails_and_quantiles_against_mpmath(ratio):
    law = mcstudy.law("inverse_gaussian", mean=3, shape=3 * ratio)
    for side, points in enumerate([law.ppf(TAILS), law.isf(TAILS)], 1):
        for probability, x in zip(TAILS, points, strict=True):
            values = exact(x, 3, 3 * ratio)
            assert law.logpdf(x) == pytest.approx(float(mp.log(values[0])), abs=1e-9)
            np.testing.assert_allclose([law.cdf(x), law.sf(x)], list(map(float, values[1:])), rtol=1e-9)
            assert abs((values[side] - probability) / values[0] / x) < 1e-9  # the quantile's relative error


@pytest.mark.parametrize("ratio", RATIOS)
def test_draws_are_positive_and_follow_the_law(ratio):
    law = mcstudy.law("inverse_gaussian", mean=3, shape=3 * ratio)
    draws = law.rvs(50_001, random_state=1)
    assert draws.min() > 0
    assert stats.kstest(draws, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "spec",
    [{"name": "inverse_gaussian", "mean": 1, "shape": ratio} for ratio in (1e-9, 1, 1e9)]
    + [
        {"name": "ig_mixture", "m": 2, "omega": 2, "v": 0.5, "drift": each}
        for each in ("folded", "rescaled", "truncated")
    ]
    + [{"name": "exponential", "rate": 2}],
    ids=str,
)
def test_limits_give_no_nan_and_no_warning(spec):
    law = mcstudy.law(spec.pop("name"), **spec)
    x = np.array([-1, 0, 5e-324, 1e-300, 1e-30, 1, 1e30, 1e300, 1.7e308, np.inf])
    assert (np.diff(law.cdf(x)) >= 0).all()
    np.testing.assert_allclose(law.cdf(x) + law.sf(x), 1)
    assert (law.pdf(x) >= 0).all()
    np.testing.assert_array_equal(law.ppf([-0.1, 0, 1, 2, np.nan]), [np.nan, 0, np.inf, np.nan, np.nan])
    assert np.isnan([law.cdf(np.nan), law.pdf(np.nan)]).all()


def mixed(function, drift, m, omega, v):
    """The mixture's definition: an integral over the drift of something of IG(omega/drift, omega²)."""
    sd = mp.sqrt(v)

    def weight(mu):
        mirrored = {"folded": 1, "truncated": 0, "rescaled": mp.exp(-2 * omega * mu)}[drift]
        return mp.npdf(mu, m, sd) + mirrored * mp.npdf(-mu, m, sd)

    edges = sorted(
        {0, *(m * 10.0**k for k in range(-4, 0)), *(max(m + k * sd, 0) for k in range(-12, 13, 2))}
    )
    total = mp.quad(
        lambda mu: weight(mu) * function(omega / mu, omega**2), edges, method="gauss-legendre", maxdegree=4
    )
    return float(total / mp.quad(weight, edges))


@pytest.mark.parametrize("drift", ["folded", "rescaled", "truncated"])
def test_mixture_against_an_mpmath_integral_over_the_drift(drift):
    law = mcstudy.law("ig_mixture", m=1, omega=1.5, v=0.8, drift=drift)
    for x, index, method in ((0.9, 0, law.pdf), (0.05, 1, law.cdf), (300, 2, law.sf)):
        expected = mixed(
            lambda mean, shape, x=x, index=index: exact(x, mean, shape)[index], drift, 1, 1.5, 0.8
        )
        assert method(x) == pytest.approx(expected, rel=1e-9)
    grid = law.ppf(np.arange(1, 20) / 20)
    assert stats.chisquare(np.bincount(np.searchsorted(grid, law.rvs(200_000, 3)))).pvalue > 1e-3


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize("cv", [1e-3, 0.4])
def test_quadrature_of_the_mixture_against_its_closed_form(ratio, cv):
    m = omega = ratio**0.5
    law = mcstudy.law("ig_mixture", m=m, omega=omega, v=(cv * m) ** 2, drift="rescaled")

    def tails(x):
        with mp.workdps(400):
            v, x, w, drift = mp.mpf(cv * m) ** 2, mp.mpf(x), mp.mpf(omega), mp.mpf(m)
            lift, sd = mp.exp(2 * w * drift + 2 * w**2 * v), mp.sqrt(x * x * v + x)
            below = mp.ncdf((drift * x - w) / sd) + lift * mp.ncdf(-(w + 2 * w * v * x + drift * x) / sd)
            total = mp.ncdf(drift / mp.sqrt(v)) + lift * mp.ncdf(-(2 * w * v + drift) / mp.sqrt(v))
            return float(below / total), float(1 - below / total)

    # A heavy upper tail falls like 1/√x, so its quantile at 1e-300 is beyond the largest float.
    for side, probabilities in enumerate([TAILS[::2], TAILS[1::2] if cv > 0.1 else TAILS[::2]]):
        points = (law.ppf, law.isf)[side](probabilities)
        expected = np.array([tails(x)[side] for x in points])
        np.testing.assert_allclose((law.cdf, law.sf)[side](points), expected, rtol=1e-9)
        np.testing.assert_allclose(expected, probabilities, rtol=1e-6)


def test_the_defective_mixture_never_ends_as_often_as_its_distribution_function_says():
    law = mcstudy.law("ig_mixture", m=0.3, omega=1, v=1, drift="defective")
    draws = law.rvs(100_000, 1)
    for x in (0.5, 3, 1e200):
        assert np.mean(draws <= x) == pytest.approx(law.cdf(x), abs=0.006)
    assert law.ppf(0.95) == np.inf


def test_the_public_law_behaves_like_scipys():
    ours, theirs = mcstudy.law("inverse_gaussian", mean=2, shape=5), stats.invgauss(0.4, scale=5)
    for method in ("mean", "var", "std", "median", "support"):
        assert getattr(ours, method)() == pytest.approx(getattr(theirs, method)())
    assert ours.interval(0.9) == pytest.approx(theirs.interval(0.9))
    assert ours.rvs((3, 2), 1).shape == (3, 2)
    assert isinstance(ours.rvs(), float)
    with pytest.raises(mcstudy.InputError, match="did you mean 'shape'"):
        mcstudy.law("inverse_gaussian", mean=1, shap=1)
