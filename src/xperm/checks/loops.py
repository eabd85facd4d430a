"""The compiled first look at a large array."""

from xperm.arrays import Array
from xperm.engine.jit import kernel


@kernel
def any_outside(values: Array, low: float, high: float) -> bool:
    """Whether a number lies beyond the range, in one pass over memory. NumPy would take two."""
    found = False
    for k in range(values.size):
        found |= (values[k] < low) | (values[k] > high)
    return found
