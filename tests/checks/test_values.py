"""Single values that cannot be right, and whole variables. The profiles are synthetic unless they come from a file."""

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, data, side_by_side, strict, tb, told, var, warns, with_value

import xperm
from xperm.checks.loops import any_outside

pytestmark = strict


def test_one_fill_among_a_sondes_pressures_is_one_missing_level():
    sonde = data("arm_sonde.cdf")
    spoiled = with_value(sonde, "pres", 500, -9999)
    with warns("-9999.*fill"):
        np.testing.assert_allclose(tb(spoiled, skipna=True), tb(sonde.drop_isel(time=500)), rtol=1e-12)
    with warns("fill"):
        assert tb(spoiled).isnull().all()


@pytest.mark.parametrize(
    ("name", "fill"),
    [(name, fill) for name in ("t", "p", "q", "ql") for fill in (-9999, -999, -32768, 1e20, np.inf)]
    + [("t", 0), ("t", 999), ("t", 9999), ("p", 0), ("p", 9999), ("q", 999), ("ql", 99)],
)
def test_the_usual_fills_count_as_missing(name, fill):
    ds = ascent(400)
    with warns("missing"):
        result = tb(with_value(ds, name, 20, fill), skipna=True)
    np.testing.assert_allclose(result, tb(ds.drop_isel(k=20)), rtol=1e-6)


@pytest.mark.parametrize(
    ("attrs", "is_valid"),
    [
        ({"valid_max": 1e-3}, False),
        ({"valid_range": [0, 1e-3]}, False),
        ({"valid_range": [0, 1e-2]}, True),
        ({"valid_range": "none"}, True),
    ],
)
def test_a_value_beyond_the_valid_range_is_missing(attrs, is_valid):
    ds = with_value(ascent(), "ql", 12, 5e-3)
    ds["ql"].attrs.update(attrs)
    with told() as said:
        assert np.isfinite(ds.perm.liquid_water_path()) == is_valid
    assert ["valid range" in each for each in said] == [True] * (not is_valid)


def test_the_valid_range_of_a_packed_variable_is_in_packed_numbers(tmp_path):
    ds = ascent()
    ds["ql"].attrs["valid_range"] = np.array([0, 3000], "i2")
    packing = {"ql": {"dtype": "i2", "scale_factor": 1e-7, "_FillValue": -1}}
    ds.to_netcdf(tmp_path / "good.nc", encoding=packing)
    with_value(ds, "ql", 12, 1e-3).to_netcdf(tmp_path / "bad.nc", encoding=packing)
    assert xr.load_dataset(tmp_path / "good.nc").perm.liquid_water_path() > 0
    with warns("valid range"):
        assert xr.load_dataset(tmp_path / "bad.nc").perm.liquid_water_path().isnull()


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("t", lambda t: t + 300, "no air is that hot"),
        ("t", lambda t: t - 273.15, "Celsius"),
        ("p", lambda p: p / 100, "looks like hPa"),
        ("p", lambda p: p * 100, "Pa labelled as hPa"),
        ("q", lambda q: q * 10, "times saturation"),
        ("q", lambda q: q * 1000, "g as kg"),
        ("ql", lambda q: q * 1000, "g as kg"),
        ("alt", lambda z: z / 9.80665, "contradict the pressures.* 0.102 times"),
        ("alt", lambda z: z / 0.3048, "contradict the pressures.* 3.28 times"),
    ],
)
def test_a_mistake_in_a_whole_variable_is_an_error(name, change, message, lazy):
    ds = side_by_side(ascent(cloud=2e-4 * (name == "ql")), 6)
    ds[name] = change(ds[name])
    with told(), pytest.raises(xperm.InputError, match=message):
        tb(ds.chunk(x=2) if lazy else ds).compute()


def test_a_cloud_that_is_too_hot_is_refused_without_the_gases_too():
    ds = ascent()
    with pytest.raises(xperm.InputError, match="no air is that hot"):
        ds.assign(t=ds["t"] + 300).perm.optical_depth(31.4)
    for method in ("optical_depth", "absorption"):
        with warns("575 K in a cloud"):
            assert getattr(with_value(ds, "t", 12, 575).perm, method)(31.4).isnull().sum() == 1


def test_cloudnets_humidity_far_above_saturation():
    with pytest.raises(xperm.InputError, match="times saturation"):
        tb(data("cloudnet_categorize.nc").isel(time=0), skipna=True)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("name", "factor"), [("t", 0.1), ("p", 0.01), ("p", 0), ("q", 10), ("q", 1e3), ("ql", 1e3), ("alt", 0.1)]
)
def test_one_bad_column_neither_stops_nor_changes_the_others(name, factor, lazy):
    good = side_by_side(ascent(), 5)
    bad = with_value(good, name, 2, factor * good[name][2])
    with told() as said:
        result = tb(bad.chunk(x=1) if lazy else bad).compute()
    assert said and result.isel(x=2).isnull().all()
    np.testing.assert_allclose(result.drop_isel(x=2), tb(good).drop_isel(x=2), rtol=1e-12)


def test_a_lazy_result_warns_when_it_is_computed_and_only_once():
    ds = with_value(side_by_side(ascent(), 8), "t", (slice(None), 5), -9999).chunk(x=2)
    result = tb(ds)
    with told() as said:
        result.compute()
    assert len(said) == 1


def test_fog_in_grams_labelled_as_kilograms():
    fog = xr.Dataset({"lwc": var("z", [0.05] * 5, "kg m-3")}, {"z": var("z", range(0, 250, 50), "m")})
    with pytest.raises(xperm.InputError, match="g as kg"):
        fog.perm.liquid_water_path()


def test_a_relative_humidity_in_the_wrong_scale():
    ds = ascent().drop_vars("q")
    with warns("below 1.5 % of saturation"):
        tb(ds.assign(rh=var("k", [0.6] * 60, "%")))
    with pytest.raises(xperm.InputError, match="% as 1"):
        tb(ds.assign(rh=var("k", [60] * 60, "1")))


def test_units_with_an_offset():
    ds = ascent()
    shifted = ds.assign(t=(ds["t"] - 273.15).assign_attrs(units="K @ 273.15"))
    np.testing.assert_allclose(shifted.perm.optical_depth(31.4), ds.perm.optical_depth(31.4), rtol=1e-10)


def test_a_truncated_file_among_several(tmp_path):
    ds, paths = xperm.example_dataset(), [tmp_path / "first.nc", tmp_path / "second.nc"]
    for path, times in zip(paths, (slice(12), slice(12, None)), strict=True):
        part = ds.isel(time=times)
        xr.merge([part.coords.to_dataset(), part]).to_netcdf(path, format="NETCDF3_64BIT", engine="netcdf4")
    paths[1].write_bytes(paths[1].read_bytes()[:-40])
    with xr.open_mfdataset(paths) as many, pytest.raises(xperm.InputError, match=r"second\.nc is truncated"):
        many.perm.liquid_water_path()


@pytest.mark.parametrize(("name", "level", "fill"), [("alt", 0, 32767), ("alt", 20, 9999), ("p", 20, 999)])
def test_a_possible_value_that_breaks_the_order_is_a_fill(name, level, fill):
    ds = ascent(400).assign(ps=var((), 1.0013e5, "Pa"))
    ds["ql"].attrs["units"] = "kg m-3"  # so that the layers are cut in heights
    with warns("out of order"):
        np.testing.assert_allclose(tb(with_value(ds, name, level, fill), skipna=True), tb(ds), rtol=1e-4)


@pytest.mark.parametrize("size", [1, 3, 4, 70, 131])
def test_the_compiled_look_finds_a_value_wherever_it_lies(size):
    assert not any_outside(np.resize([0, 1, np.nan], size), 0.0, 1.0)
    for row in np.eye(size):
        assert any_outside(2 * row, 0.0, 1.0) and any_outside(-row, 0.0, 1.0)
