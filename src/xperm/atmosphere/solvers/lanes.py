"""What the solvers share. They follow `LANES` rays side by side, so that the processor can work on several at once.

Radiances are in kelvin. Node 0 is the ground, step k lies between the nodes k and k + 1, and within a step the Planck
function B is linear in optical depth. A work space is a record whose fields have one value for each lane. It is
made outside the kernel, since to Numba a record does not keep its array alive.
"""

from typing import Any, NamedTuple

import numpy as np

from xperm.arrays import Array, Floats, Ints
from xperm.atmosphere.planck import planck
from xperm.columns.loops import row_of
from xperm.engine.jit import inline

LANES = 32
Record = Any  # of one of the types that `fields` makes


class Beams(NamedTuple):
    """The rays as a kernel takes them. Where an array has columns, one row may stand for all."""

    quantum: Floats  # hf/k in K, for each frequency
    temperature: Floats  # (column, node)
    node: Ints  # for each ray, the index of its frequency
    air_mass: Floats  # (column, ray): 1/cos of the angle from the vertical
    stretch: Floats  # (column, step): a factor on that, for a curved path. A flat one has no steps.
    observer: Ints  # (column, 1): the node at which the radiance is wanted
    looks_up: bool
    cosmic: Floats  # the radiance of space, for each frequency


def fields(names: str, places: str = "") -> np.dtype[np.void]:
    """A record with these fields of numbers, and of places in flattened arrays."""
    kinds = ((names, np.float64), (places, np.uintp))
    return np.dtype([(name, kind, (LANES,)) for text, kind in kinds for name in text.split()])


# sky: the radiance that has come down so far. air: what the steps so far send up to the observer, `through` them.
# whole: the transmittance of all the steps so far, also of those above the observer.
RAY = fields("quantum air_mass observer lowest sky air through whole", places="depths temperatures stretches")


@inline
def start(rays: Beams, depth: Array, columns: Ints, which: Ints, ray: Record) -> None:
    """Start the rays `which` of the `columns` in space. Spare lanes repeat the last."""
    _, rows, count = depth.shape
    for i in range(LANES):
        at = min(i, columns.size - 1)
        c, j = columns[at], rays.node[which[at]]
        ray.depths[i] = (j * rows + (c if rows > 1 else 0)) * count
        ray.temperatures[i] = row_of(rays.temperature, c) * (count + 1)
        ray.stretches[i] = row_of(rays.stretch, c) * count
        ray.quantum[i], ray.air_mass[i] = rays.quantum[j], rays.air_mass[row_of(rays.air_mass, c), which[at]]
        ray.observer[i] = rays.observer[row_of(rays.observer, c), 0]
        ray.lowest[i] = ray.observer[i] if rays.looks_up else 0
        ray.sky[i], ray.air[i], ray.through[i], ray.whole[i] = rays.cosmic[j], 0, 1, 1


@inline
def fetch(flat: Array, places: Array, k: int, out: Array) -> None:
    """For each lane, the k-th value of its own row."""
    for i in range(LANES):
        out[i] = flat[places[i] + np.uintp(k)]


@inline
def load_node(kelvin: Array, ray: Record, k: int, step: Record) -> None:
    """B at node k."""
    fetch(kelvin, ray.temperatures, k, step.planck)
    for i in range(LANES):
        step.planck[i] = planck(ray.quantum[i], step.planck[i], 1 / step.planck[i])


@inline
def load_step(depth: Array, stretch: Array, ray: Record, k: int, step: Record) -> None:
    """The zenith optical `depth` of step k, and the `slant` by which a ray's is greater."""
    fetch(depth, ray.depths, k, step.depth)
    if stretch.size:
        fetch(stretch, ray.stretches, k, step.slant)
    for i in range(LANES):
        step.slant[i] = ray.air_mass[i] * (step.slant[i] if stretch.size else 1.0)


@inline
def mean_fade(u: float, fall: float, start: float) -> float:
    """`start` times (1 − exp(−u))/u, where `fall` is `start` times 1 − exp(−u)."""
    series = 1 - u * (1 / 2 - u * (1 / 6 - u * (1 / 24 - u * (1 / 120 - u * (1 / 720)))))
    return start * series if abs(u) < 0.02 else fall / u


@inline
def emitted(bottom: float, top: float, depth: float, passed: float) -> tuple[float, float]:
    """What a step emits upward and downward along a ray, from B at its ends. `passed` is exp(−depth)."""
    tilt = (top - bottom) * mean_fade(depth, 1 - passed, 1.0)
    return top - bottom * passed - tilt, bottom - top * passed + tilt


@inline
def descend(ray: Record, i: int, k: int, passed: float, rising: float, falling: float) -> None:
    """Take a ray down through step k."""
    ray.sky[i] = ray.sky[i] * passed + falling if k >= ray.lowest[i] else ray.sky[i]
    is_below = k < ray.observer[i]
    ray.air[i] += ray.through[i] * rising if is_below else 0.0
    ray.through[i] *= passed if is_below else 1.0
    ray.whole[i] *= passed


@inline
def store(ray: Record, columns: Ints, which: Ints, out: Array) -> None:
    """Into (4, ray, column)."""
    for i in range(columns.size):
        out[0, which[i], columns[i]] = ray.sky[i]
        out[1, which[i], columns[i]] = ray.air[i]
        out[2, which[i], columns[i]] = ray.through[i]
        out[3, which[i], columns[i]] = ray.whole[i]
