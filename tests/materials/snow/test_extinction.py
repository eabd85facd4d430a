import numpy as np
import pytest
import xarray as xr
from helpers import var

import xperm


def extinction(frequency, diameter, liquid=0.0, density=300.0, **options):
    perm = xr.Dataset().perm(dry_density=density, snow_liquid=liquid, temperature=273.15, grain_diameter=diameter)
    return perm.snow_extinction(frequency, **options)


@pytest.mark.parametrize("ice", ["matzler06", "hufford91"])
def test_small_grains_meet_the_rayleigh_limit(ice):
    k, radius, v_i = 2e9 * np.pi * 10 / 299792458, 0.05e-3, 300 / 916
    eps = xperm.permittivity(10, 273.15, model=ice)
    factor = (eps - 1) / (eps + 2)
    result = extinction(10, 2 * radius, model=ice)
    assert result["scattering"] == pytest.approx(2 * v_i * k**4 * radius**3 * abs(factor) ** 2, rel=1e-3)
    assert result["absorption"] == pytest.approx(3 * v_i * k * factor.imag, rel=1e-3)


def test_extinction_more_than_doubles_from_1_to_1_5_mm():
    depth = extinction(37, var("size", [1.0, 1.5], "mm"))["penetration_depth"]
    assert depth[0] > 2 * depth[1]


def test_liquid_makes_absorption_dominate():
    result = extinction([9, 18], 1e-3, var("wetness", [0, 2, np.nan], "%"))
    assert result["albedo"].dims == ("frequency", "wetness")
    assert result["albedo"][0, 0] == pytest.approx(0.5, abs=0.1) and (result["albedo"][:, 1] < 0.05).all()
    total = result["absorption"] + result["scattering"]
    np.testing.assert_allclose(result["penetration_depth"], 1 / total)
    np.testing.assert_allclose(result["albedo"], result["scattering"] / total)
    assert total[:, 2].isnull().all()


def test_the_background_absorbs_like_dilute_ellipsoids():
    k, m_v, water = 2e9 * np.pi * 6 / 299792458, 1e-6, xperm.permittivity(6, 273.15)
    expected = k * m_v / 3 * sum((water - 1) / (1 + a * (water - 1)) for a in (0.067, 0.251, 0.682)).imag
    added = extinction(6, 1e-4, m_v, 1.0)["absorption"] - extinction(6, 1e-4, 0.0, 1.0)["absorption"]
    assert added == pytest.approx(expected, rel=1e-3)


def test_solid_ice_has_a_value_wet_or_dry():
    assert extinction([1, 37], 1e-3, var("x", [0, 0.1], "1"), 917.0)["absorption"].notnull().all()


def test_mistakes():
    with pytest.raises(xperm.InputError, match="mm as m"):
        extinction(37, 1.0)
    with pytest.raises(xperm.InputError, match="pvs3"):
        extinction(37, 1e-3, model="hallikainen86")
