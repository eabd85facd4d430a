"""What places a result in space and time, and has to be taken over from its input."""

from collections.abc import Hashable

import xarray as xr

from xperm.files.times import clock_of

BOUNDS = ("bounds", "climatology")
_PLACES = ("lat", "lon", "latitude", "longitude", "xlat", "xlong", "latcell", "loncell")
_OF_THE_GRID = (
    *("MAP_PROJ", "MAP_PROJ_CHAR", "TRUELAT1", "TRUELAT2", "STAND_LON", "CEN_LAT", "CEN_LON", "MOAD_CEN_LAT"),  # WRF
    *("POLE_LAT", "POLE_LON", "DX", "DY"),
    *("uuidOfHGrid", "number_of_grid_used", "grid_file_uri"),  # ICON
)


def is_a_projection(variable: xr.Variable) -> bool:
    """Whether it is a CF grid mapping."""
    return not {"grid_mapping_name", "crs_wkt", "spatial_ref"}.isdisjoint(variable.attrs)


def pointed_to(variable: xr.Variable, key: str) -> str:
    """An attribute that names other variables, which xarray may have moved to the encoding."""
    return str(variable.attrs.get(key) or variable.encoding.get(key) or "")


def terms_of(variable: xr.Variable) -> list[str]:
    """The variables in its `formula_terms`."""
    return [word for word in pointed_to(variable, "formula_terms").replace(":", ": ").split() if not word.endswith(":")]


def placing_variables(ds: xr.Dataset) -> set[Hashable]:
    """The bounds and the formula terms in a dataset, which are no results."""
    named: set[Hashable] = {pointed_to(each, key) for each in ds.variables.values() for key in BOUNDS}
    return (named | {name for each in ds.variables.values() for name in terms_of(each)}) & ds.data_vars.keys()


def with_places(result: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """The result with its source's projection, latitudes and longitudes, times, bounds and terms of its levels."""

    def fits(name: Hashable) -> bool:
        return name not in result.variables and source.variables[name].sizes.items() <= result.sizes.items()

    clock = clock_of(source)
    for name, each in source.data_vars.items():  # CAM, ecRad and Cloudnet do not mark these as coordinates.
        is_a_place = str(name).lower() in _PLACES or each.attrs.get("standard_name") in _PLACES[2:4]
        if (is_a_place or is_a_projection(each.variable) or name == clock) and fits(name):
            result = result.assign_coords({name: each.variable})
    waiting = [each.variable for each in result.coords.values()]
    while waiting:
        variable = waiting.pop()
        terms = terms_of(variable) if variable.ndim else []
        is_complete = all(name in source.variables for name in terms)
        for name in (*(pointed_to(variable, key) for key in BOUNDS), *terms * is_complete):
            if name in source.variables and name not in result.variables:
                result[name] = source.variables[name]
                waiting.append(source.variables[name])
    mappings = {pointed_to(each, "grid_mapping") for each in source.variables.values()} & set(result.coords)
    unused = [name for name, each in result.coords.items() if is_a_projection(each.variable) and name not in mappings]
    result = result.drop_vars(unused) if mappings else result
    return result.assign_attrs({key: source.attrs[key] for key in _OF_THE_GRID if key in source.attrs})
