"""Real files and headers of producers that xperm has no conventions for.

The brightness temperatures at 23.8 and 31.4 GHz are pyrtlib's, with R17. Others are held to the roles set by hand.
"""

import runpy

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import data, invoke, shared, strict, tb, told, var, warns

import xperm

pytestmark = strict


def field(name):
    return data(f"field/{name}")


@pytest.fixture
def applied(tmp_path):
    def run(name, *arguments):
        with told():
            invoke("apply", shared(f"data/field/{name}"), "-o", tmp_path / "out.nc", "--overwrite", *arguments)
        return next(each for each in xr.load_dataset(tmp_path / "out.nc").values() if "frequency" in each.dims)

    return run


@pytest.mark.parametrize(
    ("name", "roles", "place", "expected", "warned"),
    [
        ("comble_era5_traj.nc", {}, {"time": 5}, [10.93, 11.36], ""),
        ("ls2d_cabauw.nc", {"humidity": "h2o_lay [mol mol-1]"}, {"time": 5}, [41.13, 21.58], ""),
        ("gfs_pycontrails.nc", {}, {"time": 0, "latitude": 0, "longitude": 0}, [3.18, 3.47], "starts at 300 hPa"),
        ("varanal_twpice.cdf", {}, {"time": 50}, [95.37, 43.49], "liquid in 'LWP'"),
    ],
)
def test_brightness_temperatures(name, roles, place, expected, warned, applied):
    with told() as said:
        np.testing.assert_allclose(tb(field(name).perm(**roles)).isel(place), expected, atol=0.3)
    assert warned in " ".join(said) and bool(said) == bool(warned)
    mapped = [word for role, text in roles.items() for word in ("--map", f"{role}={text}")]
    written = applied(name, "-f", "23.8,31.4", "-q", "brightness_temperature", *mapped)
    np.testing.assert_allclose(written.isel(place), expected, atol=0.3)


def test_one_hur_is_not_cmip_and_the_mixing_ratio_is_better(applied):
    ds = field("comble_mimica.nc")
    roles = ds.perm.describe().roles
    assert (roles["humidity"][0], roles["liquid"][0]) == ("qv", "qlc")
    with told():  # The column ends low.
        assert tb(ds.isel(time=-1).perm(liquid=None), [175.31]).item() == pytest.approx(102.4, abs=0.05)
    written = applied("comble_mimica.nc", "-f", 175.31, "-q", "brightness_temperature", "--map", "liquid=none")
    assert written.isel(time=-1).item() == pytest.approx(102.4, abs=0.05)


def test_a_total_of_ice_beside_its_parts(applied):
    ds = field("comble_e3sm.nc")
    with warns("counts as zero"), warns("passes over the model's own numbers"):
        assert ds.perm.reflectivity(35.5).max() == pytest.approx(5.3, abs=0.05)
    assert "total" in ds.perm.describe().unused["qi"]
    assert applied("comble_e3sm.nc", "-f", 35.5, "-q", "reflectivity").max() == pytest.approx(5.3, abs=0.05)


def test_names_that_are_descriptions(applied):
    assert tb(field("fv3gfs_state.nc"), [90]).isel(y=0, x=2).item() == pytest.approx(97.7, abs=0.05)
    written = applied("fv3gfs_state.nc", "-f", 90, "-q", "brightness_temperature")
    assert written.isel(y=0, x=2).item() == pytest.approx(97.7, abs=0.05)


def test_a_volume_ratio_without_units_is_not_called_a_mass_ratio():
    with pytest.raises(xperm.InputError, match=r"ds\.perm\(humidity='h2o_lay \[mol mol-1\]'\)"):
        tb(field("ls2d_cabauw.nc"))


def test_a_weather_station(applied):
    assert field("arm_met.cdf").perm.gas_absorption(23.8).mean() == pytest.approx(0.0177e-3, abs=5e-8)
    assert applied("arm_met.cdf", "-f", 23.8, "-q", "gas_absorption").mean() == pytest.approx(0.0177e-3, abs=5e-8)


def test_the_sea_is_not_fresh_water(applied, tmp_path):
    """The loss is SMRT's."""
    ds, place = field("cmip6_tos.nc"), {"time": 0, "j": 100, "i": 200}
    assert ds.perm.describe().absent == ("salinity",)
    said = invoke("apply", shared("data/field/cmip6_tos.nc"), "-o", tmp_path / "no.nc", "-f", 1.4, status=1)
    assert "salinity" in said and "temperature=tos" not in said
    assert ds.perm(salinity=35).permittivity(1.4, model="klein77").isel(place).imag == pytest.approx(76.9, abs=0.05)
    applied("cmip6_tos.nc", "-f", 1.4, "--map", "salinity=35", "--model", "klein77")
    written = xr.load_dataset(tmp_path / "out.nc")["permittivity_imag"]
    assert written.isel(place).item() == pytest.approx(76.9, abs=0.05)
    with pytest.raises(xperm.InputError, match="'tos' is of the sea"):
        ds.perm.permittivity(1.4)
    with warns("temperature of the sea"):
        ds.perm(temperature="tos").permittivity(1.4)


def test_soil_moisture_as_the_mass_in_a_layer(applied):
    ds = field("cmip5_mrsos.nc")
    for each in (ds, ds.drop_vars("depth_bnds")):  # The long name gives the thickness too.
        assert each.perm(clay=0.2).permittivity(1.4, model="mironov09").real.mean() == pytest.approx(11.44, abs=0.005)
    assert applied("cmip5_mrsos.nc", "-f", 1.4, "--map", "clay=0.2").mean() == pytest.approx(11.44, abs=0.005)
    del ds["mrsos"].attrs["long_name"]
    with pytest.raises(xperm.InputError, match="how thick"):
        ds.drop_vars("depth_bnds").perm(clay=0.2).permittivity(1.4, model="mironov09")


def test_a_disdrometers_water_is_rain():
    view = field("arm_ldquants.nc").perm(temperature=293.15)
    assert view.describe().roles["rain"][0] == "lwc" and "liquid" not in view.describe().roles
    with warns("rain that a disdrometer"):
        view.absorption(35)


@pytest.mark.parametrize("skipna", [False, True])
def test_rows_under_the_ground_add_no_air(skipna):
    lines = shared("data/soundings/spc_oax.txt").read_text().split("%RAW%")[1].split("%END%")[0].strip().splitlines()
    rows = pd.DataFrame([line.split(",") for line in lines], dtype=float).replace(-9999, np.nan)
    units = {"pressure": "hPa", "height": "m", "temperature": "degC", "dewpoint": "degC"}
    ds = xr.Dataset({name: var("row", rows[k], each) for k, (name, each) in enumerate(units.items())})
    ds = ds.isel(row=[0, *np.flatnonzero(rows[3].notna())])
    result = tb(ds, skipna=skipna)
    np.testing.assert_allclose(result, [59.07, 28.51], atol=0.3)
    np.testing.assert_allclose(result, tb(ds.isel(row=slice(1, None))), rtol=1e-10)


def test_the_headers_of_twenty_two_products():
    """Each is filled with one synthetic atmosphere, and held to the same atmosphere as plain CF."""
    script = shared("headers/headers.py")
    judge = runpy.run_path(str(script))["judge"]
    verdicts = {path.stem: judge(path)[0] for path in sorted(script.parent.glob("*.json"))}
    # The first has its temperature on other levels than its cloud, and the second no pressure.
    expected = {"cmip6_amon": "WARNED", "geos_fp_geoschem": "REFUSED"}
    assert len(verdicts) >= 22 and {name: each for name, each in verdicts.items() if each != "RIGHT"} == expected
