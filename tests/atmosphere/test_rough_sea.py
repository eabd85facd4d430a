"""The rough sea in the view from above: its reflection of the sky, its two models, and its highest frequencies."""

from unittest import mock

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, data, invoke, reference, side_by_side, strict, told, var, warns

import xperm
from xperm.atmosphere import forward, surface
from xperm.atmosphere.solvers import passive
from xperm.materials.sea_water.roughness import ROUGHNESS

F = [6.925, 23.8, 36.5, 89.0]
SEA = {"skin_temperature": 285.0, "wind": 10.0, "land_fraction": 0, "salinity": 35}
both_models = pytest.mark.parametrize("roughness", list(ROUGHNESS))


def space(ds, frequency=F, roles=None, **options):
    return ds.perm(**SEA | (roles or {})).upwelling_brightness_temperature(frequency, **{"incidence": 55} | options)


def mirror(*arguments, **options):
    with mock.patch.object(surface.Reflection, "omega", return_value=0.0):
        return space(*arguments, **options)


def radiance(kelvin):
    quantum = 0.04799243073 * kelvin["frequency"]
    return quantum / np.expm1(quantum / kelvin)


def gain(*arguments, **options):
    """The radiance that Ω adds."""
    return radiance(space(*arguments, **options)) - radiance(mirror(*arguments, **options))


@pytest.mark.parametrize(("roughness", "source"), [("fastem6", "crtm"), ("meissner12_wind", "meissner12")])
def test_omega_meets_the_check_values(roughness, source):
    rows = reference("schemes/reflection_check_values.csv")
    found = ROUGHNESS[roughness].omega(*rows.to_numpy().T[:4])
    np.testing.assert_allclose(found, rows[[f"{source}_omega_V", f"{source}_omega_H"]].T, atol=1e-5, rtol=0)


def test_the_table_is_the_printed_one():
    rows = reference("schemes/meissner12_omega.csv")
    given = rows[["frequency_GHz", "incidence_deg", "wind_m_s", "transmittance"]].to_numpy().T
    found = np.where(rows["polarisation"] == "V", *ROUGHNESS["meissner12_wind"].omega(*given))
    np.testing.assert_allclose(found, rows["omega"], atol=1e-12)


def test_fastem_is_held_at_its_edges():
    omega, passed = ROUGHNESS["fastem6"].omega, np.array([[0, 1], [0.01, 0.99]])
    np.testing.assert_array_equal(omega(36.5, 80, 33, passed[0]), omega(36.5, 60, 20, passed[1]))


@pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
def test_a_column_meets_the_check_values():
    ds, rows = data("ckdmip.nc").isel(column=49), reference("schemes/reflection_column_check_values.csv")
    for (name, angle, wind), each in rows.groupby(["roughness", "incidence_deg", "wind_m_s"]):
        for view, expected in ((space, "rough_K"), (mirror, "mirror_K")):
            found = view(ds, each["frequency_GHz"].unique(), {"wind": wind}, incidence=angle, roughness=name)
            np.testing.assert_allclose(found.values.ravel(), each[expected], atol=0.02, rtol=0)
            assert found.attrs["emissivity"] == f"{name} for the sea"


@both_models
@pytest.mark.parametrize("observer", [None, 300.0])
def test_omega_takes_the_whole_column_wherever_the_observer_is(roughness, observer):
    ds = ascent()
    sky = radiance(ds.perm.brightness_temperature(F, elevation=35))
    whole = 10 ** (-ds.perm.link_attenuation(F, elevation=35).values / 10)
    black, cold = (space(ds, F, {"skin_temperature": t}, emissivity=1, observer=observer) for t in (285, 200))
    through = (radiance(black) - radiance(cold)) / (radiance(0 * sky + 285) - radiance(0 * sky + 200))
    grey = xr.Dataset().perm(temperature=285, salinity=35, wind=10).emissivity(F, incidence=55, roughness=roughness)
    omega = np.transpose(ROUGHNESS[roughness].omega(np.array(F), 55, 10, whole))
    expected = (1 - grey) * omega * through * (sky - radiance(0 * sky + 2.7255))
    np.testing.assert_allclose(gain(ds, observer=observer, roughness=roughness), expected, atol=0.002)


@both_models
@pytest.mark.parametrize("rain", [0, 5e-4])
def test_an_isothermal_scene_returns_its_temperature(roughness, rain, monkeypatch):
    def solve(optics, column, rays, wanted=None):
        column.air.temperature[:] = 285.0
        return passive.solve(optics, column, rays, wanted, cosmic=285.0)

    monkeypatch.setattr(forward, "solve", solve)
    ds = ascent().assign(qr=var("k", [rain] * 10 + [0] * 50, "kg kg-1"))
    np.testing.assert_allclose(space(ds, roughness=roughness), 285, atol=1e-6)


def test_only_the_open_sea_is_rough():
    ds = side_by_side(ascent(), 3)
    roles = {"land_fraction": var("x", [0, 0.25, 1], "1"), "wind": var("x", [10, 10, np.nan], "m s-1")}
    found = gain(ds, F, roles, land_emissivity=0.9)
    np.testing.assert_allclose(found, found.isel(x=0) * xr.DataArray([1, 0.75, 0], dims="x"), atol=1e-9)
    assert (found.isel(x=0).sel(polarisation="H") > 0.5).all() and (gain(ds, emissivity=0.5) == 0).all()


def test_a_channel_mixes_the_reflections_of_v_and_h():
    circular = xperm.instrument("mine", frequency=[36.5], polarisation="RC", incidence=55)
    expected = gain(ascent(), [36.5]).mean().item()
    assert gain(ascent(), circular).item() == pytest.approx(expected, rel=1e-9)


@both_models
@pytest.mark.parametrize("observer", [None, 900.0])
def test_the_sweep_and_the_scattering_solver_have_it_too(roughness, observer):
    ds, options = ascent(), {"roughness": roughness, "observer": observer}
    with mock.patch.object(forward, "solve_from_table", return_value=None):
        staged = space(ds, gas="r17_fast", **options)
    np.testing.assert_allclose(space(ds, gas="r17_fast", **options), staged, atol=0.005, rtol=0)
    trace = ds.assign(qr=var("k", [1e-12] + [0] * 59, "kg kg-1"))
    np.testing.assert_allclose(space(trace, **options), space(ds, **options), atol=1e-4, rtol=0)


@both_models
def test_the_jacobian_of_mixed_polarisations_on_a_coast(roughness):
    ds, roles = ascent(12).drop_vars("alt"), SEA | {"land_fraction": 0.4}
    channels = xperm.instrument("mine", frequency=F, bandwidth=0.4, polarisation="RC")
    options = {"incidence": 50, "observer": 2100.0, "land_emissivity": 0.8, "roughness": roughness}
    found = ds.perm(**roles).upwelling_jacobian(channels, **options)
    warmer, colder = (space(ds, channels, roles | {"skin_temperature": t}, **options) for t in (285.01, 284.99))
    np.testing.assert_allclose(found["d_skin_temperature"], (warmer - colder) / 0.02, atol=1e-6, rtol=0)
    moister, drier = (
        space(ds, channels, roles | {"humidity": ds["q"].copy(data=ds["q"] * np.exp(x))}, **options)
        for x in (1e-4, -1e-4)
    )
    np.testing.assert_allclose(found["d_log_humidity"].sum("k"), (moister - drier) / 2e-4, rtol=2e-5)


def test_the_sea_above_200_ghz_meets_the_check_values():
    for row in reference("schemes/sea_above_200GHz_check_values.csv").itertuples(index=False):
        f, angle, wind, kelvin, salinity = (np.full((1, 1), float(each)) for each in row[:5])
        sea = surface.Surface(kelvin, wind, salinity, 0 * wind, None, None)
        np.testing.assert_allclose(surface.emissivities(sea, surface.SEA, f[0], angle)[0].ravel(), row[5:], atol=1e-5)
        perm = xr.Dataset().perm(temperature=row[3], salinity=row[4], wind=row[2])
        found = perm.emissivity(row[0], incidence=row[1], roughness="fastem6", outside="extrapolate")
        np.testing.assert_allclose(found, row[5:], atol=1e-5)


def test_the_sea_above_200_ghz_is_warned_of():
    with warns("Above 200 GHz.*extrapolation"):
        assert space(ascent(), "ici", model="rosenkranz15").notnull().all()
    with told() as messages:
        space(ascent(), 200)
        space(ascent(), 243, {"land_fraction": 1}, land_emissivity=0.9)
    assert not any("extrapolation" in each for each in messages)
    with pytest.raises(xperm.RangeError, match="to 700 GHz"):
        space(ascent(), 701, model="rosenkranz15")


@strict
def test_each_model_has_its_own_limits():
    space(ascent(), F, {"wind": 38}, incidence=63, roughness="meissner12_wind")
    with warns("above 40 m s-1 in places, where meissner12_wind ends"):
        space(ascent(), F, {"wind": 45}, roughness="meissner12_wind")
    with pytest.raises(xperm.RangeError, match="to 90 GHz"):
        space(ascent(), "gmi", roughness="meissner12_wind")
    for options in ({"roughness": "smooth"}, {"roughness": "meissner12_wind", "emissivity": 0.5}):
        with pytest.raises(xperm.InputError, match="roughness"):
            space(ascent(), **options)


@pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
def test_from_the_command_line(tmp_path):
    ds, out = xperm.example_dataset(scene="storm").isel(y=24, x=slice(4)), tmp_path / "out.nc"
    ds.to_netcdf(tmp_path / "in.nc")
    invoke("apply", tmp_path / "in.nc", "-o", out, "--instrument", "amsr2", "--roughness", "meissner12_wind")
    expected = ds.perm.upwelling_brightness_temperature("amsr2", roughness="meissner12_wind")
    np.testing.assert_allclose(xr.load_dataset(out)[expected.name].transpose(*expected.dims), expected, rtol=1e-6)
