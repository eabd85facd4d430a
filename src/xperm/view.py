"""What an instrument looks at, as the physics takes it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xperm.arrays import Chunk, Floats
from xperm.errors import InputError

FLAT_FROM = 15.0  # degrees of elevation. Below this, a ray follows its curved path.


@dataclass(frozen=True)
class View:
    """The frequencies and the direction of a call, for one chunk or slab.

    Attributes:
        frequency: In GHz. For columns it is a vector of channels, and otherwise it broadcasts with the cells.
        air_mass: The length of the path as a multiple of the vertical one, as (column, 1).
        reference_frequency: In GHz, for a ratio between two frequencies.
        incidence: The angle from the vertical at a surface, in degrees.
    """

    frequency: Floats
    air_mass: Floats
    reference_frequency: Floats
    incidence: Floats

    @classmethod
    def of(cls, chunk: Chunk) -> Self:
        """The view in a chunk. It looks straight up unless the chunk has an elevation."""
        slant = air_mass(chunk["elevation"]) if "elevation" in chunk else np.ones((1, 1))
        incidence = abs(chunk.get("incidence", np.zeros(())))  # A swath has its angles negative on one side.
        return cls(chunk["frequency"], slant, chunk.get("reference_frequency", chunk["frequency"]), incidence)


def air_mass(elevation: Floats) -> Floats:
    """1/sin of an elevation in degrees."""
    bad = (elevation <= 0) | (elevation >= 180)
    if bad.any():
        raise InputError(
            f"An elevation of {elevation[bad].flat[0]:g} degrees does not look into the sky. "
            "It must lie between 0 and 180, with 90 at the zenith."
        )
    return 1 / np.sin(np.deg2rad(elevation))


def is_low(elevation: Floats) -> bool:
    """Whether any of these elevations, in degrees, needs the curved path."""
    return bool((abs(elevation - 90) > 90 - FLAT_FROM).any())


def check_incidence(incidence: Floats) -> None:
    """Refuse an angle that does not look at the surface."""
    bad = abs(incidence) > 90
    if bad.any():
        raise InputError(
            f"An incidence of {incidence[bad].flat[0]:g} degrees does not look at the surface. "
            "It is the angle from the vertical, from 0 to 90, of either sign."
        )
