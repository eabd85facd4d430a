"""Measure a table against its formula, between the nodes."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from xperm.arrays import Array
from xperm.engine.slabs import slabs
from xperm.errors import TableError
from xperm.materials.evaluate import evaluate
from xperm.materials.model import Model
from xperm.materials.properties import MASS_ABSORPTION, PERMITTIVITY

_MOST_SAMPLES = 40_000_000
_SLAB = 500_000
_LEADS = 8  # the worst samples of each slab, around which the search goes on


def values_at(model: Model, axes: Sequence[str], points: Sequence[Array]) -> dict[str, Array]:
    """A table's variables, from any model, at broadcastable points."""
    state = dict(zip(axes[1:], points[1:], strict=True))
    eps = evaluate(model, PERMITTIVITY, points[0], state, "clip", bare=True)
    values = {"permittivity_real": eps.real, "permittivity_imag": eps.imag}
    if model.substance.forms_droplets:
        values["mass_absorption"] = evaluate(model, MASS_ABSORPTION, points[0], state, "clip", bare=True)
    if not all(np.isfinite(each).all() for each in values.values()):
        raise TableError(f"{model.name} is not finite everywhere in the table's range. Choose narrower axes.")
    return values


def values_on(model: Model, axes: Mapping[str, Array]) -> dict[str, Array]:
    """The same, on a grid."""
    return values_at(model, list(axes), np.ix_(*axes.values()))


def error_type(model: Model) -> str:
    """Whether a table of this model states `"absolute"` or `"relative"` errors."""
    return "absolute" if model.substance.absolute_errors else "relative"


def error(found: Array, exact: Array, model: Model) -> Array:
    """The error at each point: absolute or relative, as the model's material declares."""
    difference = abs(found - exact)
    return difference if model.substance.absolute_errors else difference / np.maximum(abs(exact), 1e-300)


def between(nodes: Array, fractions: Sequence[float]) -> Array:
    """The points at these fractions of each interval, in order."""
    return (nodes[:-1, None] + np.diff(nodes)[:, None] * np.array(fractions)).reshape(-1)


def measure(table: Model, model: Model, axes: Mapping[str, Array], channels: bool) -> dict[str, float]:
    """The greatest error of each variable: on a grid 4 times as fine (2 if vast), then around its worst points."""
    moves = {axis: len(nodes) > 1 and not (channels and axis == "frequency") for axis, nodes in axes.items()}
    parts = 4 if math.prod(map(len, axes.values())) * 4 ** sum(moves.values()) <= _MOST_SAMPLES else 2
    fine = [
        np.append(between(nodes, np.arange(parts) / parts), nodes[-1]) if moves[axis] else nodes  # type: ignore[arg-type]
        for axis, nodes in axes.items()
    ]

    def errors(points: Sequence[Array]) -> dict[str, Array]:
        found, exact = (values_at(each, list(axes), points) for each in (table, model))
        return {name: error(found[name], exact[name], model) for name in exact}

    leads: dict[str, list[Array]] = {}
    for index in slabs(list(map(len, fine)), _SLAB):
        for name, each in errors(np.ix_(*(nodes[piece] for nodes, piece in zip(fine, index, strict=True)))).items():
            worst = np.argpartition(-each, min(_LEADS, each.size - 1), axis=None)[:_LEADS]
            places = np.column_stack(np.unravel_index(worst, each.shape)) + np.array([piece.start for piece in index])
            leads.setdefault(name, []).append(places)

    # Positions are fractional indices into the fine grid.
    offsets = np.array(list(itertools.product(*((-1, -0.5, 0, 0.5, 1) if m else (0,) for m in moves.values()))))
    greatest = {}
    for name, found in leads.items():
        centres = np.concatenate(found).astype(float)
        for reach in (1, 1 / 3, 1 / 9):
            trials = centres[:, None] + reach * offsets
            points = [np.interp(trials[..., k], np.arange(len(nodes)), nodes) for k, nodes in enumerate(fine)]
            each = errors(points)[name]
            centres = trials[np.arange(len(trials)), each.argmax(axis=1)]
        greatest[name] = float(each.max())
    return greatest
