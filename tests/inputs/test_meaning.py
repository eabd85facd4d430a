"""What a variable says of itself outranks its name. The profiles are synthetic unless they come from a file."""

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, data, ice_saturation, liquid_saturation, side_by_side, strict, tb, told, var, warns

import xperm

pytestmark = strict
FRACTION = "cloud_area_fraction_in_atmosphere_layer"


def described(ds, name, **attrs):
    return ds.assign({name: ds[name].assign_attrs(attrs)})


@pytest.mark.parametrize("attrs", [{"cell_methods": "area: mean where cloud"}, {"long_name": "In-cloud liquid water"}])
def test_an_in_cloud_content_is_made_a_grid_mean(attrs):
    whole = ascent().perm.liquid_water_path().item()
    ds = described(ascent(), "ql", **attrs)
    with warns("overcast"):
        assert ds.perm.liquid_water_path() == whole
    assert ds.perm(cloud_fraction=None).liquid_water_path() == whole
    assert ds.perm(cloud_fraction=0.5).liquid_water_path() == pytest.approx(0.5 * whole)
    ds["amount"] = var("k", 30 * (ds["ql"] > 0), "%", standard_name=FRACTION)
    ds["ql"] = ds["ql"].where(ds["amount"] > 0)
    for view in (ds.perm, ds.chunk().perm, ds.perm(liquid="ql"), ds.perm(liquid=ds["ql"])):
        assert view.liquid_water_path().values == pytest.approx(0.3 * whole)
    assert ds.perm(liquid=0.3 * ds["ql"].fillna(0)).liquid_water_path() == pytest.approx(0.3 * whole)
    assert ds.perm.describe().roles["cloud_fraction"][0] == "amount"


def test_a_grid_mean_is_not_multiplied():
    ds = ascent().assign(cl=var("k", [0.3] * 60, "1", standard_name=FRACTION))
    for each in (ds, described(ds, "ql", cell_methods="area: mean where cloud over all_area_types")):
        assert each.perm.liquid_water_path() == ascent().perm.liquid_water_path()


@pytest.mark.parametrize(
    "attrs",
    [{"standard_name": "mass_fraction_of_cloud_condensed_water_in_air"}, {"long_name": "Cloud liquid and ice"}],
)
def test_liquid_with_ice(attrs):
    ds = described(ascent(), "ql", **attrs)
    with warns("ice is counted as liquid"):
        ds.perm.liquid_water_path()
    assert "ice is counted" in ds.perm(liquid="ql").liquid_water_path().attrs["comment"]
    assert ds.assign(clw=ascent()["ql"]).perm.describe().roles["liquid"][0] == "clw"


@pytest.mark.parametrize(
    "qc",
    [
        var("k", [0] * 60, "1", standard_name="quality_flag"),
        var("k", [0] * 60, "1", flag_values=[0, 1]),
        var("k", [0] * 60, "1", long_name="Quality control"),
        xr.DataArray(np.zeros(60, "i1"), dims="k"),
        var("k", [0] * 60, "kg/kg", long_name="Cloud ice mixing ratio"),
    ],
)
def test_what_is_named_qc_need_not_be_liquid(qc):
    clear = ascent().drop_vars("ql")
    with pytest.raises(xperm.InputError, match="No variable was found for liquid"):
        clear.assign(qc=qc).perm.liquid_water_path()
    np.testing.assert_array_equal(tb(clear.assign(qc=qc)), tb(clear))


def test_the_airs_density_is_not_snow():
    for ds in (ascent(), ascent().drop_vars("ql")):
        ds["rho"] = var("k", ds["p"] / (287 * ds["t"]), "kg m-3")
        assert "snow_density" not in ds.perm.describe().roles
        with pytest.raises(xperm.InputError, match="No variable was found for snow_density"):
            ds.perm(snow_liquid=0).snow_permittivity(10)


def test_water_that_is_left_out_is_named():
    ds = ascent().assign(crwc=var("k", [0] * 60, "kg/kg"), frozen=var("k", [0] * 60, "g m-3", long_name="Ice content"))
    assert "crwc (rain), frozen (ice)" in ds.perm.optical_depth(90).attrs["comment"]
    assert "ql (liquid)" in tb(ds.perm(liquid=None)).attrs["comment"]
    with warns("taken as clear.*'wet', which holds liquid and ice together"):
        tb(described(ds.rename(ql="wet"), "wet", long_name="Cloud condensate"))


def with_two_metres(ds):
    theta = (ds["t"] * (1e5 / ds["p"]) ** (2 / 7)).assign_attrs(units="K", standard_name="air_potential_temperature")
    screen = ds["t"].isel(k=0).assign_attrs(standard_name="air_temperature")
    return ds.drop_vars("t").assign(pot=theta, T2=screen)


@pytest.mark.parametrize(
    "method", ["specific_attenuation", "optical_depth", "gas_absorption", "brightness_temperature"]
)
def test_a_two_metre_temperature_never_stands_in_for_a_profile(method):
    ds = side_by_side(ascent(), 2)
    both = with_two_metres(ds).drop_vars("k").assign_coords(k=ds["k"])
    np.testing.assert_allclose(getattr(both.chunk().perm, method)(31.4), getattr(ds.perm, method)(31.4), rtol=1e-10)
    with pytest.raises(xperm.InputError, match="'T2', does not vary along 'k'"):
        getattr(both.drop_vars("pot").perm, method)(31.4)


def test_a_potential_temperature_on_one_level_and_on_heights_alone():
    ds = ascent()
    both = with_two_metres(ds)
    assert both.isel(k=12).perm.absorption(90).item() == pytest.approx(ds.perm.absorption(90)[12].item())
    np.testing.assert_allclose(tb(both.drop_vars("p").perm(surface_pressure=ds["p"][0])), tb(ds), atol=0.01)


def specific(e, p):
    return var("k", 0.622 * e / (p - 0.378 * e), "1", standard_name="specific_humidity")


LIQUID_SHARE = {
    "liquid": lambda t: 1,
    "ice": lambda t: t >= 273.15,
    "ifs": lambda t: np.clip((t - 250.16) / 23, 0, 1) ** 2,
    "gfs": lambda t: np.clip((t - 253.16) / 20, 0, 1),
}


@pytest.mark.parametrize(
    ("rule", "mark"),
    [
        *((rule, lambda ds, rule=rule: ds.perm(saturation=rule)) for rule in LIQUID_SHARE),
        ("liquid", lambda ds: ds),
        ("ice", lambda ds: ds.rename(rh="hur", t="ta", p="plev")),
        ("ice", lambda ds: ds.assign_attrs(mip_era="CMIP6")),
        ("ice", lambda ds: described(ds, "rh", long_name="Relative humidity with respect to ice")),
        ("liquid", lambda ds: described(ds, "rh", comment="over liquid water").assign_attrs(mip_era="CMIP6")),
        ("ifs", lambda ds: ds.assign_attrs(GRIB_centre="ecmf")),
        ("gfs", lambda ds: described(ds, "rh", GRIB_gridType="regular_ll").assign_attrs(GRIB_centre="kwbc")),
    ],
)
def test_relative_humidity_is_over_what_its_producer_means(rule, mark):
    air = ascent(ground=275, cloud=0).drop_vars(["q", "alt"]).isel(k=slice(25))
    kelvin, share = air["t"].values, LIQUID_SHARE[rule](air["t"].values)
    e = 0.8 * (share * liquid_saturation(kelvin) + (1 - share) * ice_saturation(kelvin))
    marked = mark(air.assign(rh=var("k", [80] * 25, "%")))
    expected = air.assign(q=specific(e, air["p"])).perm.gas_absorption(183.31)
    np.testing.assert_allclose(getattr(marked, "perm", marked).gas_absorption(183.31), expected, rtol=4e-3)


def test_a_model_whose_rule_is_not_known_is_warned_of():
    ds = ascent().drop_vars("q").assign(rh=var("k", [50] * 60, "%")).assign_attrs(GRIB_centre="edzw")
    with warns("saturation="):
        tb(ds)
    with pytest.raises(xperm.InputError, match="Did you mean 'ice'"):
        tb(ds.perm(saturation="Ice"))


@pytest.mark.parametrize(("name", "relative"), [("era5_mexico.nc", "r"), ("cloudnet_ecmwf.nc", "rh")])
def test_a_real_relative_humidity_gives_the_files_own_specific_one(name, relative):
    ds = data(name)
    kelvin = ds["t" if "t" in ds else "temperature"].where(ds["q"] > 1e-4)
    ratio = ds.perm(humidity=relative).gas_absorption(183.31) / ds.perm.gas_absorption(183.31)
    # Cloudnet's two differ by 1.7 % in warm air too, where no rule for ice comes in. Over liquid, cold air is 30 % off.
    assert ratio.where(kelvin < 250).median() == pytest.approx(ratio.where(kelvin > 274).median().item(), abs=0.01)


def test_a_dew_point():
    sonde = data("arm_sonde.cdf")
    np.testing.assert_allclose(tb(sonde[["pres", "tdry", "dp", "alt"]]), tb(sonde), atol=0.03)
    air = var((), 260, "K").perm(pressure=8e4)
    for name, saturation in (("dew", liquid_saturation), ("frost", ice_saturation)):
        point = air(humidity=var((), -20, "degC", long_name=f"{name} point")).gas_absorption(183.31)
        share = air(humidity=var((), saturation(253.15) / 8e4, "mol/mol")).gas_absorption(183.31)
        assert point.item() == pytest.approx(share.item(), rel=3e-3)


def test_no_warning_comes_with_a_refusal():
    ds = described(ascent(), "ql", long_name="Cloud liquid and ice")
    with told() as said, pytest.raises(xperm.InputError):
        tb(ds.assign(t=ds["t"] + 300))
    assert not said
