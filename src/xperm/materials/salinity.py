"""The salinity, as a variable of the state of sea water, sea ice and saline snow."""

from dataclasses import replace

from xperm.errors import UnitMistake
from xperm.materials.material import StateVariable
from xperm.roles import PER_MILLE, Possible, Role

_SALTIEST = 150.0  # g kg-1
_WRONG = "its units are probably mislabelled (g/kg as kg/kg or as 1). Practical salinity has the units 'psu' or '1e-3'"
_SALINITY = Role(
    "salinity",
    (PER_MILLE,),
    "salinity",
    possible={PER_MILLE: Possible(0, _SALTIEST, "a salinity cannot be negative", _WRONG)},
    headings="(bulk ?)?salinity",
    vague_headings="s|sal|sss",
    keeps_single=True,
)


def salinity_of(matter: str) -> StateVariable:
    """The salinity of `matter` in g kg-1."""
    role = replace(_SALINITY, matter=matter)
    return StateVariable("salinity", PER_MILLE, (role,), {"long_name": f"salinity of the {matter}"}, check=_check)


def _check(least: float, greatest: float) -> None:
    if least < 0 or greatest > _SALTIEST:
        raise UnitMistake(
            f"A salinity of {least if least < 0 else greatest:g} g kg-1 cannot be right: it looks like another unit, "
            "or a fill value. Plain numbers must be in g kg-1, which is about 35 in the ocean."
        )
