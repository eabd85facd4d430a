"""What a variable says of itself in its attributes. That outranks its name."""

import re
from typing import Literal

import xarray as xr

from xperm.errors import InputError
from xperm.inputs.units import Conversion
from xperm.roles import FLUX, MASS_RATIO, MOLE_RATIO, Measure
from xperm.types import Saturation

Described = xr.Variable | xr.DataArray
_LONG_NAMES = ("long_name", "longname", "description")
_ABOUT_ANOTHER = re.compile(
    r"\b(flags?|uncertaint\w+|standard (error|deviation)|tendency|variance|anomaly)\b|quality (check|control\b)|^error"
)
_HUMIDITY_WORDS: dict[str, Measure] = {
    "relative": "relative",
    "specific": "specific",
    "volume|vmr|mole": "mole fraction",
    "mixing": "mixing ratio",
}
_HUMIDITY_NAMES: dict[str, Measure] = {
    "rh r hur relhum": "relative",
    "q qv hus spfh h2o_mmr": "specific",
    "qvapor": "mixing ratio",
}


def words(variable: Described, *keys: str) -> str:
    """The text of some attributes, in lower case and with spaces between its words."""
    attrs = variable.attrs
    if attrs.keys().isdisjoint(keys):
        return ""
    text = " ".join(str(attrs[key]) for key in keys if key in attrs)
    return " ".join(text.lower().replace("_", " ").replace("-", " ").split())


def description(variable: Described) -> str:
    """The standard name and the long name."""
    return words(variable, "standard_name", *_LONG_NAMES)


def long_name(variable: Described) -> str:
    """The long name, without any part in brackets."""
    key = next((key for key in _LONG_NAMES if key in variable.attrs), None)
    return re.sub(r"\s*\(.*\)", "", words(variable, key)) if key else ""


def is_about_another(variable: Described) -> bool:
    """Whether it holds flags, errors or tendencies, whatever it is called."""
    is_flag = not {"flag_values", "flag_masks", "flag_meanings"}.isdisjoint(variable.attrs)
    return is_flag or bool(_ABOUT_ANOTHER.search(description(variable)))


def is_near_the_surface(variable: Described, name: str) -> bool:
    """Whether it is described or named as a temperature at 2 m, or at the surface."""
    text = re.sub(r"(isobaric|pressure|hybrid|model) surface", "", description(variable))
    return bool(re.search(r"\b2 ?m(et\w+)?\b|surface|screen|skin", text) or re.fullmatch("tas|t_?2m?", name.lower()))


def is_in_cloud(variable: Described) -> bool:
    """Whether a content is the mean over the cloudy part of a cell, and not over all of it."""
    if re.search(r"where \w* ?\w*cloud(?!.*\bover all)", words(variable, "cell_methods")):
        return True
    text = description(variable)
    return bool(re.search(r"\b(in ?cloud|within (the )?cloud)", text)) and not re.search("grid ?(box|cell|mean)", text)


def has_ice(variable: Described) -> bool:
    """Whether a content is described as ice, alone or with the liquid."""
    text = re.sub(r"\b(no|not|without|excl\w*)\b.*", "", description(variable))
    return bool(re.search(r"\bice\b|frozen|condens(ed|ate)", text)) and "liquid condensate" not in text


def is_not_cloud_liquid(variable: Described) -> bool:
    """Whether a content is described as ice or precipitation alone."""
    text = description(variable)
    is_mixed = re.search(r"liquid|total|condens|\band\b|\bplus\b|\+|incl", text)
    return bool(re.search(r"\b(ice|snow|graupel)\b", text) and not is_mixed) or bool(
        re.search(r"\brain\b", text) and "cloud" not in text
    )


def datum(variable: Described, name: str) -> Literal["sea", "ground", ""]:
    """What heights say that they count from."""
    text = f"{description(variable)} {words(variable, 'units')} {name.lower()}"
    if re.search(r"above (the )?(ground|surface)|\bagl\b|altitude_layers", text):
        return "ground"  # RPG's `altitude_layers` count from the instrument.
    of_the_sea = r"altitude|geopotential|sea level|\b(a?msl|asl|alt|zg|gh|z3|z_mc|gpm)\b|s\W*2"
    return "sea" if re.search(of_the_sea, text) else ""


def liquid_measure(variable: Described, change: Conversion) -> Measure:
    """What a variable of liquid or of particles measures."""
    if change.units != MASS_RATIO:
        return "flux" if change.units == FLUX else "concentration"
    per_dry_air = str(variable.attrs.get("standard_name")).endswith("_mixing_ratio")
    return "mixing ratio" if per_dry_air else "mass fraction"


def humidity_measure(
    variable: Described, label: str, change: Conversion, bare: Conversion | None
) -> tuple[Measure, Conversion]:
    """What a humidity measures, and how to convert it. `bare` is its conversion to a pure number, if it is one."""
    if change.units == "K":
        return "frost point" if "frost" in f"{description(variable)} {label}" else "dew point", change
    if change.units in ("kg m-3", MOLE_RATIO):
        return "absolute" if change.units == "kg m-3" else "mole fraction", change
    texts = [*(words(variable, key) for key in ("standard_name", *_LONG_NAMES)), label.lower()]
    said = [kind for text in texts for word, kind in _HUMIDITY_WORDS.items() if re.search(word, text)]
    said += [kind for known, kind in _HUMIDITY_NAMES.items() if label.lower() in known.split()]
    if bare is None:  # a ratio of masses
        return "mixing ratio" if said[:1] == ["mixing ratio"] else "specific", change
    if not said and bare.scale != 0.01:
        raise InputError(
            f"{label!r} (humidity) could be specific or relative. Set its standard_name to "
            "'specific_humidity', 'humidity_mixing_ratio' or 'relative_humidity'."
        )
    kind = said[0] if said else "relative"
    return kind, bare if kind == "relative" else change


def stated_saturation(variable: Described) -> Saturation | None:
    """What a relative humidity says that it is taken over."""
    text = words(variable, "standard_name", *_LONG_NAMES, "comment")
    over = r"(respect to|w\.?r\.?t\.?|over|relative to) (liquid |plane )*"
    if re.search("mixed phase|blend|interpolat", text):
        return None
    if re.search(over + "ice", text):
        return "ice"
    return "liquid" if re.search(over + "(liquid|water)", text) else None
