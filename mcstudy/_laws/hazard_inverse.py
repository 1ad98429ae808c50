"""The age at which a law's cumulative hazard reaches a given value."""

import numpy as np

from mcstudy._laws.base import Law
from mcstudy._laws.elementary import Exponential
from mcstudy._numerics.packs import Array

# Beyond this, exp(−hazard) is about to underflow, and `quantile` cannot be told the tail.
_FARTHEST = 700.0


def age_at_hazard(law: Law, hazard: Array) -> Array:
    """Infinite where the law never accumulates so much."""
    with np.errstate(all="ignore"):
        if isinstance(law, Exponential):
            return hazard / law.rate
        age = law.quantile(-np.expm1(-hazard), np.exp(-hazard))
        far = hazard > _FARTHEST
        return np.where(far, _bisect(law, hazard), age) if np.any(far) else age


def _bisect(law: Law, hazard: Array) -> Array:
    low, high = np.array(1e-308), np.array(1e308)
    for _ in range(62):
        middle = np.sqrt(low) * np.sqrt(high)
        short = -law.log_tails(middle)[1] < hazard
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(high == 1e308, np.inf, np.minimum(high, law.support()[1]))
