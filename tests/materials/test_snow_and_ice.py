import numpy as np
import peers
import pytest

import xperm
from xperm import snow_permittivity

TABLE_2 = (0.067, 0.251, 0.682)


def test_matzler_matches_smrt():
    from smrt.permittivity.ice import ice_permittivity_maetzler06

    f, kelvin = np.geomspace(0.01, 3000, 15)[:, None], np.linspace(20, 273.15, 30)
    ours, theirs = xperm.permittivity(f, kelvin, model="matzler06"), ice_permittivity_maetzler06(f * 1e9, kelvin)
    np.testing.assert_allclose(ours.real, theirs.real, rtol=1e-6)
    np.testing.assert_allclose(ours.imag, theirs.imag, rtol=1e-6)


def test_hufford_by_hand():
    # At 250 K, θ = 0.2: α = 0.00628 e^-4.42 = 7.5575e-5, and β = 3.9650e-5 + 1.8162e-5.
    eps = xperm.permittivity(10, 250, model="hufford91")
    assert (eps.real, eps.imag) == pytest.approx((3.15, 7.5575e-6 + 5.7812e-4), rel=1e-4)


def test_dry_snow_by_hand():
    loss = xperm.permittivity(10, 260, model="matzler06").imag
    eps = snow_permittivity(10, np.array([300, 500, 700]), temperature=260, model="hallikainen86_dry")
    np.testing.assert_allclose(eps.real, [1.57, 1.95, 2.526])
    assert eps[0].imag / loss == pytest.approx(0.34 * 0.32751 / (1 - 0.417 * 0.32751) ** 2, rel=1e-4)


def test_debye_like_at_6_ghz():
    eps = snow_permittivity(6, dry_density=240, liquid=0.10)
    assert (eps.real - 1 - 1.83 * 0.24, eps.imag) == pytest.approx((1.244, 0.686), abs=5e-4)


@pytest.mark.parametrize("name", ["hallikainen86", "ulaby14"])
def test_modified_models_match_smrt(name):
    for f, density, liquid in ((3, 150, 0.01), (10, 350, 0.05), (37, 480, 0.12), (18, 300, 0)):
        ours = snow_permittivity(f, density, liquid, model=name)
        assert ours == pytest.approx(peers.smrt_snow(name, f, density, liquid), rel=1e-6)


def test_three_phases_match_smrt():
    for f, dry, liquid in ((1, 150, 0.01), (6, 240, 0.06), (37, 500, 0.12), (90, 800, 0.03)):
        ice, water = (xperm.permittivity(f, 273.15, model=name) for name in ("matzler06", "tkc16"))
        theirs = peers.smrt_pvs3(dry * (1 - liquid) / 916, liquid, ice, water)
        assert snow_permittivity(f, dry_density=dry, liquid=liquid, model="pvs3") == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("shape", [TABLE_2, (1 / 3, 1 / 3, 1 / 3), (0, 0.5, 0.5), (0, 0, 1), (0.01, 0.02, 0.97)])
@pytest.mark.parametrize("name", ["pvs2", "pvs3"])
def test_the_root_solves_the_equation_and_is_physical(name, shape):
    u = np.random.default_rng(1).random((4, 100_000))
    f, dry, m_v, kelvin = 0.1 * 1000 ** u[0], 1 + 916 * u[1], 0.2 * u[2], 233.15 + 40 * u[3]
    model = xperm.get_model(name, depolarization=shape)
    eps = snow_permittivity(f, dry_density=dry, liquid=m_v, temperature=kelvin, model=model)
    ice, water = (xperm.permittivity(f, kelvin, model=each) for each in ("matzler06", "tkc16"))
    if name == "pvs2":
        host = snow_permittivity(f, dry, temperature=kelvin, model="hallikainen86_dry", outside="extrapolate")
        grains = 0
    else:
        host, v_i = 1, np.minimum(dry * (1 - m_v) / 916, 1 - m_v)
        grains = v_i * eps * (ice - 1) / (eps + (ice - eps) / 3)
    right = host + grains + m_v * eps / 3 * (water - host) * sum(1 / (eps + (water - eps) * a) for a in shape)
    assert abs(eps - right).max() < 1e-10
    assert eps.real.min() >= 1 and eps.imag.min() >= 0


@pytest.mark.parametrize("f", [0.1, 2, 9, 100])
def test_the_root_is_continuous_with_dry_snow(f):
    liquid = np.linspace(0, 0.2, 2001)
    eps = snow_permittivity(f, dry_density=np.array([[1], [300], [917]]), liquid=liquid, model="pvs3")
    assert abs(np.diff(eps, n=2)).max() < 1e-4


def test_mixtures_meet_dry_snow_and_the_closed_form_for_spheres():
    dry = snow_permittivity(10, 300, model="hallikainen86_dry")
    assert snow_permittivity(10, 300, 1e-12, model="pvs2") == pytest.approx(dry, rel=1e-9)

    def bruggeman(host, guest, share):
        b = 2 * host - guest + 3 * share * (guest - host)
        return (b + np.sqrt(b * b + 8 * host * guest)) / 4

    ice, water = (xperm.permittivity(10, 273.15, model=name) for name in ("matzler06", "tkc16"))
    assert snow_permittivity(10, 300, 1e-12, model="pvs3") == pytest.approx(bruggeman(1, ice, 300 / 916), rel=1e-9)
    spheres = xperm.get_model("pvs2", depolarization=3 * [1 / 3])
    wet = snow_permittivity(10, dry_density=300, liquid=0.15, model=spheres)
    assert wet == pytest.approx(bruggeman(dry, water, 0.15), rel=1e-12)


def test_shape_may_depend_on_wetness_and_constituents_may_be_chosen():
    needles, discs, liquid = (0.038, 0.481, 0.481), (0.02, 0.08, 0.9), np.array([0.02, 0.08])
    varying = xperm.get_model("pvs3", depolarization=lambda m_v: needles if m_v < 0.03 else discs)
    fixed = [
        snow_permittivity(6, 350, m, model=xperm.get_model("pvs3", depolarization=a))
        for m, a in zip(liquid, (needles, discs), strict=True)
    ]
    np.testing.assert_allclose(snow_permittivity(6, 350, liquid, model=varying), fixed)

    chosen = xperm.get_model("pvs3", water="liebe91", ice="hufford91")
    ice, water = (xperm.permittivity(37, 273.15, model=name) for name in ("hufford91", "liebe91"))
    expected = peers.smrt_pvs3(300 * 0.95 / 916, 0.05, ice, water)
    assert snow_permittivity(37, dry_density=300, liquid=0.05, model=chosen) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"depolarization": (0.2, 0.2, 0.2)}, "sum to 1"),
        ({"depolarization": (-0.1, 0.6, 0.5)}, "negative"),
        ({"aw1": 0.9}, "sum to 1"),
        ({"water": "matzler06"}, "model of water"),
        ({"water": "liebe91_thz"}, "0 °C"),
    ],
)
def test_impossible_mixtures_are_refused(changes, message):
    with pytest.raises(xperm.InputError, match=message):
        xperm.get_model("pvs3", **changes)
