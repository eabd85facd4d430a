import numpy as np
import pytest
import xarray as xr
from helpers import cloudy_grid, var

import xperm

T = var("x", [245, 260, 285], "K")


@pytest.mark.parametrize("name", [name for name in xperm.list_models() if "temperature" in xperm.get_model(name).state])
def test_derivatives_match_central_differences(name):
    model = xperm.get_model(name)
    (f_low, f_high), (t_low, t_high) = model.limits["frequency"], model.limits["temperature"]
    f, kelvin = np.geomspace(f_low or 1, f_high, 4), np.linspace(max(t_low, 200) + 1, t_high - 1, 7)

    def at(shift):
        others = {"salinity": 2, "soil_moisture": 0.2, "clay": 0.2, "sand": 0.3, "soil_density": 1300}
        liquid = 0.1 if "funicular" in name else 0.03 * ("pvs" in name)
        return var("x", kelvin + shift, "K").perm(snow_density=350, snow_liquid=liquid, **others)

    for of in ("permittivity", "mass_absorption")[: 1 + (model.material == "water")]:
        near, far = (getattr(at(h), of)(f, model=name) - getattr(at(-h), of)(f, model=name) for h in (3e-3, 6e-3))
        expected = (8 * near - far) / 36e-3
        np.testing.assert_allclose(at(0).temperature_derivative(f, of=of, model=name), expected, rtol=1e-6)


@pytest.mark.parametrize("cells", [1, 5000])
def test_a_derivative_does_not_span_a_step(cells):
    """Cox and Weeks's brine volume jumps by 0.8 % at −2 °C."""
    for kelvin in (271.14, 271.16):
        ice = [var("x", cells * [kelvin + h], "K").perm(salinity=5) for h in (0, 1e-4, -1e-4)]
        expected = ice[1].permittivity(5, model="sea_ice_needles") - ice[2].permittivity(5, model="sea_ice_needles")
        found = ice[0].temperature_derivative(5, of="permittivity", model="sea_ice_needles")
        np.testing.assert_allclose(found, expected / 2e-4, rtol=3e-3)


@pytest.mark.parametrize(
    "model",
    ["tkc16", xperm.open_table("tkc16"), xperm.open_table("tkc16", method="linear")],
    ids=["formula", "cubic", "linear"],
)
@pytest.mark.parametrize("of", ["mass_absorption", "permittivity"])
def test_derivatives_of_tables_and_beyond_the_edge(model, of):
    t = var("x", np.linspace(220.01, 330, 5000), "K")
    slope = t.perm.temperature_derivative(31.4, of=of, model=model, outside="clip")
    plus, minus = (getattr((t + h).perm, of)(31.4, model=model, outside="clip") for h in (1e-6, -1e-6))
    np.testing.assert_allclose(slope, (plus - minus) / 2e-6, rtol=1e-5, atol=1e-9)
    assert slope[0] == 0 == slope[-1] and t.perm.temperature_derivative(31.4, of=of, model=model)[0].isnull()
    assert slope.attrs["units"] == {"mass_absorption": "m2 kg-1 K-1", "permittivity": "K-1"}[of]


def test_a_formula_without_temperature_has_no_derivative():
    with pytest.raises(xperm.InputError, match="takes no temperature"):
        T.perm(snow_density=300, snow_liquid=0).temperature_derivative(6, of="permittivity", model="ulaby14")


def test_linear_uncertainty_by_hand():
    limits = {"frequency": (0, 100), "temperature": (240, 310)}
    model = xperm.Model("line", lambda f, t, a=5.0, b=2.0: a + b * f + 1j * a, limits=limits)
    model = model.with_covariance(("a", "b"), [[0.04, -0.01], [-0.01, 0.01]], "made up")
    np.testing.assert_allclose(
        T.perm.uncertainty(3, of="permittivity", model=model), np.sqrt(0.04 - 0.06 + 0.09) + 0.2j
    )
    np.testing.assert_allclose(
        T.perm.uncertainty(3, of="permittivity", model=model, correlated=False), np.sqrt(0.13) + 0.2j
    )


@pytest.mark.parametrize("of", ["mass_absorption", "permittivity", "optical_depth"])
def test_linear_and_monte_carlo_agree_where_errors_are_small(of):
    tkc, ds = xperm.get_model("tkc16"), cloudy_grid().isel(time=0)
    options = {"of": of, "model": tkc.with_covariance(tkc.uncertain, tkc.covariance / 1e4, "scaled"), "outside": "clip"}
    linear = ds.perm.uncertainty([31.4, 150], **options)
    np.testing.assert_allclose(
        ds.perm.uncertainty([31.4, 150], method="monte_carlo", samples=2000, **options), linear, rtol=0.06
    )
    ends = ds.perm.uncertainty([31.4, 150], method="monte_carlo", samples=2000, quantiles=[0.1587, 0.8413], **options)
    assert ends.dims[:2] == ("frequency", "quantile")
    np.testing.assert_allclose((ends[:, 1] - ends[:, 0]) / 2, linear, rtol=0.08)


def test_monte_carlo_is_seeded_whatever_the_chunks():
    def draw(t, seed):
        return t.perm.uncertainty(90, method="monte_carlo", samples=20, seed=seed)

    xr.testing.assert_allclose(draw(T.chunk(1), 1), draw(T, 1), rtol=1e-10)
    assert (draw(T, 2) != draw(T, 1)).all()
    assert "reconstructed" in draw(T, 1).attrs["covariance"]


def test_mistakes():
    with pytest.raises(xperm.InputError, match="liebe91 has no covariance.*xperm.fit"):
        T.perm.uncertainty(90, model="liebe91")
    with pytest.raises(xperm.InputError, match="monte_carlo"):
        T.perm.uncertainty(90, quantiles=[0.5])
