import numpy as np
import peers
import pytest
import xarray as xr
from helpers import data, reference, var

import xperm

DB = 10 / np.log(10)
CHANNELS = [22.24, 23.8, 31.4, 52.28, 58.0, 90.0, 150.0, 183.31, 225.0]


def test_itu676_matches_the_itus_validation_values():
    rows = reference("itu_p676_13_gamma.csv", skiprows=[1])
    assert len(rows) == 350
    ds = xr.Dataset(
        {
            "t": var("row", rows["T"], "K"),
            "pressure": var("row", rows["P"] + rows["rho"] * rows["T"] / 216.7, "hPa"),
            "humidity": var("row", rows["rho"], "g m-3"),
        }
    )
    ours = ds.perm.gas_absorption(var("row", rows["f"], "GHz"), gas="itu676")
    np.testing.assert_allclose(1000 * DB * ours, rows["gamma"], rtol=1e-6)


def test_itu676_matches_itu_rpy_aloft():
    from itur.models.itu676 import gamma_exact

    f = np.array([22.235, 60.306, 118.75, 183.31, 557.0, 900.0])
    for dry, rho, kelvin in ((300, 0.1, 230), (0.5, 1e-6, 260)):
        perm = var((), kelvin, "K").perm(pressure=100 * (dry + rho * kelvin / 216.7), humidity=var((), rho, "g m-3"))
        theirs = gamma_exact(f, dry, rho, kelvin).value
        np.testing.assert_allclose(1000 * DB * perm.gas_absorption(f, gas="itu676"), theirs, rtol=1e-6)


@pytest.mark.parametrize("atmosphere", ["TROPICAL", "SUBARCTIC_WINTER"])
def test_r17_matches_pyrtlib(atmosphere):
    profile = peers.climatology(atmosphere, [0, 3000, 9000, 20000, 50000])
    f = np.concatenate([np.linspace(1, 500, 120), np.arange(50, 70, 0.7), [22.235, 118.75, 183.31, 380.2]])
    np.testing.assert_allclose(profile.perm.gas_absorption(f), peers.pyrtlib_gas(f, profile), rtol=1e-3)


def test_every_measure_of_humidity_gives_the_same():
    e, p, kelvin = 1227.0 / 2, 9e4, 283.15  # half of the saturation pressure in the Smithsonian tables
    ratio = 0.622 * e / (p - e)
    measures = (
        var((), 50, "%"),
        var((), 0.5, "1", long_name="Relative humidity"),
        var((), 1000 * e / (461.5 * kelvin), "g/m^3"),
        var((), ratio, "kg/kg", standard_name="humidity_mixing_ratio"),
        var((), ratio / (1 + ratio), "kg/kg"),
        var((), e / p, "mol mol-1"),
    )
    values = [var((), kelvin, "K").perm(pressure=p, humidity=each).gas_absorption(22.235) for each in measures]
    np.testing.assert_allclose(values, values[-1], rtol=1.5e-3)
    with pytest.raises(xperm.InputError, match="specific or relative"):
        var((), kelvin, "K").perm(pressure=p, humidity=var((), 0.005, "1")).gas_absorption(22.235)


@pytest.mark.parametrize("elevation", [90, 30])
@pytest.mark.parametrize(
    ("atmosphere", "cloud"), [("US_STANDARD", False), ("MIDLATITUDE_WINTER", True), ("TROPICAL", True)]
)
def test_brightness_temperature_matches_pyrtlib(atmosphere, cloud, elevation):
    profile = peers.climatology(atmosphere, peers.FINE_HEIGHTS, cloud)
    ours = profile.perm.brightness_temperature(CHANNELS, elevation=elevation, model="rosenkranz15")
    np.testing.assert_allclose(ours, peers.pyrtlib_tb(CHANNELS, profile, elevation), atol=0.2, rtol=0)


def test_an_opaque_isothermal_atmosphere_gives_its_own_temperature():
    z = np.array([0, 4000, 12000, 30000])
    profile = peers.column(z, 1e5 * np.exp(-z / 7600), 260 + 0 * z, 0.5 + 0 * z)
    np.testing.assert_allclose(profile.perm.brightness_temperature([60, 557]), 260, atol=1e-6, rtol=0)


def test_a_vacuum_shows_the_cosmic_background():
    profile = peers.column([0, 1], [1e-3, 0.9999e-3], [250, 250], [0, 0])
    np.testing.assert_allclose(profile.perm.brightness_temperature([10, 225]), 2.7255, atol=1e-6, rtol=0)


def test_opaque_layers_need_not_be_thin():
    coarse, fine = peers.climatology(), peers.climatology(heights=peers.FINE_HEIGHTS)
    np.testing.assert_allclose(*(p.perm.brightness_temperature([58, 60]) for p in (coarse, fine)), atol=0.15, rtol=0)


def test_a_low_profile_is_topped_up_and_says_so():
    whole = peers.climatology(heights=peers.FINE_HEIGHTS)
    low = whole.where(whole["height"] <= 6000, drop=True).perm.brightness_temperature(CHANNELS)
    np.testing.assert_allclose(low, whole.perm.brightness_temperature(CHANNELS), atol=0.6, rtol=0)
    assert "Standard Atmosphere" in low.attrs["top_up"]


def test_either_vertical_coordinate_will_do():
    both = peers.climatology(heights=peers.FINE_HEIGHTS, cloud=True)
    expected = both.perm.brightness_temperature(CHANNELS)
    from_heights = both.drop_vars("pressure").chunk().perm(surface_pressure=101300.0)
    np.testing.assert_allclose(from_heights.brightness_temperature(CHANNELS), expected, atol=0.3, rtol=0)
    np.testing.assert_allclose(
        both.drop_vars("height").perm.brightness_temperature(CHANNELS), expected, atol=0.3, rtol=0
    )
    with pytest.raises(xperm.InputError, match="surface_pressure"):
        both.drop_vars("pressure").perm.brightness_temperature(CHANNELS)


def test_levels_under_the_ground_and_missing_levels_are_left_out():
    whole = peers.climatology(heights=peers.FINE_HEIGHTS).drop_vars("height")
    above = whole.isel(level=slice(40, None))
    buried = whole.where(whole["level"] > 10).assign(pressure=whole["pressure"])
    result = buried.perm(surface_pressure=above["pressure"][0]).brightness_temperature(CHANNELS)
    np.testing.assert_allclose(result, above.perm.brightness_temperature(CHANNELS), rtol=1e-12)
    holed = whole.where(whole["level"] != 30)
    assert holed.perm.brightness_temperature(31.4).isnull()
    np.testing.assert_allclose(
        holed.perm.brightness_temperature(CHANNELS, skipna=True),
        whole.drop_isel(level=30).perm.brightness_temperature(CHANNELS),
    )


def test_path_attenuation_adds_the_gases_on_request():
    from scipy.integrate import cumulative_trapezoid

    profile = peers.climatology(heights=np.arange(0, 5000, 25), cloud=True)
    gases = 2 * DB * cumulative_trapezoid(peers.pyrtlib_gas([94], profile)[0], profile["height"], initial=0)
    for looking, expected in (("up", gases), ("down", gases[-1] - gases)):
        added = profile.perm.path_attenuation(94, gas="r17", looking=looking) - profile.perm.path_attenuation(
            94, looking=looking
        )
        np.testing.assert_allclose(added, expected, rtol=1e-3, atol=1e-12)


def test_a_real_sonde():
    ds = data("arm_sonde.cdf")
    thin = ds.isel(time=slice(None, None, 12))
    profile = peers.column(thin["alt"], 100 * thin["pres"], thin["tdry"] + 273.15, thin["rh"] / 100)
    np.testing.assert_allclose(
        ds.perm.brightness_temperature([23.8, 31.4]), peers.pyrtlib_tb([23.8, 31.4], profile), atol=0.2, rtol=0
    )
