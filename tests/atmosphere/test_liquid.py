import warnings

import numpy as np
import pytest
import xarray as xr
from helpers import G, cloudy_grid, data, tkc_alpha, var

import xperm

DB = 10 / np.log(10)


def four_layers(**extra):
    """0.5 g m-3 at 270 K in the second of four uneven layers."""
    return xr.Dataset(
        {"t": var("z", [280, 270, 260, 250], "K"), "lwc": var("z", [0, 0.5, 0, 0], "g/m^3"), **extra},
        {"z": var("z", [100, 400, 1000, 2500], "m")},
    )


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize(
    ("extra", "below", "above"),
    [({}, 150, 300), ({"height_edges": var("edge", [0, 300, 600, 1500, 3000], "m")}, 100, 200)],
    ids=["midway", "edges"],
)
def test_path_attenuation_by_hand(extra, below, above, flip):
    ds = four_layers(**extra).isel(z=slice(None, None, flip))
    per_metre = 2 * DB * tkc_alpha(94, 270) * 0.5e-3
    up, down = np.array([0, below, below + above, below + above]), np.array([below + above, above, 0, 0])
    np.testing.assert_allclose(ds.perm.path_attenuation(94), per_metre * up[::flip])
    np.testing.assert_allclose(ds.perm.path_attenuation(94, looking="down"), per_metre * down[::flip])
    np.testing.assert_allclose(ds.perm.path_attenuation(94, two_way=False, elevation=30), per_metre * up[::flip])
    assert ds.perm.liquid_water_path() == pytest.approx(0.5e-3 * (below + above))
    assert ds.perm.cloud_temperature() == pytest.approx(270)


def test_cf_bounds():
    ds = four_layers(z_bnds=(("z", "nv"), [[50.0, 150], [500, 350], [900, 1100], [2000, 3000]]))
    ds["z"].attrs["bounds"] = "z_bnds"
    assert ds.perm.liquid_water_path() == pytest.approx(0.5e-3 * 150)


def test_elevation():
    ds = cloudy_grid()
    zenith = ds.perm.optical_depth(90)
    np.testing.assert_allclose(ds.perm.optical_depth(90, elevation=30), 2 * zenith)
    scan = ds.perm.optical_depth(90, elevation=var("time", [np.pi / 6, np.pi / 2, 5 * np.pi / 6], "rad"))
    np.testing.assert_allclose(scan, zenith * xr.DataArray([2, 1, 2], dims="time"))
    for bad in (0, 180, -5):
        with pytest.raises(xperm.InputError, match="between 0 and 180"):
            ds.chunk().perm.optical_depth(90, elevation=bad)


def sounding(liquid, kelvin=(285, 275, 255, 220, 180)):
    liquid = np.atleast_2d(liquid)
    return xr.Dataset(
        {"t": var(("x", "p"), np.broadcast_to(kelvin, liquid.shape), "K"), "clwc": var(("x", "p"), liquid, "kg/kg")},
        {"p": var("p", [1000, 850, 500, 250, 100], "hPa")},
    )


@pytest.mark.parametrize("name", xperm.list_models("water"))
def test_a_cold_clear_top_is_harmless(name):
    ds = sounding([1e-4, 2e-4, 0, 0, 0])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for result in (
            ds.perm.optical_depth(90, model=name),
            ds.perm.path_attenuation(90, model=name),
            ds.perm.absorption(90, model=name),
        ):
            assert np.isfinite(result).all() and result.max() > 0


@pytest.mark.parametrize("outside", ["nan", "raise", "clip", "extrapolate"])
def test_a_clear_cell_counts_zero_whatever_its_temperature(outside):
    ds = sounding([0, 2e-4, -1e-9, 0, 0], kelvin=(np.nan, 275, 0, 138.9067, 500))
    assert ds.perm.optical_depth(90, outside=outside).item() == pytest.approx(tkc_alpha(90, 275) * 2e-4 * 25000 / G)
    assert ds.perm.absorption(90, outside=outside).values.nonzero()[1].tolist() == [1]
    assert ds.perm.path_attenuation(90, outside=outside).notnull().all()


def test_a_trace_of_cold_liquid_is_clipped_by_default():
    ds = sounding([0, 0, 0, 1e-6, 0])
    assert ds.perm.optical_depth(90).item() == pytest.approx(tkc_alpha(90, 233.15) * 1e-6 * 20000 / G)
    assert ds.perm.optical_depth(90, outside="nan").isnull()


def test_missing_values():
    nan = np.nan
    ds = sounding([[0, 1e-4, 0, 0, 0], [0, 1e-4, nan, 0, 0], 5 * [nan], 5 * [0], [0, 1e-4, 1e-4, 0, 0]]).copy(deep=True)
    ds["t"][4, 2] = nan
    path, alpha = 1e-4 * 25000 / G, tkc_alpha(90, 275)
    np.testing.assert_allclose(ds.perm.optical_depth(90), alpha * path * np.array([1, nan, nan, 0, nan]))
    np.testing.assert_allclose(ds.perm.optical_depth(90, skipna=True), alpha * path * np.array([1, 1, nan, 0, 1]))
    np.testing.assert_allclose(ds.perm.liquid_water_path(), path * np.array([1, nan, nan, 0, 2.2]))
    np.testing.assert_allclose(ds.perm.cloud_temperature(skipna=True), [275, 275, nan, nan, 275])
    top = ds.perm.path_attenuation(90, skipna=True).isel(p=-1)
    np.testing.assert_allclose(top, 2 * DB * alpha * path * np.array([1, 1, nan, 0, 1]))
    assert ds.perm.path_attenuation(90)[1].isnull().values.tolist() == [False, False, True, True, True]


def test_a_missing_pressure_matters_only_beside_liquid():
    ds = sounding([[0, 1e-4, 0, 0, 0]] * 2).rename(p="level").drop_vars("level")
    ds["pressure"] = var(("x", "level"), [[1000, 850, 500, np.nan, np.nan], [1000, 850, np.nan, 250, 100]], "hPa")
    np.testing.assert_allclose(ds.perm.liquid_water_path() * G / 1e-4, [25000, np.nan])
    np.testing.assert_allclose(ds.perm.liquid_water_path(skipna=True) * G / 1e-4, [25000, 37500])


def test_the_ground():
    ds = sounding([[1e-4, 1e-4, 0, 0, 0], [np.nan, 1e-4, 0, 0, 0], [1e-4, 1e-4, 0, 0, 0], [1e-4] * 5, [1e-4] * 5])
    ds["sp"] = var("x", [1020, 900, 700, 700, np.nan], "hPa")
    expected = 1e-4 * 100 * np.array([1020 - 675, 900 - 675, 0, 700 - 100, np.nan]) / G
    np.testing.assert_allclose(ds.perm.liquid_water_path(), expected)
    assert ds.perm.path_attenuation(90)[2].isnull().values.tolist() == [True, True, False, False, False]


def test_either_coordinate_serves_either_liquid():
    """An isothermal dry atmosphere, in which p = ps exp(-z/H) and ρ = p/(R T) exactly."""
    z, scale = np.linspace(0, 4000, 401), 287.05 * 270 / G
    p, q = 1e5 * np.exp(-z / scale), 2e-4
    exact = q * (p[0] - p[-1]) / G
    fraction, concentration = var("k", q + 0 * z, "kg/kg"), var("k", q * p / (287.05 * 270), "kg m-3")
    ds = xr.Dataset({"t": var("k", 270 + 0 * z, "K")})
    for liquid in (fraction, concentration):
        for roles in ({"pressure": var("k", p, "Pa")}, {"height": var("k", z, "m"), "surface_pressure": 1e5}):
            assert ds.perm(liquid=liquid, **roles).liquid_water_path() == pytest.approx(exact, rel=1e-6)
            np.testing.assert_allclose(
                ds.perm(liquid=liquid, **roles).absorption(90), tkc_alpha(90, 270) * concentration
            )


def test_a_mixing_ratio_is_converted_where_the_humidity_is_known():
    ds = sounding([0, 1e-4, 0, 0, 0])
    plain = ds.perm.liquid_water_path()
    ds["clwc"].attrs["standard_name"] = "cloud_liquid_water_mixing_ratio"
    assert ds.perm.liquid_water_path() == plain
    humidity = var((), 20, "g/kg", standard_name="humidity_mixing_ratio")
    assert ds.perm(humidity=humidity).liquid_water_path().item() == pytest.approx(plain.item() / 1.02)


def test_many_slabs_of_any_layout():
    random, shape = np.random.default_rng(0), (3, 70, 6001)
    liquid, kelvin = 1e-4 * (random.random(shape) < 0.3), random.uniform(240, 300, shape)
    pressure = np.linspace(3e4, 1e5, 70)[:, None] * random.uniform(0.9, 1, (3, 1, 6001))
    dims = ("time", "level", "x")
    ds = xr.Dataset({"t": var(dims, kelvin, "K"), "clwc": var(dims, liquid, "1"), "p": var(dims, pressure, "Pa")})
    f = np.linspace(20, 200, 5)
    expected = [np.trapezoid(tkc_alpha(each, kelvin) * liquid, pressure, axis=1) / G for each in f]
    np.testing.assert_allclose(ds.perm.optical_depth(f), expected, rtol=1e-11)


def test_cloudnets_own_attenuation_above_freezing():
    ds = data("cloudnet_ecmwf.nc")
    ours = ds.perm(liquid=1e-3).specific_attenuation(ds["frequency"], model="liebe93")
    worst = abs(ours / ds["specific_liquid_atten"] - 1).where(ds["temperature"] > 273.15).max(["time", "level"])
    assert ((100 * worst).round() <= [2, 4]).all()  # in whole percent, as the file's notes give it
