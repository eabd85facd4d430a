"""Table format 1: what a table's dataset holds, and the checks that it passes before it is used."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xperm.arrays import Array
from xperm.errors import TableError
from xperm.files.small import checksum
from xperm.materials.material import MATERIALS, Material

FORMAT, NEWEST = 1, 3
MARKER = "xperm_table_format"
MAX_NODES = 10_000_000

FREQUENCY_ATTRS = {"long_name": "frequency", "standard_name": "radiation_frequency"}
VARIABLE_ATTRS = {
    "permittivity_real": {"units": "1", "long_name": "real part of the relative permittivity"},
    "permittivity_imag": {"units": "1", "long_name": "imaginary part of the relative permittivity"},
    "mass_absorption": {"units": "m2 kg-1", "long_name": "mass absorption coefficient of Rayleigh droplets"},
}


def variables_of(material: Material) -> list[str]:
    """The names of a table's variables."""
    return list(VARIABLE_ATTRS)[: 3 if material.forms_droplets else 2]


def assemble(
    material: Material,
    axes: Mapping[str, Array],
    values: Mapping[str, Array],
    attrs: Mapping[str, object],
    own_attrs: Mapping[str, Mapping[str, object]],
) -> xr.Dataset:
    """A table's dataset. A state axis of one node becomes a scalar coordinate."""
    described = {"frequency": FREQUENCY_ATTRS} | {each.name: each.attrs for each in material.state}
    coords = {
        axis: (axis, nodes.copy(), {"units": material.axis_units[axis], "long_name": axis, **described[axis]})
        for axis, nodes in axes.items()
    }
    variables = {
        name: (tuple(axes), each.copy(), {**VARIABLE_ATTRS[name], **own_attrs.get(name, {})})
        for name, each in values.items()
    }
    attrs = {**attrs, MARKER: np.int32(FORMAT), "checksum": checksum([*axes.values(), *values.values()])}
    fixed = [axis for axis, nodes in axes.items() if len(nodes) == 1 and axis != "frequency"]
    dataset = xr.Dataset(variables, coords, attrs).squeeze(fixed)
    for variable in dataset.variables.values():
        variable.encoding["_FillValue"] = None
    return dataset


def damaged(source: str, cause: str) -> TableError:
    """The error for a table that fails a check."""
    return TableError(f"{source} is not a sound xperm table: {cause}. Copy or build it again.")


def summary(dataset: xr.Dataset, measured: Mapping[str, Mapping[str, Any]] | None = None) -> str:
    """The nodes and the stated errors of a table in any format, with those that were `measured` again."""
    dims = next(iter(dataset.data_vars.values())).dims
    lines = ["nodes: " + " x ".join(f"{dataset.sizes[dim]} {dim}" for dim in dims)]
    for name, variable in dataset.data_vars.items():
        errors = [
            f"{key.removeprefix('max_error_')} {stated:.2e}"
            + (f" (measured {measured[str(name)][key]:.2e})" if measured else "")
            for key, stated in variable.attrs.items()
            if key in ("max_error_cubic", "max_error_linear", "max_error_native")
        ]
        lines.append(f"{name:17}  {variable.attrs.get('error_type')} error: {', '.join(errors)}")
    return "\n".join(lines)


def take_apart(dataset: xr.Dataset, source: str) -> tuple[dict[str, Array], dict[str, Array]]:
    """The axes and the variables of a sound table. Every axis is a dimension of every variable."""

    version = dataset.attrs.get(MARKER)
    if not isinstance(version, int | float | np.number) or version < 1:
        raise damaged(source, f"its attribute {MARKER} is {version!r}")
    if FORMAT < version <= NEWEST and "kind" in dataset.attrs:
        raise TableError(
            f"{source} is a table of {dataset.attrs['kind']}, and no model of a material. "
            "Pass it as gas= or in particles=."
        )
    if version != FORMAT:
        raise TableError(
            f"{source} is in table format version {version}, and this xperm reads materials in format {FORMAT}. "
            "Upgrade xperm."
        )
    for key in ("model", "material", "frequency_axis", "checksum"):
        if not isinstance(dataset.attrs.get(key), str):
            raise damaged(source, f"the attribute {key} is missing")
    material = MATERIALS.get(dataset.attrs["material"])
    if material is None:
        raise damaged(source, f"its material is {dataset.attrs['material']!r}")

    names = [
        "frequency",
        *(each.name for each in material.state if each.name in dataset.variables or not each.optional),
    ]
    units = {axis: material.axis_units[axis] for axis in names}
    units |= {name: VARIABLE_ATTRS[name]["units"] for name in variables_of(material)}
    for name, unit in units.items():
        if name not in dataset.variables:
            raise damaged(source, f"the variable {name} is missing")
        if dataset[name].dtype.kind != "f" or not np.isfinite(dataset[name].values).all():
            raise damaged(source, f"{name} has missing values, or values that are not floating-point numbers")
        if str(dataset[name].attrs.get("units")) != unit:
            raise damaged(source, f"the units of {name} are {dataset[name].attrs.get('units')!r}, not {unit!r}")

    axes = {axis: np.array(dataset[axis].values, dtype=float, ndmin=1) for axis in names}
    for axis, nodes in axes.items():
        if dataset[axis].dims not in ((), (axis,)) or nodes.size == 0 or not (np.diff(nodes) > 0).all():
            raise damaged(source, f"the axis {axis} is empty, unsorted or has repeats; it must be ascending")
    shape, dims = tuple(map(len, axes.values())), [axis for axis in names if dataset[axis].ndim]
    if np.prod(shape, dtype=float) > MAX_NODES:
        raise TableError(f"{source} has {shape} nodes, above the size limit of {MAX_NODES:,} in all.")
    values = {}
    for name in variables_of(material):
        if set(dataset[name].dims) != set(dims):
            raise damaged(source, f"{name} has the dimensions {dataset[name].dims}, not {tuple(dims)}")
        if not all(
            isinstance(dataset[name].attrs.get(f"max_error_{m}"), float | np.floating) for m in ("cubic", "linear")
        ):
            raise damaged(source, f"{name} does not state its max_error_cubic and max_error_linear")
        values[name] = np.array(dataset.variables[name].transpose(*dims).values, dtype=float, order="C").reshape(shape)
    if checksum([*axes.values(), *values.values()]) != dataset.attrs["checksum"]:
        raise damaged(
            source, "its checksum does not match, so a value was changed or a part was cut out after it was built"
        )
    return axes, values


def json_attribute(attrs: Mapping[str, Any], key: str) -> dict[str, Any]:
    """An attribute that holds a JSON object; empty if it is absent."""
    try:
        return dict(json.loads(attrs.get(key, "{}")))
    except (TypeError, ValueError) as error:
        raise TableError(f"The table's attribute {key} is damaged: {error}. Copy or build it again.") from error
