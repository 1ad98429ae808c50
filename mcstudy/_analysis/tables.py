"""An analysis as text."""

import math
import textwrap
from collections.abc import Iterator

from mcstudy._analysis.fits import Fitted
from mcstudy._analysis.results import Analysis, Calibrated, Result
from mcstudy._report.formats import render
from mcstudy._report.grid import Grid
from mcstudy._report.tables import MISSING

_WIDTH = 110


def _number(value: float | None, smallest: float = 1e-3) -> str:
    """Four decimals, unless they would hide the digits or drown them."""
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:.4f}" if value == 0 or smallest <= abs(value) < 1e7 else f"{value:.3e}"


def _with_error(value: float | None, error: float | None) -> str:
    known = value is not None and math.isfinite(value) and error is not None and math.isfinite(error)
    return _number(value) + (f" ({_number(error, 1e-4)})" if known else "")


def _methods(result: Result) -> dict[str, Calibrated]:
    both = {"asymptotic": result.asymptotic, "bootstrap": result.bootstrap}
    return {name: each for name, each in both.items() if each}


def _notes(analysis: Analysis) -> Iterator[str]:
    if any(each.bootstrap for each in analysis.results):
        censored = f", censored {analysis.bootstrap_censoring}" * bool(analysis.bootstrap_censoring)
        yield (
            f"Bootstrap: B = {analysis.B:,} samples from the null model at {analysis.bootstrap_estimates} "
            f"estimates{censored}; seed {analysis.seed}. Monte Carlo standard errors are in brackets."
        )
    else:
        yield f"Seed {analysis.seed}."
    about: dict[str, list[str]] = {}
    for each in analysis.results:
        for note in [f"failed: {each.failure}"] if each.failure else each.notes:
            about.setdefault(note, []).append(each.test)
    yield from (f"{', '.join(tests)}: {note}." for note, tests in about.items())
    yield from analysis.notes


def _p_values(analysis: Analysis) -> Grid:
    methods = [
        name for name in ("asymptotic", "bootstrap") if any(name in _methods(r) for r in analysis.results)
    ]
    cells = []
    for result in analysis.results:
        found = {
            name: _with_error(each.p_value, each.p_value_mcse) for name, each in _methods(result).items()
        }
        null = result.null_model.name if result.null_model else MISSING
        cells.append([null, _number(result.statistic), *(found.get(name, MISSING) for name in methods)])
    columns: list[tuple[str, ...]] = [("null model",), ("statistic",), *((f"{name} p",) for name in methods)]
    rows: list[tuple[str, ...]] = [(each.test,) for each in analysis.results]
    return Grid("Tests", ("test",), ("",), rows, columns, cells, tuple(_notes(analysis)))


def _critical_values(analysis: Analysis) -> Iterator[Grid]:
    rows: dict[tuple[str, ...], list[str]] = {}
    for result in analysis.results:
        for method, calibrated in _methods(result).items():
            levels: list[tuple[str, ...]] = [(f"{each.level:g}",) for each in calibrated.critical_values]
            for side, word in (("lower", "below"), ("upper", "above")):
                if result.tail in (side, "both"):
                    rows[result.test, method, word] = [
                        _with_error(getattr(each, side), getattr(each, f"{side}_mcse"))
                        for each in calibrated.critical_values
                    ]
    if rows:
        infinite = any("inf" in cell for cells in rows.values() for cell in cells)
        notes = (
            "With an infinite value the test never rejects on that side; B may be too small.",
        ) * infinite
        names = ("test", "method", "rejects")
        yield Grid("Critical values", names, ("level",), list(rows), levels, list(rows.values()), notes)


def _wrapped(text: str, indent: int) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=" " * indent, subsequent_indent=" " * (indent + 4))


def _estimates(role: str, fitted: Fitted) -> str:
    values = ", ".join(f"{name}={value:.6g}" for name, value in fitted.estimates.items())
    return _wrapped(f"{role} {fitted.name}: {fitted.failure or values}".rstrip(": "), 2)


def _models(analysis: Analysis) -> Iterator[str]:
    """Tests, under the fits that they share."""
    sharing: dict[tuple[str, ...], list[Result]] = {}
    for result in analysis.results:
        fits = {"null model": result.null_model, "wider model": result.wider_model}
        key = tuple(_estimates(role, fitted) for role, fitted in fits.items() if fitted)
        sharing.setdefault(key, []).append(result)
    yield "Estimates"
    if names := analysis.observations.covariate_names:
        numbered = ", ".join(f"{number} for {name}" for number, name in enumerate(names, 1))
        yield _wrapped(f"Coefficients are numbered {numbered}; 0 is an intercept.", 2)
    for lines, results in sharing.items():
        yield from lines or ["  no fitted model"]
        yield from (_wrapped(f"{each.test}: {each.description}".rstrip(": "), 4) for each in results)


def as_text(analysis: Analysis) -> str:
    tables = render([_p_values(analysis), *_critical_values(analysis)], "text")
    return "\n".join([str(analysis.data), "", tables, *_models(analysis)])
