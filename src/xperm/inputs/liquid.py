"""What a variable of liquid truly holds, and what water the dataset has beside it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import xarray as xr

from xperm.checks.findings import Finding, unless_set
from xperm.errors import InputError
from xperm.inputs import meaning, search
from xperm.inputs.fields import Field, stated_units
from xperm.inputs.producer import Finder
from xperm.inputs.units import conversion
from xperm.roles import AIR_ROLES, CONTENT_ROLES, MASS_RATIO, Role

OWN_PATH = Role(
    "liquid path",
    ("kg m-2",),
    "atmosphere_mass_content_of_cloud_liquid_water atmosphere_cloud_liquid_water_content",
    "lwp lwp_bar tclw tgcldlwp tql tqc cllvi liquid_water_path",
    topic="liquid",
    decoys=r"\bice\b",
)
# what it is: its common names, and a pattern for its description
_CONDENSATES = {
    "rain": (AIR_ROLES["rain"].names, r"\brain"),
    "ice": (AIR_ROLES["cloud_ice"].names, r"^(?!.*(liquid|condens|water and)).*\bice\b"),
    "snow": (AIR_ROLES["falling_snow"].names, r"\bsnow"),
    "graupel": (f"{AIR_ROLES['graupel'].names} qhail qh", r"\b(graupel|hail)"),
    "liquid": (f"{AIR_ROLES['liquid'].names} cwat xl", r"liquid|cloud (condensed )?water|condensate"),
}


def owning_up_to_ice(scene: Finder, liquid: Field, with_ice: Collection[str]) -> Field:
    """The liquid, with a warning if it or its producer says that it holds the ice too."""
    if liquid.source not in with_ice and (liquid.origin is None or not meaning.has_ice(liquid.origin)):
        return liquid
    message = (
        f"{liquid.source!r} holds cloud ice as well as liquid, and the ice is counted as liquid. Give the liquid "
        f"alone with ds.perm(liquid=...), or accept this with ds.perm(liquid={liquid.source!r})."
    )
    return scene.reader.noting(liquid, Finding(unless_set(scene.roles, "liquid"), liquid.source, message))


def as_grid_mean(scene: Finder, liquid: Field) -> Field:
    """A content, times the cloud fraction if it is a mean over the cloud alone."""
    name, origin = liquid.source, liquid.origin
    is_fraction_set = scene.roles.get("cloud_fraction") is not None
    if origin is None or not meaning.is_in_cloud(origin):
        message = (
            f"{name!r} is taken as a grid mean. If it is a mean over the cloud alone, "
            "set its cell_methods to 'area: mean where cloud', and the cloud fraction is applied."
        )
        return scene.reader.noting(liquid, Finding("note", name, message)) if is_fraction_set else liquid
    # Arithmetic keeps attributes, so an array of the user's own may have been multiplied already.
    is_the_files = name in scene.ds.variables and scene.ds.variables[name]._data is origin.variable._data
    fraction = scene.find("cloud_fraction") if is_the_files or is_fraction_set else None
    if fraction is None or not (is_fraction_set or set(liquid.dims) <= set(fraction.dims)):
        message = (
            f"{name!r} is a mean over the cloud alone, and no cloud fraction is applied, so each cloudy cell counts "
            "as overcast. Give one with ds.perm(cloud_fraction=...), or accept this with cloud_fraction=None."
        )
        severity = unless_set(scene.roles, "cloud_fraction") if is_the_files else "note"
        return scene.reader.noting(liquid, Finding(severity, name, message))

    def load() -> xr.Variable:
        content, share = liquid.load(), fraction.load()
        return (content * share).where(~(share <= 0), 0).astype(content.dtype)  # Without cloud, it is often masked.

    dims = tuple(dict.fromkeys(liquid.dims + fraction.dims))
    reason = f"{liquid.reason}; an in-cloud content times the cloud fraction"
    return replace(liquid, source=f"{name} × {fraction.source}", reason=reason, dims=dims, load=load)


def own_path(scene: Finder) -> Field | None:
    """The liquid water path that the dataset itself states."""
    found = [each for each in search.candidates(scene.ds, OWN_PATH, lambda variable: True) if each.fits]
    try:
        chosen = search.best(found, OWN_PATH)
    except InputError:
        return None
    return chosen and scene.variable(chosen.name, OWN_PATH, chosen.reason)


def unused_water(scene: Finder, fields: Mapping[str, Field]) -> list[Finding]:
    """Name the liquid, rain and ice that the dataset holds and a call with these `fields` leaves out."""
    liquid = fields.get("liquid")
    used = re.findall(r"[^\s+×()]+", " ".join(fields[role].source for role in CONTENT_ROLES if role in fields))
    unused = {
        str(name): kind
        for name, variable in scene.ds.variables.items()
        if name not in used and variable.ndim and (kind := _condensate(str(name), variable))
    }
    listed = ", ".join(f"{name} ({kind})" for name, kind in unused.items())
    findings = [Finding("note", ", ".join(unused), f"Left out: {listed}.")] if unused else []
    if liquid is not None or "liquid" in scene.roles:
        return findings
    name = next((name for name, kind in unused.items() if kind == "liquid"), None)
    if name is None and (path := own_path(scene)) is not None:
        name = path.source
    if name is not None:
        message = (
            f"The sky is taken as clear, although the dataset has liquid in {name!r}. Give a profile of the liquid "
            "with ds.perm(liquid=...), or accept this with liquid=None."
        )
        findings.append(Finding("warning", name, message))
    return findings


def _condensate(name: str, variable: xr.Variable) -> str:
    """Which kind of condensed water a variable holds, as a content or as a flux between levels, or else ""."""
    units, text = stated_units(variable), meaning.description(variable)
    if re.search("fraction(?! of)|number|humidity|vapo|cover|radius|frequency|surface", text):
        return ""
    kinds = [kind for kind, (_, pattern) in _CONDENSATES.items() if re.search(pattern, text)]
    kinds += [kind for kind, (names, _) in _CONDENSATES.items() if name.lower() in names.split()]
    if not kinds or meaning.is_about_another(variable):
        return ""
    is_content = conversion(units, (MASS_RATIO, "kg m-3")) and (
        "g" in str(units) or re.search("mixing|mass|content", text)
    )
    is_flux = kinds[0] != "liquid" and "flux" in text and conversion(units, ("kg m-2 s-1",))
    return kinds[0] if is_content or is_flux else ""
