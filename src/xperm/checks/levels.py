"""The checks of a column's levels: their order, their edges, their scale and their ground."""

import numpy as np

from xperm.arrays import Bools, Chunk, Floats, anywhere
from xperm.checks import cells
from xperm.checks.findings import Witness
from xperm.checks.values import MISSING, USUAL_FILLS
from xperm.columns.layers import Columns, at

# The usual fills as they are, below the sea, and converted from hPa and from km.
_MISPLACED = np.outer([1, -1, 100, 1000], USUAL_FILLS[USUAL_FILLS > 90]).astype("f")
_FEWEST_FOR_A_LEG = 10  # levels
_HIGHEST_GROUND = 25_000.0  # Pa
_STANDARD_STEP = 2500.0  # Pa. Every standard level near the ground is a multiple of this.
CONTRADICTION = (
    "The heights {height} contradict the pressures {pressure}: they span {ratio:.3g} times what the hypsometric "
    "equation gives. Correct the 'units' of one of them (a geopotential that was divided by g is in m), or do "
    "without the heights: ds.perm(height=None)."
)


def misplaced_fills(columns: Columns, witness: Witness) -> Chunk:
    """A 0 or a number such as 9999 that breaks the order of the levels is a fill, although it is a possible value."""
    roles = [columns.reading.coordinate] if columns.layers.is_shuffled.any() else []
    roles += ["pressure"] if columns.reading.coordinate == "height" and "pressure" in columns.arrays else []
    return {name: each for role in roles for name, each in (_fills(columns, witness, role) or {}).items()}


def _fills(columns: Columns, witness: Witness, role: str) -> Chunk | None:
    levels = columns.arrays[role]
    if role != columns.reading.coordinate:  # Cutting the layers has not shown whether these are in order.
        rises = levels[:, 1:] > levels[:, :-1]
        if rises.all() or not rises.any():
            return None
    suspect = np.isin(levels.astype("f"), _MISPLACED) | (levels == 0)
    for row in np.flatnonzero(suspect.any(axis=1)):
        places = np.flatnonzero(~suspect[row] & ~np.isnan(levels[row]))
        others = levels[row, places]
        if places.size < 4 or not _is_one_way(others, others[-1] - others[0]):
            suspect[row] = False
            continue
        # Its place in the file puts it between two of the others, or beyond the one at that end.
        way = np.sign(others[-1] - others[0])
        around = np.concatenate([[-np.inf], way * others, [np.inf]])
        after, slack = np.searchsorted(places, np.arange(levels.shape[1])), 0.01 * np.ptp(others)
        suspect[row] &= (way * levels[row] < around[after] - slack) | (way * levels[row] > around[after + 1] + slack)
    if suspect.any():
        message = f"{witness.name(role)} is out of order at a value that looks like an undeclared fill. {MISSING}"
        witness.warn("fill", role, suspect, message)
        return columns.missing(suspect, role)
    return None


def second_leg(columns: Columns, witness: Witness) -> Chunk | None:
    """A sonde or an aircraft that turns round passes through the same air twice. The fuller leg is kept."""
    role = columns.reading.coordinate
    levels = columns.arrays[role]
    is_short = levels.shape[1] < 2 * _FEWEST_FOR_A_LEG
    if is_short or f"{role}_edges" in columns.arrays or not columns.layers.is_shuffled.any():
        return None
    left_out = np.zeros(levels.shape, bool)
    for row in np.flatnonzero(columns.layers.is_shuffled[: len(levels)]):
        places = np.flatnonzero(~np.isnan(levels[row]))
        values = levels[row, places]
        for turn, way in ((values.argmax(), 1), (values.argmin(), -1)):
            first, second = values[: turn + 1], values[turn:]
            is_long = min(first.size, second.size) >= _FEWEST_FOR_A_LEG
            if is_long and _is_one_way(first, way) and _is_one_way(second, -way):
                keeps_first = 1.05 * np.ptp(first) >= np.ptp(second)
                left_out[row, slice(places[turn] + 1, None) if keeps_first else slice(places[turn])] = True
                break
    if left_out.any():
        message = "The levels go out and come back, as in an ascent with its descent. Only the fuller leg is used."
        witness.warn("second leg", role, left_out, message, "note")
        return {"left out": left_out | (columns.arrays.get("left out", 0) > 0)}
    return None


def _is_one_way(values: Floats, way: float) -> bool:
    """Whether the values rise, or with a negative `way` fall, but for noise."""
    rising = np.sign(way) * values
    return bool((np.maximum.accumulate(rising) - rising).max() < 0.05 * np.ptp(values))


def buried_rows(columns: Columns, witness: Witness) -> Chunk | None:
    """Listings of radiosondes have rows for the standard levels under the ground, with a height but no temperature."""
    arrays = columns.arrays
    has_ground = not arrays.keys().isdisjoint({"surface_pressure", "surface_height", "pressure_edges", "height_edges"})
    if has_ground or not arrays.keys() >= {"pressure", "temperature"}:
        return None
    if not np.isnan(columns.at_rank("temperature", 0)).any():
        return None
    layers = columns.layers
    is_measured = ~np.isnan(at(arrays["temperature"], layers.order))
    first = is_measured.argmax(axis=1, keepdims=True)
    under, is_standard = layers.rank < first, abs((arrays["pressure"] + 1) % _STANDARD_STEP) < 2
    # Where the first measurement is at a standard level too, these are fixed levels, and the ground is not known.
    starts_at_the_ground = columns.reading.skipna | ~at(is_standard, at(layers.order, first))
    buried = under & (is_standard | ~under).all(axis=1, keepdims=True) & starts_at_the_ground
    if buried.any():
        message = "The first rows are standard levels without a temperature, so they are taken to be under the ground."
        witness.warn("buried", "temperature", buried, message, "note")
        return {"left out": buried | (arrays.get("left out", 0) > 0)}
    return None


def flat_columns(columns: Columns, witness: Witness) -> Chunk | None:
    """Levels that are all at one place have no thickness."""
    role, flat = columns.reading.coordinate, columns.layers.is_flat
    if flat.any():
        message = f"The {role} is the same at every level of a column. Set one that varies, or mask it."
        witness.reject("flat", role, flat, ~flat, message)
        return columns.missing(flat, "liquid", "temperature")
    return None


def levels_outside_their_layers(columns: Columns, witness: Witness) -> Chunk | None:
    """Each level lies between its own edges."""
    role, outside = columns.reading.coordinate, columns.layers.misses_edges
    if outside.any():
        message = (
            f"Some levels lie outside their layers: {role} and {role}_edges do not belong together. "
            f"Select the same layers in both, or do without the edges: ds.perm({role}_edges=None)."
        )
        witness.reject("edges", role, outside, ~outside, message)
        return columns.missing(outside, "liquid", "temperature")
    return None


def ground_above_any_mountain(columns: Columns, witness: Witness) -> Chunk | None:
    """Users may put an instrument that high, but a file's own surface pressure cannot be."""
    surface = columns.arrays.get("surface_pressure")
    if surface is not None and "surface_pressure" not in columns.reading.by_hand:
        high = surface < _HIGHEST_GROUND
        if high.any():
            message = (
                f"{witness.name('surface_pressure')} is {surface[high][0]:g} Pa, less than on any mountain. "
                "Correct its 'units' attribute, or mask such values."
            )
            witness.reject("ground", "surface_pressure", high, surface >= _HIGHEST_GROUND, message)
            return columns.missing(high, "surface_pressure")
    return None


def hectopascals(columns: Columns, witness: Witness) -> Chunk | None:
    """See `cells.hectopascals`, where the pressure cuts the layers or the gases need it."""
    matters = columns.reading.coordinate == "pressure" or columns.arrays.keys() >= {"humidity", "pressure"}
    return cells.hectopascals(columns, witness, in_columns=True) if matters else None


def supersaturation(columns: Columns, witness: Witness) -> Chunk | None:
    """See `cells.supersaturation`, for the levels above the ground."""
    return cells.supersaturation(columns, witness, columns.layers.included)


def depth_of_the_column(columns: Columns, witness: Witness) -> Chunk | None:
    """Layers that are cut in heights are held against the pressure, or failing that against what air can be like."""
    if columns.reading.coordinate != "height":
        return None
    arrays = columns.arrays
    bottom, top = columns.at_rank("height", 0), columns.at_rank("height", -1)
    role = next((each for each in ("pressure", "temperature") if each in arrays), None)
    wrong: Bools = np.zeros((1, 1), bool)
    advice = f"Correct the 'units' of {witness.name('height')}."
    if role == "pressure":
        logs = np.log(columns.at_rank(role, 0) / columns.at_rank(role, -1))
        ratio = np.where(abs(logs) > 1e-4, (top - bottom) / (7500 * logs), np.nan)  # Scale heights are 5 to 9 km.
        wrong, doubtful = (ratio > 3) | (ratio < 1 / 3), (ratio > 1.4) | (ratio < 0.6)
        if doubtful.any():
            example = ratio[wrong if wrong.any() else doubtful][0]
            advice = CONTRADICTION.format(height=witness.name("height"), pressure=witness.name(role), ratio=example)
            if not wrong.any():
                witness.warn("heights", "height", doubtful, advice)
    if "temperature" in arrays:
        cooling = columns.at_rank("temperature", 0) - columns.at_rank("temperature", -1)
        steep = (cooling > 5) & (cooling > 0.2 * (top - bottom))
        if steep.any() and not wrong.any():
            advice = f"The air cools by more than 200 K per km, so the heights look like km labelled as m. {advice}"
        wrong = wrong | steep
    if "liquid" in arrays and (top > 30_000).any():
        aloft = anywhere((arrays["height"] > 30_000) & (arrays["liquid"] > 1e-6))
        if not wrong.any():
            advice = (
                f"There is cloud above 30 km, which cannot be right. Correct the 'units' of {witness.name('height')}."
            )
        wrong = wrong | aloft
    if wrong.any():
        witness.reject("heights", "height", wrong, ~np.isnan(top - bottom), advice)
        return columns.missing(wrong, "liquid", "temperature")
    return None


def dense_cloud(columns: Columns, witness: Witness) -> Chunk | None:
    """No cloud holds 15 g m-3. Cloudnet does put a measured path into a layer that thin, and the sum is still right."""
    if columns.reading.liquid != "concentration" or not (dense := columns.arrays["liquid"] > 0.015).any():
        return None
    layers, per_unit = columns.layers, columns.liquid_per(columns.reading.coordinate)
    path = np.nansum(columns.arrays["liquid"] * per_unit * (layers.below + layers.above), axis=1, keepdims=True)
    message = f"{witness.name('liquid')} holds more than 15 g m-3, which no cloud does"
    if (wrong := anywhere(dense) & (path > 6)).any():
        message += f", and adds up to {path[wrong].max():.3g} kg m-2: its units are probably mislabelled (g as kg)."
        witness.reject("dense", "liquid", wrong, path > 0, message)
        return columns.missing(wrong, "liquid", "temperature")
    witness.warn("dense", "liquid", dense, f"{message}. It is used as it is, since its path is possible.", "note")
    return None


def stretched_cloud(columns: Columns, witness: Witness) -> None:
    """Cloud at the lowest level is taken to fill the layer down to the ground, however far that is."""
    if "liquid" not in columns.arrays or columns.arrays.keys().isdisjoint({"surface_pressure", "surface_height"}):
        return
    stretched = is_stretched(columns)
    if stretched.any() and (stretched := stretched & (columns.at_rank("liquid", 0) > 1e-6)).any():
        message = (
            "The lowest level is cloudy and far above the ground, and its cloud is taken to reach the ground. "
            "Supply the lower levels, or end the column at that level with ds.perm(surface_pressure=None)."
        )
        witness.warn("stretched", "liquid", stretched, message)


def is_stretched(columns: Columns) -> Bools:
    """Whether the lowest level of each column is much further from the ground than from the next level."""
    if f"{columns.reading.coordinate}_edges" in columns.arrays:
        return np.zeros((1, 1), bool)
    lowest = columns.layers.order[:, :1]
    below, above = at(columns.layers.below, lowest), at(columns.layers.above, lowest)
    return (below > 2 * above) & (below > (6000 if columns.reading.coordinate == "pressure" else 500))
