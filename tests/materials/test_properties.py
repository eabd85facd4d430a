"""What must hold for every model within its limits, and for the mixing rules."""

import numpy as np
import pytest
import xarray as xr
from helpers import told, var
from hypothesis import given, settings
from hypothesis import strategies as st

import xperm

pytestmark = pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
SEEDS = st.integers(0, 2**32 - 1)
ROLES = {"liquid_fraction": "snow_liquid"}
UNITS = {"temperature": "K", "salinity": "psu", "soil_moisture": "m3 m-3", "clay": "1", "sand": "1", "snow_liquid": "1"}


def within_limits(model, seed, cells=300):
    """Frequencies and a state by role. A fifth of the values lie on a limit."""
    random = np.random.default_rng(seed)
    shares = {axis: np.clip(random.uniform(-0.12, 1.12, cells), 0, 1) for axis in model.limits}
    state = {ROLES.get(axis, axis): low + (high - low) * shares[axis] for axis, (low, high) in model.limits.items()}
    low, high = model.limits["frequency"]
    state["frequency"] = (low or 0.1) * (high / (low or 0.1)) ** shares["frequency"]
    if "sand" in state:
        state["sand"] *= 1 - state["clay"]
    return state.pop("frequency"), state


def labelled(frequency, state):
    roles = {name: var("cell", values, UNITS.get(name, "kg m-3")) for name, values in state.items()}
    return var("cell", frequency, "GHz"), xr.Dataset().perm(**roles)


@pytest.mark.parametrize("name", xperm.list_models())
@settings(max_examples=3)
@given(SEEDS)
def test_no_model_amplifies_and_flat_surfaces_emit_as_they_must(name, seed):
    frequency, perm = labelled(*within_limits(xperm.get_model(name), seed))
    eps = perm.permittivity(frequency, model=name).values
    exists = np.isfinite(eps)  # Sea water freezes, and sea ice melts.
    assert exists.mean() > 0.6 and (eps.imag[exists] >= 0).all()
    e = perm.emissivity(frequency, incidence=[0, 53, 89.9], model=name).isel(cell=exists)
    assert ((e >= 0) & (e <= 1)).all()
    np.testing.assert_allclose(*e.sel(incidence=0).transpose("polarisation", ...), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "band", "steepest", "windiest"), [("fastem6", (1.4, 200), 60, 35), ("meissner12_wind", (6.5, 90), 65, 40)]
)
@settings(max_examples=5)
@given(SEEDS)
def test_a_rough_sea_emits_from_0_to_1(name, band, steepest, windiest, seed):
    f, angle, wind, kelvin, salinity = (
        np.interp(np.random.default_rng([seed, k]).uniform(-0.2, 1.2, 2000), (0, 1), ends)
        for k, ends in enumerate((band, (0, steepest), (0, windiest), (273.15, 307), (0, 37)))
    )
    sea = var("x", kelvin, "K").perm(salinity=var("x", salinity, "psu"), wind=var("x", wind, "m s-1"))
    e = sea.emissivity(var("x", f, "GHz"), incidence=var("x", angle, "degree"), roughness=name)
    assert ((e >= 0) & (e <= 1)).all()


PERMITTIVITIES = st.builds(complex, st.floats(1, 90), st.floats(0, 90))
SHAPES = st.sampled_from([(1 / 3, 1 / 3, 1 / 3), (0, 0.5, 0.5), (0.067, 0.251, 0.682), (0.01, 0.01, 0.98)])


@pytest.mark.parametrize("rule", ["maxwell_garnett", "polder_van_santen", "looyenga", "refractive"])
@given(PERMITTIVITIES, PERMITTIVITIES, SHAPES)
def test_the_mixing_rules_meet_their_ends(rule, host, inclusion, shape):
    shaped = {"depolarization": shape} if "_" in rule else {}
    eps = xperm.mix(host, inclusion, np.linspace(0, 1, 21), rule=rule, **shaped)
    np.testing.assert_allclose(eps[[0, -1]], [host, inclusion], rtol=1e-9)
    assert (eps.imag > -1e-12).all()
    np.testing.assert_allclose(xperm.mix(host, host, 0.4, rule=rule, **shaped), host, rtol=1e-9)


def test_mixing_by_hand_and_its_mistakes():
    assert xperm.mix(1, 4, 0.5) == pytest.approx(2)  # (1 + 2vK)/(1 − vK), with K = 1/2
    assert xperm.mix(1, 9, 0.5, rule="refractive") == pytest.approx(4)
    lazy = xperm.mix(1, xr.DataArray([4.0, 1.0], dims="x").chunk(1), var("y", [50], "%"))
    assert lazy.chunks and lazy.squeeze().values == pytest.approx([2, 1])
    for arguments, options, message in (
        ((1, 4, 50), {}, "percent"),
        ((1, 4 - 1j, 0.5), {}, "np.conj"),
        ((1, 4, 0.5), {"depolarization": (0.5, 0.5, 0.5)}, "sum to 1"),
        ((1, 4, 0.5), {"rule": "looyenga", "depolarization": (0, 0.5, 0.5)}, "knows no shape"),
    ):
        with pytest.raises(xperm.InputError, match=message):
            xperm.mix(*arguments, **options)


FOLDED = ["wiesmann99", "tinga73"]  # As published, these give different snows the same permittivity.


@pytest.mark.filterwarnings("always::xperm.XpermWarning")
@pytest.mark.parametrize("name", FOLDED)
@given(st.floats(100, 900), st.floats(0.001, 0.2), st.booleans())
def test_where_two_snows_look_alike_invert_snow_says_so(name, dry, liquid, knows_density):
    density = dry * (1 - liquid) + 1000 * liquid
    eps = xperm.snow_permittivity(1.4, density, liquid, model=name)
    with told() as messages:
        found = xperm.invert_snow(eps, 1.4, density=density if knows_density else None, model=name)
    assert found == pytest.approx((density, liquid), rel=1e-4) or "more than one" in messages[0]


@pytest.mark.parametrize("name", [name for name in xperm.list_models("snow") if name not in FOLDED])
@settings(max_examples=2)
@given(SEEDS)
def test_invert_snow_undoes_snow_permittivity(name, seed):
    model, random = xperm.get_model(name), np.random.default_rng(seed)
    f = np.clip(1.4, *model.limits["frequency"])
    dry, liquid = (random.uniform(*model.limits[axis], 20) for axis in ("dry_density", "liquid_fraction"))
    density = dry * (1 - liquid) + 1000 * liquid
    eps = xperm.snow_permittivity(f, density, liquid, model=name)
    if name != "wet_ice":  # It has no air, so its density is no part of its formula.
        np.testing.assert_allclose(
            xperm.invert_snow(eps.real, f, liquid=liquid, model=name).density, density, rtol=1e-6
        )
    if liquid.any():
        found = xperm.invert_snow(eps.real, f, density=density, model=name)
        np.testing.assert_allclose(found.liquid, liquid, atol=1e-7)
    if liquid.any() and eps.imag.any() and name != "wet_ice":
        found = xperm.invert_snow(eps, f, model=name)
        np.testing.assert_allclose([found.density, found.liquid], [density, liquid], rtol=1e-5, atol=1e-7)


def test_dry_snow_may_give_a_little_negative_liquid():
    """By hand from the WISe calibration: 1.33 = 1 + 1.202ρ + 0.983ρ² + 21.3W, with ρ = 0.2685 − W."""
    assert xperm.invert_snow(1.33, 1, density=268.5, model="wise").liquid == pytest.approx(-0.00325, abs=1e-5)
    assert np.isnan(xperm.invert_snow(40, 1, density=268.5, model="wise").liquid)
