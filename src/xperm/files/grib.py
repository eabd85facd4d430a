"""One dataset from a GRIB file, whose messages need not form one."""

from pathlib import Path

import xarray as xr

from xperm.errors import InputError

_LIQUID = ("clwmr", "clwc")
_ON_LEVELS = ("t", *_LIQUID, "q", "r", "gh", "z", "pres")
_LEVEL_TYPES = ("isobaricInhPa", "hybrid", "generalVerticalLayer")


def open_grib(path: Path) -> xr.Dataset:
    """The profiles, with the surface pressure. If there is liquid, they are taken on its levels.

    GFS has liquid on 21 of its 26 levels, and cfgrib alone would skip it.
    """
    import cfgrib
    from cfgrib.xarray_plugin import CfGribDataStore

    def select(**keys: str) -> xr.Dataset:
        options = {"indexpath": "", "errors": "raise", "filter_by_keys": keys}
        return xr.open_dataset(CfGribDataStore(str(path), **options), decode_timedelta=False, cache=False)

    present = {
        (message["shortName"], message["typeOfLevel"])
        for _, message in cfgrib.FileStream(str(path), errors="raise").items()
    }
    kinds = [kind for name in (*_LIQUID, "t") for kind in _LEVEL_TYPES if (name, kind) in present]
    if not kinds:
        raise InputError(f"{path} has no temperature or cloud liquid on pressure or model levels.")
    kind = kinds[0]
    parts = {name: select(shortName=name, typeOfLevel=kind) for name in _ON_LEVELS if (name, kind) in present}
    anchor = next(parts[name] for name in (*_LIQUID, "t") if name in parts)
    if kind in anchor.dims:
        parts = {name: each for name, each in parts.items() if kind in each.dims}
        if "t" in parts and not anchor[kind].isin(parts["t"][kind].values).all():
            raise InputError(
                f"{path} has liquid on levels without a temperature. Open both with cfgrib, "
                f"and pass temperature=t.interp({kind}=liquid[{kind!r}])."
            )
        parts = {name: each.reindex({kind: anchor[kind]}) for name, each in parts.items()}
    if ("sp", "surface") in present:
        parts["sp"] = select(shortName="sp", typeOfLevel="surface").drop_vars("surface")
    return xr.merge(parts.values(), join="exact", compat="override", combine_attrs="override")
