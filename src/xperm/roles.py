"""The roles that a variable can play, and the values that each can have.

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

AREA_MASS, FLUX = "kg m-2", "kg m-2 s-1"
# What a variable of condensed water or of humidity measures. It is "" for any other.
Measure = Literal[
    "",
    "mass fraction",
    "mixing ratio",
    "concentration",
    "layer mass",
    "flux",
    "specific",
    "relative",
    "absolute",
    "mole fraction",
    "mole ratio",  # per mole of dry air
    "vapour pressure",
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
        substance: What a variable must be to play it, as `inputs/meaning.py` tells from the vocabulary.
        place: Where it lies in a column. It is "" for a role that is sought before the vertical is known.
        having: Tags of the vocabulary, one of which the variable must have.
        lacking: Tags that it must not have.
        names: Names, in lower case, that count although they do not tell the substance or the matter.
        plain: The units of a plain number, if not the first.
        possible: For each of the units, the values that it can have.
        equivalents: For any of the other units, the factor that turns a value into the first.
        vague: Those of the `names` that the air's own variables have too, as its density is `rho`.
        headings: A pattern for how a column of measurements is headed, with a space for any separator.
        vague_headings: Likewise, for headings that count only if no column has one of the others.
        matter: What it must be of, if not the air. Only a producer of that matter is then asked for it.
        keeps_single: Whether float32 stays so. Vertical coordinates are differenced, and need double precision.
    """

    name: str
    units: tuple[str, ...]
    substance: str = ""
    place: Literal["", "levels", "edges", "surface"] = ""
    having: str = ""
    lacking: str = ""
    names: str = ""
    plain: str | None = None
    possible: Mapping[str, Possible] = field(default_factory=dict)
    equivalents: Mapping[str, float] = field(default_factory=dict)
    vague: str = ""
    headings: str = ""
    vague_headings: str = ""
    matter: str = ""
    keeps_single: bool = False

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
    numbers: tuple[tuple[str, Measure], ...] = ()  # those that have a number, and whether that is a concentration
    freezes: bool = False  # whether the liquid is ice, and the rain snow, below 0 °C
    skipna: bool = False
    by_hand: frozenset[str] = frozenset()  # the roles that the user has set, to None too
    ozone: Measure | Literal["standard"] = ""  # It is "" where ozone does not count.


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
_GEOPOTENTIAL = {"m2 s-2": 1 / GRAVITY}
_IN_A_LAYER = Possible(-1e-2, 100, "a mass cannot be negative", _AS_KILOGRAMS, usual=(1e-4, 3), mostly_zero=True)
_SHARE = {"1": Possible(-0.01, 1.01, "a share cannot be negative", "it looks like percent", usual=(0.03, 1))}
LEVEL_NAMES = "level lev levels plev pressure_level isobaricinhpa model_level model_level_number hybrid mlev"

TEMPERATURE = Role(
    "temperature",
    ("K",),
    "temperature",
    possible={"K": _AIR_KELVIN},
    headings="temperature|temp",
    vague_headings="t|sst|(snow|water|ice|soil|sample) ?(temperature|temp|t)|t(emp(erature)?)? ?(snow|water|ice|soil)",
    keeps_single=True,
)
_AIR = (
    TEMPERATURE,
    Role(
        "potential_temperature",
        ("K",),
        "potential temperature",
        possible={"K": Possible(180, 1e6, LIKE_CELSIUS + ". It may also be a perturbation", usual=(230, 500))},
        keeps_single=True,
    ),
    Role(
        "liquid",
        (MASS_RATIO, "kg m-3", AREA_MASS),
        "condensate",
        plain="kg m-3",
        possible={MASS_RATIO: _CLOUD, "kg m-3": replace(_CLOUD, high=0.09), AREA_MASS: _IN_A_LAYER},
        keeps_single=True,
    ),
    Role(
        "humidity",
        (MASS_RATIO, "kg m-3", MOLE_RATIO, "1", "K", "Pa", VOLUME_RATIO),
        "vapour",
        "levels",
        possible={
            MASS_RATIO: _VAPOUR,
            "kg m-3": _VAPOUR,
            MOLE_RATIO: replace(_VAPOUR, high=0.3),
            "1": replace(_VAPOUR, low=-0.1, high=3, usual=(0.03, 1.2), fills=(-1,)),
            "K": Possible(
                120, 340, LIKE_CELSIUS, "it may be labelled wrongly (K as Celsius)", (180, 310), fills=_NINES
            ),
            "Pa": replace(_VAPOUR, low=-1, high=2e4, usual=(10, 6e3)),
        },
    ),
    Role("pressure", ("Pa",), "pressure", "levels", possible={"Pa": _PRESSURE}),
    Role("pressure_edges", ("Pa",), "pressure", "edges", possible={"Pa": _PRESSURE}),
    Role(
        "surface_pressure",
        ("Pa",),
        "pressure",
        "surface",
        possible={"Pa": replace(_PRESSURE, low=2e3, too_low="its units are probably mislabelled (hPa as Pa)")},
    ),
    Role("height", ("m", "m2 s-2"), "height", "levels", possible={"m": _HEIGHT}, equivalents=_GEOPOTENTIAL),
    Role("height_edges", ("m", "m2 s-2"), "height", "edges", possible={"m": _HEIGHT}, equivalents=_GEOPOTENTIAL),
    Role(
        "surface_height",
        ("m", "m2 s-2"),
        "height",
        "surface",
        names="hgt",
        possible={"m": Possible(-600, 9000, too_high="it may be a geopotential labelled as a height")},
        equivalents=_GEOPOTENTIAL,
    ),
    Role(
        "cloud_fraction",
        ("1",),
        "cloud fraction",
        "levels",
        names="cloud",
        possible={"1": Possible(-0.01, 1.01, too_high="it looks like percent", usual=(0.03, 1))},
        keeps_single=True,
    ),
)


def _particles(name: str, falls: bool = False) -> Role:
    """A content of particles, which may be given as a flux if it `falls`."""
    content = Possible(-1e-4, 0.04, "a content cannot be negative", _AS_KILOGRAMS, usual=(2e-5, 1e-2), mostly_zero=True)
    flux = Possible(-1e-4, 0.3, "it must count downward", "it may be in mm/h", usual=(1e-6, 0.03), mostly_zero=True)
    return Role(
        name,
        (MASS_RATIO, "kg m-3", AREA_MASS, FLUX)[: 3 + falls],
        "condensate",
        "levels",
        plain="kg m-3",
        possible={MASS_RATIO: content, "kg m-3": content, AREA_MASS: _IN_A_LAYER, FLUX: flux},
        keeps_single=True,
    )


_PARTICLES = (
    _particles("rain", True),
    _particles("cloud_ice"),
    _particles("falling_snow", True),
    _particles("graupel"),
    _particles("hail"),
)
PARTICLE_ROLES = tuple(role.name for role in _PARTICLES)
CONTENT_ROLES = ("liquid", *PARTICLE_ROLES)
NUMBER_ROLES = tuple(f"{role}_number" for role in CONTENT_ROLES)
_TRACE = Possible(-1e-6, 1e-4, "ozone cannot be negative", "it looks like ppm labelled as a fraction")
_COUNT = dict.fromkeys(("m-3", "kg-1"), Possible(-900, 1e18, "a number cannot be negative"))
_BESIDE = (
    *(Role(name, ("m-3", "kg-1"), "number", "levels", possible=_COUNT, keeps_single=True) for name in NUMBER_ROLES),
    Role(
        "ozone",
        (MOLE_RATIO, MASS_RATIO, VOLUME_RATIO, "1", "Pa", "kg m-3"),
        "ozone",
        "levels",
        possible=dict.fromkeys((MOLE_RATIO, MASS_RATIO, "kg m-3"), _TRACE)
        | {"Pa": Possible(-1e-3, 0.1, _TRACE.too_low, "it looks like mPa labelled as Pa")},
    ),
    Role("precipitation_fraction", ("1",), "precipitation fraction", "levels", possible=_SHARE),
    Role(
        "skin_temperature",
        ("K",),
        "temperature",
        "surface",
        possible={"K": Possible(150, 380, LIKE_CELSIUS, "it may be labelled wrongly (K as Celsius)", fills=_NINES)},
    ),
    Role("land_fraction", ("1",), "land fraction", "surface", possible=_SHARE),
    Role("sea_ice_fraction", ("1",), "sea ice fraction", "surface", names="seaice", possible=_SHARE),
)
AIR_ROLES = {role.name: role for role in (*_AIR, *_PARTICLES, *_BESIDE)}
FOR_SCATTERING = (*PARTICLE_ROLES, *(role.name for role in _BESIDE))  # Only some calls need these.
SETTINGS = ("vertical", "saturation")  # These are set like roles, but are no variables.
# The other roles lie on edges or on the ground. "left out" is true at levels that are no part of the column.
ON_LEVELS = {"temperature", "potential_temperature", "liquid", "humidity", "pressure", "height", "left out"}
ON_LEVELS |= {*PARTICLE_ROLES, *NUMBER_ROLES, "cloud_fraction", "precipitation_fraction", "ozone"}

# Arguments that are read like roles.
FREQUENCY = Role("frequency", ("GHz",))
ELEVATION = Role("elevation", ("degree",))
OBSERVER = Role("observer", ("m",))
INCIDENCE = Role("incidence", ("degree",))
EMISSIVITY = Role("emissivity", ("1",), possible={"1": Possible(0, 1, "it cannot be negative", "it cannot be above 1")})
COEFFICIENT = Role("coefficient", ("1",))  # of a vertical coordinate
