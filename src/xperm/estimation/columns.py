"""What the heading of a column of measurements means."""

import re
import unicodedata
from typing import NamedTuple

from xperm.errors import InputError
from xperm.inputs.units import Conversion, conversion
from xperm.materials.material import MATERIALS

MEASUREMENTS = ("permittivity_real", "permittivity_imag", "mass_absorption", "opacity_ratio")

_EPS = r"(permittivity|epsilon|eps|ε|e)"
# name: its units, and a pattern for how it is written, with a space for any separator
_COLUMNS = {
    "reference_frequency": ("GHz", r"ref(erence)? ?freq(uency)?"),
    "frequency": ("GHz", r"frequency|freq|f"),
    "permittivity_imag": ("1", rf"{_EPS} ?(imag(inary)?|im|''|\")|loss( factor)?"),
    "permittivity_real": ("1", rf"{_EPS} ?(real|re|')"),
    "mass_absorption": ("m2 kg-1", r"mass ?absorption"),
    "opacity_ratio": ("1", r"opacity ?ratio"),
}
_SIGMA = r"( ?(?P<sigma>sigma|std|sd|error|err|uncertainty))?"


class Column(NamedTuple):
    """A recognised heading."""

    name: str
    change: Conversion
    percent: bool = False  # a standard deviation as a share of its value


def _known_columns() -> dict[str, tuple[str, str]]:
    """The frequencies and the measurements, and the roles of every material's state."""
    roles = (role for material in MATERIALS.values() for variable in material.state for role in variable.roles)
    return _COLUMNS | {role.name: (role.units[0], role.headings or role.name.replace("_", " ?")) for role in roles}


def recognise(heading: str, units: str | None = None) -> Column | None:
    """The column that a heading names, with its units from the heading or else `units`. None if it names none."""
    text = unicodedata.normalize("NFKC", heading).strip().replace("′", "'").replace("’", "'").replace("”", '"')
    for name, (target, pattern) in _known_columns().items():
        words = f"(?:{pattern}){_SIGMA}".replace(" ", r"[\s_.-]")
        match = re.fullmatch(rf"{words}(?P<rest>$|[\s_.,/(\[].*)", text, re.IGNORECASE)
        if match is None or (match["sigma"] and name not in MEASUREMENTS):
            continue
        name += "_sigma" * bool(match["sigma"])
        stated = re.sub(r"^in\s", "", match["rest"].strip(" _.,/()[]"), flags=re.IGNORECASE) or units
        if not stated:
            return Column(name, Conversion(target))
        if match["sigma"] and stated == "%":
            return Column(name, Conversion(target, 0.01), percent=True)
        for spelling in (stated, stated.replace("_", " "), stated.replace("_per_", "/").replace("_", "/")):
            if change := conversion(spelling, (target,)):
                return Column(name, change)
        if units or re.search(r"[(\[]", match["rest"]):
            raise InputError(
                f"The column {heading!r} is in {stated!r}, which does not convert to {target}. Correct it."
            )
    return None
