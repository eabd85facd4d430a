"""Read a `units` attribute, knowing what kind of quantity it must describe."""

import functools
import re
import unicodedata
from typing import Any, NamedTuple

import xarray as xr

from xperm.constants import MELTING, WATER_DENSITY
from xperm.roles import AREA_MASS, FLUX, MASS_RATIO, MOLE_RATIO, PER_MILLE, VOLUME_RATIO


class Conversion(NamedTuple):
    """value * scale + offset is in `units`."""

    units: str
    scale: float = 1.0
    offset: float = 0.0


_DEGREES = r"(deg(ree)?s?|°|o)?"
_DATUM = r"(a[gs]l|a?msl|above.*)?"
# Spellings that UDUNITS rejects or misreads (to it, C is a coulomb and mb a millibarn). Each pattern is
# matched in lower case, without spaces, dots and underscores.
_SPELLINGS = {
    rf"{_DEGREES}(k|kelvins?)": Conversion("K"),
    rf"{_DEGREES}(c|celsius|centigrade)": Conversion("K", 1.0, MELTING),
    rf"{_DEGREES}(f|fahrenheit)": Conversion("K", 5 / 9, MELTING - 32 * 5 / 9),
    r"pa|pascals?": Conversion("Pa"),
    r"hpa(\(mb\))?|hectopascals?|mb|mbars?|millibars?": Conversion("Pa", 100.0),
    rf"gpm|(geopotential)?(m|meters?|metres?)\(?{_DATUM}\)?": Conversion("m"),
    rf"km{_DATUM}": Conversion("m", 1000.0),
    r"m/s|ms-1|ms\^-1": Conversion("m s-1"),
    r"ghz": Conversion("GHz"),
    r"thz": Conversion("GHz", 1e3),
    r"mhz": Conversion("GHz", 1e-3),
    r"hz": Conversion("GHz", 1e-9),
    r"(deg(ree)?s?|°)(\(.*\))?": Conversion("degree"),
    r"rad(ian)?s?": Conversion("degree", 57.29577951308232),
    r"kgkg\^?-1": Conversion(MASS_RATIO),
    r"gkg\^?-1": Conversion(MASS_RATIO, 1e-3),
    r"ppmm|ppmw": Conversion(MASS_RATIO, 1e-6),
    r"psu|pss(-?78)?|ppt|‰|perm(il|ille)|practicalsalinity(units?)?": Conversion(PER_MILLE),
    r"ppmv": Conversion(MOLE_RATIO, 1e-6),
    r"ppbv": Conversion(MOLE_RATIO, 1e-9),
    r"ppb": Conversion("1", 1e-9),
    r"ppm": Conversion("1", 1e-6),
    r"-|\[-\]|(unitless|(non)?dimension(less|al)|none|frac(t|tion)?|proportion|\(?0(-|to)?1\)?)+": Conversion("1"),
    r"m\^?2(/m\^?2|m\^?-2)": Conversion("1"),
    r"%(rh)?|percent|pct": Conversion("1", 0.01),
    r"vol%|%vol|volumepercent": Conversion(VOLUME_RATIO, 0.01),
}
_RATIOS = {"kg": MASS_RATIO, "m3": VOLUME_RATIO, "mol": MOLE_RATIO}
_OF_WHAT = re.compile(r"[ _(]*(of )?\b((dry|moist)[ _]?)?(air|water|vapou?r|h2o)\b\)?|[,:] .*", re.IGNORECASE)
_AFTER_A_NAME = re.compile(r"[ _](hPa|Pa|mb|K|C|degC|m|km|%|m/s|g/kg|kg/kg)$")
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")
_ANY = ("K", "Pa", "m", "m s-1", "m2 s-2", "kg m-3", AREA_MASS, FLUX, MASS_RATIO, MOLE_RATIO, "1")


def stated_units(array: xr.DataArray | xr.Variable, name: object = None) -> object:
    """The units of the pint quantity inside, or of the attribute, or else those that end the long name or the name."""
    variable = getattr(array, "variable", array)
    attrs = variable.attrs
    units = strip_pint(variable._data)[1] or attrs.get("units")  # `.data` would read the file
    if units is not None:
        return units
    for key in ("Units", "UNITS", "unit", "Unit"):
        if key in attrs:
            return attrs[key]
    label = str(getattr(array, "name", name))
    texts = (*(str(attrs[key]) for key in ("long_name", "description", "comment") if key in attrs), label)
    ends = (*map(_IN_BRACKETS.search, texts), _AFTER_A_NAME.search(label))
    return next((end[1] for end in ends if end and not end[1].isdigit() and conversion(end[1], _ANY)), None)


def is_readable(stated: object) -> bool:
    """Whether these are units of anything at all."""
    import cf_units

    if conversion(stated, _ANY):
        return True
    try:
        with cf_units.suppress_errors():
            return not cf_units.Unit(str(stated or "").replace("**", "^")).is_unknown()
    except ValueError:
        return False


def as_water(stated: object, wanted: tuple[str, ...]) -> Conversion | None:
    """From a depth of water, such as mm or mm h-1, to its mass per area or its flux, if that is `wanted`."""
    for depth, mass in (("m", AREA_MASS), ("m s-1", FLUX)):
        if mass in wanted and (change := conversion(stated, (depth,))):
            return Conversion(mass, WATER_DENSITY * change.scale)
    return None


def between(stated: object, wanted: object) -> Conversion | None:
    """From one file's units of a variable to another's, or None."""
    if str(stated) == str(wanted):
        return Conversion(str(wanted))
    if stated is None or wanted is None:
        return None
    for units in (*_ANY, VOLUME_RATIO, PER_MILLE, "degree", str(wanted)):
        if (one := conversion(stated, (units,))) and (other := conversion(wanted, (units,))):
            return Conversion(str(wanted), one.scale / other.scale, (one.offset - other.offset) / other.scale)
    return None


def conversion(stated: object, wanted: tuple[str, ...]) -> Conversion | None:
    """From `stated` to the first of `wanted` that fits, or None.

    A bare number such as "1" or "%" fits any ratio. A ratio of masses never fits one of volumes.
    """
    return None if stated is None else _conversion(str(stated), wanted)


@functools.lru_cache(maxsize=1024)
def _conversion(stated: str, wanted: tuple[str, ...]) -> Conversion | None:
    if stated in wanted:
        return Conversion(stated)
    text = unicodedata.normalize("NFKC", stated).strip()
    text = re.sub(r"[{}$]", "", re.sub(r"[−–]", "-", text)).replace("μ", "u").replace("·", " ")
    text = re.sub(r"\s*/\s*", "/", re.sub(r"\*\*|:S:", "^", text).replace(":N:", ""))
    text = re.sub(r"\s*\*\s*", " ", text)
    text = re.sub(r"(?<=\d) dimensionless$", "", text)  # as pint prints it
    squeezed = re.sub(r"[\s._]", "", text.lower())
    known = next((c for pattern, c in _SPELLINGS.items() if re.fullmatch(pattern, squeezed)), None)
    found = known or _by_udunits(text, wanted) or _by_udunits(text.lower(), wanted)
    if found is None and (bare := _OF_WHAT.sub("", text.replace("_", " "))) not in (text, ""):
        return _conversion(bare, wanted)  # as in "kg water/kg dry air"
    if found is None or found.units in wanted:
        return found
    if PER_MILLE in wanted and found.units in (MASS_RATIO, "1"):
        return Conversion(PER_MILLE, 1000 * found.scale)
    ratio = next((units for units in wanted if units in _RATIOS.values()), None)
    return Conversion(ratio, found.scale) if ratio and found.units == "1" else None


def _by_udunits(text: str, wanted: tuple[str, ...]) -> Conversion | None:
    import cf_units

    try:
        with cf_units.suppress_errors():
            unit = cf_units.Unit(text)
            if unit.is_convertible("1"):
                return _ratio(text)
            for target in wanted:
                # UDUNITS would also convert a unit to its reciprocal.
                if unit.is_convertible(target) and (unit / target).is_dimensionless():
                    offset = float(unit.convert(0.0, target))  # as in "K @ 273.15"
                    return Conversion(
                        target, float(f"{unit.convert(1.0, target) - offset:.{12 if offset else 17}g}"), offset
                    )
    except ValueError:
        pass
    return None


def _ratio(text: str) -> Conversion | None:
    """A dimensionless unit, told apart by its numerator."""
    import cf_units

    scale = float(cf_units.Unit(text).convert(1.0, "1"))
    numerator = re.search(r"(?<![\d.])[A-Za-z]+(\^?\d)?", text)
    if numerator is None:
        return Conversion("1", scale) if scale > 0 else None
    above = cf_units.Unit(numerator.group())
    return next((Conversion(ratio, scale) for base, ratio in _RATIOS.items() if above.is_convertible(base)), None)


def strip_pint(value: Any) -> tuple[Any, str | None]:
    """A pint quantity's magnitude and units; anything else as it is, with None."""
    if type(value).__module__.partition(".")[0] == "pint" or hasattr(value, "_REGISTRY"):
        return value.magnitude, format(value.units, "~C") or "1"
    return value, None
