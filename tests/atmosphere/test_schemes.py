"""Particles that follow the model's own microphysics. The cells are synthetic."""

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, data, invoke, reference, shared, strict, told, var, warns
from hypothesis import given
from hypothesis import strategies as st

import xperm
from xperm.atmosphere.particles.species import native

RADAR = [1, 13.6, 35.5, 94]


def wrf(scheme, kelvin, title="", **more):
    """One cell with WRF's names, whose dry air has 1 kg m-3."""
    given = {"tk": (kelvin, "K"), "pressure": (287.05 * kelvin, "Pa"), "QVAPOR": (0.0, "kg kg-1")}
    given |= {name: (value, "kg-1" if name.startswith("QN") else "kg kg-1") for name, value in more.items()}
    cell = xr.Dataset({name: var("x", [value], units) for name, (value, units) in given.items()})
    return cell.assign_attrs(MP_PHYSICS=scheme, TITLE=title)


def rayleigh(content, density, intercept=None, number=None):
    """The dBZ of exponentially distributed spheres, by hand."""
    mass = np.pi * density / content
    slope = (mass * intercept) ** 0.25 if intercept else (mass * number) ** (1 / 3)
    factor = 1 if density == 1000 else 0.176 / 0.93 * (density / 917) ** 2
    return 10 * np.log10(factor * 720e18 * (intercept or number * slope) / slope**7)


def echo(ds, **options):
    return ds.perm.reflectivity(1.5, **options).item()


def test_the_check_values():
    water = xperm.get_model("tkc16")
    for row in reference("schemes/scheme_check_values.csv").to_dict("records"):
        role, kelvin, content = row["role"].replace("total", "cloud"), row["temperature_K"], row["content_kg_m3"]
        species, expected = native()[row["scheme"]][role], [row[f"dBZ_{each:g}GHz"] for each in RADAR]
        roles = {role: content} | ({f"{role}_number": row["number_m3"]} if species.mean_masses else {})
        dbz = xr.Dataset().perm(temperature=kelvin, **roles).reflectivity(RADAR, particles={role: species})
        np.testing.assert_allclose(dbz, expected, atol=0.1, err_msg=str(row))
        if np.isfinite(row["wrf_dBZ"]):
            allowed = 0.15 if role == "rain" else 1 if species.distribution == "thompson_snow" else 0.35
            assert dbz[0] == pytest.approx(row["wrf_dBZ"], abs=allowed), row
        size = np.clip(content / max(row["number_m3"], 1e-30), *species.mean_masses) if species.mean_masses else content
        f = np.array([*RADAR, 36.5, 166])
        extinction, scattering, forward, back = species.bulk(f, np.array([kelvin]), np.array([size]), water)[0, 0]
        exact = 10 * np.log10(1e18 * (0.299792458 / f) ** 4 / (np.pi**5 * 0.93) * back * content)
        np.testing.assert_allclose(exact[:4], expected, atol=0.02, err_msg=str(row))
        found = np.array([content * extinction, scattering / extinction, forward / scattering])[:, 4:]
        names = [[f"{each}_{f}GHz" for f in (36.5, 166)] for each in ("extinction_m1", "albedo", "asymmetry")]
        np.testing.assert_allclose(found, [[row[k] for k in each] for each in names], rtol=2e-3, err_msg=str(row))


@strict
def test_hail_echoes():
    expected = 10 * np.log10(10 ** (rayleigh(1e-4, 1000, 8e6) / 10) + 10 ** (rayleigh(3e-3, 700, 4e4) / 10))
    assert echo(wrf(17, 270.0, QRAIN=1e-4, QHAIL=3e-3)) == pytest.approx(expected, abs=1)


def test_the_number_of_drops_counts_or_is_warned_of():
    ds = wrf(10, 288.0, QRAIN=1e-4, QNRAIN=1e5)
    with told() as messages:
        own = ds.perm.reflectivity(1.5, particles="native")
        accepted = ds.perm(rain_number=None).reflectivity(1.5).item()
    assert not messages and own.attrs["particles"] == "morrison"
    assert own.item() == pytest.approx(rayleigh(1e-4, 1000, number=1e5), abs=0.1)
    for each in (ds, ds.drop_vars("QNRAIN"), ds.drop_attrs(deep=False)):
        with warns("passes over the model's own numbers of rain.*particles='native'"):
            assert echo(each) == accepted


@pytest.mark.parametrize("scheme", [50, 5])
def test_all_the_ice_of_a_scheme_is_not_taken_for_small_crystals(scheme):
    with warns("is all of this model's ice"):
        found = echo(wrf(scheme, 253.0, QICE=1e-3))
    assert found == pytest.approx(echo(wrf(6, 253.0, QSNOW=1e-3)))


def test_the_ice_of_p3_is_a_stand_in():
    with warns("without rime"):
        found = echo(wrf(50, 253.0, QICE=1e-3, QNICE=1e3), particles="native")
    assert found > 10 * np.log10(0.176 / 0.93 * 1e3 * (6e-6 / np.pi / 917) ** 2 * 1e18)  # that of equal masses


@pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
@pytest.mark.parametrize(
    ("code", "version", "name"),
    [(8, "4.6.0", "thompson"), (28, "4.4", "thompson43"), (8, "4.2.2", "thompson42"), (8, "3.8.1", "thompson41"),
     (10, "3.9", "morrison_graupel"), (16, "4.5", "wdm6"), (24, "4.5", "wsm7"), (17, "4.5", "stand-ins")],
)  # fmt: skip
def test_the_scheme_is_read_from_the_file(code, version, name):
    ds = wrf(code, 280.0, f" OUTPUT FROM WRF V{version} MODEL", QRAIN=1e-4, QNRAIN=1e4)
    assert ds.perm.reflectivity(9.4, particles="native").attrs["particles"] == name


def test_the_numbers_of_wdm_are_per_volume():
    thin = wrf(16, 280.0, QRAIN=2e-4, QNRAIN=1e4)
    thin["pressure"].values /= 2
    assert echo(thin, particles="native") == pytest.approx(
        echo(wrf(16, 280.0, QRAIN=1e-4, QNRAIN=1e4), particles="native"), abs=1e-3
    )


def test_an_unknown_scheme_has_stand_ins_and_a_missing_number_the_default():
    cell = {"t": var("x", [283.0], "K"), "rain": var("x", [1e-4], "kg m-3")}
    ds = xr.Dataset(cell | {"n_r": var("x", [0.1], "cm-3", long_name="number concentration of rain drops")})
    with warns("does not know this model's scheme"):
        assert echo(ds, particles="native") == pytest.approx(rayleigh(1e-4, 1000, number=1e5), abs=0.1)
    with warns("no rain_number was found"):
        assert echo(xr.Dataset(cell), particles="thompson") == echo(xr.Dataset(cell))
    with pytest.raises(xperm.XpermError, match="rain_number"):
        echo(xr.Dataset(cell), particles={"rain": xperm.Species.named("rain", "thompson")})


@given(st.floats(1e-6, 5e-3), st.floats(-10, 1e7), st.floats(1.1, 5))
def test_at_one_mean_mass_the_echo_is_proportional_to_the_content(content, number, factor):
    one, more = (echo(wrf(8, 283.0, QRAIN=k * content, QNRAIN=k * number), particles="native") for k in (1, factor))
    assert more - one == pytest.approx(10 * np.log10(factor), abs=1e-6)


@pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
@pytest.mark.parametrize("observer", [None, 1500.0])
def test_a_column_with_the_numbers_of_marshall_and_palmer_is_the_default_one(observer):
    content = np.where(ascent()["alt"] < 2200, 3e-4, 0)
    number = 8e6 * (content / (np.pi * 1000 * 8e6)) ** 0.25
    ds = ascent().assign(rain=var("k", content, "kg m-3"), qnr=var("k", number, "m-3")).isel(k=slice(None, None, -1))
    seen = [
        ds.perm.upwelling_brightness_temperature([19, 37], observer=observer, particles=each)
        for each in ("thompson", "default")
    ]
    np.testing.assert_allclose(*seen, atol=0.1)
    dbz = [ds.perm.reflectivity(35, looking="up", particles=each) for each in ("thompson", "default")]
    np.testing.assert_allclose(*dbz, atol=0.05)


def test_a_fill_value_is_no_number_of_drops():
    cells = [wrf(8, 283.0, QRAIN=1e-4, QNRAIN=each) for each in (1e3, 1e3, 1e3, -9999.0)]
    with warns("QNRAIN"):
        dbz = xr.concat(cells, "x").perm.reflectivity(1.5, particles="native")
    np.testing.assert_array_equal(dbz.isnull(), [False, False, False, True])


def test_a_table_of_two_moments_is_saved(tmp_path):
    xperm.build_table("rain", channels=[1.5], scheme="thompson").save(tmp_path / "rain.nc")
    ds = wrf(8, 283.0, QRAIN=1e-4, QNRAIN=1e3)
    assert echo(ds, particles={"rain": tmp_path / "rain.nc"}) == pytest.approx(echo(ds, particles="native"), abs=1e-9)
    assert xr.load_dataset(tmp_path / "rain.nc").attrs["xperm_table_format"] == 3
    invoke("check", tmp_path / "rain.nc")


def test_the_echo_of_droplets():
    perm = xr.Dataset().perm(temperature=283.0, liquid=3e-4)
    k2 = float(xr.Dataset().perm(temperature=283.0).dielectric_factor(35.5))
    assert perm(liquid_number=1e8).reflectivity(35.5, droplets=True, k2=k2) == pytest.approx(-21.41, abs=0.01)
    with warns("100 droplets in a cm3"):
        assert perm.reflectivity(35.5, droplets=True, k2=k2) == pytest.approx(-21.41, abs=0.01)


@pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
def test_droplets_attenuate_only_once():
    ds = ascent().assign(rain=var("k", np.where(np.arange(60) == 30, 1e-4, 0), "kg m-3"))
    without, found = (ds.perm.reflectivity(94, looking="up", droplets=each) for each in (False, True))
    assert found[30] == pytest.approx(without[30].item(), abs=1e-9)
    np.testing.assert_array_equal(found.notnull(), (ds["ql"] > 0) | (ds["rain"] > 0))


def test_a_floor_tells_no_echo_from_no_data():
    ds = xr.Dataset({"t": var("x", [283.0] * 4, "K"), "rain": var("x", [0, np.nan, 1e-4, 1e-9], "kg m-3")})
    np.testing.assert_array_equal(
        ds.perm.reflectivity(2.8, floor=-20), [-20, np.nan, ds.perm.reflectivity(2.8)[2], -20]
    )
    with pytest.raises(xperm.InputError, match="floor"):
        ds.perm.reflectivity(2.8, floor="low")


@pytest.mark.filterwarnings("ignore::xperm.XpermWarning")
def test_a_real_model_from_the_command_line(tmp_path):
    flags = "-f", "35.5", "-q", "reflectivity", "--particles", "native", "--droplets", "--floor", "-60"
    invoke("apply", shared("data/e3sm.nc"), "-o", tmp_path / "z.nc", *flags)
    written = xr.load_dataset(tmp_path / "z.nc")["reflectivity"]
    expected = data("e3sm.nc").perm.reflectivity([35.5], particles="native", droplets=True, floor=-60)
    assert written.attrs["particles"] == "mg2" and written.min() == -60 and written.max() > 0
    np.testing.assert_allclose(written.transpose(*expected.dims), expected, atol=1e-3)
