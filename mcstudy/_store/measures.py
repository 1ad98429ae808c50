"""Performance measures and their Monte Carlo errors (Morris, White & Crowther 2019), slab by slab."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mcstudy._calibrations.base import Decisions
from mcstudy._calibrations.ranks import quantile_se, rejected
from mcstudy._core.failures import CAUSES, OK
from mcstudy._numerics.packs import Array
from mcstudy._statistics.base import Tail
from mcstudy._store.chunks import Stored
from mcstudy._store.quantiles import OrderStatistics
from mcstudy._store.replicates import Decided

Found = dict[str, Any]


class Moments:
    """Power sums about the first slab's median, which is close enough to the mean to lose no digits."""

    def __init__(self) -> None:
        self.count = 0
        self._origin: Any = 0.0
        self._sums: Any = np.zeros(4)

    def add(self, values: Array) -> None:
        if not len(values):
            return
        if not self.count:
            self._origin = np.nan_to_num(np.median(values, axis=0), posinf=0, neginf=0)
            self._sums = np.zeros((4, *values.shape[1:]))
        gap = np.ascontiguousarray((values - self._origin).T)
        square = gap * gap
        self._sums += [power.sum(axis=-1) for power in (gap, square, square * gap, square * square)]
        self.count += len(values)

    def _central(self) -> tuple[Any, Any, Any]:
        first, second, third, fourth = self._sums / self.count
        variance = np.maximum(second - first**2, 0) * self.count / np.float64(self.count - 1)
        return (
            self._origin + first,
            variance,
            fourth - first * (4 * third - first * (6 * second - 3 * first**2)),
        )

    def mean(self, name: str) -> Found:
        mean, variance, _ = self._central()
        return {name: mean, f"{name}_mcse": np.sqrt(variance / self.count)}

    def sd(self, name: str) -> Found:
        """Its error allows for the kurtosis; for normal values it is the usual sd/√(2(M − 1))."""
        _, variance, fourth = self._central()
        spread = (fourth - variance**2 * (self.count - 3) / np.float64(self.count - 1)) / self.count
        return {name: np.sqrt(variance), f"{name}_mcse": np.sqrt(spread / (4 * variance))}


def _proportion(name: str, hits: Any, count: Any, extra_variance: Any = 0.0) -> Found:
    rate = hits / np.asarray(count, float)
    return {name: rate, f"{name}_mcse": np.sqrt(rate * (1 - rate) / count + extra_variance)}


class StatisticMeasures:
    """The law of a statistic, over the replicates in which it did not fail."""

    def __init__(self) -> None:
        self._moments, self._order = Moments(), OrderStatistics()

    @staticmethod
    def _good(stored: Stored) -> Array:
        done, fields = stored
        return fields["value"][done & (fields["status"] == OK)] if done.any() else np.empty(0)

    def add(self, stored: Stored) -> None:
        values = self._good(stored)
        self._moments.add(values)
        self._order.add(values)

    def found(self, probabilities: Array, again: Iterable[Stored]) -> Found:
        """`again` repeats what was added, and is read only if that was too much to hold."""
        found = {"statistic_completed": len(self._order)}
        if not len(self._order):
            return found
        ordered: Any = self._order.around(probabilities, map(self._good, again))
        position = probabilities * (len(ordered) - 1)
        low, high = ordered[np.floor(position).astype(int)], ordered[np.ceil(position).astype(int)]
        quantiles = {
            "statistic_quantile": np.where(low == high, low, low + (high - low) * (position % 1)),
            "statistic_quantile_mcse": quantile_se(ordered, probabilities),
        }
        return found | quantiles | self._moments.mean("statistic_mean") | self._moments.sd("statistic_sd")


def count_causes(status: Array) -> Array:
    return np.bincount(status, minlength=max(CAUSES) + 1)


class DecisionMeasures:
    """One test with one calibration. Rates are among the replicates that did not fail."""

    def __init__(self, tail: Tail, levels: Array) -> None:
        self._tail, self._levels = tail, levels
        self._hits = np.zeros((3, len(levels)), np.int64)  # at the levels, and a little below and above
        self._causes = count_causes(np.empty(0, int))
        self._failed_draws = 0
        self._critical = {"upper": Moments(), "lower": Moments()}
        self._last: Decisions | None = None

    def add(self, decided: Decided) -> None:
        done, decisions = decided
        assert decisions.status is not None
        good = done & (decisions.status == OK)
        self._last = decisions
        self._causes += count_causes(decisions.status[done])
        if decisions.failed_draws is not None:
            self._failed_draws += int(decisions.failed_draws[good].sum())
        for row, levels in zip(self._hits, (self._levels, *self._neighbours()), strict=True):
            row += rejected(decisions.p_value[good], levels).sum(axis=0)
        for side, moments in self._critical.items():
            if getattr(decisions, side) is not None:
                moments.add(getattr(decisions, side)[good])

    def _level_sd(self) -> Array:
        """How far the true level of a critical value from a shared null sample strays."""
        size = self._last.reference_size if self._last else 0
        return np.sqrt(self._levels * (1 - self._levels) / size) if size else np.zeros_like(self._levels)

    def _neighbours(self) -> tuple[Array, Array]:
        reach = np.minimum(2 * self._level_sd(), np.minimum(self._levels, 1 - self._levels))
        # No p-value is below 1/(size + 1), and the drop to 0 there is not the power curve's slope.
        smallest = 1 / (1 + self._last.reference_size) if self._last else 0
        return np.maximum(self._levels - reach, np.minimum(smallest, self._levels)), self._levels + reach

    def reference_variance(self) -> Array:
        """What that straying adds to a rejection rate's variance, through the power curve's slope."""
        below, above = self._neighbours()
        slope = (self._hits[2] - self._hits[1]) / self._causes[OK] / np.where(above > below, above - below, 1)
        return (slope * self._level_sd()) ** 2

    def found(self) -> Found:
        completed = self._causes[OK]
        found = {
            "completed": completed,
            "failed": self._causes[1:].sum(),
            "failed_by_cause": self._causes[1:],
        }
        if self._last is None or not completed:
            return found
        found |= {"failed_draws": self._failed_draws, "reference_size": self._last.reference_size}
        found |= _proportion("rejection_rate", self._hits[0], completed, self.reference_variance())
        names = {
            "upper": "critical_value",
            "lower": "lower_critical_value" if self._tail == "both" else "critical_value",
        }
        for index, (side, moments) in enumerate(self._critical.items()):
            if moments.count:
                found |= moments.mean(names[side])
                if self._last.reference_se is not None:
                    error = f"{names[side]}_mcse"
                    found[error] = np.hypot(np.nan_to_num(found[error]), self._last.reference_se[index])
        return found


class PairedDifferences:
    """Rejection rate of each test minus that of each other, over the replicates in which neither failed."""

    def __init__(self, tests: int, levels: Array) -> None:
        self._levels = levels
        self._both = np.zeros((tests, tests, 1))
        self._only = np.zeros((tests, tests, len(levels)))  # the first rejects and the second does not

    def add(self, p_values: Array) -> None:
        """`[test, replicate]`."""
        valid = (~np.isnan(p_values)).astype(float)
        self._both[:, :, 0] += valid @ valid.T
        rejections = np.array([rejected(row, self._levels) for row in p_values], float)
        for index in range(len(self._levels)):
            self._only[:, :, index] += rejections[:, :, index] @ (valid - rejections[:, :, index]).T

    def found(self, reference_variance: Array) -> Found:
        """The noise of two shared null samples is added as if independent, which errs on the safe side."""
        mirrored = self._only.transpose(1, 0, 2)
        difference = (self._only - mirrored) / self._both
        variance = ((self._only + mirrored) / self._both - difference**2) / self._both
        variance += (reference_variance + reference_variance[:, None]) * (1 - np.eye(len(mirrored)))[
            :, :, None
        ]
        return {"difference": difference, "difference_mcse": np.sqrt(variance)}


class EstimatorMeasures:
    def __init__(self, truth: float) -> None:
        self._truth = truth
        self._error, self._squared, self._variance, self._length = (Moments() for _ in range(4))
        self._covered = 0
        self._causes = count_causes(np.empty(0, int))

    def add(self, stored: Stored) -> None:
        done, fields = stored
        if not done.any():
            return
        self._causes += count_causes(fields["status"][done])
        good = {key: value[done & (fields["status"] == OK)] for key, value in fields.items()}
        self._error.add(good["estimate"] - self._truth)
        self._squared.add((good["estimate"] - self._truth) ** 2)
        if "se" in good:
            self._variance.add(good["se"] ** 2)
        if "lower" in good:
            self._length.add(good["upper"] - good["lower"])
            self._covered += int(((good["lower"] <= self._truth) & (self._truth <= good["upper"])).sum())

    def found(self) -> Found:
        found = {"truth": self._truth, "estimator_completed": self._causes[OK]}
        found |= {"estimator_failed": self._causes[1:].sum(), "estimator_failed_by_cause": self._causes[1:]}
        if self._error.count:
            found |= self._error.mean("bias") | self._error.sd("empirical_se") | self._squared.mean("mse")
        if self._variance.count:
            variance, error = self._variance.mean("variance").values()
            found |= {"model_se": np.sqrt(variance), "model_se_mcse": error / (2 * np.sqrt(variance))}
        if self._length.count:
            found |= self._length.mean("interval_length") | _proportion(
                "coverage", self._covered, self._length.count
            )
        return found
