"""Choose a table's nodes, by halving every interval in which cubic reading errs too much."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from xperm.arrays import Array
from xperm.materials.model import Model
from xperm.tables import accuracy, interpolation
from xperm.tables.format import MAX_NODES

_NARROWEST = 2.0**-32  # of an axis. An interval this narrow is not halved again.
_SURE_SIZE = 100_000  # nodes. From here on the errors tell how large the table would grow.


def first_nodes(axis: str, low: float, high: float) -> Array:
    """About three an octave for the frequency, rounded to four digits, and otherwise even."""
    if axis != "frequency":
        return np.linspace(low, high, 9)
    inner = np.geomspace(low, high, max(5, math.ceil(3 * math.log2(high / low))))[1:-1]
    rounded = np.array([float(f"{each:.4g}") for each in inner]) if high > 1.1 * low else inner
    return np.array([low, *rounded, high])


@dataclass
class Refinement:
    """Where the halving ended."""

    axes: dict[str, Array]
    steps: list[str] = field(default_factory=list)  # where the formula jumps
    failure: str = ""  # why the budget could not be met
    error: float = math.inf  # the least, over all rounds, of the summed errors of the free axes


def refine(model: Model, axes: Mapping[str, Array], free: list[str], budget: float) -> Refinement:
    """Add nodes to the `free` axes until the error along each is within `budget`."""
    result = Refinement(dict(axes))
    history: dict[str, list[float]] = {axis: [] for axis in free}
    futile = 0
    while True:
        axes, size = result.axes, math.prod(map(len, result.axes.values()))
        values = accuracy.values_on(model, axes)
        errors = {axis: _interval_errors(model, axes, values, axis) for axis in free}
        for axis in free:
            history[axis].append(float(errors[axis].max()))
        split = {a: (errors[a] > budget) & (np.diff(axes[a]) > _NARROWEST * np.ptp(axes[a])) for a in free}
        grown = size * math.prod(1 + split[axis].sum() / len(axes[axis]) for axis in free)
        expected = size * math.prod(np.clip((errors[axis] / budget) ** 0.25, 1, 1e3).mean() for axis in free)

        total = sum(history[axis][-1] for axis in free)
        futile = futile + 1 if grown > 1.5 * size and total > 0.8 * result.error and total < 1e-11 else 0
        result.error = min(result.error, total)
        if futile == 2:
            result.failure = "rounding errors are larger than that"
        elif grown > MAX_NODES or (size > _SURE_SIZE and expected > MAX_NODES):
            result.failure = f"it would take more than the size limit of {MAX_NODES:,} nodes"
        if result.failure or grown == size:
            break
        result.axes = dict(axes) | {a: np.union1d(axes[a], accuracy.between(axes[a], [0.5])[split[a]]) for a in free}

    for axis in free:
        if not result.failure and history[axis][-1] > budget:
            where = f"{axis} = {axes[axis][errors[axis].argmax()]:.6g}"
            if history[axis][-1] > 0.05 * history[axis][-10:][0]:  # Halving does not help at a step.
                result.steps.append(where)
            else:
                result.failure = f"the formula bends too sharply at {where}"
    return result


def _interval_errors(model: Model, axes: Mapping[str, Array], values: Mapping[str, Array], axis: str) -> Array:
    """The worst error in each interval of one axis, at the nodes of the others."""
    k, nodes = list(axes).index(axis), axes[axis]
    others = tuple(each for each in range(len(axes)) if each != k)
    worst = np.zeros(len(nodes) - 1)
    for fraction in (0.25, 0.5, 0.75):
        probes = accuracy.between(nodes, [fraction])
        for name, exact in accuracy.values_on(model, {**axes, axis: probes}).items():
            found = interpolation.along(values[name], k, nodes, probes, interpolation.ORDERS["cubic"])
            worst = np.maximum(worst, accuracy.error(found, exact, model).max(axis=others))
    return worst
