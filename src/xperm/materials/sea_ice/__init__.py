"""Sea ice: pure ice with inclusions of brine. Its air and its scattering are left out."""

from collections.abc import Mapping

from xperm.arrays import Range
from xperm.materials.brine import SEA_ICE_TEMPERATURE
from xperm.materials.material import Material
from xperm.materials.model import celsius
from xperm.materials.salinity import salinity_of
from xperm.materials.temperature import frozen_temperature_of


def _smooth_and_frozen(limits: Mapping[str, Range]) -> dict[str, Range]:
    """The brine's volume has steps at −22.9 and −2 °C, and spheres of brine join up once they fill a third."""
    return {"frequency": (0.5, 100), "temperature": celsius(-22.8, -2.1), "salinity": (0, 12)}


SEA_ICE = Material(
    "sea_ice",
    state=(
        frozen_temperature_of("sea ice", SEA_ICE_TEMPERATURE, coldest=100),
        salinity_of("sea ice"),
    ),
    default_model="sea_ice_needles",
    papers=("shokr",),
    absolute_errors=True,
    table_axes=_smooth_and_frozen,
    table_tolerance=1e-3,
)
