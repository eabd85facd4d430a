"""The roles that a variable can play, and how each is usually named.

Those of the air are here. Each material declares the roles of its own state.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from xperm.arrays import Range
from xperm.constants import GRAVITY
from xperm.types import Saturation

MASS_RATIO, VOLUME_RATIO, MOLE_RATIO, PER_MILLE = "kg kg-1", "m3 m-3", "mol mol-1", "g kg-1"

FLUX = "kg m-2 s-1"
# What a variable of condensed water or of humidity measures. It is "" for any other.
Measure = Literal[
    "",
    "mass fraction",
    "mixing ratio",
    "concentration",
    "flux",
    "specific",
    "relative",
    "absolute",
    "mole fraction",
    "dew point",
    "frost point",
]
Coordinate = Literal["", "pressure", "height"]


@dataclass(frozen=True)
class Possible:
    """The values that a variable can have, in one of its role's units.

    Attributes:
        low: A value below this is impossible.
        high: A value above this is impossible.
        too_low: The likely mistake, if most values are too low.
        too_high: The likely mistake, if most are too high.
        usual: Values in this range show that the units are right. By default, any possible value does.
        rare_above: A few values above this may be true, but most of them cannot be.
        fills: Fill values that would be possible values, in whatever units the file has.
        mostly_zero: Whether true data are 0 in most places, as cloud is.
    """

    low: float
    high: float
    too_low: str = "its units are probably mislabelled"
    too_high: str = "its units are probably mislabelled"
    usual: Range | None = None
    rare_above: float = math.inf
    fills: tuple[float, ...] = ()
    mostly_zero: bool = False


@dataclass(frozen=True, eq=False)
class Role:
    """How to recognise a variable, and which of its values cannot be right.

    Attributes:
        name: The keyword of `ds.perm(...)`.
        units: What the variable may convert to. Plain numbers are in the first, unless `plain` says otherwise.
        standard_names: CF's names for it, separated by spaces, the preferred first.
        names: Common names of the variable, likewise, in lower case.
        long_names: A pattern for its long name, which finds it where no name does.
        plain: The units of a plain number, if not the first.
        possible: For each of the units, the values that it can have.
        equivalents: For any of the other units, the factor that turns a value into the first.
        topic: A pattern that the standard name of a variable with a common name must have somewhere.
        vague: Those of the common names that the air's own variables have too, as its density is `rho`.
        decoys: A pattern for words in a variable's description which show that it is not what its name suggests.
        headings: A pattern for how a column of measurements is headed, with a space for any separator.
        vague_headings: Likewise, for headings that count only if no column has one of the others.
        matter: What it must be of, if not the air. Only a producer of that matter is then asked for it.
        keeps_single: Whether float32 stays so. Vertical coordinates are differenced, and need double precision.
        is_ordered: Whether an earlier name wins over a later one. Otherwise two that are found are a tie.
    """

    name: str
    units: tuple[str, ...]
    standard_names: str = ""
    names: str = ""
    long_names: str = ""
    plain: str | None = None
    possible: Mapping[str, Possible] = field(default_factory=dict)
    equivalents: Mapping[str, float] = field(default_factory=dict)
    topic: str = ""
    vague: str = ""
    decoys: str = ""
    headings: str = ""
    vague_headings: str = ""
    matter: str = ""
    keeps_single: bool = False
    is_ordered: bool = False

    def as_term(self) -> "Role":
        """The role of a perturbation or a coefficient, which has these units but may have any value."""
        return replace(self, possible={})


@dataclass(frozen=True)
class Reading:
    """How to read the arrays of a profile: what its liquid and humidity measure, and what to do with gaps."""

    liquid: Measure = ""
    humidity: Measure = ""
    coordinate: Coordinate = ""  # in which the layers are cut
    saturation: Saturation = "liquid"
    particles: tuple[tuple[str, Measure], ...] = ()  # the roles of rain and frozen particles, and what each measures
    freezes: bool = False  # whether the liquid is ice, and the rain snow, below 0 °C
    skipna: bool = False
    by_hand: frozenset[str] = frozenset()  # the roles that the user has set, to None too


LIKE_CELSIUS = "it looks like Celsius. If so, set its units to 'degC', or add 273.15 to plain numbers"
_NINES = (-99.0, -99.9, -99.99, 99.9, 99.99)  # as degrees Celsius
_AIR_KELVIN = Possible(
    80,
    2500,  # in the thermosphere
    LIKE_CELSIUS,
    "no air is that hot. It may be labelled wrongly (K as Celsius), or have had an offset added twice",
    usual=(130, 380),
    rare_above=380,
    fills=_NINES,
)
_AS_KILOGRAMS = "its units are probably mislabelled (g as kg)"
_CLOUD = Possible(-1e-4, 0.015, "cloud cannot be negative", _AS_KILOGRAMS, usual=(2e-5, 3e-3), mostly_zero=True)
_TOO_MOIST = "that is far above saturation, so its units are probably mislabelled (g as kg, % as 1)"
_VAPOUR = Possible(-1e-3, 0.2, "humidity cannot be negative", _TOO_MOIST, usual=(1e-4, 0.04))
_PRESSURE = Possible(0, 2e5, "pressure cannot be negative", "it looks like Pa labelled as hPa", usual=(2e3, 1.1e5))
_HEIGHT = Possible(-2000, 1e6, "it may be a depth", "it looks like m labelled as km", (100, 3e4), fills=(-999, -999.9))
_LIQUID = "cloud_liquid_water_in_air"
_HEIGHTS = "altitude height geopotential_height geopotential height_above_mean_sea_level"
_GEOPOTENTIAL = {"m2 s-2": 1 / GRAVITY}
_HEIGHT_TOPIC = "height|altitude|geopotential|elevation"
STRATIFORM, CONVECTIVE = f"mass_fraction_of_stratiform_{_LIQUID}", f"mass_fraction_of_convective_{_LIQUID}"
LEVEL_NAMES = "level lev levels plev pressure_level isobaricinhpa model_level model_level_number hybrid mlev"
NOT_A_TEMPERATURE = "potential|perturbation|virtual|dew|wet bulb|brightness"

TEMPERATURE = Role(
    "temperature",
    ("K",),
    "air_temperature",
    "t temp temperature ta tdry tk air_temperature air_temp t_air tair tmp temperature_profiles",
    long_names="(dry (bulb )?|absolute )?(air )?temperature",
    possible={"K": _AIR_KELVIN},
    topic="temp",
    decoys=f"{NOT_A_TEMPERATURE}|sea water|soil",
    headings="temperature|temp",
    vague_headings="t|sst|(snow|water|ice|soil|sample) ?(temperature|temp|t)|t(emp(erature)?)? ?(snow|water|ice|soil)",
    keeps_single=True,
)
_AIR = (
    TEMPERATURE,
    Role(
        "potential_temperature",
        ("K",),
        "air_potential_temperature",
        "theta th potential_temperature air_potential_temperature pt",
        long_names="(air )?potential temperature",
        possible={"K": Possible(180, 1e6, LIKE_CELSIUS + ". It may also be a perturbation", usual=(230, 500))},
        topic="potential temp",
        decoys="perturbation|equivalent|virtual|liquid|wet bulb|sea water|angle|moisture",
        keeps_single=True,
    ),
    Role(
        "liquid",
        (MASS_RATIO, "kg m-3"),
        f"mass_fraction_of_{_LIQUID} mass_concentration_of_{_LIQUID} cloud_liquid_water_mixing_ratio",
        "clwc clw clwmr cldliq ql qc qcl qcloud qliq q_liquid lwc liquid cloud_liquid cloud_water "
        "liquid_water_content cloud_liquid_water",
        long_names="(specific )?cloud (liquid( water)?|water) (content|mixing ratio)",
        plain="kg m-3",
        possible={MASS_RATIO: _CLOUD, "kg m-3": replace(_CLOUD, high=0.09)},
        topic="cloud|liquid|water|qc",
        decoys="convective|stratiform|number conc|vapou?r|total water|of water in air",
        keeps_single=True,
    ),
    Role(
        "humidity",
        (MASS_RATIO, "kg m-3", MOLE_RATIO, "1", "K"),
        "specific_humidity humidity_mixing_ratio mass_concentration_of_water_vapor_in_air "
        "mole_fraction_of_water_vapor_in_air relative_humidity dew_point_temperature",
        "q qv hus spfh specific_humidity humidity qvapor mixing_ratio h2o_mmr h2o_vmr absolute_humidity "
        "absolute_humidity_profiles rh r hur relhum relative_humidity relative_humidity_profiles "
        "dew_point dewpoint dew_point_temperature dewpoint_temperature dp td tdew dpt",
        long_names="(specific|relative) humidity|water vapou?r mixing ratio",
        possible={
            MASS_RATIO: _VAPOUR,
            "kg m-3": _VAPOUR,
            MOLE_RATIO: replace(_VAPOUR, high=0.3),
            "1": replace(_VAPOUR, low=-0.1, high=3, usual=(0.03, 1.2), fills=(-1,)),
            "K": Possible(
                120, 340, LIKE_CELSIUS, "it may be labelled wrongly (K as Celsius)", (180, 310), fills=_NINES
            ),
        },
        topic="humid|vapo|mixing|dew|frost|water|h2o|qv",
        decoys="depression|deficit|saturation (spec|mix)|total water|thickness|heat flux|cloud (liquid|water|ice)",
    ),
    Role(
        "pressure",
        ("Pa",),
        "air_pressure",
        "p pres press pressure air_pressure pfull pl pressure_f",
        long_names="(air )?pressure",
        possible={"Pa": _PRESSURE},
        topic="pres",
        decoys="perturbation|hybrid|sigma|ref full|reference|vapou?r|partial|thickness",
    ),
    Role(
        "pressure_edges",
        ("Pa",),
        "air_pressure",
        "pressure_edges pressure_hl phalf pint ple pres_ifc p_edges pressure_h",
        possible={"Pa": _PRESSURE},
        decoys="perturbation|hybrid|sigma|ref half|reference",
    ),
    Role(
        "surface_pressure",
        ("Pa",),
        "surface_air_pressure surface_pressure",
        "ps sp psfc aps sfc_pressure surface_pressure pres_sfc p_sfc",
        long_names="surface (air )?pressure",
        possible={"Pa": replace(_PRESSURE, low=2e3, too_low="its units are probably mislabelled (hPa as Pa)")},
        topic="pres",
        decoys="sea level",
    ),
    Role(
        "height",
        ("m", "m2 s-2"),
        _HEIGHTS,
        "height z alt altitude zg gh z3 z_mc zfull altitude_layers model_height height_f",
        possible={"m": _HEIGHT},
        equivalents=_GEOPOTENTIAL,
        topic=_HEIGHT_TOPIC,
        decoys="generalized|hybrid",
    ),
    Role(
        "height_edges",
        ("m", "m2 s-2"),
        _HEIGHTS,
        "height_edges height_hl z_ifc zhalf z_edges height_h",
        possible={"m": _HEIGHT},
        equivalents=_GEOPOTENTIAL,
        decoys="generalized|hybrid",
    ),
    Role(
        "surface_height",
        ("m", "m2 s-2"),
        "surface_altitude surface_geopotential ground_level_altitude",
        "surface_height surface_altitude surface_geopotential orog hgt hsurf phis z_sfc sfc_height_amsl",
        possible={"m": Possible(-600, 9000, too_high="it may be a geopotential labelled as a height")},
        equivalents=_GEOPOTENTIAL,
        topic=_HEIGHT_TOPIC,
    ),
    Role(
        "cloud_fraction",
        ("1",),
        "cloud_area_fraction_in_atmosphere_layer cloud_volume_fraction_in_atmosphere_layer cloud_area_fraction",
        "cloud_fraction cl cc cloud cldfra clc cf cfrac fraction_of_cloud_cover",
        long_names="cloud (area )?(fraction|cover)|fraction of cloud cover",
        possible={"1": Possible(-0.01, 1.01, too_high="it looks like percent", usual=(0.03, 1))},
        topic="cloud|clc",
        keeps_single=True,
    ),
)


def _particles(name: str, standard: str, names: str, topic: str, decoys: str, falls: bool = False) -> Role:
    """A content of particles. `standard` has the names of their matter in CF's standard names."""
    content = Possible(-1e-4, 0.04, "a content cannot be negative", _AS_KILOGRAMS, usual=(2e-5, 1e-2), mostly_zero=True)
    flux = Possible(-1e-4, 0.3, "it must count downward", "it may be in mm/h", usual=(1e-6, 0.03), mostly_zero=True)
    forms = ("mass_fraction_of_{}_in_air", "mass_concentration_of_{}_in_air", "{}_mixing_ratio")
    return Role(
        name,
        (MASS_RATIO, "kg m-3", FLUX)[: 2 + falls],
        " ".join(form.format(each) for form in forms for each in standard.split()),
        f"{name} {names}",
        long_names=f"(specific )?({topic})( water)? (content|mixing ratio)",
        plain="kg m-3",
        possible={MASS_RATIO: content, "kg m-3": content, FLUX: flux},
        topic=topic,
        decoys=f"number|radius|diameter|saturat|radiat|heating|surface|vapou?r|humidity|{decoys}",
        keeps_single=True,
    )


_PARTICLES = (
    _particles("rain", "rain liquid_precipitation", "crwc qr qrain rainqm rwmr q_rain rwc", "rain", "snow|cloud", True),
    _particles(
        "cloud_ice", "cloud_ice", "ciwc cli qi qice cldice icmr q_ice iwc", "(cloud )?ice", "liquid|conden|sea ice"
    ),
    _particles("falling_snow", "snow", "cswc qs qsnow snowqm snmr q_snow", "snow", "rain|density|depth", True),
    _particles("graupel", "graupel", "qg qgraup grauqm grle q_graupel", "graupel", "rain"),
)
PARTICLE_ROLES = tuple(role.name for role in _PARTICLES)
CONTENT_ROLES = ("liquid", *PARTICLE_ROLES)
_SHARE = {"1": Possible(-0.01, 1.01, "a share cannot be negative", "it looks like percent", usual=(0.03, 1))}
_BESIDE = (
    Role("precipitation_fraction", ("1",), names="precipitation_fraction precip_fraction", possible=_SHARE),
    Role(
        "skin_temperature",
        ("K",),
        "surface_temperature sea_surface_skin_temperature sea_surface_temperature",
        "skin_temperature skt tsk ts t_g t_skin tskin sfc_skin_temp surface_temperature sst tos",
        long_names="(surface )?skin temperature",
        possible={"K": Possible(150, 380, LIKE_CELSIUS, "it may be labelled wrongly (K as Celsius)", fills=_NINES)},
        topic="temp",
        decoys=r"\bair\b|dew|potential",
        is_ordered=True,
    ),
    Role(
        "land_fraction",
        ("1",),
        "land_area_fraction land_binary_mask",
        "land_fraction lsm sftlf landfrac fr_land frland landmask land_sea_mask",
        possible=_SHARE,
        topic="land",
        is_ordered=True,
    ),
    Role(
        "sea_ice_fraction",
        ("1",),
        "sea_ice_area_fraction",
        "sea_ice_fraction siconc siconca sic ci seaice icefrac fr_seaice frseaice icec",
        possible=_SHARE,
        topic="ice",
        is_ordered=True,
    ),
)
AIR_ROLES = {role.name: role for role in (*_AIR, *_PARTICLES, *_BESIDE)}
FOR_SCATTERING = (*PARTICLE_ROLES, *(role.name for role in _BESIDE))  # Only satellites and radars need these.
SETTINGS = ("vertical", "saturation")  # These are set like roles, but are no variables.
# The other roles lie on edges or on the ground. "left out" is true at levels that are no part of the column.
ON_LEVELS = {"temperature", "potential_temperature", "liquid", "humidity", "pressure", "height", "left out"}
ON_LEVELS |= {*PARTICLE_ROLES, "cloud_fraction", "precipitation_fraction"}

# Arguments that are read like roles.
FREQUENCY = Role("frequency", ("GHz",))
ELEVATION = Role("elevation", ("degree",))
INCIDENCE = Role("incidence", ("degree",))
EMISSIVITY = Role("emissivity", ("1",), possible={"1": Possible(0, 1, "it cannot be negative", "it cannot be above 1")})
COEFFICIENT = Role("coefficient", ("1",))  # of a vertical coordinate
