"""The weighting functions of one column."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xperm.inputs.units import conversion
from xperm.plots.figures import new_figure, plain
from xperm.plots.results import channel_of, coordinate_of, label_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARTS = {
    "d_temperature": ("temperature", "K per K"),
    "d_log_humidity": ("humidity", "K per ln q"),
    "d_liquid": ("cloud liquid", "K per g kg⁻¹"),
}


def weighting_functions(column: xr.Dataset, vertical: Hashable, title: str) -> "Figure":
    """A panel for each part and a line for each channel.

    On levels of pressure or height each value is divided by its layer's thickness, so their spacing does not show.
    """
    from matplotlib import colormaps

    figure, (panels,) = new_figure(1, len(_PARTS), title, sharey=True)
    figure.set_size_inches(12, 5.5)
    y, thickness, per = _levels(column, vertical)
    channels = [column.isel(dict(zip(column["tb"].dims, k, strict=True))) for k in np.ndindex(column["tb"].shape)]
    colours = colormaps["turbo"](np.linspace(0.03, 0.97, len(channels)))
    for panel, (name, (subject, units)) in zip(panels, _PARTS.items(), strict=True):
        scale = (1e-3 if name == "d_liquid" else 1) / thickness.where(thickness > 0)
        for channel, colour in zip(channels, colours, strict=True):
            panel.plot(scale.values * channel[name].values, y, color=colour, lw=1.2, label=channel_of(channel[name]))
        units = units.replace("kg⁻¹", "m⁻³") if "m3" in column[name].attrs["units"] else units
        panel.axvline(0, color="0.6", linewidth=0.5)
        panel.set(title=subject, xlabel=plain(f"{units} and {per}"))
    panels[0].set(ylabel=label_of(y), yscale="log" if "ln p" in per else "linear")
    # On numbered levels, the ground is at the end near which the humidity has its weight.
    weight = abs(column["d_log_humidity"]).sum(column["tb"].dims).values
    is_down = "ln p" in per or (per == "level" and weight @ y.values > weight.sum() * (y.min() + y.max()) / 2)
    panels[0].yaxis.set_inverted(bool(is_down))
    panels[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="x-small", frameon=False)
    return figure


def _levels(column: xr.Dataset, vertical: Hashable) -> tuple[xr.DataArray, xr.DataArray, str]:
    """A height or a pressure if there is one, the thickness of each layer, and what that is measured in."""
    for y in (each for each in column.coords.values() if each.dims == (vertical,) and each.size > 1):
        if change := conversion(y.attrs.get("units"), ("Pa", "m")):
            scaled = np.log(y.values) if change.units == "Pa" else 1e-3 * change.scale * y.values
            # The highest level also stands for the air above it, and so is not drawn.
            is_top = scaled == (np.nanmin(scaled) if change.units == "Pa" else np.nanmax(scaled))
            return (
                y,
                y.copy(data=np.where(is_top, np.nan, abs(np.gradient(scaled)))),
                "unit of ln p" if change.units == "Pa" else "km",
            )
    y = coordinate_of(column["d_temperature"], (), vertical)
    y = y if y.dtype.kind != "M" else xr.DataArray(np.arange(y.size), dims=[vertical], name="level (index)")
    return y, xr.ones_like(y, float), "level"
