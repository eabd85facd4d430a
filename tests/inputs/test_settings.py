"""Roles as strings, as rows of a description, and in a file. Profiles are synthetic unless they come from a file."""

import pickle
import tomllib

import numpy as np
import pytest
import xarray as xr
from helpers import ascent, data, invoke, shared, side_by_side, strict, tb, told

import xperm

pytestmark = strict
AIR = side_by_side(ascent(), 2)


def bare(values):
    return values.drop_attrs(deep=False)


@pytest.mark.parametrize(
    "roles",
    [
        {"temperature": "celsius [degC]"},
        {"liquid": "half + half [g/kg]"},
        {"liquid": "ql [kg/kg]+half[g kg-1] - half [g kg-1]"},
        {"pressure": "p - 100 [hPa] + 10000 [Pa]"},
        {"liquid": "a + b [c]"},
    ],
)
def test_units_and_sums(roles):
    ds = AIR.assign(celsius=bare(AIR["t"] - 273.15), half=bare(500 * AIR["ql"]))
    if "a + b [c]" in roles.values():  # An exact name always wins.
        ds = ds.rename(ql="a + b [c]")
    np.testing.assert_allclose(tb(ds.perm(**roles)), tb(AIR), rtol=1e-10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ql + qll", "Unknown variable for liquid: 'qll'. Did you mean 'ql'"),
        ("ql +", "Unknown variable"),
        ("ql [bananas]", "'bananas'"),
        ("ql [kg/kg] + ql [kg m-3]", "different kinds of units"),
        ("__import__('os').getcwd()", "Unknown variable"),
        ("ql + " * 1000, "Unknown variable"),
    ],
    ids=range(6),
)
def test_a_wrong_string(text, message):
    with pytest.raises(xperm.InputError, match=message):
        AIR.perm(liquid=text).liquid_water_path()


@pytest.mark.parametrize(
    "name", ["e3sm.nc", "wrfout.nc", "cloudnet_ecmwf.nc", "dales_dycoms.nc", "ecrad.nc", "field/fv3gfs_state.nc"]
)
def test_a_description_is_taken_back(name, tmp_path):
    ds = data(name)
    roles = pickle.loads(pickle.dumps(ds.perm.describe().roles))
    assert ds.perm(**roles).describe().roles == roles
    (tmp_path / "site.toml").write_text(invoke("inspect", shared(f"data/{name}"), "--toml"), encoding="utf-8")
    options = ["-f", 90, "-q", "brightness_temperature", "--roles", tmp_path / "site.toml"]
    with told():
        expected = tb(ds, [90])
        assert tb(ds.perm(**roles), [90]).equals(expected)
        invoke("apply", shared(f"data/{name}"), "-o", tmp_path / "out.nc", *options)
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc")["brightness_temperature"], expected, rtol=1e-6)


def test_what_was_set_by_hand_is_taken_back_too():
    odd = AIR.rename(t="odd")
    view = odd.perm(temperature="odd [K]", liquid=None, surface_pressure=100300, vertical="k")
    assert tb(odd.perm(**view.describe().roles)).equals(tb(view))
    assert tb(odd.perm(**view.describe().roles, liquid="ql")).equals(tb(view(liquid="ql")))


def test_every_role_that_any_method_uses_is_shown():
    assert {"cloud_fraction", "wind", "skin_temperature"} <= data("cloudnet_ecmwf.nc").perm.describe().roles.keys()


@pytest.fixture
def site(tmp_path):
    """A file whose temperature only its owner can name, and a function that applies a file of roles to it."""
    name = 'the "air"\\ é'
    AIR.rename(t="x1").to_netcdf(tmp_path / "in.nc")

    def run(content, *more, status=0):
        (tmp_path / "site.toml").write_bytes(content)
        options = ["-f", 90, "--overwrite", "--roles", tmp_path / "site.toml", *more]
        said = invoke("apply", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *options, status=status)
        return said if status else xr.load_dataset(tmp_path / "out.nc")["optical_depth"].values

    assert tomllib.loads(AIR.rename(t=name).perm(temperature=name).describe()._toml())["temperature"] == name
    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ['temperature = "x1"\n', '# Jülich\r\n[roles]\r\ntemperature="x1"\r\nrain = "none"'])
def test_a_file_of_roles_as_people_save_it(site, text, encoding):
    np.testing.assert_allclose(site(text.encode(encoding)), AIR.perm.optical_depth([90]))


def test_map_overrides_the_file(site):
    np.testing.assert_allclose(site(b"temperature = 250", "--map", "temperature=x1"), AIR.perm.optical_depth([90]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"temperature = x1", "not valid TOML"),
        (b'temprature = "x1"', "Did you mean 'temperature'"),
        (b"temperature = true", "a name in quotes"),
        (b"", "sets no role"),
        (b"#" * 100_001, "larger than the 100 kB"),
    ],
    ids=range(5),
)
def test_a_wrong_file_of_roles(site, content, message):
    assert message in site(content, status=1)


def test_the_file_of_roles_is_never_overwritten(site, tmp_path):
    assert "would replace the input" in site(b'temperature = "x1"', "-o", tmp_path / "site.toml", status=1)
