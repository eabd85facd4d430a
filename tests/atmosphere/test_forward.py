"""One forward model behind every view. The profiles are synthetic, or AFGL's."""

import math
import re

import numpy as np
import peers
import pytest
import xarray as xr
from helpers import G, ascent, invoke, liquid_saturation, side_by_side, strict, told, var, warns

import xperm
from xperm.atmosphere import optics
from xperm.instruments import bands_of

pytestmark = strict
AIR, RADIUS = ascent(), 6371e3
DEEP = peers.climatology("US_STANDARD", peers.FINE_HEIGHTS)
RAINY = AIR.assign(rain=var("k", 5e-4 * (AIR["alt"] < 2000), "kg m-3"))


def from_space(ds, frequency, **options):
    return ds.perm(skin_temperature=None).upwelling_brightness_temperature(frequency, **{"emissivity": 0.6} | options)


def test_a_new_absorber_shows_in_every_view_and_in_the_retrieval():
    def views():
        found = [
            AIR.perm.brightness_temperature(31.4),
            RAINY.perm.brightness_temperature(31.4, particles="default", observer=500),
            from_space(RAINY, 31.4),
            AIR.perm.link_attenuation(31.4),
            AIR.perm.path_attenuation(31.4, gas="r17")[-1],
            RAINY.perm.reflectivity(31.4, looking="up")[10],
            AIR.perm.retrieve_lwp(observed)["lwp"],
            archive.perm.train_regression([23.8, 31.4])["offset_mvr"],
        ]
        return np.array([each.item() for each in found])

    observed, archive = AIR.perm.brightness_temperature([23.8, 31.4]), xperm.example_dataset()
    before = views()

    def haze(column, frequency, models):
        return optics.Optics(1e-6 * np.ones((frequency.size, 1, 1)) * column.steps * (column.heights[:, 1:] < 24001))

    optics.EVERYWHERE.append(haze)
    try:
        after = views()
        assert AIR.perm.retrieve_lwp(AIR.perm.brightness_temperature([23.8, 31.4]))["lwp"] == pytest.approx(
            before[6], rel=1e-3
        )
    finally:
        optics.EVERYWHERE.remove(haze)
    assert (abs(after / before - 1) > 1e-4).all()
    assert after[3] - before[3] == pytest.approx(10 / math.log(10) * 1e-6 * 23900)


def test_the_retrieval_keeps_the_passbands():
    channels = xperm.instrument("mine", frequency=[23.8, 31.4, 183.31], offset1=[0, 0, 7], bandwidth=[0.2, 0.2, 2])
    found = AIR.assign(q=0.8 * AIR["q"]).perm.retrieve_lwp(AIR.perm.brightness_temperature(channels))
    assert found["pwv"] == pytest.approx(AIR.perm.precipitable_water().item(), rel=2e-3)
    assert found["lwp"] == pytest.approx(AIR.perm.liquid_water_path().item(), rel=5e-3)


def test_retrieve_needs_a_table_only_for_the_channels_that_it_fits_and_warns_once():
    day = xperm.example_dataset().isel(time=[11, 12])
    record = day.perm.brightness_temperature([23.8, 31.4, 52.28]).to_dataset(name="tb")
    with told():
        found = xperm.retrieve(record, day, gas=xperm.build_table("r17", channels=[23.8, 31.4]))
    np.testing.assert_allclose(found["lwp"], day.perm.liquid_water_path(), rtol=2e-3)
    with told() as said:
        xperm.retrieve(record.assign(air_temperature=285.0, air_pressure=1e5))
    assert said and len(said) == len(set(said))


def test_precipitable_water():
    assert AIR.perm.precipitable_water() == pytest.approx(-np.trapezoid(AIR["q"], AIR["p"]) / G, rel=2e-3)
    assert side_by_side(AIR, 2).chunk(x=1).perm.precipitable_water().chunks


def along_a_straight_ray(values, heights, elevation, radius):
    """The integral over an Earth of this radius, without refraction."""
    s, angle = np.linspace(0, 8e5, 80001), math.radians(elevation)
    above = np.hypot(s * math.cos(angle), radius + s * math.sin(angle)) - radius
    return np.trapezoid(np.interp(above, heights, values, right=0), s)


@pytest.mark.parametrize("elevation", [1, 3, 10])
def test_a_low_ray_is_curved(elevation):
    cloudy = peers.climatology("US_STANDARD", peers.FINE_HEIGHTS, cloud=True)
    heights, per_metre = cloudy["height"].values, cloudy.perm.absorption(30).values
    expected = along_a_straight_ray(per_metre, heights, elevation, 4 / 3 * RADIUS)
    with told() as said:
        depth = cloudy.drop_vars(["rh", "pressure"]).perm.optical_depth(30, elevation=elevation)
    assert depth == pytest.approx(expected, rel=2e-3) and bool(said) == (elevation < 4)
    depth = cloudy.perm.optical_depth(30, elevation=[elevation, 180 - elevation, 40])
    assert depth[0] == pytest.approx(expected, rel=0.02) and depth[1] == pytest.approx(depth[0].item())
    assert depth[2] == pytest.approx(cloudy.perm.optical_depth(30, elevation=40).item())
    for gas in (None, "r17"):
        link = cloudy.perm.link_attenuation(30, elevation=elevation, gas=gas)
        assert link == pytest.approx(
            cloudy.perm.path_attenuation(30, elevation=elevation, gas=gas)[-1].item() / 2, rel=1e-4
        )
    liquid = link - cloudy.perm(liquid=None).link_attenuation(30, elevation=elevation)
    assert liquid == pytest.approx(10 / math.log(10) * depth[0].item())


def test_the_link_at_the_zenith_meets_the_itu():
    from itur.models import itu676

    hpa, rho = (
        DEEP["pressure"].values / 100,
        216.7 * DEEP["rh"] * liquid_saturation(DEEP["temperature"]) / 100 / DEEP["temperature"],
    )
    dry = hpa - rho.values * DEEP["temperature"].values / 216.7
    per_km = [
        itu676.gamma_exact(30, *each).value for each in zip(dry, rho.values, DEEP["temperature"].values, strict=True)
    ]
    assert DEEP.perm.link_attenuation(30, gas="itu676") == pytest.approx(
        np.trapezoid(per_km, DEEP["height"] / 1000), rel=3e-3
    )


def test_a_slanted_radar():
    plain, zenith = (RAINY.perm.reflectivity(35, **each)[:10] for each in ({}, {"looking": "up", "gas": "r17"}))
    slanted = RAINY.perm.reflectivity(35, looking="up", gas="r17", elevation=30)
    np.testing.assert_allclose(plain - slanted[:10], 2 * (plain - zenith), atol=0.03)
    assert slanted.attrs["attenuation"] == "two-way"
    with pytest.raises(xperm.InputError, match="needs looking"):
        RAINY.perm.reflectivity(35, elevation=30)


def test_one_way_on_the_command_line(tmp_path):
    AIR.to_netcdf(tmp_path / "in.nc")
    common = ("apply", tmp_path / "in.nc", "-f", 35, "-q", "path_attenuation", "-o")
    assert "two-way" in invoke(*common, tmp_path / "two.nc") and "two-way" not in invoke(
        *common, tmp_path / "one.nc", "--one-way"
    )
    np.testing.assert_allclose(xr.load_dataarray(tmp_path / "two.nc"), 2 * xr.load_dataarray(tmp_path / "one.nc"))


@pytest.mark.filterwarnings("ignore:.*standard atmosphere")
@pytest.mark.parametrize(("centre", "width"), [(57, 3), (118.75, 4), (183.31, 2), (22.2, 0.4)])
def test_a_band_across_a_line(centre, width):
    dense = from_space(DEEP, centre + width * (np.arange(8000) - 3999.5) / 8000).mean().item()
    assert from_space(DEEP, xperm.instrument("x", frequency=centre, bandwidth=width)).item() == pytest.approx(
        dense, abs=0.03
    )


def test_only_a_band_near_a_line_has_more_nodes():
    counts = np.bincount(bands_of(xperm.instrument("x", frequency=[118.75, 89], bandwidth=4)).channel)
    assert counts.tolist() == [24, 3]


def test_a_table_with_three_nodes_in_each_band_still_serves():
    channel = xperm.instrument("x", frequency=[118.75], bandwidth=4)
    table = xperm.build_table("r17", channels=bands_of(channel, is_coarse=True).frequency)
    with warns("only three frequencies"):
        assert AIR.perm.brightness_temperature(channel, gas=table) > 100


@pytest.mark.parametrize("name", ["TROPICAL", "SUBARCTIC_WINTER", "MIDLATITUDE_SUMMER"])
@pytest.mark.parametrize("top", [12e3, 20e3, 30e3])
def test_the_channels_that_the_top_up_moves_are_named(name, top):
    whole = peers.climatology(name, np.append(peers.FINE_HEIGHTS, [70e3, 75e3, 80e3]))
    with told():
        right = from_space(whole, "atms")
    with told() as said:
        error = abs(from_space(whole.where(whole["height"] <= top, drop=True), "atms") - right)
    named = set(map(int, re.findall(r"channel (\d+)", said[0])))
    assert len(said) == 1 and set(error["channel"][error > 0.5].values) <= named and named.isdisjoint({1, 2, 16, 17})


def test_a_profile_that_reaches_high_enough_has_no_such_warning():
    from_space(AIR, "amsr2")
    AIR.perm.brightness_temperature("hatpro")


def with_cover(ds, share):
    return ds.assign(cc=var("k", np.full(60, share), "1"))


def test_the_split_of_the_sky_varies_smoothly_with_the_cover():
    light = RAINY.drop_vars("ql").assign(rain=0.2 * RAINY["rain"])
    kelvin = np.array(
        [from_space(with_cover(light, each), 18.7).item() for each in (0, 1e-16, 1e-6, *np.linspace(0.01, 1, 100))]
    )
    assert kelvin[0] == pytest.approx(kelvin[2]) and abs(np.diff(kelvin)).max() < 1


def test_each_view_says_what_it_did_with_the_cover():
    ds = with_cover(AIR, 0.2)
    assert "does not split the sky" in ds.perm.brightness_temperature(90).comment
    assert "split into a cloudy and a clear one" in ds.perm.brightness_temperature(90, particles="default").comment


def test_a_swath_with_signed_angles_and_a_fill():
    ds, channel = side_by_side(AIR, 3), xperm.instrument("atms")[0]
    for data in (ds, ds.chunk(x=1)):
        with warns("looks like a fill"):
            seen = from_space(data, channel, incidence=var("x", [-30, 30, -9999], "degree")).values
        assert seen[0] == seen[1] == from_space(AIR, channel, incidence=30) and np.isnan(seen[2])
    with pytest.raises(xperm.InputError, match="does not look at the surface"):
        from_space(AIR, channel, incidence=95)


def test_the_edges_of_the_method_are_warned_of():
    with warns("Earth is taken as flat"):
        from_space(AIR, 23.8, incidence=89)
    with warns("30 g m-3.*tables of particles end at 10"):
        RAINY.assign(rain=60 * RAINY["rain"]).perm.reflectivity(10)
    with told() as said:
        frozen = ascent(ground=244, cloud=0).perm(skin_temperature=None, land_fraction=None, wind=None)
        assert frozen.upwelling_brightness_temperature(18.7).isnull().all()
    assert any("below 268 K" in each for each in said)


def test_an_instrument_has_the_emissivity_of_its_own_angle():
    sea = xr.Dataset({"sst": var((), 300, "K")}).perm(salinity=35)
    np.testing.assert_allclose(sea.emissivity("amsr2")[0], sea.emissivity(6.925, incidence=55))
    np.testing.assert_allclose(sea.emissivity("amsr2", incidence=0)[0], sea.emissivity(6.925))


def test_one_bad_column_does_not_change_another():
    heights = np.array([500.0, 1000, 2000, 5000, 35000])

    def first(last):
        fields = {"t": ([[285, 280, 275, 255, 230]] * 5, "K"), "lwc": ([[0, 2e-4, 0, 0, 1e-4]] * 5, "kg m-3")}
        fields["height"] = [heights, *[heights / 3] * 3, last], "m"
        with told():
            return xr.Dataset({k: var(("x", "level"), *each) for k, each in fields.items()}).perm.optical_depth(31.4)[
                :4
            ]

    np.testing.assert_array_equal(first(heights / 1000), first(heights / 3))
