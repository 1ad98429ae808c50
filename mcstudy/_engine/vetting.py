"""Catching, before a run, plugins whose numbers would be wrong or could not be had again."""

import numpy as np

from mcstudy._engine.task import Task, evaluated, prepared
from mcstudy._errors import RunError
from mcstudy._numerics.packs import Array
from mcstudy._plugins.components import PluginComponent
from mcstudy._plugins.faults import failed_samples
from mcstudy._plugins.registry import parcels_of

_TOGETHER, _ALONE = 5, 2
_IRREPRODUCIBLE = (
    "gives other numbers each time; it must take all random numbers from an argument `rng`, and keep no state"
)
_ENTANGLED = (
    "gives other numbers for a sample when its neighbours change; "
    "every sum, maximum or sort in a vectorized plugin needs axis=-1"
)


def vet(task: Task) -> None:
    """A replicate must give the same when it is computed again, and when it is computed alone."""
    generator, by_calibration = prepared(task)
    methods = {repr(each.spec()): each for group in by_calibration.values() for each in group.values()}
    spans = [(0, _TOGETHER), (0, _TOGETHER), *((lane, lane + 1) for lane in range(_ALONE))]
    with failed_samples():
        blocks = [generator.block(*span) for span in spans]
    if samplers := " or ".join(parcel.name for parcel in parcels_of(generator.data)):
        drawn = [
            np.concatenate(
                [block.time, *(() if block.covariates is None else _spread(block.covariates, block.time))]
            )
            for block in blocks
        ]
        _compare(samplers, drawn)
    for method in methods.values():
        if isinstance(method, PluginComponent):
            found = [evaluated(method, block) for block in blocks]
            for key in set.intersection(*map(set, found)) - {"status", "message"}:
                _compare(method.name, [fields[key] for fields in found])


def _spread(covariates: Array, time: Array) -> Array:
    return np.broadcast_to(covariates, (len(covariates), *time.shape))


def _compare(name: str, results: list[Array]) -> None:
    """Lanes are on the last axis."""
    together, again, *alone = results
    slack = 1e-9 * np.abs(together[np.isfinite(together)]).max(initial=0)
    singly = np.stack([each[..., 0] for each in alone], axis=-1)
    for other, cause in ((again, _IRREPRODUCIBLE), (singly, _ENTANGLED)):
        if not np.allclose(together[..., : other.shape[-1]], other, rtol=1e-6, atol=slack, equal_nan=True):
            raise RunError(f"the plugin {name} {cause}")
