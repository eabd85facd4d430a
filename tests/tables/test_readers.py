"""The readers for Fortran and C, against Python."""

import subprocess

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, require_programs, tkc_alpha

import xperm
from xperm.atmosphere.gases import LINES, tabulated
from xperm.tables import interpolation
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

    def run(path, variable, points, *options):
        lines = "".join(" ".join(map(repr, row)) + "\n" for row in np.column_stack(points).tolist())
        done = subprocess.run(
            [folder / "read_table", path, variable, *options], input=lines, capture_output=True, text=True
        )
        return done.stderr if done.returncode else np.array(done.stdout.split(), float)

    return run


@pytest.fixture
def derivatives(read):
    """A row for each axis. The value that comes with them must be that of the plain call."""

    def run(path, variable, points):
        value, *slopes = read(path, variable, points, "derivatives").reshape(-1, 1 + len(points)).T
        np.testing.assert_array_equal(value, read(path, variable, points))
        return np.array(slopes)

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


def interval_of(nodes, x):
    """The place and the width of the interval that each x is in."""
    place = np.minimum(nodes.searchsorted(x, "right") - 1, max(nodes.size - 2, 0))
    return place, np.append(np.diff(nodes), 0)[place]


def rounding_of(stored, points):
    """What rounding may add to a reading: 32 ε of the greatest value among the nodes in its reach."""
    places = np.column_stack(
        [interval_of(stored[dim].values, x)[0] for dim, x in zip(stored.dims, points, strict=True)]
    )
    sizes = abs(stored.values.astype(float))
    greatest = [sizes[tuple(slice(max(k - 2, 0), k + 4) for k in place)].max() for place in places]
    return 32 * np.finfo(float).eps * np.array(greatest)


def read_in_python(stored, points):
    """Python's cubic reading of a variable of any format."""
    found = interpolation.stencils([stored[dim].values for dim in stored.dims], points, [4] * stored.ndim)
    out = np.empty((1, points[0].size))
    interpolation.at_points(stored.values[None], found, out, 0, 1)
    return out[0]


def assert_central_differences(derivatives, path):
    """Within an interval the reading is a cubic, so a central difference of fourth order errs by rounding alone."""
    dataset = xr.load_dataset(path)
    for variable, stored in dataset.data_vars.items():
        for axis, dim in enumerate(stored.dims):
            nodes, points = dataset[dim].values, at_random(dataset, stored.dims)
            if nodes.size == 1 or (dim == "frequency" and dataset.attrs["frequency_axis"] == "channels"):
                assert np.isnan(derivatives(path, variable, points)[axis]).all()
                continue
            place, width = interval_of(nodes, points[axis])
            h = 2 ** np.floor(np.log2(width / 16))  # Multiples of a power of two add without rounding.
            points[axis] = x = h * np.round(points[axis].clip(nodes[place] + 3 * h, nodes[place + 1] - 3 * h) / h)
            at = {k: read_in_python(stored, [*points[:axis], x + k * h, *points[axis + 1 :]]) for k in (-2, -1, 1, 2)}
            expected = (8 * (at[1] - at[-1]) - (at[2] - at[-2])) / (12 * h)
            assert_within(derivatives(path, variable, points)[axis], expected, 1.5 * rounding_of(stored, points) / h)


def assert_within(found, expected, bound):
    assert (abs(found - expected) <= bound).all(), f"{np.max(abs(found - expected) / bound):.3g} times the bound"


def temperature_derivative(frequency, kelvin, **options):
    """Python's, at pairs of a frequency and a temperature."""
    air = xr.Dataset({"t": ("point", kelvin, {"standard_name": "air_temperature", "units": "K"})})
    channels, place = np.unique(frequency, return_inverse=True)
    every = air.perm.temperature_derivative(channels, **options).transpose("frequency", "point")
    return every.values[place, np.arange(kelvin.size)]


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


@pytest.mark.parametrize("path", [ROOT / "tables/tkc16.nc", FORMATS / "table_1_water.nc"], ids=lambda path: path.stem)
def test_the_temperature_derivative_is_that_of_the_table_in_python(derivatives, path):
    table = xperm.open_table(path)
    dataset = table.dataset
    nodes = dataset["temperature"].values
    _, kelvin = points = at_random(dataset, ("frequency", "temperature"))
    kelvin[: nodes.size] = nodes  # The slope steps at a node, and both take the side above.
    alpha, eps = (temperature_derivative(*points, of=of, model=table) for of in ("mass_absorption", "permittivity"))
    for variable, expected in (
        ("mass_absorption", alpha),
        ("permittivity_real", eps.real),
        ("permittivity_imag", eps.imag),
    ):
        # The slopes of the weights add up to at most 20 / 3 over the width, at an end.
        bound = 20 / 3 * rounding_of(dataset[variable], points) / interval_of(nodes, kelvin)[1]
        assert_within(derivatives(path, variable, points)[1], expected, bound)


@pytest.mark.parametrize("name", ["tkc16", "rosenkranz15"])
def test_the_temperature_derivative_is_near_that_of_the_formula(derivatives, name):
    """A cubic through nodes h apart errs by up to f⁗h⁴/24, and its slope by up to f⁗h³/4, which is 6 / h times that."""
    path = ROOT / f"tables/{name}.nc"
    dataset = xr.load_dataset(path)
    points = at_random(dataset, ("frequency", "temperature"))
    error = dataset["mass_absorption"].attrs["max_error_cubic"] * xperm.mass_absorption(*points, model=name)
    bound = 6 * error / interval_of(dataset["temperature"].values, points[1])[1]
    assert_within(derivatives(path, "mass_absorption", points)[1], temperature_derivative(*points, model=name), bound)


@pytest.mark.parametrize(
    "path",
    [*(ROOT / f"tables/{name}.nc" for name in ("tkc16", "pvs3", "meissner12")), *sorted(FORMATS.glob("table_*.nc"))],
    ids=lambda path: path.stem,
)
def test_every_derivative_is_the_slope_of_the_reading_in_python(derivatives, path):
    assert_central_differences(derivatives, path)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("dim", ["frequency", "temperature"])
def test_the_derivatives_with_a_short_axis(derivatives, dim, count, tmp_path):
    xr.load_dataset(FORMATS / "table_1_water.nc").isel({dim: slice(count)}).to_netcdf(tmp_path / "short.nc")
    assert_central_differences(derivatives, tmp_path / "short.nc")


def test_the_derivatives_end_where_the_value_ends(derivatives):
    path, ends = ROOT / "tables/tkc16.nc", np.array([233.15, 323.15])
    assert np.isnan(derivatives(path, "mass_absorption", [[600, 0.4, 30, 30, np.nan], [280, 280, 230, 324, 280]])).all()
    assert np.isnan(derivatives(FORMATS / "table_2_gases.nc", "absorption", [[27.0], [0.01], [280], [9e4]])).all()
    on, rounded = (derivatives(path, "mass_absorption", [[30, 30], ends + np.array([-1, 1]) * by]) for by in (0, 1e-5))
    assert np.isfinite(on).all()
    np.testing.assert_array_equal(rounded, on)
