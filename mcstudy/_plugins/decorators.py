"""The decorators that register a user's function under its name."""

import re
from collections.abc import Callable, Mapping
from typing import Any, get_args

from mcstudy._errors import InputError, suggestion
from mcstudy._laws.frozen import FrozenLaw
from mcstudy._plugins.plugin import Plugin
from mcstudy._plugins.registry import register
from mcstudy._statistics.base import Tail

Function = Callable[..., Any]


def _decorate(
    kind: str, function: Function | None, name: str | None, vectorized: bool, **options: Any
) -> Any:
    def decorator(function: Function) -> Function:
        if not callable(function):
            raise InputError(f"options are given by keyword, as in name={function!r}")
        chosen = name or getattr(function, "__name__", "")
        if not re.fullmatch(r"[^\W\d]\w*", chosen):
            raise InputError(f"a plugin needs a `name` of letters, digits and underscores (got '{chosen}')")
        register(Plugin(kind, chosen, function, vectorized, options))
        return function

    return decorator if function is None else decorator(function)


def statistic(
    function: Function | None = None,
    /,
    *,
    null: str | Mapping[str, Any] | FrozenLaw | None = None,
    tail: Tail = "upper",
    limit: Any = None,
    vectorized: bool = False,
    name: str | None = None,
) -> Any:
    """Register ``function(sample, ...)``, which returns a test statistic, for use under ``tests``.

    The sample has the arrays ``time``, ``event`` and ``covariates``. An argument called ``rng`` gets
    a reproducible random generator, and all others are parameters that a config can set. The
    function may be compiled with ``numba.njit``.

    Parameters
    ----------
    null
        What a bootstrap draws from: the name of a family to fit, or one law with its parameters.
    tail
        Which values speak against the null hypothesis: "upper", "lower" or "both".
    limit
        The asymptotic null law as a ``scipy.stats`` law, or a function of ``n`` and the parameters
        that returns one.
    vectorized
        The function takes many samples at once, as ``time[sample, observation]``.
    name
        Its name in configs; by default the function's.

    Examples
    --------
    >>> @statistic(null="inverse_gaussian", tail="upper")
    ... def largest_share(sample):
    ...     return sample.time.max() / sample.time.sum()
    """
    if tail not in get_args(Tail):
        raise InputError(f"unknown tail '{tail}'; {suggestion(tail, get_args(Tail))}")
    if not (limit is None or hasattr(limit, "sf") or callable(limit)):
        raise InputError(f"limit must be a law such as scipy.stats.chi2(2), not {limit!r}")
    if getattr(limit, "numargs", 0):
        raise InputError(f"limit needs its parameters, as in scipy.stats.{limit.name}({limit.shapes})")
    null = null._law.spec() if isinstance(null, FrozenLaw) else null
    return _decorate("test", function, name, vectorized, null=null, tail=tail, limit=limit)


def sampler(
    function: Function | None = None,
    /,
    *,
    signed: bool = False,
    vectorized: bool = False,
    name: str | None = None,
) -> Any:
    """Register ``function(n, rng, ...)``, which returns n values, for use as a ``law``.

    An argument called ``covariates`` gets the design's, as ``[observation, covariate]``. All others
    are parameters that a config can set.

    Parameters
    ----------
    signed
        Values may be zero or negative. Otherwise they are lifetimes, which can be censored.
    vectorized
        The function draws many samples at once: ``rng.random(n)``, ``rng.standard_normal(n)`` and
        ``rng.standard_exponential(n)`` each give ``[sample, n]``.
    name
        Its name in configs; by default the function's.

    Examples
    --------
    >>> @sampler
    ... def contaminated(n, rng, share=0.1):
    ...     return rng.wald(1, 4, n) * (1 + 2 * (rng.random(n) < share))
    """
    return _decorate("law", function, name, vectorized, signed=bool(signed))


def estimator(
    function: Function | None = None,
    /,
    *,
    truth: float | str | Callable[[FrozenLaw], float] | None = None,
    vectorized: bool = False,
    name: str | None = None,
) -> Any:
    """Register ``function(sample, ...)`` for use under ``estimators``.

    It returns an estimate, ``(estimate, se)``, ``(estimate, lower, upper)`` or
    ``(estimate, se, lower, upper)``. Its arguments are those of a `statistic`.

    Parameters
    ----------
    truth
        What it estimates: a number, the name of a parameter of the data's law, or a function of that
        law. A config's ``truth`` takes precedence.
    vectorized
        The function takes many samples at once, as ``time[sample, observation]``.
    name
        Its name in configs; by default the function's.

    Examples
    --------
    >>> @estimator(truth=lambda law: law.mean())
    ... def average(sample):
    ...     return sample.time.mean(), sample.time.std(ddof=1) / len(sample.time) ** 0.5
    """
    return _decorate("estimator", function, name, vectorized, truth=truth)
