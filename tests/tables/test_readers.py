"""The readers for Fortran and C, against Python."""

import subprocess

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, require_programs, tkc_alpha

import xperm
from xperm.atmosphere.gases import LINES, tabulated
from xperm.tables.accuracy import values_at

FORMATS = ROOT / "tests/formats"
COMPILERS = {
    "f90": ("gfortran", "nf-config", "--fflags", "--flibs", ["-std=f2008", "-fcheck=all"]),
    "c": ("gcc", "nc-config", "--cflags", "--libs", ["-std=c99", "-pedantic", "-I", ROOT / "tables"]),
}


@pytest.fixture(scope="module", params=COMPILERS)
def read(request, tmp_path_factory):
    compiler, config, *asked, flags = COMPILERS[request.param]
    require_programs(compiler, config)
    folder = tmp_path_factory.mktemp(request.param)
    includes, libraries = (subprocess.check_output([config, each], text=True).split() for each in asked)
    sources = [ROOT / f"{stem}.{request.param}" for stem in ("tables/xperm_table", "docs/read_table")]
    command = [compiler, "-O2", "-Wall", *flags, *includes, *sources, *libraries, "-lm", "-o", "read_table"]
    assert not subprocess.run(command, check=True, cwd=folder, capture_output=True).stderr

    def run(path, variable, points):
        lines = "".join(" ".join(map(repr, row)) + "\n" for row in np.column_stack(points).tolist())
        done = subprocess.run([folder / "read_table", path, variable], input=lines, capture_output=True, text=True)
        return done.stderr if done.returncode else np.array(done.stdout.split(), float)

    return run


def at_random(dataset, dims):
    """Points all over a table, and its two corners."""
    random, points = np.random.default_rng(0), []
    for dim in dims:
        nodes = dataset[dim].values
        places = np.append(random.uniform(0, nodes.size - 1, 300), [0, nodes.size - 1])
        is_exact = dim == "frequency" and dataset.attrs["frequency_axis"] == "channels"
        points.append(np.interp(places.round() if is_exact else places, np.arange(nodes.size), nodes))
    return points


@pytest.mark.parametrize("name", ["tkc16", "pvs3", "meissner12", FORMATS / "table_1_snow_channels.nc"], ids=str)
def test_they_match_python(read, name):
    table = xperm.open_table(name)
    dataset, path = table.dataset, ROOT / f"tables/{name}.nc" if isinstance(name, str) else name
    dims = dataset["permittivity_real"].dims
    points = dict(zip(dims, at_random(dataset, dims), strict=True))
    every = [points.get(axis, np.full(302, low)) for axis, (low, _) in table.limits.items()]
    for variable, expected in values_at(table, list(table.limits), every).items():
        np.testing.assert_allclose(read(path, variable, list(points.values())), expected, rtol=1e-11, atol=1e-14)


def test_they_meet_the_stated_error_and_are_nan_beyond(read):
    path = ROOT / "tables/tkc16.nc"
    points = at_random(xr.load_dataset(path), ("frequency", "temperature"))
    np.testing.assert_allclose(read(path, "mass_absorption", points), tkc_alpha(*points), rtol=1e-6)
    assert np.isnan(read(path, "mass_absorption", [[600, 0.4, 30, np.nan], [280, 280, 230, 280]])).all()


def test_they_read_format_2(read):
    path = FORMATS / "table_2_gases.nc"
    stored = xr.load_dataset(path)
    f, share, kelvin, pressure = points = at_random(stored, stored["absorption"].dims)
    points[1] = share = share / 10
    lines = LINES["r17"].absorption(tabulated.air_at(pressure, kelvin, share), stored["frequency"].values)
    expected = lines[stored["frequency"].values.searchsorted(f), np.arange(f.size)]
    np.testing.assert_allclose(
        read(path, "absorption", points), expected, rtol=stored["absorption"].attrs["max_error_cubic"]
    )
    assert np.isnan(read(path, "absorption", [[27.0], [0.01], [280], [9e4]])).all()  # no channel
    rain = xr.load_dataset(FORMATS / "table_2_rain.nc")["extinction"][0, 20, 30]
    assert (
        read(
            FORMATS / "table_2_rain.nc",
            "extinction",
            [[rain[dim].item()] for dim in ("frequency", "temperature", "content")],
        )
        == rain.item()
    )


def test_they_refuse_other_files(read):
    assert "not a sound xperm table" in read(FORMATS / "fit_1.nc", "value", [[1]])
    assert "not found" in read(ROOT / "tables/tkc16.nc", "absorption", [[1]])
    assert "No such file" in read(ROOT / "tables/none.nc", "absorption", [[1]])


@pytest.mark.parametrize(
    "name", [ROOT / "tables/tkc16.nc", FORMATS / "table_1_snow_channels.nc"], ids=["grid", "channels"]
)
def test_a_table_that_h5netcdf_has_saved_again(read, name, tmp_path):
    dataset = xr.load_dataset(name)
    dataset.to_netcdf(tmp_path / "again.nc", engine="h5netcdf")
    points = at_random(dataset, dataset["permittivity_real"].dims)
    points[0][0] = points[0][0] + 1e-3  # between two channels
    again, first = (read(path, "permittivity_real", points) for path in (tmp_path / "again.nc", name))
    np.testing.assert_array_equal(again, first)
