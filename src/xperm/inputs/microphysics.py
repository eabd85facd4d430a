"""Which scheme of microphysics a dataset comes from, and its numbers of particles."""

import functools
import operator
import re
from dataclasses import replace

from xperm.inputs.fields import Field, derived_field
from xperm.inputs.finder import Finder
from xperm.inputs.inventory import Entry
from xperm.inputs.substances import species_in
from xperm.inputs.units import conversion
from xperm.roles import Role

# The grid means in WRF, CAM and ICON, in lower case.
_NAMES = {
    "liquid": "qncloud qndrop numliq qnc",
    "rain": "qnrain numrai qnr",
    "cloud_ice": "qnice numice qni",
    "falling_snow": "qnsnow numsno qns",
    "graupel": "qngraupel numgra qng",
    "hail": "qnhail qnh",
}
_WEIGHTED_OTHERWISE = frozenset({"anrain", "ansnow", "angrau", "awnc", "awni", "icwnc", "icinc"})  # in CAM
_NOT_THE_MEAN = ("in_cloud", "tendency", "statistic", "sample", "tracer", "convective", "subgrid", "other")
_OF_WRF = {
    "thompson": (8, 28),
    "morrison": (10,),
    "wsm6": (3, 4, 6),
    "wsm7": (24,),
    "wdm6": (14, 16),
    "wdm7": (26,),
    "p3": (50, 51, 52, 53),
    "ferrier": (5, 15),
}
# Each of these stands for its scheme in the versions of WRF before this one.
_OLDER = {
    "thompson": (((4, 2), "thompson41"), ((4, 3), "thompson42"), ((4, 5), "thompson43")),
    "morrison": (((4, 0), "morrison_graupel"),),
}


def scheme_of(scene: Finder) -> str:
    """The name of the scheme, or "" if the dataset does not tell it."""
    attrs = scene.ds.attrs
    if "MP_PHYSICS" not in attrs:
        names = {str(each).lower() for each in scene.ds.variables}
        return "mg2" if "numrai" in names else "icon2" if "qnr" in names else ""
    scheme = next((name for name, codes in _OF_WRF.items() if str(attrs["MP_PHYSICS"]) in map(str, codes)), "")
    stated = re.search(r"V(\d+)\.(\d+)", str(attrs.get("TITLE", "")))
    older = (name for before, name in _OLDER.get(scheme, ()) if stated and tuple(map(int, stated.groups())) < before)
    return next(older, scheme)


def has_total_ice(scheme: str) -> bool:
    """Whether the scheme keeps all of its ice, the snow too, in the variable of the cloud ice."""
    return scheme in ("p3", "ferrier")


def number(scene: Finder, role: Role) -> Field | None:
    """The number of one species' particles: by a model's name for it, or else by its words if only one has them."""
    species = role.name.removesuffix("_number")
    counts = [each for each in scene.inventory if _is_a_count(each, role)]
    named = [each for each in counts if str(each.name).lower() in _NAMES[species].split()]
    said = [each for each in counts if each.meaning.has("number") and species_in(each.meaning.qualifiers) == {species}]
    if not (named or len(said) == 1) or (mass := scene.native(species)) is None:
        return None
    entry = (named or said)[0]
    if not entry.dims <= set(mass.dims):
        return None
    field = scene.variable(entry.name, role, "a model's name for it" if named else "its words")
    if scheme_of(scene).startswith("wdm") and entry.name in ("QNRAIN", "QNCLOUD"):
        return replace(field, kind="concentration", reason="WDM labels it per kg, but it is per m3")
    further = [f"QN{str(name)[1:]}" for name in mass.uses[1:]] if entry.name == "QNICE" else []  # P3's categories
    terms = [field, *(scene.variable(name, role) for name in further if name in scene.ds.variables)]
    if len(terms) == 1:
        return field
    source = " + ".join(each.source for each in terms)
    total = derived_field(source, field.reason, field.units, lambda *each: functools.reduce(operator.add, each), *terms)
    return replace(total, kind=field.kind)


def _is_a_count(entry: Entry, role: Role) -> bool:
    if entry.meaning.fits or not entry.units or str(entry.name).lower() in _WEIGHTED_OTHERWISE:
        return False
    return not entry.meaning.has(*_NOT_THE_MEAN) and conversion(entry.units, role.units) is not None
