"""A release of xarray or dask that moves a private name must not go unnoticed."""

import threading

import pytest
import xarray as xr
from helpers import cloudy_grid, warns

from xperm.files import internals


@pytest.fixture(autouse=True)
def untried():
    internals.work_as_expected.cache_clear()
    yield
    internals.work_as_expected.cache_clear()


def test_the_installed_versions_pass():
    assert internals.work_as_expected()


@pytest.mark.parametrize(("name", "broken"), [("unread_files", lambda variable: ()), ("netcdf_lock", threading.Lock)])
@pytest.mark.parametrize("chunks", [None, {}])
def test_a_name_that_no_longer_works_is_warned_of(name, broken, chunks, tmp_path, monkeypatch):
    cloudy_grid().to_netcdf(tmp_path / "in.nc")
    monkeypatch.setattr(internals, name, broken)
    with xr.open_dataset(tmp_path / "in.nc", chunks=chunks) as ds, warns("these versions of xarray and dask"):
        ds.perm.liquid_water_path()
