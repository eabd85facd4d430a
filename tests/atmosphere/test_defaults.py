"""Defaults that no comparison with a peer would hold, each against a calculation by hand on synthetic data."""

import math

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, var

import xperm


def test_the_slope_of_the_cloud_ice():
    """With the mass aD^b and N = N₀ exp(−ΛD), Rayleigh's echo goes with W a Γ(2b + 1) / (Γ(b + 1) Λ^b)."""
    eps = xperm.permittivity(1, 250.0, model="matzler06")
    squares = 1e-4 * 0.0121 * math.gamma(4.8) / math.gamma(2.9) / 1e4**1.9
    expected = 1e18 * abs((eps - 1) / (eps + 2)) ** 2 / 0.93 * (6 / math.pi / 917) ** 2 * squares
    assert var((), 250, "K").perm(cloud_ice=var((), 1e-4, "kg m-3")).reflectivity(1) == pytest.approx(
        10 * math.log10(expected), abs=0.3
    )


def test_the_fall_speed_of_snow():
    """WSM6's snow has 100 kg m-3, falls at 11.72 D^0.41, and at 0 °C has an intercept of 2e6 m-4."""
    mass, slope = math.pi / 6 * 100 * 2e6, 1500.0
    flux, content = mass * 11.72 * math.gamma(4.41) / slope**4.41, 6 * mass / slope**4
    found, expected = (
        var((), 273.15, "K").perm(falling_snow=each).reflectivity(10)
        for each in (var((), flux, "kg m-2 s-1"), var((), content, "kg m-3"))
    )
    assert found == pytest.approx(expected.item())


def test_the_least_cover():
    ds = ascent(cloud=2e-5)
    cloudy, clear = (ds.assign(ql=each * ds["ql"]).perm.brightness_temperature(31.4) for each in (20, 0))
    found = ds.assign(cc=var("k", [0.001] * 60, "1")).perm.brightness_temperature(31.4, particles="default")
    assert found == pytest.approx(0.05 * cloudy.item() + 0.95 * clear.item(), abs=1e-3)


def test_the_emissivity_of_the_ground_under_an_observer_who_looks_up():
    """Snow sends back the ground's own radiance. The view down from the ground reflects that same sky."""
    ds = ascent(ground=265, humid=0.1, cloud=0)
    ds["falling_snow"] = var("k", 1e-3 * (ds["alt"] < 3000), "kg m-3")
    sky = ds.perm.brightness_temperature(150, particles="default").item()
    seen = ds.perm(skin_temperature=None).upwelling_brightness_temperature(150, emissivity=0.9, observer=0).item()
    seen, ground, sky = (1 / math.expm1(0.0479924 * 150 / each) for each in (seen, ds["t"][0].item(), sky))
    assert (seen - 0.9 * ground) / 0.1 == pytest.approx(sky, rel=1e-6)


def test_the_refractivity_of_the_vapour():
    """N = 77.6 p/T + 3.73e5 e/T², and n·r·cos(elevation) stays as it is. A thin cloud shows the angle at its height."""
    z = np.arange(0, 2001.0, 10)
    kelvin, hpa, vapour = 295 - 0.006 * z, 1000 * np.exp(-z / 8500), 22 * np.exp(-z / 900)
    fields = {"t": (kelvin, "K"), "p": (hpa, "hPa"), "height": (z, "m"), "lwc": (1e-4 * (z == 1000), "kg m-3")}
    ds = xr.Dataset({name: var("k", *each) for name, each in fields.items()})
    view = ds.perm(humidity=var("k", vapour / hpa, "mol mol-1"))
    reach = (1 + 1e-6 * (77.6 * hpa / kelvin + 3.73e5 * vapour / kelvin**2)) * (6371e3 + z)
    sine = math.sqrt(1 - (reach[0] * math.cos(math.radians(0.5)) / reach[100]) ** 2)
    assert view.optical_depth(30) / view.optical_depth(30, elevation=0.5) == pytest.approx(sine, rel=2e-4)
