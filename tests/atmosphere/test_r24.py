"""Rosenkranz's gases of 2024, and ozone."""

import numpy as np
import peers
import pytest
import xarray as xr
from helpers import ascent, data, invoke, reference, side_by_side, strict, var

import xperm

pytestmark = pytest.mark.filterwarnings("ignore:.*standard atmosphere")
CHANNELS = [22.24, 23.84, 31.4, 51.26, 52.28, 53.86, 54.94, 58, 89, 118, 150, 182.31, 190.31, 225, 340]
AT_OZONE = [110.836, 142.175, 165.784]


def cells(rows, **more):
    state = {"p": var("row", rows["hPa"], "hPa"), "t": var("row", rows["K"], "K")}
    return xr.Dataset(state | more), xr.DataArray(rows["GHz"].values, dims="row")


def standard():
    rows = reference("retrievals/ozone_profile.csv", names=["km", "hPa", "K", "vapour", "ozone"])
    given = {"alt": ("km", "km"), "p": ("hPa", "hPa"), "t": ("K", "K"), "h2o": ("vapour", "ppmv")}
    return xr.Dataset({k: var("k", rows[c], u) for k, (c, u) in (given | {"o3": ("ozone", "ppmv")}).items()})


def seen(perm, gas="r24"):
    return perm.brightness_temperature(AT_OZONE, gas=gas)


def test_the_absorption_has_its_check_values():
    rows = reference("retrievals/r24_check_values.csv", names=["GHz", "hPa", "K", "rho", "o2", "n2", "h2o"])
    ds, f = cells(rows, absolute_humidity=var("row", rows["rho"], "g m-3"))
    expected = rows["o2"] + rows["n2"] + rows["h2o"]
    np.testing.assert_allclose(1000 * ds.perm(ozone=None).gas_absorption(f, gas="r24"), expected, rtol=1e-4)


def test_ozone_has_its_check_values():
    rows = reference("retrievals/ozone_check_values.csv", names=["GHz", "hPa", "K", "ppmv", "ozone"])
    ds, f = cells(rows, q=var("row", 0.0 * rows["K"], "kg kg-1"), o3=var("row", rows["ppmv"], "ppmv"))
    added = ds.perm.gas_absorption(f, gas="r24") - ds.perm(ozone=None).gas_absorption(f, gas="r24")
    np.testing.assert_allclose(1000 * added, rows["ozone"], rtol=1e-4, atol=1e-15)


def test_what_ozone_adds_to_a_brightness_temperature():
    names = ["GHz", "up", "up_adds", "down", "down_adds"]
    rows, ds = reference("retrievals/r24_ozone_tb_check_values.csv", names=names), standard()
    f, options = rows["GHz"].values, {"emissivity": 0.9, "gas": "r24"}
    for perm, share in ((ds.perm(ozone=None), 0), (ds.perm, 1), (ds.drop_vars("o3").perm, 1)):
        up = perm.brightness_temperature(f, gas="r24")
        down = perm(skin_temperature=288.2).upwelling_brightness_temperature(f, **options)
        np.testing.assert_allclose(up, rows["up"] + share * rows["up_adds"], atol=3e-3, rtol=0)
        np.testing.assert_allclose(down, rows["down"] + share * rows["down_adds"], atol=3e-3, rtol=0)


@pytest.mark.parametrize("atmosphere", ["TROPICAL", "SUBARCTIC_WINTER"])
def test_it_matches_pyrtlib(atmosphere):
    profile = peers.climatology(atmosphere, peers.FINE_HEIGHTS)
    ours = profile.perm(ozone=None).brightness_temperature(CHANNELS, gas="r24")
    np.testing.assert_allclose(ours, peers.pyrtlib_tb(CHANNELS, profile, gas="R24"), atol=0.1, rtol=0)


@pytest.mark.parametrize("ground", [255.0, 303.0])
def test_the_fast_one_matches_the_lines(ground):
    perm, f = ascent(ground=ground).perm(skin_temperature=ground), CHANNELS + AT_OZONE
    for view in (
        perm.brightness_temperature,
        lambda f, gas: perm.upwelling_brightness_temperature(f, emissivity=0.6, gas=gas),
    ):
        np.testing.assert_allclose(view(f, gas="r24_fast"), view(f, gas="r24"), atol=0.03, rtol=0)


def test_a_saved_table_gives_what_the_fast_one_does(tmp_path):
    invoke("build", "r24", "--channels", "142.175", "-o", tmp_path / "r24.nc")
    stored, fast = (
        ascent().perm.brightness_temperature(142.175, gas=each) for each in (tmp_path / "r24.nc", "r24_fast")
    )
    np.testing.assert_allclose(stored, fast, atol=1e-6)
    assert stored > ascent().perm(ozone=None).brightness_temperature(142.175, gas="r24_fast") + 1


@strict
@pytest.mark.parametrize(
    ("name", "units", "attrs", "per_mole"),
    [
        ("o3", "kg kg**-1", {"standard_name": "mass_fraction_of_ozone_in_air"}, 47.9982 / 28.9644),
        ("O3MR", "kg/kg", {"long_name": "Ozone Mixing Ratio"}, 47.9982 / 28.9644),
        ("tro3", "1e-9", {"standard_name": "mole_fraction_of_ozone_in_air"}, 1e9),
        ("O3", "mol/mol", {"long_name": "O3 concentration"}, 1),
        ("ozone", "ppbv", {}, 1e9),
        ("o3p", "mPa", {"long_name": "ozone partial pressure"}, 1e3 * ascent()["p"].values),
    ],
)
@pytest.mark.filterwarnings("ignore:.*standard atmosphere")
def test_every_measure_of_ozone_gives_the_same(name, units, attrs, per_mole):
    ds, share = ascent(), np.linspace(0, 1, 60) ** 4 * 9e-6
    expected = seen(ds.assign(x=var("k", share, "mol mol-1")).perm(ozone="x"))
    named = ds.assign({name: var("k", share * per_mole, units, **attrs)})
    np.testing.assert_allclose(seen(named.perm), expected, rtol=1e-9)
    assert abs(expected - seen(ds.perm)).min() > 0.05
    xr.testing.assert_identical(seen(named.perm, "r17"), seen(ds.perm, "r17"))


def test_other_variables_about_ozone_are_not_taken_for_it():
    ds = ascent().assign(
        do3dt=var("k", np.full(60, 1e-5), "kg kg-1", long_name="ozone tendency"),
        o3_error=var("k", np.full(60, 1e-5), "mol mol-1", long_name="ozone uncertainty"),
        tco3=var((), 0.007, "kg m-2", long_name="total column ozone"),
    )
    result = seen(ds.perm)
    np.testing.assert_array_equal(result, seen(ascent().perm))
    assert "ozone is that of the US Standard Atmosphere" in result.attrs["comment"]


def test_the_standard_stands_in_where_ozone_has_no_value():
    ds = side_by_side(ascent().assign(o3=var("k", np.full(60, 2.0), "ppmv")), 2)
    ds["o3"][0] = np.nan
    result = seen(ds.chunk(x=1).perm)
    np.testing.assert_allclose(result.isel(x=0), seen(ascent().perm), rtol=1e-12)
    assert (result.isel(x=1) > result.isel(x=0)).all()


def test_mislabelled_ozone_is_refused():
    with pytest.raises(xperm.XpermError, match="ppm"):
        seen(ascent().assign(o3=var("k", np.full(60, 2.0), "mol mol-1")).perm)


def test_a_retrieval_has_the_same_ozone_as_the_forward_model():
    ds = ascent()
    tb = ds.perm.brightness_temperature([23.8, 31.4, 142.175], gas="r24")
    assert abs(ds.perm.retrieve_lwp(tb, gas="r24")["residual"]).max() < 0.02


def test_a_real_sonde_is_colder_in_the_wing_of_the_oxygen_band():
    perm = data("arm_sonde.cdf").perm
    assert 1 < perm.brightness_temperature(52.28) - perm.brightness_temperature(52.28, gas="r24") < 3
