"""The share of sea ice that is brine, from its temperature in K and its bulk salinity in g kg-1.

It is NaN where the formula leaves 0 to 1, since the ice has then melted.
"""

import numpy as np

from xperm.arrays import Array
from xperm.constants import MELTING
from xperm.materials.brine.stogryn import PRECIPITATION
from xperm.materials.terms import Term, polynomial

# Cox and Weeks's F₁ and F₂: from −2 °C up (Leppäranta and Manninen 1988), from −22.9 °C up, and below.
_F1 = ((-4.1221e-2, -18.407, 0.58402, 0.21454), (-4.732, -22.45, -0.6397, -1.074e-2), (9899, 1309, 55.27, 0.7160))
_F2 = (
    (9.0312e-2, -1.6111e-2, 1.2291e-4, 1.3603e-4),
    (8.903e-2, -1.763e-2, -5.330e-4, -8.801e-6),
    (8.547, 1.089, 4.518e-2, 5.819e-4),
)


def pure_ice_density(temperature: Array) -> Array:
    """In g cm-3."""
    return 0.917 - 1.403e-4 * (temperature - MELTING)


def cox83(temperature: Array, salinity: Array, density: Term = 0.0, air_fraction: Term = 0.0) -> Array:
    """Cox and Weeks (1983), from a measured bulk `density` in kg m-3, or where that is 0 from the `air_fraction`."""
    t = temperature - MELTING

    def in_pieces(pieces: tuple[tuple[float, ...], ...]) -> Array:
        warm, middle, cold = (polynomial(t, *each) for each in pieces)
        return np.where(temperature >= MELTING - 2 - 1e-9, warm, np.where(temperature >= PRECIPITATION, middle, cold))

    salt, f1 = pure_ice_density(temperature) * salinity, in_pieces(_F1)
    unmeasured = (1 - air_fraction) * salt / (f1 - salt * in_pieces(_F2))
    return _unless_melted(np.where(density > 0, density / 1000 * salinity / f1, unmeasured))


def frankenstein67(temperature: Array, salinity: Array, density: Term = 0.0, air_fraction: Term = 0.0) -> Array:
    """Frankenstein and Garner (1967), which takes no account of the density, and holds from −22.9 to −0.5 °C."""
    return _unless_melted(1e-3 * salinity * (0.532 - 49.185 / (temperature - MELTING)))


def _unless_melted(volume: Array) -> Array:
    return np.where(abs(volume - 0.5) <= 0.5, volume, np.nan)


BRINE_VOLUMES = {"cox83": cox83, "frankenstein67": frankenstein67}
