"""What `analyze` returns."""

import math
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcstudy._analysis.fits import Fitted
from mcstudy._data import Description, Observations
from mcstudy._errors import suggestion
from mcstudy._version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class CriticalValue:
    """The test rejects below `lower` or above `upper`. A side on which it never rejects is None."""

    level: float
    lower: float | None
    upper: float | None
    lower_mcse: float | None = None
    upper_mcse: float | None = None


@dataclass(frozen=True)
class Calibrated:
    """A p-value and critical values by one method. A bootstrap's rest on `draws`, without the failed ones."""

    p_value: float
    critical_values: tuple[CriticalValue, ...]
    p_value_mcse: float | None = None
    draws: int | None = None
    failed_draws: int | None = None


@dataclass(frozen=True)
class Result:
    """One test on the data. If it could not be computed, `statistic` is NaN and `failure` says why."""

    test: str
    description: str
    tail: str
    statistic: float
    failure: str | None
    null_model: Fitted | None
    wider_model: Fitted | None
    asymptotic: Calibrated | None = None
    bootstrap: Calibrated | None = None
    notes: tuple[str, ...] = ()

    @property
    def p_value_method(self) -> str | None:
        return "bootstrap" if self.bootstrap else "asymptotic" if self.asymptotic else None

    @property
    def p_value(self) -> float:
        """The bootstrap's if there is one, or else the asymptotic one, or else NaN."""
        best = self.bootstrap or self.asymptotic
        return best.p_value if best else math.nan

    @property
    def estimates(self) -> dict[str, float]:
        """Those of the null model."""
        return self.null_model.estimates if self.null_model else {}

    def as_dict(self) -> dict[str, Any]:
        first = ("test", "statistic", "p_value", "p_value_method", "estimates")
        return {key: _plain(getattr(self, key)) for key in (*first, *vars(self))}


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN and no infinity."""
    if isinstance(value, Fitted):
        value = {key: each for key, each in vars(value).items() if key != "law"}
    elif isinstance(value, Calibrated):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


@dataclass(frozen=True, repr=False)
class Analysis:
    """Tests on one data set. Print it for tables; `analysis["ig_score"]` is one test's `Result`."""

    results: list[Result]
    seed: int
    B: int
    bootstrap_estimates: str
    bootstrap_censoring: str
    notes: tuple[str, ...]
    observations: Observations = field(compare=False)

    @property
    def data(self) -> Description:
        """What was read."""
        return self.observations.description

    def __getitem__(self, test: str | int) -> Result:
        if isinstance(test, int):
            return self.results[test]
        by_label = {each.test: each for each in self.results}
        if test not in by_label:
            raise KeyError(f"no test is labelled '{test}'; {suggestion(test, by_label)}")
        return by_label[test]

    def __repr__(self) -> str:
        from mcstudy._analysis.tables import as_text

        return as_text(self)

    def as_dict(self) -> dict[str, Any]:
        """What `--format json` prints."""
        settings = ("seed", "B", "bootstrap_estimates", "bootstrap_censoring", "notes")
        return {
            "data": self.data.as_dict() | {"covariates": list(self.observations.covariate_names)},
            "results": [each.as_dict() for each in self.results],
            **{key: _plain(getattr(self, key)) for key in settings},
            "version": __version__,
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each test, with its statistic and p-values."""
        import pandas as pd

        rows = {
            each.test: {
                "statistic": each.statistic,
                "p_value": each.p_value,
                "asymptotic_p_value": each.asymptotic and each.asymptotic.p_value,
                "bootstrap_p_value": each.bootstrap and each.bootstrap.p_value,
                "bootstrap_p_value_mcse": each.bootstrap and each.bootstrap.p_value_mcse,
            }
            for each in self.results
        }
        return pd.DataFrame.from_dict(rows, orient="index", dtype=float).rename_axis("test")

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Fitted survival curves over the Kaplan-Meier one. `path` is a .png, .svg or .pdf file."""
        from mcstudy._analysis.survival_plot import survival_plot
        from mcstudy._report.figures.canvas import save

        picture = survival_plot(self)
        if path is not None:
            save(picture, Path(path))
        return picture.figure
