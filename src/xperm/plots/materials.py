"""Figures of models and their tables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from xperm.arrays import Array
from xperm.constants import DB_PER_NEPER, MELTING
from xperm.errors import InputError
from xperm.functions import mass_absorption, permittivity, snow_permittivity
from xperm.materials.model import Model
from xperm.materials.properties import PROPERTIES
from xperm.plots.figures import new_figure, plain
from xperm.tables import accuracy
from xperm.tables.build import LOWEST_FREQUENCY, formula_of
from xperm.tables.interpolation import ORDERS
from xperm.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.colors import BoundaryNorm, Colormap
    from matplotlib.figure import Figure

_GHZ = "frequency (GHz)"


def _band(*models: Model, count: int = 300) -> Array:
    """Frequencies that all the models serve."""
    low = max(model.limits["frequency"][0] or LOWEST_FREQUENCY for model in models)
    high = min(model.limits["frequency"][1] for model in models)
    if low >= high:
        raise InputError(f"{' and '.join(model.name for model in models)}: no band of frequencies to draw.")
    return np.geomspace(low, high, count)


def spectra(models: Mapping[str, Model], temperature: float) -> "Figure":
    """ε′ and ε″ against frequency."""
    figure, ((real, imag),) = new_figure(1, 2, f"Permittivity at {temperature - MELTING:g} °C")
    for label, model in models.items():
        frequency = _band(model)
        eps = permittivity(frequency, temperature, model=model, outside="raise")
        real.loglog(frequency, eps.real, label=plain(label))
        imag.loglog(frequency, eps.imag)
    real.set(xlabel=_GHZ, ylabel="ε′")
    imag.set(xlabel=_GHZ, ylabel="ε″")
    real.legend()
    return figure


def difference(models: Mapping[str, Model], reference: Model) -> "Figure":
    """The relative difference in α_L over temperature and frequency."""
    columns = min(2, len(models))
    figure, axes = new_figure(-(-len(models) // columns), columns, f"Cloud absorption relative to {reference.name}")
    celsius = np.linspace(-35, 20, 111)
    levels = [-50, -30, -20, -10, -5, -2, 2, 5, 10, 20, 30, 50]
    for axis, (label, model) in zip(axes.flat, models.items(), strict=False):
        frequency = _band(model, reference)
        alpha, base = (
            mass_absorption(frequency[:, None], celsius + MELTING, model=each) for each in (model, reference)
        )
        colours = dict(zip(("cmap", "norm"), _banded("RdBu_r", levels), strict=True))
        drawn = axis.contourf(celsius, frequency, 100 * (alpha / base - 1), levels, extend="both", **colours)
        axis.set(title=plain(label), xlabel="temperature (°C)", ylabel=_GHZ, yscale="log", facecolor="0.75")
    for axis in axes.flat[len(models) :]:
        axis.remove()
    figure.colorbar(drawn, ax=figure.axes, label="difference (%)", ticks=levels)
    return figure


def _banded(name: str, levels: list[int]) -> tuple["Colormap", "BoundaryNorm"]:
    from matplotlib import colormaps, colors

    return colormaps[name], colors.BoundaryNorm(levels, colormaps[name].N, extend="both")


def snow(model: Model, dry_density: float) -> "Figure":
    """ε′, ε″ and attenuation against frequency, for several liquid fractions."""
    figure, (axes,) = new_figure(1, 3, f"Snow by {model.name}, at a dry density of {dry_density:g} kg m⁻³")
    frequency = _band(model)
    frequency = (
        frequency[(frequency >= 3) & (frequency <= 37)] if frequency[0] <= 3 and frequency[-1] >= 37 else frequency
    )
    low, high = model.limits.get("liquid_fraction", (0, 0))
    for liquid in [each for each in (0.12, 0.09, 0.06, 0.04, 0.02) if low <= each <= high] or [high]:
        eps = snow_permittivity(frequency, dry_density=dry_density, liquid=liquid, model=model, outside="raise")
        attenuation = DB_PER_NEPER / 100 / PROPERTIES["penetration_depth"].derive(frequency, eps)
        for axis, values in zip(axes, (eps.real, eps.imag, attenuation), strict=True):
            axis.plot(frequency, values, label=f"{100 * liquid:g} %")
    for axis, label in zip(axes, ("ε′", "ε″", "attenuation (dB cm⁻¹)"), strict=True):
        axis.set(xlabel=_GHZ, ylabel=plain(label))
    axes[0].legend(title="liquid by volume")
    return figure


def table_error(table: Table) -> "Figure":
    """Along each axis, the greatest error at the middle of the cells, over the other axes."""
    model, dataset = formula_of(table), table.dataset
    if model is None:
        raise InputError(f"The formula of {table.name} is not known here, so its error cannot be drawn.")
    nodes = {axis: np.atleast_1d(dataset[axis].values) for axis in table.limits}
    fixed = [axis for axis in nodes if len(nodes[axis]) == 1 or (axis == "frequency" and table.channels_only)]
    points = {axis: each if axis in fixed else accuracy.between(each, [0.5]) for axis, each in nodes.items()}
    shown = [axis for axis in nodes if axis not in fixed] or ["frequency"]
    exact = accuracy.values_on(model, points)
    title = f"Errors of a table of {model.name} (dashed: as stated)"
    figure, panels = new_figure(len(ORDERS), len(shown), title, sharey="row")
    for row, method in zip(panels, ORDERS, strict=True):
        found = accuracy.values_on(Table(dataset, method=method), points)
        for panel, axis in zip(row, shown, strict=True):
            others = tuple(k for k, each in enumerate(nodes) if each != axis)
            for name in exact:
                worst = accuracy.error(found[name], exact[name], model).max(axis=others)
                (line,) = panel.semilogy(
                    points[axis], np.maximum(worst, 1e-16), ".-", markersize=3, linewidth=0.8, label=name
                )
                panel.axhline(
                    max(dataset[name].attrs[f"max_error_{method}"], 1e-16),
                    color=line.get_color(),
                    linestyle="--",
                )
            units = "" if table.substance.axis_units[axis] == "1" else f" ({table.substance.axis_units[axis]})"
            is_wide = axis == "frequency" and nodes[axis][-1] > 10 * nodes[axis][0]
            panel.set(xlabel=axis.replace("_", " ") + units, xscale="log" if is_wide else "linear")
        row[0].set_ylabel(f"{accuracy.error_type(model)} error, {method}")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize="x-small")
    return figure
