"""Faults of a column as a whole. The profiles are synthetic unless they come from a file."""

import numpy as np
import pytest
import xarray as xr
from helpers import G, ascent, data, strict, tb, told, var, warns, with_value

import xperm

pytestmark = strict


@pytest.mark.parametrize("noise", [{"pres": 0.3}, {"alt": 10}, {"pres": 0.3, "alt": 10}], ids=str)
def test_noise_does_not_lengthen_the_path(noise):
    sonde, random = data("arm_sonde.cdf"), np.random.default_rng(1)
    noisy = sonde.assign({name: sonde[name] + random.normal(0, size, 4176) for name, size in noise.items()})
    np.testing.assert_allclose(tb(noisy), tb(sonde), atol=0.05)


@pytest.mark.parametrize("flip", [1, -1])
def test_a_descent_is_left_out(flip):
    up = ascent(300, cloud=0)
    down = up.isel(k=slice(-2, 60, -2))
    down = down.assign(t=down["t"] + 2, alt=down["alt"] + 30)
    result = tb(xr.concat([up, down], "k").isel(k=slice(None, None, flip)))
    np.testing.assert_allclose(result, tb(up), rtol=1e-12)
    assert "descent" in result.attrs["comment"]


def test_repeated_levels_add_nothing():
    ds = ascent()
    twice = ds.isel(k=np.r_[0:60, 0:60])
    np.testing.assert_allclose(tb(twice), tb(ds), rtol=1e-4)
    edges = np.r_[ds["p"][0], (ds["p"].values[1:] + ds["p"].values[:-1]) / 2, 0]
    ds["bounds"] = var(("k", "side"), np.c_[edges[:-1], edges[1:]], "Pa")
    repeated = ds.isel(k=np.r_[0:14, 11:60]).perm(pressure_edges="bounds").liquid_water_path()
    assert repeated == pytest.approx(-(ds["ql"] * np.diff(edges)).sum().item() / G)


def test_heights_at_one_level_only_are_done_without():
    ds = ascent()
    for skipna in (False, True):
        np.testing.assert_array_equal(
            tb(ds.assign(alt=ds["alt"].where(ds["k"] == 59)), skipna=skipna), tb(ds.drop_vars("alt"))
        )


def test_heights_that_are_a_little_off_are_warned_of():
    ds = ascent()
    with warns("1.05 times"):
        tb(ds.assign(alt=1.05 * ds["alt"]))


@pytest.mark.parametrize("dropped", ["p", "t"])
def test_the_heights_of_a_concentration_in_km_labelled_as_m(dropped):
    ds = ascent().drop_vars(dropped)
    ds["ql"].attrs["units"] = "kg m-3"
    with pytest.raises(xperm.InputError, match="'alt'"):
        perm = ds.assign(alt=ds["alt"] / 1000).perm
        perm.liquid_water_path() if dropped == "t" else perm.optical_depth(90)


def test_a_zero_that_stands_for_a_temperature_in_celsius():
    ds = ascent()
    ds["t"] = (ds["t"] - 273.15).assign_attrs(units="degC")
    with warns("jumps by"):
        tb(with_value(ds, "t", 30, 0))


@pytest.mark.parametrize("kept", [[0], [0, 1, 2], [0, 20, 40], range(40, 60)], ids=str)
def test_skipna_does_not_make_a_number_of_a_nearly_empty_column(kept):
    ds = ascent().drop_vars("ql")
    for spoiled in (ds.where(ds["k"].isin(kept)), ds.assign(q=ds["q"].where(ds["k"].isin(kept)))):
        with warns("few valid levels"):
            assert tb(spoiled, skipna=True).isnull().all()


def test_skipna_and_the_liquid():
    ds = ascent()
    with warns("few valid levels"):
        assert ds.assign(ql=ds["ql"].where(ds["k"] < 3)).perm.liquid_water_path(skipna=True).isnull()
    with warns("few valid levels"):
        assert ds.assign(t=ds["t"].where(ds["ql"] == 0)).perm.optical_depth(90, skipna=True).isnull()
    with warns("leaves out cloudy cells"):
        with_value(ds, "t", 12, np.nan).perm.optical_depth(90, skipna=True)
    ds["ql"].attrs["units"] = "kg m-3"  # Cloudnet masks the clear air.
    assert ds.assign(ql=ds["ql"].where(ds["ql"] > 0)).perm.liquid_water_path(skipna=True) == ds.perm.liquid_water_path()


@pytest.mark.parametrize(("gap", "message"), [(range(4), "at its bottom"), (range(18, 22), "bridges that gap")])
def test_a_wide_gap_is_warned_of(gap, message):
    ds = ascent()
    with warns(message):
        assert tb(ds.assign(q=ds["q"].where(~ds["k"].isin(gap))), skipna=True).notnull().all()


def mexico_city():
    return data("era5_mexico.nc").sel(latitude=19.5, longitude=-99.25, method="nearest").squeeze()


def test_the_ground_is_unknown_on_pressure_levels():
    ds = mexico_city()
    for each in (ds, data("era5_mexico.nc").chunk()):
        with warns("ground is unknown.*surface_pressure="):
            assert "ground is unknown" in tb(each).attrs["comment"]
    assert "ground is unknown" in tb(ds.perm(surface_pressure=None)).attrs["comment"]
    assert tb(ds.perm(surface_pressure=78000))[0] < 0.6 * tb(ds.perm(surface_pressure=None))[0]


def test_the_height_of_the_ground_cuts_as_its_pressure_does():
    ds = mexico_city()
    expected = tb(ds.perm(surface_pressure=77500))
    geopotential = ds["z"].sel(level=775, drop=True)
    height = (geopotential / G).assign_attrs(units="m", standard_name="surface_altitude")
    for view in (ds.perm(surface_height=geopotential), ds.perm(surface_height=height.item()), ds.assign(orog=height)):
        np.testing.assert_allclose(tb(view), expected, rtol=1e-6)
    between = ds["z"].sel(level=[775, 800]).mean(keep_attrs=True)
    np.testing.assert_allclose(
        tb(ds.perm(surface_height=between)), tb(ds.perm(surface_pressure=100 * np.sqrt(775 * 800))), rtol=1e-6
    )
    with warns("standard atmosphere"):
        np.testing.assert_allclose(tb(ds.drop_vars("z").perm(surface_height=height)), expected, rtol=0.1)


def test_the_ground_in_heights():
    ds = xr.Dataset({"lwc": var("z", [1, 1, 1, 0], "g m-3")}, {"z": var("z", [0, 500, 1000, 1500], "m")})
    assert ds.perm(surface_height=300).liquid_water_path() == pytest.approx(0.95)
    ds["z"].attrs["long_name"] = "height above ground"
    assert ds.assign(orog=var((), 300, "m")).perm.liquid_water_path() == pytest.approx(1.25)


def test_a_column_that_starts_aloft():
    with told() as said:
        tb(data("era5_aloft.nc"))
    assert any("starts at 300 hPa" in each for each in said)
    high = ascent().isel(k=slice(32, None))
    with warns("starts at"):
        tb(high)
    assert "starts at" in tb(high.perm(surface_pressure=None)).attrs["comment"]
    with warns("far above the ground"):
        tb(ascent().isel(k=slice(20, None)).assign(ps=var((), 1e5, "Pa")))
    with warns("cloud is taken to reach the ground"):
        ascent().isel(k=slice(12, None)).assign(ps=var((), 1e5, "Pa")).perm.liquid_water_path()


def test_model_levels_that_stop_short_of_the_ground():
    e3sm = data("e3sm.nc").isel(lev=slice(60), ilev=slice(61))
    wrf = data("wrfout.nc").isel(Time=0, bottom_top=slice(2, None), bottom_top_stag=slice(2, None))
    for ds in (e3sm, wrf):
        for view, is_warned in ((ds.perm, True), (ds.perm(surface_pressure=None), False)):
            with told() as said:
                tb(view)
            assert any("air below that is left out" in each for each in said) == is_warned


def test_a_column_that_ends_low():
    with warns("ends at 672 hPa.*% of the vapour"):
        tb(data("arm_twp_sonde.cdf"), skipna=True)
    low = ascent().isel(k=slice(20))
    assert low.perm.path_attenuation(94, gas="r17").notnull().all()  # Nothing is topped up here.


@pytest.mark.parametrize("units", ["kg kg-1", "kg m-3"])
@pytest.mark.parametrize("lowest", [0, 500])
def test_a_gap_that_hides_a_whole_cloud_is_warned_of(units, lowest):
    ds = ascent()
    ds["ql"] = ds["ql"].where((ds["alt"] < lowest) | (ds["alt"] > 3000)).assign_attrs(units=units)
    with warns("missing and cloud may be"):
        assert ds.perm.optical_depth(90, skipna=True) == 0
    if lowest:
        with warns("missing and cloud may be"):
            assert ds.perm.liquid_water_path(skipna=True) == 0


def test_a_gap_in_the_liquid_above_all_cloud_or_under_the_ground_is_not():
    ds = ascent()
    gaps = ds.assign(ql=ds["ql"].where((ds["alt"] < 10_000) & (ds["alt"] > 300)), t=ds["t"].where(ds["alt"] > 300))
    np.testing.assert_allclose(gaps.perm.optical_depth(90, skipna=True), ds.perm.optical_depth(90))
    np.testing.assert_allclose(gaps.perm.liquid_water_path(skipna=True), ds.perm.liquid_water_path())
