"""Every format that a release wrote must open, whole, in every later one. Never write these files again."""

import numpy as np
import peers
import pytest
import xarray as xr
from helpers import ROOT, tkc_alpha

import xperm

FORMATS = ROOT / "tests/formats"


@pytest.mark.parametrize("name", ["table_1_water.nc", "table_1_snow_channels.nc"])
def test_table_format_1_opens_whole(name):
    xr.testing.assert_identical(xperm.open_table(FORMATS / name).dataset, xr.load_dataset(FORMATS / name))


def test_table_format_1_gives_its_values():
    water, snow = (xperm.open_table(FORMATS / name) for name in ("table_1_water.nc", "table_1_snow_channels.nc"))
    assert xperm.mass_absorption(31.4, 268.2, model=water) == pytest.approx(tkc_alpha(31.4, 268.2), rel=1e-4)
    expected = peers.smrt_pvs3(240 * 0.94 / 916, 0.06, *xperm.permittivity(6, 273.15, model=["matzler06", "tkc16"]))
    assert xperm.snow_permittivity(6, dry_density=240, liquid=0.06, model=snow) == pytest.approx(expected, abs=1e-3)


def test_fit_format_1():
    model, stored = xperm.get_model(FORMATS / "fit_1.nc"), xr.load_dataset(FORMATS / "fit_1.nc")
    assert model.uncertain == tuple(stored["name"].values) and model.name == "ellison07_double_fit"
    np.testing.assert_array_equal([model.coefficients[name] for name in model.uncertain], stored["value"])
    np.testing.assert_array_equal(model.covariance, stored["covariance"])
    assert xperm.mass_absorption(31.4, 280, model=model) == pytest.approx(tkc_alpha(31.4, 280), rel=0.01)


@pytest.mark.parametrize("name", ["table_2_gases.nc", "table_2_rain.nc"])
def test_table_format_2_opens_whole(name):
    xr.testing.assert_identical(xperm.open_table(FORMATS / name).dataset, xr.load_dataset(FORMATS / name))


def test_table_format_2_gives_its_values():
    column = peers.climatology(heights=[0, 1000, 2000])
    found = column.perm.gas_absorption([23.8, 31.4], gas=FORMATS / "table_2_gases.nc")
    np.testing.assert_allclose(found, peers.pyrtlib_gas([23.8, 31.4], column), rtol=5e-4)
    rain = xr.Dataset().perm(temperature=287.3375, rain=5e-4)
    assert rain.reflectivity(9.4, particles={"rain": FORMATS / "table_2_rain.nc"}).item() == pytest.approx(
        38.101, abs=0.02
    )  # PAMTRA's


def test_table_format_3_opens_whole_and_gives_its_values():
    path = FORMATS / "table_3_rain.nc"
    xr.testing.assert_identical(xperm.open_table(path).dataset, xr.load_dataset(path))
    rain = xr.Dataset().perm(temperature=283.15, rain=1e-4, rain_number=1e3)
    assert rain.reflectivity(35.5, particles={"rain": path}).item() == pytest.approx(28.509, abs=0.1)  # the check value
