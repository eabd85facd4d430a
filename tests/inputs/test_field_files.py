"""Real files as they come, against sums written out here. Where a file has no liquid, a synthetic one is added."""

import functools
import re

import numpy as np
import pytest
import xarray as xr
from helpers import G, ascent, data, invoke, shared, strict, tb, told, var, warns

import xperm
from xperm.files.opening import open_file

pytestmark = strict
# file: the start of each warning that is true of it
TRUE_WARNINGS = {
    "arm_sonde.cdf": [],
    "arm_twp_sonde.cdf": ["The column ends at 672"],
    "ckdmip.nc": [],
    "cloudnet_ecmwf.nc": [],
    "cloudnet_lwc.nc": [],
    "cmip6_ta_360day.nc": [],
    "cosipy_snow.nc": [],
    "dales_dycoms.nc": ["The column ends at 844"],
    "dropsonde_halo.nc": [],
    "e3sm.nc": [],
    "ecrad.nc": [],
    "emac.nc": [],
    "era5_aloft.nc": ["The column starts at 300", "The column ends at 200"],
    "era5_mexico.nc": ["The ground is unknown"],
    "era5_new_cds.nc": [],
    "era5_packed.nc": ["The ground is unknown"],
    "gfs.grib2": ["'clwmr' holds cloud ice"],
    "gruan_rs41.nc": [],
    "hatpro_tpc.nc": [],
    "icon_atm_3d.nc": [],
    "ifs_ml.grib": [],
    "wrfout.nc": ["The column ends at 486"],
}


@pytest.mark.parametrize("name", TRUE_WARNINGS)
def test_no_warning_is_false(name):
    findings = open_file(shared(f"data/{name}")).perm.check().findings
    said = findings["message"][findings["severity"] != "note"]
    assert len(said) == len(TRUE_WARNINGS[name]) and all(map(str.startswith, said, TRUE_WARNINGS[name])), list(said)


@pytest.mark.parametrize(("name", "kelvin"), [("dropsonde_halo.nc", [78.8, 36.9]), ("gruan_rs41.nc", [51.60, 24.42])])
def test_sondes(name, kelvin):
    np.testing.assert_allclose(tb(data(name), skipna=True), kelvin, atol=0.03)


def grib(**keys):
    return xr.open_dataset(shared("data/ifs_ml.grib"), engine="cfgrib", indexpath="", errors="ignore", **keys)


@functools.cache
def half_levels():
    """The coefficients that the real GRIB file carries."""
    return np.reshape(grib(filter_by_keys={"shortName": "t"}, read_keys=["pv"])["t"].attrs["GRIB_pv"], (2, -1))


def test_ifs_model_levels_from_grib(tmp_path):
    a, b = (xr.DataArray(each, dims="half") for each in half_levels())
    ds, lnsp = (
        grib().drop_vars(["u", "v"]),
        grib(filter_by_keys={"shortName": "lnsp"})["lnsp"].drop_vars("hybrid").astype(float),
    )
    edges = (a + b * np.exp(lnsp)).assign_attrs(units="Pa")
    expected = tb(ds.perm(pressure_edges=edges, surface_pressure=None))
    np.testing.assert_allclose(tb(ds), expected, rtol=1e-6)
    for part in ({"latitude": 3, "longitude": slice(5, 9)}, {"latitude": [2, 1]}):
        np.testing.assert_allclose(tb(ds.isel(part).chunk()), expected.isel(part), rtol=1e-6)
    invoke("apply", shared("data/ifs_ml.grib"), "-o", tmp_path / "out.nc", "-f", "23.8,31.4", "-q", expected.name)
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc")[expected.name], expected, rtol=1e-6)


def test_era5_model_levels_with_lnsp_in_a_file_of_its_own(tmp_path):
    ds, surface = data("era5_ml.nc"), data("era5_lnsp.nc")
    ds["clwc"] = xr.full_like(ds["t"], 1e-4).drop_attrs(deep=False).assign_attrs(units="kg kg**-1")
    (a, b), ps = half_levels(), np.exp(surface["lnsp"].values[:, 0].astype(float))
    expected = 1e-4 * (a[84] - a[73] + (b[84] - b[73]) * ps) / G
    merged = xr.merge([ds, surface, surface.rename(lnsp="z")], join="outer", compat="override")
    pressure = np.exp(surface["lnsp"]).assign_attrs(units="Pa")
    for view in (merged.perm, merged.chunk().perm, *(ds.perm(surface_pressure=p) for p in (surface["lnsp"], pressure))):
        np.testing.assert_allclose(view.liquid_water_path(), expected, rtol=1e-5)
    with told() as said:
        assert tb(merged).notnull().all()
    assert any("starts at" in each for each in said)
    one = merged.sel(model_level=80).perm(surface_pressure=surface["lnsp"]).absorption(90)
    np.testing.assert_allclose(one, merged.perm.absorption(90).sel(model_level=80))
    with pytest.raises(xperm.InputError, match="neither lnsp nor sp"):
        ds.perm.liquid_water_path()

    ds.to_netcdf(tmp_path / "levels.nc")
    invoke("apply", tmp_path / "levels.nc", shared("data/era5_lnsp.nc"), "-o", tmp_path / "out.nc")
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc")["liquid_water_path"], expected, rtol=1e-5)


def test_model_levels_as_other_converters_write_them():
    """Synthetic, after ECMWF's grib_to_netcdf and after CDO."""
    (a, b), numbers = half_levels(), np.arange(100, 138)
    liquid, lnsp = var("level", 1e-4 + 0 * numbers, "kg/kg"), np.log(98000)
    expected = 1e-4 * (98000 - a[99] - b[99] * 98000) / G
    old = xr.Dataset({"clwc": liquid, "lnsp": lnsp}, {"level": ("level", numbers, {"long_name": "model_level_number"})})
    cdo = old.rename(level="lev").assign(hyai=var("nhyi", a, "Pa"), hybi=var("nhyi", b, "1"), lnsp=("lev_2", [lnsp]))
    cdo["lev"].attrs = {"standard_name": "hybrid_sigma_pressure", "formula_terms": "ap: hyam b: hybm ps: aps"}
    for ds in (old, old.isel(level=slice(None, None, -1)), cdo, cdo.chunk()):
        assert ds.perm.liquid_water_path().values == pytest.approx(expected)
    with warns("L137 is assumed"):
        old.assign_coords(level=numbers - 50).perm.liquid_water_path()
    with pytest.raises(xperm.InputError, match="pressure_edges="):
        old.assign_coords(level=numbers - 46).perm.liquid_water_path()  # These end at 91, as L91 does.


@pytest.mark.parametrize("flip", [1, -1])
def test_cesm2_has_its_bounds_reversed(flip):
    ds = data("cesm2_cl.nc").isel(time=slice(3))
    liquid = var(ds["cl"].dims, 1e-6 * ds["cl"], "kg kg-1")
    thickness = abs((ds["a_bnds"] * ds["p0"] + ds["b_bnds"] * ds["ps"]).diff("nbnd")).squeeze()
    expected = (liquid.values * thickness.transpose(*liquid.dims).values[:, ::-1]).sum(1) / G
    ds = ds.assign(clw=liquid).isel(lev=slice(None, None, flip))
    for each in (ds, ds.chunk(lev=5)):
        np.testing.assert_allclose(each.perm.liquid_water_path(), expected, rtol=1e-6)
    with pytest.raises(xperm.InputError, match="select levels only after"):
        ds.isel(lev=slice(20)).perm.liquid_water_path()


def test_emac():
    ds = data("emac.nc")
    path = ds.assign(xlm1_ave=var(ds["tm1_ave"].dims, 1e-7 + 0 * ds["tm1_ave"], "kg/kg")).perm.liquid_water_path()
    np.testing.assert_allclose(path, 1e-7 * (ds["aps_ave"] - ds["hyai"].min()) / G, rtol=1e-5)
    assert ds.perm.describe().roles["temperature"][0] == "tm1_ave"


def test_icon():
    ds = data("icon_atm_3d.nc")
    path = ds.perm(liquid=var((), 1e-7, "kg/kg")).liquid_water_path()
    np.testing.assert_allclose(path, 1e-7 * np.ptp(ds["phalf"].values, axis=1) / G, rtol=1e-5)


def test_ckdmip():
    ds = data("ckdmip.nc")
    kelvin, p = (ds[name].values.astype(float) for name in ("temperature_hl", "pressure_hl"))
    plain = xr.Dataset(
        {
            "t": var(("column", "level"), (kelvin[:, 1:] + kelvin[:, :-1]) / 2, "K"),
            "pressure_edges": var(("column", "half"), p, "Pa"),
            "humidity": var(("column", "level"), ds["h2o_mole_fraction_fl"], "mol/mol"),
        }
    )
    np.testing.assert_allclose(tb(ds), tb(plain), rtol=1e-5)


def test_ecrads_array_of_hydrometeors():
    ds = data("ecrad.nc")
    both = np.stack([ds["q_liquid"], ds["q_ice"]], axis=1)
    other = ds.drop_vars(["q_liquid", "q_ice"]).assign(q_hydrometeor=var(("column", "kind", "level"), both, "1"))
    np.testing.assert_allclose(tb(other), tb(ds), rtol=1e-6)


def test_the_unified_model_lacks_a_pressure():
    ds = data("um_colpex.nc").isel(time=0)
    with pytest.raises(xperm.InputError, match=r"pressure.*ds\.perm\(surface_pressure=\.\.\.\)"):
        ds.perm.permittivity(10)
    theta = ds["air_potential_temperature"].isel(model_level_number=0)
    lowest = ds.perm(surface_pressure=1e5).permittivity(10).isel(model_level_number=0)
    height = ds["level_height"][0] + (ds["sigma"][0] - 1) * ds["surface_altitude"]
    kelvin = var(theta.dims, theta - height * G / 1004.7, "K")  # the dry adiabatic lapse rate
    np.testing.assert_allclose(lowest, kelvin.perm.permittivity(10), rtol=1e-5)


def test_dales_against_its_own_path():
    ds, series = data("dales_dycoms.nc"), data("dales_dycoms_tmser.nc")
    theirs = series["lwp_bar"][11::12].coarsen(time=30).mean().values  # Each profile is the mean of one a minute.
    np.testing.assert_allclose(ds.perm.liquid_water_path(), theirs, atol=2e-4)
    assert (abs(ds.perm.cloud_temperature() - 283.5) < 1.5).all()  # DYCOMS-II's cloud was at 9 to 12 °C.


def test_sam_lacks_units_and_the_advice_works():
    ds = data("sam_zonal.nc")
    assert "snow" not in ds.perm.describe().vertical
    with pytest.raises(xperm.InputError, match="no units") as caught:
        ds.perm.optical_depth(90)
    for name, units in re.findall(r"ds\['(\w+)'\]\.attrs\['units'\] = '([^']+)'", str(caught.value)):
        ds[name].attrs["units"] = units
    with warns("ice is counted as liquid"):
        path = ds.perm.liquid_water_path()
    np.testing.assert_allclose(path, np.trapezoid(1e-3 * ds["QN"], -100 * ds["p"], axis=0) / G, rtol=1e-5)


def test_snowpacks_text_is_refused_with_a_pointer():
    assert "Convert it to NetCDF" in invoke("inspect", shared("data/snowpack_wfj.pro"), status=1)


def test_wrf_with_a_total_pressure_and_after_xwrf():
    raw = data("wrfout.nc").isel(Time=[0])
    pressure = var(raw["P"].dims, raw["P"] + raw["PB"], "Pa")
    total = raw.assign(P=pressure.assign_attrs(description="Total pressure (P0+PB)"))
    xwrf = raw.drop_vars(["T", "P", "PB", "PH", "PHB"]).assign(
        T2=raw["T2"].assign_attrs(standard_name="air_temperature"),
        air_pressure=pressure.assign_attrs(standard_name="air_pressure"),
        air_potential_temperature=var(raw["T"].dims, raw["T"] + 300, "K", standard_name="air_potential_temperature"),
        geopotential=var(raw["PH"].dims, raw["PH"] + raw["PHB"], "m**2 s**-2", standard_name="geopotential"),
    )
    for ds in (total, total.drop_vars("PB"), xwrf.rename(bottom_top="z", bottom_top_stag="z_stag")):
        np.testing.assert_allclose(ds.perm.optical_depth(31.4), raw.perm.optical_depth(31.4), rtol=1e-4)


@pytest.mark.parametrize("attrs", [{}, {"standard_name": "air_pressure"}])
def test_arpeges_full_and_half_levels(attrs):
    """Synthetic."""
    ds = ascent().drop_vars("alt").expand_dims(time=2).rename(k="levf", p="pressure_f", q="qv")
    edges = np.r_[1.002e5, (ds["pressure_f"].values[0, 1:] + ds["pressure_f"].values[0, :-1]) / 2, 0]
    ds["pressure_h"] = var(("time", "levh"), [edges] * 2, "Pa", **attrs)
    ds["pressure_f"].attrs.update(attrs)
    np.testing.assert_allclose(ds.perm.liquid_water_path(), -(ds["ql"] * np.diff(edges)).sum("levf") / G)
    assert ds.perm.describe().roles["pressure_edges"][0] == "pressure_h"


def test_a_producers_known_mislabel_gives_way_to_its_convention():
    cosipy = data("cosipy_snow.nc").isel(time=slice(3))
    crocus = xr.Dataset({"RSN_VEG": var("layer", [300, 400], "kg/m3"), "SNOWLIQ": var("layer", [0, 50], "kg m-3")})
    for ds, name, units in ((cosipy, "LAYER_LWC", "kg m^-2"), (crocus, "RSN_VEG", "kg/m2")):
        mislabelled = ds.assign({name: ds[name].assign_attrs(units=units)})
        np.testing.assert_array_equal(mislabelled.perm.snow_permittivity(6), ds.perm.snow_permittivity(6))
        assert f"labels it {units!r}" in repr(mislabelled.perm.describe())
