"""Output that keeps its place on the Earth, and that CDO can read. The data are synthetic unless from ../shared."""

import subprocess

import numpy as np
import pytest
import xarray as xr
from helpers import cf_findings, invoke, require_programs, saved, shared, told, var, weather

import xperm


def cdo(*arguments):
    require_programs("cdo")
    done = subprocess.run(["cdo", "-s", *map(str, arguments)], capture_output=True, text=True, check=True)
    assert "skipped" not in done.stderr, done.stderr
    return done.stdout


def projected():
    ds = weather().rename(latitude="y", longitude="x")
    for dim in "yx":
        ds[dim] = var(dim, 1000 * ds[dim], "m", standard_name=f"projection_{dim}_coordinate", axis=dim.upper())
    for name, units in (("lat", "degrees_north"), ("lon", "degrees_east")):
        ds.coords[name] = var(("y", "x"), 50 + np.arange(6).reshape(2, 3), units, bounds=f"{name}_corners")
        ds[f"{name}_corners"] = ("y", "x", "corner"), ds[name].values[..., None] + [-0.5, -0.5, 0.5, 0.5]
    mapping = {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": 50.0}
    ds["crs"] = (), 0, mapping | {"longitude_of_central_meridian": 50.0, "latitude_of_projection_origin": 50.0}
    ds["seasons"] = ("time", "side"), ds["time"].values[:, None] + np.array([0, 3650], "m8[D]")
    ds["time"].attrs["climatology"] = "seasons"
    for name in ("t", "q", "clwc", "sp"):
        ds[name].attrs["grid_mapping"] = "crs"
    return ds


@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
def test_the_projection_and_all_bounds_are_kept(tmp_path, output):
    ds, paths = projected(), [tmp_path / "a.nc", tmp_path / "b.nc"]
    for path, times, year in zip(paths, ([0, 1], [2, 3]), (1900, 2000), strict=True):
        epoch = {"units": f"hours since {year}-01-01"}
        part = ds.isel(time=times)
        part["seasons"] = xr.conventions.encode_cf_variable(
            xr.Variable(part["seasons"].dims, part["seasons"].values, encoding=epoch)
        )
        part.assign(seasons=part["seasons"].drop_attrs(deep=False)).to_netcdf(path, encoding={"time": epoch})
    invoke("apply", *paths, "-o", tmp_path / output, "-f", 90)
    out = xr.load_dataset(tmp_path / output, decode_coords="all")
    assert out["optical_depth"].encoding["grid_mapping"] == "crs" and out["crs"].attrs["standard_parallel"] == 50
    for name in ("lat_corners", "lon_corners", "seasons"):
        np.testing.assert_array_equal(out.coords[name], ds[name])
    xperm.to_netcdf(xperm.open_dataset(paths).perm.optical_depth(90), tmp_path / "python.nc")
    assert xr.load_dataarray(tmp_path / "python.nc").attrs["grid_mapping"] == "crs"


def test_hybrid_levels_keep_their_formula(tmp_path):
    ds = xr.load_dataset(shared("data/cmip6_hybrid_o3.nc")).isel(lat=slice(3), lon=slice(3))
    (path,) = saved(tmp_path, ds.assign(ta=var(ds["o3"].dims, 0 * ds["o3"] + 270, "K")))
    invoke("apply", path, "-o", tmp_path / "out.nc", "-f", 90, "-q", "mass_absorption")
    out = xr.load_dataset(tmp_path / "out.nc")
    assert out["lev"].attrs["formula_terms"] == ds["lev"].attrs["formula_terms"]
    assert all(np.array_equal(out[name], ds[name]) for name in ("ap", "b", "ps", "ap_bnds", "b_bnds", "lev_bnds"))


def test_a_variable_for_each_channel_and_model(tmp_path):
    ds = weather().transpose("longitude", "latitude", "level", "time")
    eps = ds.chunk(time=2).perm.permittivity([23.8, 90], model=["tkc16", "liebe91"])
    xperm.to_netcdf(eps, tmp_path / "out.nc", per_channel=True)
    out = xr.load_dataset(tmp_path / "out.nc")
    one = out["permittivity_liebe91_23p8GHz_imag"]
    assert len(out) == 8 and one.dims[:2] == ("time", "level") and (one.frequency, one.model) == (23.8, "liebe91")
    np.testing.assert_array_equal(one, eps.sel(frequency=23.8, model="liebe91").imag.transpose(*one.dims))
    assert cf_findings(tmp_path / "out.nc")[0] == []


CASES = {
    "columns": (weather(), "-f 23.8,90"),
    "levels": (weather().transpose("latitude", ...), "-f 23.8,90 -q absorption,permittivity --model tkc16,liebe91"),
    "members": (weather(members=2), "-f 90 -q absorption,optical_depth"),
    "polarisations": (weather(), "-f 18.7 -q upwelling_brightness_temperature --incidence 53"),
    "an instrument": (projected(), "--instrument gmi"),
    "wrfout.nc": (None, "-f 35 -q reflectivity,liquid_water_path"),
    "e3sm.nc": (None, "-f 35 -q absorption,optical_depth"),
    "era5_new_cds.nc": (None, "-f 35 -q mass_absorption"),
    "gfs.grib2": (None, "-f 35"),
}


@pytest.mark.parametrize("name", CASES)
def test_cdo_reads_and_averages_every_result(name, tmp_path):
    ds, options = CASES[name]
    path = shared(f"data/{name}") if ds is None else saved(tmp_path, ds)[0]
    with told():
        invoke("apply", path, "-o", tmp_path / "out.nc", "--per-channel", *options.split())
    cdo("timmean", tmp_path / "out.nc", tmp_path / "mean.nc")
    out, mean = (xr.load_dataset(tmp_path / each, decode_times=False) for each in ("out.nc", "mean.nc"))
    results = [each for each in out.values() if "references" in each.attrs or each.name == "liquid_water_path"]
    assert results
    for each in results:
        expected = each.mean([dim for dim in each.dims if "time" in dim.lower()])
        np.testing.assert_allclose(mean[each.name].squeeze(), expected.squeeze(), rtol=1e-5)


def test_a_tree_is_written_as_groups(tmp_path):
    ds = weather()
    tree = xr.DataTree.from_dict({"a/b": ds.chunk(time=1), "c": ds.isel(time=[0]), "empty": None}).perm.optical_depth(
        [90]
    )
    xperm.to_netcdf(tree, tmp_path / "out.nc")
    with xr.open_datatree(tmp_path / "out.nc") as again:
        xr.testing.assert_equal(again, tree)
