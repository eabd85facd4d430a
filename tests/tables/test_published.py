import build_tables
import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, cf_findings

import xperm
from xperm.tables.accuracy import values_at


def errors_at_random(table, model, count=100_000):
    """Half of the points are even in each axis, and half even among its nodes, where those crowd."""
    random, points = np.random.default_rng(2), []
    for axis, (low, high) in table.limits.items():
        nodes = np.atleast_1d(table.dataset[axis])
        among = np.interp(random.uniform(0, nodes.size - 1, count // 2), np.arange(nodes.size), nodes)
        points.append(np.append(random.uniform(low, high, count // 2), among))
    found, exact = (values_at(each, list(table.limits), points) for each in (table, model))
    return {
        name: abs((found[name] - exact[name]) / (1 if model.material == "snow" else exact[name])).max()
        for name in exact
    }


@pytest.mark.parametrize("method", ["cubic", "linear"])
@pytest.mark.parametrize("name", build_tables.MODELS)
def test_within_the_stated_error(name, method):
    table, model = xperm.open_table(name, method=method), xperm.get_model(name)
    for variable, error in errors_at_random(table, model).items():
        attrs = table.dataset[variable].attrs
        assert attrs["error_type"] == ("absolute" if model.material == "snow" else "relative")
        assert error <= attrs[f"max_error_{method}"] + 1e-14 and attrs[f"max_error_{method}"] < 3 * error + 1e-12
        assert attrs["max_error_cubic"] <= {"snow": 1e-5, "sea_water": 1e-5, "soil": 5e-3}.get(model.material, 1e-6)


@pytest.mark.parametrize("name", build_tables.MODELS)
def test_not_stale(name):
    assert build_tables.is_current(ROOT / "tables" / f"{name}.nc", build_tables.build(name)), (
        "run scripts/build_tables.py"
    )


def test_staleness_is_noticed():
    assert not build_tables.is_current(
        ROOT / "tables/hallikainen86.nc",
        xperm.build_table(xperm.get_model("hallikainen86", x=1.3100001).renamed("hallikainen86")),
    )


@pytest.mark.parametrize("name", build_tables.MODELS)
def test_other_tools_read_them(name):
    path = ROOT / "tables" / f"{name}.nc"
    assert cf_findings(path) == ([], set())
    dataset = xr.load_dataset(path, engine="h5netcdf")
    xr.testing.assert_equal(dataset, xperm.open_table(name).dataset)
    assert dataset.attrs["xperm_table_format"] == 1
    assert not any("_FillValue" in each.encoding for each in dataset.variables.values())


def test_size():
    paths = list((ROOT / "tables").iterdir())
    assert {path.stem for path in paths if path.suffix == ".nc"} == set(build_tables.MODELS)
    assert sum(path.stat().st_size for path in paths) < 20e6
