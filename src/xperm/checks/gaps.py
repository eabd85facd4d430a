"""The checks of what `skipna` leaves out. It may bridge gaps, but not make a number of a nearly empty column."""

import numpy as np

from xperm.arrays import Bools, Chunk, Ints, anywhere
from xperm.checks.findings import Witness
from xperm.columns.layers import Columns, at
from xperm.columns.sounding import Sounding

_WIDE_GAP, _UNCOVERED_GAP, _MISSING_BOTTOM = 2500.0, 10_000.0, 500.0  # Pa
_MANY_GAPS = 10
_ALL_FROZEN = 233.15  # K
_NEARLY_EMPTY = "Some columns have so few valid levels that their result is NaN, even with skipna. Fill or drop them."


def gaps_in_the_air(air: Sounding, witness: Witness) -> Bools | None:
    """Wide gaps are told of, and a column that is mostly gaps is NaN."""
    columns = air.columns
    if not columns.reading.skipna:
        return None
    included = at(columns.layers.included, columns.layers.order)
    skipped = included & ~air.used
    if not skipped.any():
        return None
    known = np.where(included, at(columns.arrays["pressure"], columns.layers.order), np.nan)
    bottom = np.fmax.reduce(known, axis=1, keepdims=True)
    bottom = np.fmax(bottom, columns.arrays.get("surface_pressure", bottom))
    extent = bottom - np.fmin.reduce(known, axis=1, keepdims=True)
    falls = -np.diff(air.pressure, axis=1)
    gaps = np.where(skipped[:, :-1], falls, 0)
    covered = np.where(gaps > _UNCOVERED_GAP, 0, falls).sum(axis=1, keepdims=True)
    share = air.used.sum(axis=1, keepdims=True) / included.sum(axis=1, keepdims=True)
    is_usable = anywhere(air.used)
    empty = (
        is_usable
        & (((share < 0.4) & (covered < 0.5 * np.fmax(bottom, 8e4))) | (covered < 0.25 * extent))
        & (share < 0.9)
    )
    lacks_bottom = at(skipped, included.argmax(axis=1, keepdims=True)) & (
        bottom - air.pressure[:, :1] > _MISSING_BOTTOM
    )
    is_wide = anywhere(gaps > _WIDE_GAP)
    if empty.any():
        witness.warn("nearly empty", "temperature", empty, _NEARLY_EMPTY)
    if (doubtful := (is_wide | lacks_bottom) & is_usable & ~empty).any():
        widest = np.fmax(gaps.max(axis=1, keepdims=True, initial=0), lacks_bottom * (bottom - air.pressure[:, :1]))
        message = f"skipna leaves out up to {widest[doubtful].max() / 100:.0f} hPa of a column"
        if lacks_bottom[doubtful].any():
            message += " at its bottom. Fill those levels, or give ds.perm(surface_pressure=...) if they are buried."
        else:
            message += ", and bridges that gap. Fill it if you can."
        witness.warn("gap", "temperature", doubtful, message)
    return empty


def sensors_in_turn(air: Sounding, witness: Witness) -> None:
    """A raw sonde has a row for each reading of each sensor, so without skipna its result is NaN."""
    columns = air.columns
    if witness.total > 1 or columns.reading.skipna:
        return
    missing = np.isnan(columns.arrays["temperature"] + columns.arrays["pressure"] + columns.arrays.get("humidity", 0))
    if (is_patchy := (missing[:, 1:] & ~missing[:, :-1]).sum(axis=1) >= _MANY_GAPS).any():
        message = (
            "The profile has many rows with missing values, so its result is NaN. Leave them out with skipna=True."
        )
        witness.warn("patchy", "temperature", is_patchy, message)


def gaps_in_the_cloud(columns: Columns, witness: Witness) -> Chunk | None:
    """Cloud that is left out is told of, and a column that is mostly unknown is NaN."""
    if not columns.reading.skipna or "liquid" not in columns.arrays:
        return None
    liquid, layers = columns.arrays["liquid"], columns.layers
    rest = layers.below + layers.above + columns.liquid_per(columns.reading.coordinate)
    rest = rest + columns.arrays.get("temperature", 0)

    def count(where: Bools) -> Ints:
        return (where & layers.included).sum(axis=1, keepdims=True)

    cloudy, lost = count(liquid > 0), count((liquid > 0) & np.isnan(rest))
    # Where the liquid is never zero, its gaps may well be the clear air, which is how Cloudnet writes it.
    is_sparse = (4 * count(~np.isnan(liquid)) < count(layers.included)) & (count(liquid <= 0) > 0)
    empty = is_sparse | (4 * lost > 3 * cloudy)
    if empty.any():
        witness.warn("nearly empty", "liquid", empty, _NEARLY_EMPTY)
    if (partly := (lost > 0) & ~empty).any():
        message = "skipna leaves out cloudy cells that lack a temperature, a pressure or a humidity. Fill those gaps."
        witness.warn("lost cloud", "liquid", partly, message)
    if (unknown := _has_hole(columns) & ~empty).any():
        message = f"skipna takes the air as clear where {witness.name('liquid')} is missing and cloud may be."
        witness.warn("hole", "liquid", unknown, f"{message} If it is clear, say so with .fillna(0).")
    return columns.missing(empty, "liquid")


def gaps_in_the_particles(columns: Columns, witness: Witness) -> Chunk:
    """Cells are left out in which a hydrometeor is missing, or the air around it."""
    corrections = {}
    for role, measure in columns.reading.particles if columns.reading.skipna else ():
        values, layers = columns.arrays[role], columns.layers
        rest = columns.temperature + layers.below + layers.above + columns.arrays.get(f"{role}_number", 0)
        if measure not in ("concentration", "flux") or columns.reading.coordinate == "pressure":
            rest = rest + columns.density
        if (lost := layers.included & (np.isnan(values) | ((values > 0) & np.isnan(rest)))).any():
            message = (
                f"skipna leaves out cells in which {witness.name(role)}, or the air around it, is missing. Fill them."
            )
            witness.warn("lost particles", role, lost, message)
            corrections[role] = np.where(lost, 0, values)
    return corrections


def _has_hole(columns: Columns) -> Bools:
    """Whether the liquid is missing at a level next to a cloudy one, or at one that could hide a whole cloud."""
    order = columns.layers.order
    liquid = at(columns.arrays["liquid"], order)
    missing = np.isnan(liquid) & at(columns.layers.included, order)
    if not missing.any():
        return np.zeros((1, 1), bool)
    known = ~np.isnan(liquid)
    # Gaps at the ends are usually under the ground or above all cloud, unless the temperature shows otherwise.
    may_hide = (known.cumsum(axis=1) > 0) & (known[:, ::-1].cumsum(axis=1) > 0)[:, ::-1]
    if "temperature" in columns.arrays:
        kelvin = at(columns.arrays["temperature"], order)
        may_hide = np.where(np.isnan(kelvin), may_hide, kelvin > _ALL_FROZEN)
    hides = anywhere(missing & may_hide) & anywhere(liquid <= 0)
    if columns.reading.liquid == "concentration":
        return hides
    cloudy = liquid > 1e-6
    return hides | anywhere((missing[:, 1:] & cloudy[:, :-1]) | (missing[:, :-1] & cloudy[:, 1:]))
