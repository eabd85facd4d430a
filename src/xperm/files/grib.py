"""One dataset from a GRIB file, whose messages need not form one."""

import functools
import tempfile
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from xperm.errors import InputError

_LIQUID = ("clwmr", "clwc")
_ON_LEVELS = ("t", *_LIQUID, "q", "r", "gh", "z", "pres")
_SURFACE = (("sp", "surface"), ("lnsp", "hybrid"))
_LEVEL_TYPES = ("isobaricInhPa", "hybrid", "generalVerticalLayer")


def open_grib(path: Path) -> xr.Dataset:
    """The profiles, with the surface pressure. If there is liquid, they are taken on its levels, and otherwise on
    those that the temperature and the humidity share.

    GFS has liquid on 21 of its 26 levels, and cfgrib alone would skip it.
    """
    import cfgrib

    present = {
        (message["shortName"], message["typeOfLevel"])
        for _, message in cfgrib.FileStream(str(path), errors="raise").items()
    }
    kinds = [kind for name in (*_LIQUID, "t", "q") for kind in _LEVEL_TYPES if (name, kind) in present]
    if not kinds and present.isdisjoint(_SURFACE):
        raise InputError(f"{path} has no temperature or cloud liquid on pressure or model levels.")
    # One index serves all the variables, and the user's folder gets none.
    with tempfile.TemporaryDirectory() as folder:
        select = functools.partial(_select, path, index=str(Path(folder, "{short_hash}.idx")))
        surface = [select(name, kind).drop_vars(kind) for name, kind in _SURFACE if (name, kind) in present]
        parts = {name: select(name, kind) for kind in kinds[:1] for name in _ON_LEVELS if (name, kind) in present}
    profiles = _on_common_levels(path, kinds[0], parts) if kinds else []
    return xr.merge([*profiles, *surface], join="exact", compat="override", combine_attrs="override")


def surface_beside(ds: xr.Dataset, paths: Iterable[object]) -> xr.DataArray | None:
    """The `lnsp` in the first of these GRIB files that exists, at the places and times of `ds`, if it is there."""
    path = next((Path(each) for each in paths if isinstance(each, str) and Path(each).is_file()), None)
    try:
        lnsp = None if path is None else _lnsp(path.resolve(), path.stat().st_mtime_ns)
        if lnsp is None or not all(dim in ds.dims or dim in ds.coords for dim in lnsp.dims):
            return None
        return lnsp.sel({dim: ds[dim] for dim in lnsp.indexes})
    except (KeyError, ValueError, EOFError):
        return None


@functools.lru_cache(maxsize=4)
def _lnsp(path: Path, modified: int) -> xr.DataArray:
    """Finding it takes a pass through the whole file."""
    return _select(path, "lnsp", "hybrid")["lnsp"].drop_vars("hybrid")


def _select(path: Path, name: str, kind: str, index: str = "") -> xr.Dataset:
    from cfgrib.xarray_plugin import CfGribDataStore

    options = {"indexpath": index, "errors": "raise", "filter_by_keys": {"shortName": name, "typeOfLevel": kind}}
    store = CfGribDataStore(str(path), read_keys=["pv"] if kind == "hybrid" else [], **options)
    return xr.open_dataset(store, decode_timedelta=False, cache=False)


def _on_common_levels(path: Path, kind: str, parts: dict[str, xr.Dataset]) -> list[xr.Dataset]:
    anchor = next(parts[name] for name in (*_LIQUID, "t", "q") if name in parts)
    if kind in anchor.dims:
        parts = {name: each for name, each in parts.items() if kind in each.dims}
        if "t" in parts and not anchor[kind].isin(parts["t"][kind].values).all():
            raise InputError(
                f"{path} has liquid on levels without a temperature. Open both with cfgrib, "
                f"and pass temperature=t.interp({kind}=liquid[{kind!r}])."
            )
        levels = anchor[kind]
        moist = max(
            (name for name in ("q", "r") if name in parts), key=lambda name: parts[name].sizes[kind], default=""
        )
        if moist == "r":  # `q` would be preferred, although it has fewer levels.
            parts.pop("q", None)
        shared = levels[levels.isin(parts[moist][kind].values)] if moist else levels
        if parts.keys().isdisjoint(_LIQUID) and 2 * shared.size > levels.size:
            levels = shared
        parts = {name: each.reindex({kind: levels}) for name, each in parts.items()}
    return list(parts.values())
