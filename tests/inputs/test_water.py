"""All the water is used, explained or warned of. The profiles are synthetic."""

import numpy as np
import pytest
import xarray as xr
from helpers import G, ascent, invoke, side_by_side, strict, tb, var, warns

import xperm

pytestmark = strict
AIR = ascent()
CLEAR, CLOUD, PATH = AIR.drop_vars("ql"), AIR["ql"].values, AIR.perm.liquid_water_path().item()
ALOFT = np.roll(CLOUD, 15)


def water(share, text=None, units="kg/kg", of=CLOUD, **attrs):
    return var("k", share * of, units, **attrs, **({"long_name": text} if text else {}))


def sources(ds):
    return {role: row[0] for role, row in ds.perm.describe().roles.items()}


@pytest.mark.parametrize(
    ("role", "words"),
    [("rain", "rain"), ("cloud_ice", "cloud ice"), ("falling_snow", "snow"), ("graupel", "graupel")],
)
def test_the_parts_of_each_species_are_summed(role, words):
    parts = CLEAR.assign(a=water(0.7, f"large-scale {words}"), b=water(300, f"convective {words}", "g/kg"))
    whole = CLEAR.perm(**{role: water(1)}).reflectivity(35)
    np.testing.assert_allclose(parts.perm.reflectivity(35), whole, atol=1e-9)
    with_total = parts.assign(c=water(1, words))
    assert sources(with_total)[role] == "c" and "part of 'c'" in with_total.perm.describe().unused["b"]
    np.testing.assert_allclose(with_total.perm.reflectivity(35), whole, atol=1e-9)


@pytest.mark.parametrize(("first", "second"), [("rain", "drizzle"), ("snow", "aggregates"), ("ice cat 1", "ice cat 2")])
def test_further_categories_are_added(first, second):
    ds = CLEAR.assign(a=water(0.5, f"{first} mixing ratio"), b=water(0.5, f"{second} mixing ratio"))
    whole = CLEAR.assign(a=water(1, f"{first} mixing ratio"))
    np.testing.assert_allclose(ds.perm.reflectivity(35), whole.perm.reflectivity(35), atol=1e-9)


def test_the_cover_is_the_sum_of_its_parts_and_at_most_1():
    ds = AIR.assign(
        a=var("k", [70] * 60, "%", long_name="stratiform cloud fraction"),
        b=var("k", [0.5] * 60, "1", long_name="convective cloud fraction"),
    )
    ds["ql"].attrs["long_name"] = "in-cloud liquid water"
    assert ds.perm.liquid_water_path() == pytest.approx(PATH)
    assert ds.assign(b=ds["b"].copy(data=[0.1] * 60)).perm.liquid_water_path() == pytest.approx(0.8 * PATH)
    assert "cloud_fraction" not in sources(ds.drop_vars("a"))


def test_cmips_names_for_parts_need_no_description():
    ds = CLEAR.assign(clws=water(0.75), clwc=water(0.25), clis=water(1, of=ALOFT), clic=water(0, of=ALOFT))
    assert ds.perm.liquid_water_path() == pytest.approx(PATH) and sources(ds)["cloud_ice"] == "clis + clic"


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (water(0.3, "convective cloud water"), r"convective part, which 'ql' may lack.*liquid='ql \+ x'"),
        (water(0.3, "cloud water in the plume"), None),
        (water(0.3, "detached cloud water"), "may be more of the same species"),
        (water(0.3), "no words that xperm knows"),
        (water(0.3, "Wolkenwasser"), "no words that xperm knows"),
        (water(0.3, "ozone mixing ratio"), None),
        (water(1.5, "total condensate"), None),
        (water(2, "in-cloud liquid water"), None),
        (water(1, "cloud water for radiation"), None),
        (water(1, "cloud liquid water content", "kg m-3"), None),
        (water(1, "variance of cloud water"), None),
    ],
)
def test_water_beside_the_liquid(extra, message):
    ds = AIR.assign(x=extra)
    if message is None:
        assert ds.perm.liquid_water_path() == PATH
        return
    with warns(message):
        assert ds.perm.liquid_water_path() == PATH
    assert "x" in ds.perm.describe().unused and ds.perm(liquid="ql").liquid_water_path() == PATH
    ds.perm.gas_absorption(23.8)  # This counts no liquid, and so says nothing.


def test_hail_counts_as_its_own_species():
    ds = AIR.assign(qh=water(1, of=ALOFT))
    as_graupel = AIR.assign(qg=water(1, of=ALOFT)).perm.reflectivity(
        1.5, particles={"graupel": xperm.Species.named("hail")}
    )
    assert as_graupel.notnull().any()
    np.testing.assert_allclose(ds.perm.reflectivity(1.5), as_graupel)


def test_hail_that_may_be_in_the_graupel_is_warned_of_and_never_counts_twice():
    ds = AIR.assign(qg=water(1, of=ALOFT), qh=water(1, of=ALOFT))
    with warns(r"'qh' is left out: it is hail.*hail='qh'"):
        ds.perm(graupel=ds["qg"].copy()).reflectivity(13)
    with warns(r"'qh' is left out: it is hail.*among the particles="):
        ds.perm.reflectivity(13, particles={"graupel": xperm.Species.named("graupel")})
    counted = ds.perm(graupel="qg + qh").reflectivity(13)
    np.testing.assert_allclose(counted, AIR.assign(qg=water(2, of=ALOFT)).perm.reflectivity(13))
    assert "qh (hail)" in ds.perm.optical_depth(13).attrs["comment"]


def test_two_forms_of_one_thing_are_no_tie():
    names = {"a": "mass_fraction_of_cloud_liquid_water_in_air", "b": "cloud_liquid_water_mixing_ratio"}
    ds = CLEAR.assign({name: water(1, standard_name=each) for name, each in names.items()})
    assert sources(ds)["liquid"] == "a" and "another form of 'a'" in ds.perm.describe().unused["b"]
    assert tb(AIR.assign(pres=var("k", AIR["p"] / 100, "hPa"))).values == pytest.approx(tb(AIR).values)
    with warns("'p' and 'pres' could both be the pressure, and they differ"):
        tb(AIR.assign(pres=var("k", AIR["p"] / 110, "hPa")))


def test_all_the_ice_in_one_variable_is_taken_as_snow():
    assert sources(CLEAR.assign(x=water(1, "total ice mixing ratio")))["falling_snow"] == "x"


def test_precipitation_of_no_stated_phase():
    ds = AIR.assign(x=water(1, "precipitation mixing ratio"))
    with warns("all of it is taken as rain"):
        assert ds.perm.reflectivity(35).max() == AIR.assign(qr=water(1)).perm.reflectivity(35).max()
    with warns("'x' is left out: it holds rain and snow together"):
        ds.assign(qi=water(1, of=ALOFT)).perm.reflectivity(35)


def test_the_liquid_from_the_condensate_and_the_ice():
    ds = CLEAR.assign(x=water(1, "cloud condensate", of=CLOUD + ALOFT), qi=water(1, of=ALOFT))
    with warns("liquid='x - qi'"):
        assert ds.perm.liquid_water_path() == pytest.approx(PATH)
    assert ds.perm(liquid="x - qi").liquid_water_path() == pytest.approx(PATH)


def test_the_vapour_from_the_total_water():
    ds = AIR.drop_vars("q").assign(qt=water(1, "total water specific humidity", of=AIR["q"].values + CLOUD))
    np.testing.assert_allclose(tb(ds), tb(AIR), rtol=1e-12)
    with warns("any cloud counts as vapour"):
        tb(ds.drop_vars("ql"))


@pytest.mark.parametrize("units", ["kg m-2", "mm"])
@pytest.mark.parametrize("lacking", ["alt", "p"])
def test_a_content_may_be_the_mass_in_each_layer(units, lacking):
    masses = np.where(CLOUD > 0, 0.01, 0)
    ds = side_by_side(CLEAR.drop_vars(lacking).assign(lwc=var("k", masses, units)), 2)
    for each in (ds, ds.chunk(x=1, k=7), ds.assign(ps=var("x", [1.01e5, 9.9e4], "Pa"))):
        np.testing.assert_allclose(each.perm.liquid_water_path(), masses.sum(), rtol=1e-12)


def test_the_mass_in_a_layer_gives_the_content_of_its_cell():
    edges = np.r_[1.01e5, AIR["p"].rolling(k=2).mean()[1:], 0.9 * AIR["p"][-1]]
    ds = side_by_side(AIR.assign(phalf=var("edge", edges, "Pa")), 1)
    masses = ds.drop_vars("ql").assign(qr=var("k", -CLOUD * np.diff(edges) / G, "kg m-2"))
    np.testing.assert_allclose(masses.perm.reflectivity(35).T, ds.rename(ql="qr").perm.reflectivity(35), atol=1e-9)


def test_a_path_is_no_content():
    ds = side_by_side(CLEAR, 2).assign(lwp=var("x", [0.1, 0.2], "kg m-2"))
    with pytest.raises(xperm.InputError, match="path of a whole column"):
        ds.perm(liquid="lwp").liquid_water_path()
    with warns("taken as clear.*'lwp'"):
        tb(ds)


def test_the_command_says_what_looks_like_liquid(tmp_path):
    from typer.testing import CliRunner

    from xperm.cli import app

    side_by_side(CLEAR.assign(nass=water(1)), 2).to_netcdf(tmp_path / "in.nc")
    arguments = ["apply", str(tmp_path / "in.nc"), "-f", "31.4", "--overwrite", "-o", str(tmp_path / "out.nc")]
    assert "'nass' has the units of a content" in CliRunner().invoke(app, arguments).stderr
    invoke(*arguments, "--map", "liquid=nass")
    assert xr.load_dataset(tmp_path / "out.nc")["liquid_water_path"][0] == pytest.approx(PATH)


def test_a_mass_per_area_among_mixing_ratios_may_be_labelled_wrongly():
    ds = AIR.assign(cice=water(1, "Cloud Ice", "kg m**-2", of=ALOFT))  # as NCEP's regional models have it
    with warns(r"other species are per mass of air.*cloud_ice='cice \[kg kg-1\]'"):
        ds.perm.reflectivity(35)
    right = AIR.assign(qi=water(1, of=ALOFT)).perm.reflectivity(35)
    np.testing.assert_allclose(ds.perm(cloud_ice="cice [kg kg-1]").reflectivity(35), right)


def test_a_word_that_most_variables_share_says_nothing():
    texts = {"t": "temperature", "p": "pressure", "alt": "altitude", "q": "specific humidity", "ql": "cloud water"}
    ds = xr.Dataset({f"v{k}": AIR[name].assign_attrs(long_name=f"Zork {texts[name]}") for k, name in enumerate(texts)})
    np.testing.assert_allclose(tb(ds.assign(v9=var("k", 0 * CLOUD, "s-1", long_name="Zork vorticity"))), tb(AIR))


def test_a_part_is_not_explained_by_what_may_be_the_other_part():
    with warns("'ql' is left out"):
        CLEAR.assign(ql=water(0.6, "resolved"), ql_b=water(0.4, "zweite")).perm.liquid_water_path()
