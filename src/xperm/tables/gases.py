"""A stored table of the gases' absorption."""

import functools
from collections.abc import Mapping

import numpy as np
import xarray as xr

from xperm.arrays import Floats, Range
from xperm.atmosphere.gases import LINES, grid, tabulated
from xperm.errors import TableError, unknown
from xperm.moist_air import saturation_pressure
from xperm.tables import accuracy
from xperm.tables.channel_format import METHODS, ChannelTable, Errors, Kind, stated
from xperm.tables.format import damaged

GASES = Kind(
    "gases",
    ("frequency", "vapour_fraction", "temperature", "pressure"),
    {"absorption": ("m-1", "absorption coefficient of oxygen, water vapour and nitrogen", "relative")},
)
MOST_CHANNELS = 150
_NODES = {"temperature": grid.TEMPERATURES, "pressure": grid.PRESSURES}


class GasTable(ChannelTable, tabulated.FastGas):
    """The absorption of the gases at fixed channels, for `gas=`. Beyond its range, the lines take over."""

    kind = GASES

    def __init__(self, dataset: xr.Dataset, source: str = "The dataset") -> None:
        dataset = GASES.check(dataset, source)
        for axis, nodes in (_NODES | {"vapour_fraction": grid.SHARES}).items():
            held = dataset[axis].values
            run = nodes[abs(nodes - held[0]).argmin() :][: held.size]
            if held.size < 4 or run.size != held.size or not np.allclose(held, run, rtol=1e-12, atol=0):
                raise damaged(source, f"the axis {axis} does not have the nodes of format 2")
        if dataset.attrs["model"] not in LINES:
            raise TableError(
                f"{source} is of the gas model {dataset.attrs['model']!r}, which is unknown. Upgrade xperm."
            )
        self._dataset = dataset
        tabulated.FastGas.__init__(self, f"{dataset.attrs['model']}_table", str(dataset.attrs.get("references", "")))
        self._last: tuple[bytes, tabulated.Packed] | None = None

    __eq__, __hash__ = object.__eq__, object.__hash__  # type: ignore[assignment]

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._dataset,)

    def check(self, frequency: Floats) -> None:
        """Refuse a frequency that it does not hold."""
        self.lines.check(frequency)
        self._channels(frequency)

    def table(self, frequency: Floats) -> tabulated.Packed:
        """For these channels. The last that were asked for are kept."""
        last, ds = self._last, self._dataset
        if last is None or last[0] != frequency.tobytes():
            absorption = ds["absorption"].values[self._channels(frequency)]
            self._last = last = (
                frequency.tobytes(),
                tabulated.packed(absorption, ds["pressure"].values, ds["temperature"].values),
            )
        return last[1]

    def remeasure(self) -> Errors:
        """Midway between the nodes, where linear reading errs most, for dry air, a trace of vapour and moist air."""
        ds, worst = self._dataset, dict.fromkeys(METHODS, 0.0)
        kelvin, pressure = (accuracy.between(ds[axis].values, [0.5]) for axis in _NODES)
        frequency = ds["frequency"].values
        for share in (0, 5e-6, 0.001, 0.014, 0.04, 0.0499):
            air = tabulated.air_at(pressure, kelvin[:, None], share)
            exact, native = (each.absorption(air, frequency) for each in (self.lines, self))
            points = np.array([float(share)]), kelvin, pressure
            cubic = np.array([self._read_cubically("absorption", k, points)[0] for k in range(frequency.size)])
            # Far above saturation no air is, and the vapour's continuum is too steep there for any table.
            possible = share * pressure < 3 * saturation_pressure(kelvin[:, None]) + 2e-5 * pressure
            for method, found in (("cubic", cubic), ("native", native)):
                if possible.any():
                    worst[method] = max(
                        worst[method], GASES.errors("absorption", found[:, possible], exact[:, possible])
                    )
        return {"absorption": {f"max_error_{method}": error for method, error in worst.items()}}


def build(name: str, frequency: Floats, ranges: Mapping[str, Range]) -> GasTable:
    """A table of one of the `LINES`. `ranges` may narrow its `pressure` and its `temperature`."""
    if frequency.size > MOST_CHANNELS:
        raise TableError(
            f"{frequency.size:,} frequencies are above the size limit of {MOST_CHANNELS} for a table of gases."
        )
    for axis in ranges.keys() - _NODES.keys():
        raise unknown(f"axis of {name}:", axis, _NODES)
    lines, axes = LINES[name], {"frequency": frequency, "vapour_fraction": grid.SHARES}
    lines.check(frequency)
    axes |= {axis: _covering(axis, nodes, ranges.get(axis)) for axis, nodes in _NODES.items()}
    values = {"absorption": tabulated.at_nodes(lines, frequency, axes["pressure"], axes["temperature"])}
    attrs = {
        "title": f"Absorption by the gases from the model {name}",
        "model": name,
        "references": lines.references,
        "interpolation": (
            "cubic: the Lagrange polynomial through four nodes, along each axis in its own units. native: absorption "
            "times temperature^4 over pressure is cubic in vapour_fraction, and linear in temperature and "
            "ln(pressure). The errors are for air below three times saturation."
        ),
    }
    return stated(GasTable, functools.partial(GASES.assemble, axes, values, attrs), GasTable.remeasure)


def _covering(axis: str, nodes: Floats, ends: Range | None) -> Floats:
    """The run of at least four nodes that covers a range."""
    if ends is None:
        return nodes
    if not (isinstance(ends, tuple) and len(ends) == 2 and nodes[0] <= ends[0] < ends[1] <= nodes[-1]):
        raise TableError(
            f"The {axis} of a table of gases is (low, high), within {nodes[0]:.3g} to {nodes[-1]:g}; got {ends}."
        )
    first = min(int(nodes.searchsorted(ends[0], "right")) - 1, nodes.size - 4)
    return nodes[first : max(int(nodes.searchsorted(ends[1], "right")) + 1, first + 4)]
