"""The views from an aircraft or a mountain. The profiles are synthetic, or AFGL's."""

import numpy as np
import peers
import pytest
import xarray as xr
from helpers import ascent, invoke, side_by_side, told, var, warns
from hypothesis import given
from hypothesis import strategies as st

import xperm

pytestmark = pytest.mark.filterwarnings("ignore:.*standard atmosphere")
STORM = xperm.example_dataset(scene="storm").isel(y=24, x=[0, 14, 20])
F = [23.8, 54.94, 89, 182.31]


def up(ds, **options):
    return ds.perm.brightness_temperature(F, **options)


def down(ds, **options):
    return ds.perm.upwelling_brightness_temperature(F, **options)


@pytest.mark.parametrize("particles", [None, "default"])
def test_on_the_ground_and_above_the_air_it_has_the_usual_views(particles):
    for options in ({"particles": particles}, {"particles": particles, "elevation": 5}):
        np.testing.assert_allclose(up(STORM, observer=0, **options), up(STORM, **options), rtol=1e-12)
    options = {"particles": particles, "incidence": 50}
    np.testing.assert_allclose(down(STORM, observer=8e5, **options), down(STORM, **options), rtol=1e-12)
    np.testing.assert_allclose(up(STORM, observer=8e5, particles=particles), 2.7255, atol=5e-3)


@given(st.floats(0, 2e4))
def test_an_isothermal_scene_has_its_temperature_at_every_height(height):
    ds = ascent().drop_vars("alt")
    ds = ds.assign(t=var("k", [260] * 60, "K"), q=ds["q"].copy(data=np.full(60, 1e-5)))
    seen = ds.perm(skin_temperature=260.0).upwelling_brightness_temperature(F, emissivity=1, observer=height)
    np.testing.assert_allclose(seen, 260, atol=1e-9)


@given(st.floats(0, 2e4))
def test_the_observers_node_takes_nothing_from_the_column(height):
    """The cloud and the rain above and under it add up to the whole."""
    ds, options = STORM.isel(x=2), {"gas": None, "particles": "default"}
    whole, above = (ds.perm.link_attenuation(89, observer=each, **options) for each in (None, height))
    reach = ds.perm.path_attenuation(89, two_way=False, particles="default")
    ground = 1000 * ds["height"].values[0]
    low, high = (np.interp(height + ground + each, 1000 * ds["height"], reach) for each in (-400, 400))
    assert low - 1e-9 <= whole - above <= high + 1e-9


def test_within_a_layer_the_cloud_is_even():
    ds = ascent().assign(lwc=var("k", [1e-4] * 60, "kg m-3"), t=var("k", [270] * 60, "K")).drop_vars(["ql", "q", "p"])
    heights = [0.0, 10, 333, 5000, 23000]
    loss = ds.perm.link_attenuation(90, gas=None, observer=heights)
    np.testing.assert_allclose(loss, ds.perm.specific_attenuation(90)[0].item() * (23.9 - np.array(heights) / 1000))


@pytest.mark.parametrize("height", [3000, 10_000])
def test_both_views_meet_pyrtlib(height):
    """pyrtlib gets the part of the column that is in view. Ours has no level at the observer."""
    levels = np.union1d(peers.FINE_HEIGHTS, np.arange(0, 12e3, 50))  # pyrtlib needs thin layers where they are opaque.
    whole, ours = (peers.climatology("TROPICAL", each) for each in (levels, levels[levels != height]))
    above, below = (whole.where(keep, drop=True) for keep in (whole["height"] >= height, whole["height"] <= height))
    np.testing.assert_allclose(up(ours, observer=height), peers.pyrtlib_tb(F, above), atol=0.2)
    seen = ours.perm(skin_temperature=None).upwelling_brightness_temperature(F, emissivity=1, observer=height)
    np.testing.assert_allclose(seen, peers.pyrtlib_upwelling(F, below, 0), atol=0.2)


def test_the_reflected_sky_comes_from_above_the_aircraft_too():
    ds = ascent()
    sky, mirrored = (
        ds.perm.brightness_temperature(23.8),
        down(ds.assign(skt=var((), 288, "K")), emissivity=0, observer=0),
    )
    assert mirrored[0].item() == pytest.approx(sky.item())


def test_heights_and_pressures_that_vary_from_column_to_column():
    ds, levels = side_by_side(ascent(), 3), [10, 25, 40]
    heights, pressures = (var("x", ascent()[name][levels], units) for name, units in (("alt", "m"), ("p", "Pa")))
    expected = np.transpose([up(ascent(), observer=each - 100) for each in heights.values])
    for data in (ds, ds.chunk(x=2)):
        for observer in (heights.copy(data=heights - 100), (pressures / 100).assign_attrs(units="hPa")):
            np.testing.assert_allclose(up(data, observer=observer), expected, rtol=1e-9)
    altitude = heights.assign_attrs(standard_name="altitude")
    np.testing.assert_allclose(up(ds.assign(orog=var((), 100, "m")), observer=altitude), expected, rtol=1e-9)
    with pytest.raises(xperm.InputError, match="counts from the sea"):
        up(ds, observer=altitude)


def test_an_observer_that_cannot_be_spoils_only_its_own_column():
    ds = side_by_side(ascent(), 3)
    with warns("under the ground"):
        seen = up(ds, observer=var("x", [500, 1100, np.nan], "hPa"))
    assert seen.isnull().all("frequency").values.tolist() == [False, True, True]
    with pytest.raises(xperm.InputError, match="cannot be negative"):
        up(ds, observer=-5)


def test_the_command_line(tmp_path):
    STORM.assign(flight=var("x", [2, 4, 6], "km")).to_netcdf(tmp_path / "in.nc")
    options = ("-f", 89, "-q", "upwelling_brightness_temperature,brightness_temperature", "--observer", "flight")
    with told():
        invoke("apply", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *options)
    expected = STORM.perm.brightness_temperature([89], observer=var("x", [2000, 4000, 6000], "m"))
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc")["brightness_temperature"], expected)
