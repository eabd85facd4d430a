"""A variable for each pressure level, as CORDEX's `ta850` and `ta700` are, joined into one that has levels."""

import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from xperm.arrays import Array
from xperm.engine.blocks import is_lazy
from xperm.inputs import meaning
from xperm.inputs.fields import decoded
from xperm.inputs.units import stated_units

_AT_A_LEVEL = re.compile(r"(.*?[A-Za-z].*?)(?:_at)?[ _]?(\d{2,4})[ _]?(?:hPa|hpa|mb)?")
_FEWEST_LEVELS = 3
_STACKED = ("temperature", "potential temperature", "vapour", "condensate", "cloud fraction", "height")


class _Stack(xr.backends.BackendArray):
    """Variables along a new first axis. None is read until its values are asked for."""

    def __init__(self, parts: list[xr.Variable]) -> None:
        self.parts, self.shape = parts, (len(parts), *parts[0].shape)
        self.dtype = np.result_type(*(part.dtype for part in parts))

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        return np.stack([part[key[1:]].values for part in self.parts])[key[0]]


def with_levels_stacked(ds: xr.Dataset, keep: Iterable[object] = ()) -> xr.Dataset:
    """The dataset, with each such series as one variable, named as in `ta1000…200`. A series to `keep` stays."""
    series: dict[str, dict[int, Hashable]] = {}
    for name in ds.data_vars:
        if (match := _AT_A_LEVEL.fullmatch(str(name))) and int(match[2]) % 5 == 0 and 0 < int(match[2]) <= 1100:
            series.setdefault(match[1], {})[int(match[2])] = name
    dims: dict[tuple[int, ...], str] = {}
    for stem, names in series.items():
        levels = tuple(sorted(names, reverse=True))
        parts = [ds.variables[names[level]] for level in levels]
        is_alike = len({(part.dims, str(stated_units(part))) for part in parts}) == 1
        is_kept = any(isinstance(each, str) and each in names.values() for each in keep)
        if len(levels) < _FEWEST_LEVELS or levels[0] < 500 or not is_alike or is_kept:
            continue
        attrs = {key: parts[0].attrs[key] for key in ("standard_name", "cell_methods") if key in parts[0].attrs}
        attrs |= {"units": units} if (units := stated_units(parts[0])) is not None else {}
        text = re.sub(rf"(at )?{levels[0]} ?(hpa|mbar|mb)?", "", meaning.words(parts[0], "long_name"))
        attrs["long_name"] = text.strip() or stem
        said = meaning.of(xr.Variable((), 0.0, attrs), stem)
        if said.substance in _STACKED and not said.excluded and not _has_a_profile(ds, said, parts[0]):
            dim = dims.setdefault(levels, "pressure level" + f" {len(dims) + 1}" * bool(dims))
            axis = xr.Variable(dim, np.array(levels, float), {"units": "hPa", "standard_name": "air_pressure"})
            whole = _stacked(dim, [decoded(part) for part in parts])
            whole.attrs, whole.encoding = attrs, {"source": parts[0].encoding.get("source")}
            ds = (
                ds.drop_vars(names.values())
                .assign_coords({dim: axis})
                .assign({f"{stem}{levels[0]}…{levels[-1]}": whole})
            )
    return ds


def _has_a_profile(ds: xr.Dataset, said: meaning.Meaning, one_level: xr.Variable) -> bool:
    """Whether the dataset has the same thing on all its levels too, as CAM has `T` beside `T850`."""
    others = (meaning.of(each, name) for name, each in ds.data_vars.items() if set(each.dims) > set(one_level.dims))
    return any(
        (each.substance, each.holds) == (said.substance, said.holds) and each.matter in ("", "air") for each in others
    )


def _stacked(dim: str, parts: list[xr.Variable]) -> xr.Variable:
    if any(map(is_lazy, parts)):
        return xr.Variable.concat(parts, dim).chunk({dim: -1})
    return xr.Variable((dim, *parts[0].dims), indexing.LazilyIndexedArray(_Stack(parts)))
