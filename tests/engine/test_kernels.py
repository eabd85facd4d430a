"""The compiled paths against the same formulas on NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xperm
from xperm import moist_air
from xperm.engine import elementwise, vectormath
from xperm.materials import evaluate, piecewise
from xperm.materials.properties import PROPERTIES

RANDOM = np.random.default_rng(0)
LIMITS = {"frequency": (0, 100), "temperature": (250, 310)}


@given(st.floats(-700, 700), st.floats(1e-300, 1e300), st.floats(-1e3, 1e3, allow_subnormal=False))
def test_vector_functions_match_numpy(x, positive, y):
    assert vectormath.exp(x) == pytest.approx(np.exp(x), rel=1e-15, abs=0)
    assert vectormath.log(positive) == pytest.approx(np.log(positive), rel=1e-15, abs=0)
    assert vectormath.arctan2(y, round(x, 6) or 1.0) == pytest.approx(
        np.arctan2(y, round(x, 6) or 1.0), rel=2e-15, abs=1e-300
    )


def test_vector_functions_at_the_edges():
    inf, nan = np.inf, np.nan
    np.testing.assert_equal([vectormath.exp(x) for x in (-inf, -800.0, 0.0, 800.0, inf, nan)], [0, 0, 1, inf, inf, nan])
    np.testing.assert_equal([vectormath.log(x) for x in (-1.0, 0.0, 1.0, inf, nan)], [nan, -inf, 0, inf, nan])
    pairs = ((-2.0, 3.0), (-2.0, 2.0), (-2.0, 0.5), (0.0, 1.3), (0.0, 0.0))
    np.testing.assert_allclose([vectormath.power(*pair) for pair in pairs], [-8, 4, nan, 0, 1])
    assert np.isnan(vectormath.arctan2(nan, 1.0)) and np.isnan(vectormath.arctan2(1.0, nan))


def both_ways(model, quantity, frequency, cells, monkeypatch, rtol):
    state = {axis: RANDOM.uniform(*model.limits[axis], cells) for axis in model.state}
    for values, ends in zip(state.values(), map(model.limits.get, state), strict=True):
        values[:3] = *ends, np.nan
    fast = evaluate.evaluate(model, quantity, frequency, state, "nan", bare=True)
    monkeypatch.setattr(evaluate, "COMPILE_FROM", np.inf)
    plain = evaluate.evaluate(model, quantity, frequency, state, "nan", bare=True)
    melted = np.isnan(plain) & (state["temperature"] > 271) if model.material in ("sea_ice", "saline_snow") else False
    assert np.isnan(fast[..., 2].real).all() and (np.isnan(fast) & ~np.array(melted)).sum() == fast[..., 2].size
    np.testing.assert_allclose(fast.real, plain.real, rtol=rtol)
    np.testing.assert_allclose(fast.imag, plain.imag, rtol=rtol)


@pytest.mark.parametrize("cells", [1001, piecewise.WORTHWHILE_FROM + evaluate.SLAB + 3])
@pytest.mark.parametrize("name", xperm.list_models())
def test_every_model_compiles_to_its_own_formula(name, cells, monkeypatch):
    model = xperm.get_model(name)
    low, high = model.limits["frequency"]
    both_ways(model, PROPERTIES["permittivity"], np.geomspace(low or 0.5, high, 5)[:, None], cells, monkeypatch, 2e-12)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("quantity", PROPERTIES.values(), ids=PROPERTIES)
def test_every_quantity_compiles(quantity, paired, monkeypatch):
    frequency = RANDOM.uniform(1, 500, 5000 if paired else (3, 1))
    both_ways(xperm.get_model("tkc16"), quantity, frequency, 5000, monkeypatch, 1e-12)


def test_pieces_are_refused_where_they_are_not_exact():
    ice = xperm.get_model("matzler06")
    assert (
        piecewise.filler(xperm.get_model("rosenkranz15"), PROPERTIES["mass_absorption"], np.array([31.4])) is not None
    )
    assert piecewise.filler(ice, PROPERTIES["permittivity"], np.array([0.01])) is None


def in_place(f, t):
    t -= 240
    t *= 0.4
    return 5 + 75 / (1 - 1j * f / t)


FORMULAS = {
    "where": lambda f, t: np.where(t > 280, 3 + 1j * f, np.sqrt(-4 + 1j * t)) + np.maximum(t, 270) ** -2,
    "powers": lambda f, t, n=2.0: (t - 280) ** n + np.log10(t) + 1j * abs(f + 1j * t) * np.minimum(t, 300) ** 0.3,
    "in place": in_place,
    "untraceable": lambda f, t: np.interp(t, [250, 310], [90, 70]) * np.exp(1j * np.tanh(f / 50)),
    "constant": lambda f, t: 3.15,
}


@pytest.mark.parametrize("name", FORMULAS)
def test_users_formulas_give_the_same_on_large_and_small_arrays(name, monkeypatch):
    model = xperm.Model("mine", FORMULAS[name], limits=LIMITS)
    assert (evaluate._trace(model, PROPERTIES["permittivity"], False) is None) == (name == "untraceable")
    both_ways(model, PROPERTIES["permittivity"], np.array([[5.0], [50.0]]), 3000, monkeypatch, 1e-12)


def test_a_formula_that_reads_a_changed_variable_is_traced_again():
    setting = {"real": 3.0}
    model = xperm.Model("mine", lambda f, t: setting["real"] + 0 * t, limits=LIMITS)
    for setting["real"] in (3.0, 4.0):
        assert (xperm.permittivity(10, np.full(5000, 280.0), model=model) == setting["real"]).all()


@pytest.mark.parametrize("function", [moist_air.saturation_pressure, moist_air.saturation_over_ice])
def test_the_saturation_of_a_large_array_is_that_of_its_formula(function):
    kelvin = np.linspace(80, 400, 4 * elementwise.COMPILE_FROM).reshape(256, -1).T[::2]  # It is not contiguous.
    kelvin[3, 5] = np.nan
    np.testing.assert_allclose(function(kelvin), function.__wrapped__(kelvin), rtol=1e-12)
    assert function(kelvin.astype("f")).dtype == function.__wrapped__(kelvin.astype("f")).dtype
