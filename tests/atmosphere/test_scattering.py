"""Single particles, their sums and the solver, against peers and against what must hold."""

import miepython
import numpy as np
import particle_cases
import peers
import pytest
from helpers import shared, var
from hypothesis import given
from hypothesis import strategies as st

import xperm
from xperm.atmosphere.planck import planck
from xperm.materials.mie import efficiencies

# For each case, the tolerances against PAMTRA: dB, a share of the attenuation, and K.
TOLERANCES = {
    **dict.fromkeys(["clear", "cloud"], (0.01, 1e-3, 0.01)),
    "ice": (0.05, 0.01, 0.05),
    **dict.fromkeys(["rain_light", "rain", "rain_heavy", "aggregate"], (0.02, 3e-3, 3)),
    **dict.fromkeys(["snow", "stratiform"], (0.05, 0.06, 3)),
    "hail": (0.05, 5e-3, 6),
    **dict.fromkeys(["graupel", "convective"], (0.3, 0.08, 8)),
}


@pytest.fixture(scope="module")
def cases():
    return particle_cases.Cases(shared("reference/particles"))


def rows_of(cases, name, case):
    return cases.read(name).query("case == @case")


@given(st.floats(1.01, 9), st.floats(1e-5, 3), st.floats(0.11, 60))
def test_mie_meets_miepython(real, imag, size):
    expected = miepython.efficiencies_mx(complex(real, -imag), size)
    np.testing.assert_allclose(
        efficiencies(np.array(complex(real, imag)), np.array(size)), expected, rtol=2e-6, atol=1e-9
    )


@pytest.mark.parametrize("size", [1e-7, 1e-5, 1e-4])
def test_small_spheres_meet_rayleigh(size):
    eps = 3.17 + 1e-3j
    k = (eps - 1) / (eps + 2)
    expected = [
        4 * size * k.imag + 8 / 3 * size**4 * abs(k) ** 2,
        8 / 3 * size**4 * abs(k) ** 2,
        4 * size**4 * abs(k) ** 2,
    ]
    np.testing.assert_allclose(efficiencies(np.sqrt(np.array(eps)), np.array(size))[:3], expected, rtol=1e-7)


def test_bulk_properties_meet_the_prototype(cases):
    for row in cases.read("prototype_bulk").itertuples():
        f, content = np.array([row.frequency_GHz]), np.array([row.content_g_m3 / 1000])
        per_kg = particle_cases.SPECIES[row.species].bulk(f, np.array([row.T_K]), content, particle_cases.WATER)
        extinction, scattering, forward, back = content * per_kg.reshape(4)
        expected = [row.extinction_per_km, row.albedo, row.asymmetry]
        assert [1000 * extinction, scattering / extinction, forward / scattering] == pytest.approx(expected, 1e-3), row
        assert particle_cases.dbz(back, f) == pytest.approx(row.Ze_dBZ, abs=0.005), row


@pytest.mark.parametrize("case", TOLERANCES)
def test_the_reference_cases(cases, case):
    decibels, share, kelvin = TOLERANCES[case]
    for name, tolerances in (("radar", (decibels, share)), ("prototype_radar", (0.005, 1e-3))):
        if case != "clear":
            rows = rows_of(cases, name, case)
            dbz, attenuation = cases.radar(rows)
            np.testing.assert_allclose(dbz, rows.iloc[:, 3], atol=tolerances[0], rtol=0)
            np.testing.assert_allclose(attenuation, rows.iloc[:, 4], rtol=tolerances[1])
    pamtra, prototype, sea = (rows_of(cases, name, case) for name in ("tb", "prototype_tb", "tb_ocean"))
    np.testing.assert_allclose(cases.tb(pamtra, 2.73), pamtra["tb_K"], atol=kelvin, rtol=0)
    np.testing.assert_allclose(cases.tb(prototype, 2.73), prototype["eddington"], atol=0.05, rtol=0)
    if len(sea):
        np.testing.assert_allclose(cases.tb(sea, 2.73), sea["tb_K"], atol=0.01 if kelvin < 1 else 4.5, rtol=0)


@pytest.mark.parametrize("case", ["rain", "aggregate", "hail", "stratiform", "convective"])
def test_the_same_cases_through_the_accessor(cases, case):
    """With tables, and with our own gases, which are not PAMTRA's."""
    ds, particles = cases.dataset(case)
    options = {"particles": particles, "model": "liebe93_exp"}
    rows = rows_of(cases, "prototype_radar", case).query("layer < 4 or layer > 7")  # without the cloud's own echo
    found = ds.perm.reflectivity(sorted(set(rows["frequency_GHz"])), **options).to_series()
    np.testing.assert_allclose(
        found.loc[list(zip(rows["frequency_GHz"], rows["layer"], strict=True))], rows["prototype_dBZ"], atol=0.025
    )
    rows = rows_of(cases, "prototype_tb", case).query("emissivity == 0.6 and angle_deg == 53 and view == 'space'")
    rows = rows[rows["frequency_GHz"].isin([10.65, 18.7, 36.5, 89, 166])]
    perm = ds.perm(skin_temperature=288.15)
    tb = perm.upwelling_brightness_temperature(rows["frequency_GHz"].values, incidence=53, emissivity=0.6, **options)
    np.testing.assert_allclose(tb, rows["eddington"], atol=1)


@pytest.mark.parametrize("role", ["rain", "cloud_ice", "falling_snow", "graupel"])
@pytest.mark.parametrize("scheme", ["default", "wsm6"])
def test_a_table_costs_little(role, scheme):
    species, random, f = xperm.Species.named(role, scheme), np.random.default_rng(0), np.array([13.6, 94.0])
    kelvin, content = (
        random.uniform(*((240, 305) if role == "rain" else (210, 273)), 9),
        10 ** random.uniform(-7, -2.3, 11),
    )
    exact = species.bulk(f, kelvin, content, xperm.get_model("tkc16"))[:, :, 3] * content[:, None]
    cells = var("t", kelvin, "K").perm(**{role: var("w", content, "kg m-3")})
    found = cells.reflectivity(f, particles=scheme).transpose("t", "w", "frequency")
    np.testing.assert_allclose(found, particle_cases.dbz(exact, f), atol=0.03)


@given(st.integers(0, 2**32 - 1), st.booleans())
def test_an_isothermal_scene_returns_its_temperature(seed, from_space):
    random, f = np.random.default_rng(seed), np.array([1.4, 89.0, 874.0])
    depth = 10 ** random.uniform(-9, 2.5, (3, 4, 12)) * (random.random(12) > 0.1)
    scattering = depth * np.clip(random.uniform(-0.2, 1.2, depth.shape), 0, 1)
    optics = np.array([depth, scattering, scattering * random.uniform(-0.5, 0.99, depth.shape)])
    ray = random.uniform(1, 8, (4, 3)), random.random((4, 3)), "down" if from_space else "up"
    radiance = particle_cases.solved(f, np.full((1, 13), 260.0), optics, *ray, 260.0).T
    quantum = 6.62607015e-25 / 1.380649e-23 * f
    np.testing.assert_allclose(quantum / np.log1p(quantum / radiance), 260, atol=1e-9, rtol=0)
    assert planck(48.0, 100.0, 0.01) == pytest.approx(48 / np.expm1(0.48), rel=1e-10)


def test_atms_meets_crtm():
    assert abs(particle_cases.atms_less_crtm(shared("data/crtm_atms.h5"))).max() < 1


@pytest.mark.parametrize("incidence", [0, 53])
def test_a_black_surface_meets_pyrtlib(incidence):
    column, f = peers.climatology("US_STANDARD", peers.FINE_HEIGHTS), [10.65, 23.8, 52.8, 54.94, 89, 166, 182.31]
    tb = column.perm(skin_temperature=None).upwelling_brightness_temperature(f, incidence=incidence, emissivity=1)
    np.testing.assert_allclose(tb, peers.pyrtlib_upwelling(f, column, incidence), atol=0.1)
