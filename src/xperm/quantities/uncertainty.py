"""Declare the spread of another quantity under the covariance of a model's coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from xperm.arrays import Array, Floats
from xperm.catalog import Models, get_models
from xperm.errors import InputError, one_of
from xperm.estimation import spread
from xperm.materials.medium import Medium
from xperm.materials.model import Model
from xperm.quantities import atmosphere, material
from xperm.quantities.call import joined
from xperm.quantities.quantity import Label, Quantity
from xperm.types import Outside, Propagation
from xperm.view import View

_OF_MATERIAL = (
    material.PERMITTIVITY,
    material.REFRACTIVE_INDEX,
    material.DIELECTRIC_FACTOR,
    material.PENETRATION_DEPTH,
    material.MASS_ABSORPTION,
)
_OF_CLOUD = (atmosphere.ABSORPTION, atmosphere.SPECIFIC_ATTENUATION, atmosphere.OPTICAL_DEPTH)
_MOST_SAMPLES = 10_000_000
TARGETS: dict[str, Quantity[Any]] = {each.label.name: each for each in (*_OF_MATERIAL, *_OF_CLOUD)}


@dataclass(frozen=True)
class Spread:
    """Computes `target` from one record with each of several models, and gives their spread."""

    target: Quantity[Any]
    method: Propagation
    draws: spread.Draws
    quantiles: Floats | None

    def __call__(self, record: object, view: View, medium: Medium) -> Array:
        def result(model: Model) -> Array:
            return self.target.compute(record, view=view, medium=Medium(model, medium.outside))

        if self.method == "linear":
            return spread.linear(result, medium.model, self.draws.correlated)
        if self.quantiles is None:
            return spread.deviation(result, medium.model, self.draws)
        return spread.quantiles(result, medium.model, self.draws, self.quantiles)


def usual_outside(of: str) -> Outside:
    """What the method `of` does by default beyond a model's limits."""
    return "clip" if any(of == each.label.name for each in _OF_CLOUD) else "nan"


def uncertainty_of(
    of: str, models: Models, method: Propagation, draws: spread.Draws, quantiles: Sequence[float] | None
) -> Quantity[Any]:
    """The standard deviation of the quantity `of`, or its quantiles."""
    target = TARGETS[one_of("of= option", of, TARGETS)]
    one_of("method", method, get_args(Propagation))
    samples, seed, correlated = draws
    if not all(isinstance(each, int | np.integer) for each in (samples, seed)) or samples < 2 or seed < 0:
        raise InputError(f"samples must be a whole number from 2 up, and seed one from 0 up; got {samples} and {seed}.")
    if samples > _MOST_SAMPLES:
        raise InputError(f"samples={samples:,} is above the limit of {_MOST_SAMPLES:,}. A thousand are usually enough.")
    levels = None if quantiles is None else np.array(quantiles, dtype=float, ndmin=1)
    if levels is not None and (method == "linear" or levels.ndim > 1 or not ((levels >= 0) & (levels <= 1)).all()):
        raise InputError("quantiles must lie from 0 to 1, and need method='monte_carlo'.")
    sources = joined(map(_covariance_source, get_models(models).values()))
    what = "standard deviation" if levels is None else "quantiles"
    return replace(
        target,
        label=Label("uncertainty", target.label.units, f"{what} of the {target.label.long_name}"),
        compute=Spread(target, method, draws, levels),
        along=None if levels is None else ("quantile", levels),
        copies=1 if levels is None else samples,
        notes={
            "method": method if method == "linear" else f"{method}, {samples} samples, seed {seed}",
            "covariance": sources + ("" if correlated else " (correlations left out)"),
        },
    )


def _covariance_source(model: Model) -> str:
    if model.covariance is None:
        raise InputError(
            f"{model.name} has no covariance of its coefficients, so no uncertainty. "
            "Use 'tkc16', or the model of a fit from xperm.fit."
        )
    return model.covariance_source
