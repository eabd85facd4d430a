"""Snow on sea ice, which has drawn up brine."""

from collections.abc import Mapping

from xperm.arrays import Range, span
from xperm.errors import UnitMistake
from xperm.materials.material import Material, State, StateVariable
from xperm.materials.model import celsius
from xperm.materials.salinity import salinity_of
from xperm.materials.snow import BULK_DENSITY, SNOW_TEMPERATURE
from xperm.materials.temperature import frozen_temperature_of


def _check_density(least: float, greatest: float) -> None:
    if 0 < least < 1:
        raise UnitMistake(f"A snow density of {least:g} kg m-3 looks like g cm-3. Plain numbers must be in kg m-3.")


def _hardly_saline(state: State) -> str:
    if not span(state["salinity"])[0] < 0.1:
        return ""
    return (
        "Without salt, geldsetzer09 does not meet dry snow: at 300 kg m-3 it gives 1.77, where dry snow has 1.53. "
        "Use a model of snow where the salinity is below 0.1 g kg-1."
    )


def _smooth_and_frozen(limits: Mapping[str, Range]) -> dict[str, Range]:
    """Warm, salty snow has melted, and the loss has no smooth start at a salinity of 0."""
    return {"temperature": celsius(-16, -2.1), "salinity": (0.5, 12), "snow_density": (100, 550)}


SALINE_SNOW = Material(
    "saline_snow",
    state=(
        frozen_temperature_of("saline snow", SNOW_TEMPERATURE, coldest=100),
        salinity_of("snow"),
        StateVariable("snow_density", "kg m-3", (BULK_DENSITY,), {"long_name": "bulk density"}, check=_check_density),
    ),
    default_model="geldsetzer09",
    papers=("geldsetzer",),
    table_axes=_smooth_and_frozen,
    table_tolerance=1e-3,
    doubts=_hardly_saline,
    attrs={"density_definition": "snow_density is the bulk density, of ice and brine per volume of snow."},
)
