import numpy as np
import pytest
import xarray as xr
from helpers import cloudy_grid, data, shared

import xperm


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "era5_packed.nc",
            "temperature=t liquid=clwc humidity=q pressure=level rain=crwc cloud_ice=ciwc falling_snow=cswc ozone=o3",
        ),
        ("era5_new_cds.nc", "temperature=t pressure=pressure_level height=z"),
        (
            "cloudnet_ecmwf.nc",
            "temperature=temperature liquid=ql humidity=q pressure=pressure "
            "surface_pressure=sfc_pressure height=height cloud_ice=qi skin_temperature=sfc_skin_temp "
            "rain=flx_ls_rain+flx_conv_rain falling_snow=flx_ls_snow+flx_conv_snow "
            "cloud_fraction=cloud_fraction wind=speedofsfc_wind_u_10mandsfc_wind_v_10m",
        ),
        ("arm_sonde.cdf", "temperature=tdry humidity=rh pressure=pres height=alt"),
        ("cosipy_snow.nc", "snow_density=LAYER_RHO snow_liquid=LAYER_LWC temperature=LAYER_T"),
    ],
)
def test_variables_are_found_without_help(name, expected):
    with xr.open_dataset(shared(f"data/{name}")) as ds:
        description = ds.perm.describe()
    assert {role: row[0].replace(" ", "") for role, row in description.roles.items()} == dict(
        each.split("=") for each in expected.split()
    )
    assert not description.problems and "<table>" in description._repr_html_()


def without_units(ds, name, units=None):
    return ds.assign({name: ds[name].drop_attrs(deep=False).assign_attrs({"units": units} if units else {})})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda ds: without_units(ds, "t"), r"'t' \(temperature\) has no units.*attrs\['units'\] = 'K'"),
        (lambda ds: without_units(ds, "clwc", "bananas"), "'clwc'.*'bananas'.*kg kg-1 or kg m-3"),
        (lambda ds: without_units(ds, "sp"), "'sp'.*no units"),
        (lambda ds: ds.assign(t=ds["t"] - 273.15), "Celsius.*degC"),
        (lambda ds: ds.assign(temp=ds["t"]), r"'t' and 'temp'.*ds.perm\(temperature='t'\)"),
        (lambda ds: ds.drop_vars("clwc"), r"No variable was found for liquid.*clwc.*ds.perm\(liquid="),
        (lambda ds: ds.assign_coords(level=range(7)), r"level index.*ds.perm\(pressure="),
        (lambda ds: ds.assign(clwc=1000 * ds["clwc"]), "g as kg"),
        (lambda ds: ds.assign(sp=ds["sp"] / 100), "hPa as Pa"),
        (lambda ds: without_units(ds.drop_vars("sp"), "level", "Pa"), "looks like hPa"),
        (lambda ds: ds.assign(clwc=ds["clwc"].where(ds["clwc"] > 0, -999)), "fill value"),
        (lambda ds: ds.assign(t=ds["t"].isel(level=0, drop=True)), "does not vary along 'level'"),
        (lambda ds: ds.isel(level=0), "vertical"),
        (lambda ds: ds.assign(p=(0 * ds["t"] + 9e4).assign_attrs(units="Pa")), "same at every level"),
        (lambda ds: ds.isel(level=[0]).drop_vars("sp"), "one level"),
    ],
)
def test_errors_name_the_cause_and_the_remedy(spoil, message):
    with pytest.raises(xperm.InputError, match=message):
        spoil(cloudy_grid()).perm.optical_depth(31.4)


def test_only_what_a_call_uses_is_checked():
    ds = cloudy_grid()
    assert without_units(ds, "clwc").perm.permittivity(10).equals(ds.perm.permittivity(10))
    assert without_units(ds, "t").perm.liquid_water_path().equals(ds.perm.liquid_water_path())
    assert without_units(ds, "q").perm.optical_depth(10).equals(ds.perm.optical_depth(10))
    assert "no units" in repr(without_units(ds, "t").perm.describe())


def test_one_selected_level_keeps_its_pressure():
    ds = cloudy_grid()
    assert ds.sel(level=850).perm.absorption(90).equals(ds.perm.absorption(90).sel(level=850))


def test_unusable_liquid_is_not_taken_for_a_clear_sky():
    with pytest.raises(xperm.InputError, match="'clwc'.*'bananas'"):
        without_units(cloudy_grid(), "clwc", "bananas").perm.brightness_temperature(31.4)


def test_decoys_are_passed_over():
    ds = cloudy_grid()
    decoyed = ds.assign(
        tas=ds["t"].isel(level=0, drop=True).assign_attrs(standard_name="air_temperature"),
        temp=(ds["t"] + 30).assign_attrs(long_name="Potential temperature"),
    )
    assert decoyed.perm.optical_depth(90).equals(ds.perm.optical_depth(90))


def test_roles_by_hand():
    ds = cloudy_grid()
    odd = ds.rename(t="T_air", clwc="a", sp="ground", level="k").assign(b=lambda d: d["a"] / 2)
    view = odd.perm(temperature="T_air", liquid=odd["b"] + odd["b"])(surface_pressure="ground")
    np.testing.assert_array_equal(view.optical_depth(90), ds.perm.optical_depth(90))
    assert ds.perm(surface_pressure=None).liquid_water_path().equals(ds.drop_vars("sp").perm.liquid_water_path())
    with pytest.raises(xperm.InputError, match="Did you mean 'temperature'"):
        ds.perm(temprature="t")
    with pytest.raises(xperm.InputError, match="Did you mean 'T_air'"):
        odd.perm(temperature="t_air").permittivity(10)
    with pytest.raises(xperm.InputError, match="DataArray"):
        ds.perm(temperature=np.ones(3)).permittivity(10)


def test_a_file_opened_without_unpacking():
    packed, plain = data("era5_packed.nc", mask_and_scale=False), data("era5_packed.nc")
    np.testing.assert_allclose(packed.perm.optical_depth(90), plain.perm.optical_depth(90))


def test_netcdfs_default_fill_is_missing_and_not_liquid():
    ds = data("cloudnet_lwc.nc", decode_times=False)
    assert ds["lwc"].max() > 1e36
    path = ds.perm.liquid_water_path()
    both = (path > 0) & (ds["lwp"] < 1e30)
    assert both.sum() > 300 and path.max() == pytest.approx(4.2972, rel=1e-4)
    assert abs(1000 * path / ds["lwp"] - 1).where(both).median() < 1e-3


def test_grids_are_never_joined_silently():
    ds = cloudy_grid().drop_vars("sp")
    fewer = ds["clwc"].isel(level=slice(5))
    assert ds.perm(liquid=fewer).optical_depth(90).equals(ds.isel(level=slice(5)).perm.optical_depth(90))
    for view in (
        ds.perm(temperature=ds["t"].isel(level=slice(5))),
        ds.perm(liquid=ds["clwc"].assign_coords(level=ds["level"] + 1)),
        ds.perm(liquid=ds["clwc"].rename(level="height")),
    ):
        with pytest.raises(xperm.InputError, match=r"different grids.*\.interp\("):
            view.optical_depth(90)
    with pytest.raises(xperm.InputError, match="reindex"):
        ds.perm(liquid=fewer).brightness_temperature(90)


def test_cloudnets_liquid_against_its_model():
    model, observed = data("cloudnet_ecmwf.nc"), data("cloudnet_lwc.nc", decode_times=False)
    with pytest.raises(xperm.InputError, match=r"\.interp\("):
        model.perm(liquid=observed["lwc"]).optical_depth(94)
    heights = model["temperature"].assign_coords(level=model["height"].mean("time").values, time=np.arange(25.0))
    temperature = heights.interp(level=observed["height"], time=observed["time"])
    depth = observed.perm(temperature=temperature).optical_depth(94)
    assert 0.8 < (depth / observed.perm.liquid_water_path()).median() < 1.1  # α_L near 0 °C is about 1 m2 kg-1
