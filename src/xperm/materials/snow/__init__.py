"""Snow: ice, air and perhaps liquid water."""

from collections.abc import Mapping
from dataclasses import replace

from xperm.arrays import Range
from xperm.constants import MELTING, WATER_DENSITY
from xperm.materials.material import Material, StateVariable
from xperm.materials.snow.state import snow_state
from xperm.materials.temperature import frozen_temperature_of
from xperm.roles import TEMPERATURE, VOLUME_RATIO, Possible, Role

_DENSITY = {"kg m-3": Possible(0, 1100, too_high="it looks like kg m-3 labelled as g cm-3")}
BULK_DENSITY = Role(
    "snow_density",
    ("kg m-3",),
    "density",
    lacking="dry",
    names="density bulk_density rho",
    possible=_DENSITY,
    vague="density rho",
    matter="snow",
    headings="(snow ?|bulk ?)?density",
    vague_headings="rho( ?s(now)?)?|ρ( ?s)?",
    keeps_single=True,
)
DRY_DENSITY = Role(
    "dry_density",
    ("kg m-3",),
    "density",
    having="dry",
    names="dry_density",
    possible=_DENSITY,
    matter="snow",
    headings="dry ?(snow )?density",
    keeps_single=True,
)
LIQUID = Role(
    "snow_liquid",
    (VOLUME_RATIO, "kg m-3"),
    names="snow_liquid liquid_fraction liquid wetness lwc liquid_water_content snow_lwc",
    possible={VOLUME_RATIO: Possible(-1, 1, too_high="it looks like percent. If so, set its units to '%'")},
    equivalents={"kg m-3": 1 / WATER_DENSITY},
    headings="liquid ?fraction|snow ?liquid|liquid|wetness|m ?v",
    vague_headings="lwc( ?vol)?|liquid ?water( ?(content|fraction))?",
    keeps_single=True,
)
GRAIN_DIAMETER = Role(
    "grain_diameter",
    ("m",),
    names="grain_diameter snow_grain_diameter diameter snowdiamopt",
    possible={"m": Possible(0, 0.05, too_high="its units are probably mislabelled (mm as m)")},
    keeps_single=True,
)
# The air above the snow is no guide to the snow.
SNOW_TEMPERATURE = replace(TEMPERATURE, names="t temp temperature", matter="snow")


def _wet_snow_is_melting(limits: Mapping[str, Range]) -> dict[str, float]:
    return {"temperature": MELTING} if "temperature" in limits and limits["liquid_fraction"][1] > 0 else {}


SNOW = Material(
    "snow",
    state=(
        StateVariable(
            "dry_density",
            "kg m-3",
            (BULK_DENSITY, DRY_DENSITY),
            {"long_name": "density of the snow without its liquid (Hallikainen et al. 1986, eq. 6)"},
        ),
        StateVariable("liquid_fraction", "1", (LIQUID,), {"long_name": "volume of liquid water per volume of snow"}),
        replace(frozen_temperature_of("snow", SNOW_TEMPERATURE), optional=True, assumed=MELTING),
    ),
    default_model="hallikainen86_debye",
    papers=("hallikainen", "polder_van_santen", "helsinki", "matzler", "colbeck", "coated", "sensors"),
    convert=snow_state,
    other_roles=(GRAIN_DIAMETER,),
    method="snow_permittivity",
    absolute_errors=True,
    table_axes=_wet_snow_is_melting,
    table_tolerance=1e-5,
    attrs={
        "density_definition": (
            "snow_density is the bulk density, of ice and liquid per volume of snow. "
            "dry_density is (bulk density - 1000 kg m-3 * wetness) / (1 - wetness)."
        ),
        "wetness_definition": "snow_liquid is the volume of liquid water per volume of snow, with its air.",
    },
)
