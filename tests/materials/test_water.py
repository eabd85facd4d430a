import numpy as np
import peers
import pytest
from helpers import reference
from hypothesis import given
from hypothesis import strategies as st

import xperm

WATER = xperm.list_models("water")


def test_turner_table_4():
    table = reference("turner_2016_table4.csv")
    f, kelvin = table.pop("frequency_GHz").to_numpy(), table.pop("temperature_C").to_numpy() + 273.15
    misses = {}
    for name, printed in table.items():
        ours = 100 * (xperm.mass_absorption(f, kelvin, model=name) / xperm.mass_absorption(f, kelvin) - 1)
        misses |= {(name, f[k], round(kelvin[k])): ours[k] for k in np.flatnonzero(~(abs(ours - printed) <= 0.06))}
    assert table.size == 75
    assert misses == {("liebe93_exp", 89, 243): pytest.approx(33.0, abs=0.06)}  # printed as 3.0


@pytest.mark.parametrize("cells", [None, 1, 5000, 70_000], ids=["scalar", "numpy", "kernel", "large"])
def test_check_values_on_every_path(cells):
    rows = reference("water_check_values.csv")
    assert sorted(set(rows["model"])) == sorted(WATER) and len(WATER) == 14
    for name, f, kelvin, real, imag, alpha in rows.itertuples(index=False):
        t = kelvin if cells is None else np.full(cells, kelvin)
        eps = xperm.permittivity(f, t, model=name)
        np.testing.assert_allclose(eps.real, real, rtol=1e-8)
        np.testing.assert_allclose(eps.imag, imag, rtol=1e-8)
        np.testing.assert_allclose(xperm.mass_absorption(f, t, model=name), alpha, rtol=1e-8)


def test_rosenkranz_matches_pyrtlib():
    from pyrtlib.utils import dilec12

    f, kelvin = np.geomspace(0.5, 1000, 12), np.linspace(233.15, 333.15, 41)
    theirs = np.conj([[dilec12(a, b) for b in kelvin] for a in f])
    np.testing.assert_allclose(xperm.permittivity(f[:, None], kelvin, model="rosenkranz15"), theirs, rtol=1e-9)


def test_liebe93_matches_itu_p840():
    from itur.models.itu840 import specific_attenuation_coefficients

    f = np.geomspace(1, 1000, 20)
    for celsius in (-20, 0, 30):
        ours = xperm.mass_absorption(f, celsius + 273.15, model="liebe93") * 10 / np.log(10)
        np.testing.assert_allclose(ours, specific_attenuation_coefficients(f, celsius), rtol=1e-3)


def test_tkc_matches_smrt():
    f, kelvin = np.geomspace(0.5, 500, 30)[:, None], np.linspace(233.15, 323.15, 46)
    ours, theirs = xperm.permittivity(f, kelvin), peers.smrt_tkc(f, kelvin)
    np.testing.assert_allclose(ours.real, theirs.real, rtol=5e-3)
    np.testing.assert_allclose(ours.imag, theirs.imag, rtol=5e-3)


@given(name=st.sampled_from(WATER + xperm.list_models("ice")), shares=st.tuples(st.floats(0, 1), st.floats(0, 1)))
def test_loss_is_positive_within_the_limits(name, shares):
    (f_low, f_high), (t_low, t_high) = xperm.get_model(name).limits.values()
    f = np.append(np.geomspace(f_low or 1e-3, f_high, 40), f_high - shares[0] * (f_high - (f_low or 1e-3)))
    kelvin = np.append(np.linspace(t_low, t_high, 21), t_low + shares[1] * (t_high - t_low))
    assert (xperm.permittivity(f[:, None], kelvin, model=name).imag >= 0).all()


@pytest.mark.parametrize("name", xperm.list_models())
def test_each_model_cites_its_source_and_is_validated_within_its_limits(name):
    model = xperm.get_model(name)
    assert model.references and model.description and model.coefficients
    for axis, (low, high) in model.limits.items():
        assert low <= model.validated[axis][0] <= model.validated[axis][1] <= high
