"""Densities, hazards and distribution functions of laws, and survival curves of data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mcstudy._data import read_observations
from mcstudy._design.figures import FigureSpec
from mcstudy._laws.base import Law
from mcstudy._numerics.kaplan_meier import survival_curve, time_order
from mcstudy._numerics.packs import Array
from mcstudy._report.figures.canvas import Canvas, Picture, line_style
from mcstudy._report.figures.facets import finish_as_stated

_NAMES = {
    "density": "density",
    "hazard": "hazard rate",
    "cdf": "distribution function",
    "survival": "survival function",
}


def law_function(law: Law, name: str, x: Array) -> Array:
    log_cdf, log_sf = law.log_tails(x)
    with np.errstate(all="ignore"):  # beyond the support the hazard is 0/0
        logs = {"cdf": log_cdf, "survival": log_sf, "density": law.logpdf(x)}
        return np.exp(logs["density"] - log_sf if name == "hazard" else logs[name])


def survival_steps(time: Array, event: Array) -> tuple[Array, Array]:
    """The distinct times, and the Kaplan-Meier estimate just after each."""
    order = time_order(time, event)
    time, survival = time[order], survival_curve(event[order])
    last = np.r_[time[1:] != time[:-1], True]
    return time[last], survival[last]


def draw_sample(panel: Axes, time: Array, event: Array, cdf: bool = False, colour: Any = "0.55") -> Any:
    """The Kaplan-Meier curve, with a tick at each censored time if there are few enough to see."""
    at, survival = survival_steps(time, event)
    height = 1 - survival if cdf else survival
    if len(censored := np.unique(time[~event])) <= 300:
        panel.plot(censored, height[np.searchsorted(at, censored)], "|", color=colour, markersize=7)
    return panel.step(np.r_[0, at], np.r_[1 - cdf, height], where="post", color=colour, linewidth=1)[0]


def _usual_range(laws: list[Law]) -> tuple[float, float]:
    low, high = np.array([law.quantile([0.002, 0.98]) for law in laws]).T
    top = min(high.max(), 3 * np.median(high)) if low.min() >= 0 else high.max()
    return (0.0 if 0 <= low.min() < top / 3 else low.min()), top


def law_figure(spec: FigureSpec) -> Picture:
    laws = {key: law.given(None) for key, law in spec.laws.items()}
    limits = spec.x_range or _usual_range(list(laws.values()))
    x = np.linspace(limits[0], limits[1], 801)[1:]
    canvas = Canvas([""] * len(spec.measures()))
    for panel, name in zip(canvas.panels, spec.measures(), strict=True):
        if spec.sample and name in ("cdf", "survival"):
            data = read_observations(spec.sample)
            canvas.explain(spec.sample, draw_sample(panel, data.time, data.event, name == "cdf"))
        curves = np.array([law_function(law, name, x) for law in laws.values()])
        for index, key in enumerate(laws):
            canvas.explain(key, *panel.plot(x, curves[index], **line_style(index)))
        # A pole at either end must not flatten the rest.
        inner = np.nan_to_num(curves[:, 8:-8], posinf=0).max()
        top = min(np.nan_to_num(curves, posinf=0).max(), 1.5 * inner)
        panel.set(xlim=limits, ylim=(0, 1.04 * top or 1), ylabel=_NAMES[name])
    title = " and ".join(_NAMES[name] for name in spec.measures()).capitalize()
    return finish_as_stated(canvas, spec, title, "time", "")
