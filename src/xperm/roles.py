"""The roles that a variable can play, and how each is usually named.

Those of the air are here. Each material declares the roles of its own state.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from xperm.arrays import Range
from xperm.constants import GRAVITY

MASS_RATIO, VOLUME_RATIO, MOLE_RATIO = "kg kg-1", "m3 m-3", "mol mol-1"

# What a variable of liquid or of humidity measures. It is "" for any other.
Measure = Literal[
    "", "mass fraction", "mixing ratio", "concentration", "specific", "relative", "absolute", "mole fraction"
]
Coordinate = Literal["", "pressure", "height"]


@dataclass(frozen=True, eq=False)
class Role:
    """How to recognise a variable, and which of its values cannot be right.

    Attributes:
        name: The keyword of `ds.perm(...)`.
        units: What the variable may convert to. Plain numbers are in the first, unless `plain` says otherwise.
        standard_names: CF's names for it, separated by spaces, the preferred first.
        names: Common names of the variable, likewise, in lower case.
        plain: The units of a plain number, if not the first.
        possible: For each of the units, the range beyond which a value is a mistake.
        equivalents: For any of the other units, the factor that turns a value into the first.
        decoys: A variable whose description has one of these words is not what its name suggests.
        headings: A pattern for how a column of measurements is headed, with a space for any separator.
        keeps_single: Whether float32 stays so. Vertical coordinates are differenced, and need double precision.
    """

    name: str
    units: tuple[str, ...]
    standard_names: str = ""
    names: str = ""
    plain: str | None = None
    possible: Mapping[str, Range] = field(default_factory=dict)
    equivalents: Mapping[str, float] = field(default_factory=dict)
    decoys: tuple[str, ...] = ()
    headings: str = ""
    keeps_single: bool = False


@dataclass(frozen=True)
class Reading:
    """How to read the arrays of a profile: what its liquid and humidity measure, and what to do with gaps."""

    liquid: Measure = ""
    humidity: Measure = ""
    coordinate: Coordinate = ""  # in which the layers are cut
    skipna: bool = False


_PRESSURES = {"Pa": (-math.inf, 2e5)}
_LIQUID = "cloud_liquid_water_in_air"
_HEIGHTS = "altitude height geopotential_height geopotential height_above_mean_sea_level"
_GEOPOTENTIAL = {"m2 s-2": 1 / GRAVITY}
STRATIFORM, CONVECTIVE = f"mass_fraction_of_stratiform_{_LIQUID}", f"mass_fraction_of_convective_{_LIQUID}"
LEVEL_NAMES = "level lev levels plev pressure_level isobaricinhpa model_level model_level_number hybrid mlev"
NOT_A_TEMPERATURE = ("potential", "perturbation", "virtual", "dew")

TEMPERATURE = Role(
    "temperature",
    ("K",),
    "air_temperature",
    "t temp temperature ta tdry tk air_temperature air_temp t_air tair tmp temperature_profiles",
    decoys=(*NOT_A_TEMPERATURE, "sea water", "soil"),
    headings="temperature|temp|t",
    keeps_single=True,
)
_AIR = (
    TEMPERATURE,
    Role(
        "liquid",
        (MASS_RATIO, "kg m-3"),
        f"mass_fraction_of_{_LIQUID} mass_concentration_of_{_LIQUID} cloud_liquid_water_mixing_ratio",
        "clwc clw clwmr cldliq ql qc qcl qcloud qliq q_liquid lwc liquid cloud_liquid cloud_water "
        "liquid_water_content cloud_liquid_water",
        plain="kg m-3",
        possible={MASS_RATIO: (-0.1, 0.1), "kg m-3": (-1, 1)},
        decoys=("convective", "stratiform", " ice "),
        keeps_single=True,
    ),
    Role(
        "humidity",
        (MASS_RATIO, "kg m-3", MOLE_RATIO, "1"),
        "specific_humidity humidity_mixing_ratio mass_concentration_of_water_vapor_in_air "
        "mole_fraction_of_water_vapor_in_air relative_humidity",
        "q qv hus spfh specific_humidity humidity qvapor mixing_ratio absolute_humidity "
        "absolute_humidity_profiles rh r hur relhum relative_humidity relative_humidity_profiles",
        possible={MASS_RATIO: (-0.2, 0.2), "kg m-3": (-0.2, 0.2), MOLE_RATIO: (-0.3, 0.3), "1": (-1, 3)},
    ),
    Role(
        "pressure",
        ("Pa",),
        "air_pressure",
        "p pres press pressure air_pressure pfull pl",
        possible=_PRESSURES,
        decoys=("perturbation", "hybrid", "sigma", "ref full", "reference"),
    ),
    Role(
        "pressure_edges",
        ("Pa",),
        "air_pressure",
        "pressure_edges pressure_hl phalf pint ple pres_ifc p_edges",
        possible=_PRESSURES,
        decoys=("perturbation", "hybrid", "sigma", "ref half", "reference"),
    ),
    Role(
        "surface_pressure",
        ("Pa",),
        "surface_air_pressure surface_pressure",
        "ps sp psfc aps sfc_pressure surface_pressure pres_sfc p_sfc",
        possible={"Pa": (2e3, 2e5)},
    ),
    Role(
        "height",
        ("m", "m2 s-2"),
        _HEIGHTS,
        "height z alt altitude zg gh z3 z_mc zfull altitude_layers",
        equivalents=_GEOPOTENTIAL,
        decoys=("generalized", "hybrid"),
    ),
    Role(
        "height_edges",
        ("m", "m2 s-2"),
        _HEIGHTS,
        "height_edges height_hl z_ifc zhalf z_edges",
        equivalents=_GEOPOTENTIAL,
        decoys=("generalized", "hybrid"),
    ),
)
AIR_ROLES = {role.name: role for role in _AIR}
ON_LEVELS = {"temperature", "liquid", "humidity", "pressure", "height"}  # The others lie on edges or on the ground.

# Arguments that are read like roles.
FREQUENCY = Role("frequency", ("GHz",))
ELEVATION = Role("elevation", ("degree",))
