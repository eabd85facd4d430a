"""A costly formula of temperature, as polynomial pieces for each channel.

The pieces are fitted to the formula itself and checked against it, so this is a faster way to the same numbers.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from xperm.arrays import Array
from xperm.materials.model import Formula, Model
from xperm.materials.properties import Property

PIECES, TERMS = 128, 8
COST = 70  # in the units of `Kernel.cost`: a formula that costs less for each value is evaluated directly
WORTHWHILE_FROM = 8 * PIECES * TERMS  # cells
_TOLERANCE = 1e-12  # relative, for each part of the value

# Positions within a piece, from -1 to 1: Chebyshev's nodes to fit at, and where such a fit errs most.
_NODES = np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
_CHECKS = np.array([-1.0, 0.0, 1.0])


def filler(
    model: Model, what: Property, frequency: Array
) -> Callable[[Array, Sequence[Array], Array, int], None] | None:
    """A `Fill` for temperatures within the limits, or None if the pieces would not be exact enough."""
    low, high = model.limits["temperature"]
    pieces = _fit(model.formula, tuple(model.coefficients.items()), low, high, what, frequency.tobytes())
    if pieces is None:
        return None

    from xperm.engine.polynomials import evaluate_pieces

    def fill(frequency: Array, state: Sequence[Array], out: Array, offset: int) -> None:
        floats, temperature = out.view(out.real.dtype), np.broadcast_to(state[0], state[0].shape)
        for k, each in enumerate(pieces):
            evaluate_pieces(each, low, high, temperature, floats, len(pieces) * offset + k, len(pieces))

    return fill


@functools.lru_cache(maxsize=32)
def _fit(
    formula: Formula,
    coefficients: tuple[tuple[str, float], ...],
    low: float,
    high: float,
    what: Property,
    channels: bytes,
) -> list[Array] | None:
    """For the real part and any imaginary one, the coefficients as (channel, piece, power)."""
    frequency = np.frombuffer(channels)[:, None, None]
    positions = np.concatenate([_NODES, _CHECKS])
    temperature = low + (high - low) / PIECES * (np.arange(PIECES)[:, None] + (positions + 1) / 2)
    with np.errstate(all="ignore"):
        values = what.derive(frequency, formula(frequency, temperature, **dict(coefficients)))
    values = np.broadcast_to(values, (len(frequency), *temperature.shape))
    powers = np.vander(positions, TERMS, increasing=True)
    fitted = []
    for part in (values.real, values.imag) if what.is_complex else (values,):
        # Without its large constant, a piece's coefficients are found to rounding.
        pieces = (part[..., :TERMS] - part[..., :1]) @ np.linalg.inv(powers[:TERMS]).T
        pieces[..., 0] += part[..., 0]
        if not (abs(pieces @ powers.T - part) <= _TOLERANCE * abs(part)).all():
            return None
        fitted.append(np.ascontiguousarray(pieces))
    return fitted
