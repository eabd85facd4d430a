"""The accessor on a DataTree, and inside xarray's `map_blocks`."""

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, data, strict, var, with_value

import xperm

pytestmark = strict


def tree():
    nodes = {"/model/a": xperm.example_dataset(), "/sonde": ascent(), "/notes": xr.Dataset({"n": var("x", [1], "1")})}
    return xr.DataTree.from_dict(nodes)


def test_each_node_that_has_the_roles_gets_a_result(no_compute):
    result = tree().chunk().perm.optical_depth([31.4, 90], elevation=30)
    assert set(result.groups) == set(tree().groups) and not result["notes"].data_vars
    assert result["sonde/optical_depth"].chunks is not None


def test_a_trees_values_are_those_of_its_datasets():
    result = tree().perm(surface_pressure=9e4).liquid_water_path()
    for path in ("model/a", "sonde"):
        expected = tree()[path].to_dataset().perm(surface_pressure=9e4).liquid_water_path()
        xr.testing.assert_identical(result[path]["liquid_water_path"], expected)
    assert "ql" in repr(tree().perm) and tree().perm.check().ok


def test_a_fault_names_its_node():
    spoiled = tree()
    spoiled["sonde"] = ascent().assign(t=ascent()["t"] - 273.15)
    with pytest.raises(xperm.InputError, match="In /sonde.*Celsius"):
        spoiled.perm.optical_depth(90)
    spoiled["sonde"] = with_value(ascent(), "t", 3, -999)
    assert spoiled.perm.check().findings["variable"][0] == "/sonde/t"
    with pytest.raises(xperm.InputError, match="No node"):
        tree().perm.snow_permittivity(10)


@pytest.mark.parametrize("method", ["optical_depth", "brightness_temperature", "path_attenuation", "absorption"])
@pytest.mark.parametrize(("name", "dim"), [(None, "time"), ("e3sm.nc", "time"), ("ecrad.nc", "column")])
def test_map_blocks_needs_no_template(method, name, dim):
    ds = data(name).isel({dim: slice(4)}) if name else xperm.example_dataset()
    ds = ds.drop_vars([key for key, each in ds.data_vars.items() if each.dtype.kind not in "fiu"])
    lazy = ds.chunk({dim: 2}).map_blocks(lambda block: getattr(block.perm, method)([23.8, 90]))
    np.testing.assert_allclose(lazy, getattr(ds.perm, method)([23.8, 90]), rtol=1e-10)
