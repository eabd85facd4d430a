import numpy as np
import pytest
from helpers import tkc_alpha, var

import xperm


def test_the_four_ways_outside():
    kelvin = np.array([200.0, 280.0])
    np.testing.assert_allclose(xperm.mass_absorption(30, kelvin), [np.nan, tkc_alpha(30, 280)])
    np.testing.assert_allclose(xperm.mass_absorption(30, kelvin, outside="clip"), tkc_alpha(30, kelvin))
    free = xperm.mass_absorption(30, kelvin, outside="extrapolate")
    assert np.isfinite(free).all() and free[0] != pytest.approx(tkc_alpha(30, 200))
    with pytest.raises(xperm.RangeError, match="200 K.*233.15 to 323.15"):
        xperm.mass_absorption(30, kelvin, outside="raise")
    with pytest.raises(xperm.InputError, match="Did you mean 'clip'"):
        xperm.mass_absorption(30, 280, outside="clipped")


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("name", xperm.list_models("water"))
def test_limits_are_inclusive(name, dtype):
    model = xperm.get_model(name)
    kelvin, top = np.array(model.limits["temperature"]), np.dtype(dtype).type(model.limits["frequency"][1])
    for t in (var("x", kelvin, "K"), var("x", (kelvin - 273.15).round(), "degC")):
        assert t.astype(dtype).perm.permittivity(top, model=name, outside="raise").notnull().all()
    assert np.isnan(xperm.permittivity(top, kelvin + np.array([-1e-3, 1e-3]), model=name)).all()


def test_a_frequency_is_refused_at_once(no_compute):
    lazy = var("x", [280], "K").chunk()
    with pytest.raises(xperm.RangeError, match="600 GHz.*tkc16.*extrapolate"):
        lazy.perm.permittivity(600)
    assert lazy.perm.permittivity(600, outside="extrapolate").chunks
    for outside in ("nan", "extrapolate"):
        with pytest.raises(xperm.XpermError, match=r"looks like Hz. Give GHz \(31.4\)"):
            lazy.perm.permittivity(31.4e9, outside=outside)
    for bad in (0, -1, np.nan, [], "31.4", [[1, 2]]):
        with pytest.raises(xperm.InputError, match="frequency"):
            lazy.perm.permittivity(bad)


def test_celsius_labelled_kelvin_is_caught_inside_the_chunks():
    lazy = var("x", [15, -5], "K").chunk().perm.permittivity(10)
    with pytest.raises(xperm.InputError, match="Celsius.*degC"):
        lazy.compute()
    with pytest.raises(xperm.InputError, match="K as Celsius"):
        var("x", [288], "degC").perm.permittivity(10)
    with pytest.raises(xperm.InputError, match="Celsius"):
        xperm.permittivity(10, -5, model="matzler06")


def test_half_a_kelvin_above_melting_is_melting():
    kelvin = np.array([273.15, 273.24, 273.65, 273.7])
    for eps in (
        xperm.permittivity(10, kelvin, model="hufford91"),
        xperm.snow_permittivity(10, 300, 0.05, temperature=kelvin, model="pvs3"),
        xperm.snow_permittivity(10, 300, 0.05, temperature=kelvin),
    ):
        assert eps[0] == eps[1] == eps[2] and np.isnan(eps[3].real) and np.isnan(eps[3].imag)
