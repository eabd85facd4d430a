"""Which files a lazy variable will read. A dataset from `open_mfdataset` names only the first of them."""

from collections.abc import Iterator

import xarray as xr

from xperm.files.classic import check_source


def check_sources(variable: xr.Variable) -> None:
    """Refuse a variable that comes, even in part, from a truncated file."""
    for path in dict.fromkeys(_sources(variable)):
        check_source(path)


def _sources(variable: xr.Variable) -> Iterator[str]:
    if "source" in variable.encoding:
        yield variable.encoding["source"]
    layers = getattr(getattr(variable._data, "dask", None), "layers", {})
    for name in (name for name in layers if str(name).startswith("original-")):  # dask's name for what it wraps
        for wrapped in layers[name].values():
            while wrapped is not None and not hasattr(wrapped, "datastore"):
                wrapped = getattr(wrapped, "array", getattr(wrapped, "value", None))
            manager = getattr(getattr(wrapped, "datastore", None), "_manager", None)
            yield from (each for each in getattr(manager, "_args", ())[:1] if isinstance(each, str))
