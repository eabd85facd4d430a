"""The spread of a result under the errors of a model's coefficients.

The two parts of a complex result are treated apart.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xperm.arrays import Array
from xperm.errors import InputError
from xperm.materials.model import Model

Result = Callable[[Model], Array]
_STEP = 1e-5  # the most by which a difference moves a coefficient, relative to its size


class Draws(NamedTuple):
    """Which coefficients to draw. Every chunk draws the same ones."""

    samples: int
    seed: int
    correlated: bool

    def models(self, model: Model) -> Iterator[Model]:
        """The model with each draw of its coefficients. An impossible draw is made again."""
        directions, random = _directions(model, self.correlated), np.random.default_rng(self.seed)
        made = 0
        for _ in range(100 * self.samples):
            try:
                drawn = _moved(model, random.standard_normal(len(directions)) @ directions)
            except InputError:
                continue
            yield drawn
            made += 1
            if made == self.samples:
                return
        raise InputError(f"Nearly every draw of the coefficients of {model.name} is impossible. Use method='linear'.")


def _directions(model: Model, correlated: bool) -> Array:
    """Rows that are independent errors of 1σ. The scales, which span 16 decades, are taken out first."""
    assert model.covariance is not None
    sigma = np.sqrt(np.diag(model.covariance))
    if not correlated:
        return np.diag(sigma)
    scale = np.where(sigma > 0, sigma, 1)
    variances, axes = np.linalg.eigh(model.covariance / np.outer(scale, scale))
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T  # the symmetric root, which has no arbitrary signs
    return root * sigma


def _moved(model: Model, change: Array) -> Model:
    return model.changed(
        **{name: model.coefficients[name] + each for name, each in zip(model.uncertain, change, strict=True)}
    )


def _square(values: Array) -> Array:
    return values.real**2 + 1j * values.imag**2 if np.iscomplexobj(values) else values**2


def _root(values: Array) -> Array:
    if np.iscomplexobj(values):
        return _root(values.real) + 1j * _root(values.imag)
    return np.sqrt(np.maximum(values, 0))


def linear(result: Result, model: Model, correlated: bool) -> Array:
    """√(K S Kᵀ), by central differences."""
    directions = _directions(model, correlated)
    sizes = abs(np.array([model.coefficients[name] for name in model.uncertain])) + abs(directions).max(axis=0)
    variance = 0 * result(model)
    for direction in directions[directions.any(axis=1)]:
        step = _STEP / np.nanmax(abs(direction) / sizes)
        plus, minus = (result(_moved(model, sign * step * direction)) for sign in (1, -1))
        variance = variance + _square((plus - minus) / (2 * step))
    return _root(variance)


def deviation(result: Result, model: Model, draws: Draws) -> Array:
    """The standard deviation over the draws."""
    centre = result(model)
    total, squares = 0 * centre, 0 * centre
    for drawn in draws.models(model):
        difference = result(drawn) - centre
        total, squares = total + difference, squares + _square(difference)
    return _root((squares - _square(total) / draws.samples) / (draws.samples - 1))


def quantiles(result: Result, model: Model, draws: Draws, levels: Array) -> Array:
    """Quantiles over the draws, along a last axis."""
    values = np.stack([result(drawn) for drawn in draws.models(model)], axis=-1)
    found = np.quantile(values.real, levels, axis=-1)
    if np.iscomplexobj(values):
        found = found + 1j * np.quantile(values.imag, levels, axis=-1)
    return np.moveaxis(found, 0, -1)
