"""The liquid water path and the water vapour path that explain brightness temperatures, on NumPy arrays."""

from typing import NamedTuple

import numpy as np

from xperm.arrays import Bools, Floats, Ints, anywhere
from xperm.atmosphere import cloud, sky
from xperm.atmosphere.gases import Gas
from xperm.atmosphere.records import Atmosphere, Path
from xperm.atmosphere.refraction import shortening
from xperm.columns.layers import at
from xperm.constants import COSMIC_BACKGROUND
from xperm.estimation.optimal import Estimate, estimate
from xperm.materials.medium import Medium
from xperm.view import View

DEFAULT_CLOUD = (1000.0, 2000.0)  # m above the instrument
CLEAR_BELOW = 1e-3  # kg m-2. A background with less liquid gives the cloud no shape.
# The state is the liquid path in kg m-2 and the logarithm of a factor on the background's vapour.
PRIOR_SIGMA = np.array([2.0, 1.0])
CLOUD_DEPTH = 1000.0  # m, where only the base is known
CLEAR_CONTRAST = 35.0  # K. A clear infrared sky is colder than the air at the surface by more than this.
_ODD_KELVIN = 4.0  # Errors of calibration and of the background are smaller.
_DIFFERENCE = 1e-5
_WORST_RESIDUAL = 20.0  # K, beyond five times the noise. No cloud and vapour explain such an observation.


class Observed(NamedTuple):
    """What is known of each sample. The arrays have the samples along their first axis, or one row for all."""

    tb: Floats  # K, (sample, channel)
    noise: Floats  # K
    cloud_base: Floats  # m above the instrument, and NaN where it is not known
    cloud_top: Floats
    infrared: Floats  # K, of the sky. It gives the cloud's base where that is not known.
    air_temperature: Floats  # K, at the instrument, and NaN to take the background's
    usable: Bools | None = None  # The channels that may be fitted. Without it, a sample needs all of them.


class Retrieved(NamedTuple):
    """What is found for each sample. The first five and the residual are NaN where it has not `converged`."""

    lwp: Floats
    lwp_uncertainty: Floats
    pwv: Floats
    pwv_uncertainty: Floats
    dfs: Floats
    converged: Bools
    cloud_base: Floats  # as given, or from the infrared, and otherwise NaN
    residual: Floats  # (sample, channel)
    used: Bools  # (sample, channel)


class _Sky:
    """The brightness temperatures of each sample, as a function of its state."""

    def __init__(self, air: Atmosphere, liquid: Floats, view: View, gas: Gas, count: int) -> None:
        self.path, self.frequency, self.gas = air.path, view.frequency, gas
        self.liquid = np.broadcast_to(liquid, (view.frequency.size, count, liquid.shape[-1]))  # depths for 1 kg m-2
        self.slant = np.broadcast_to(view.air_mass, (count, 1))
        self.curved = np.broadcast_to(shortening(air.path, view.air_mass), self.liquid.shape[1:])

    def __call__(self, state: Floats, rows: Ints, channels: Bools, slopes: bool = True) -> tuple[Floats, Floats]:
        """The values, (row, channel), and with `slopes` their derivatives by the state, (row, channel, 2)."""
        path, frequency, liquid = self.path.select(rows), self.frequency[channels], self.liquid[channels][:, rows]

        def radiated(depths: Floats) -> Floats:
            return sky.radiate(frequency, path.temperature, depths * self.curved[rows], self.slant[rows]).T

        gases, cloudy = sky.gas_depths(path, frequency, self.gas, np.exp(state[:, 1:])), liquid * state[:, :1]
        tb = radiated(gases + cloudy)
        if not slopes:
            return tb, tb
        moister = sky.gas_depths(path, frequency, self.gas, np.exp(state[:, 1:]) * np.exp(_DIFFERENCE))
        moved = radiated(gases + cloudy + _DIFFERENCE * liquid), radiated(moister + cloudy)
        return tb, np.stack([(each - tb) / _DIFFERENCE for each in moved], axis=-1)


def invert(
    air: Atmosphere, observed: Observed, view: View, medium: Medium, gas: Gas, is_clear: bool = False
) -> Retrieved:
    """Scale the background's vapour, and its cloud unless the sky `is_clear`, until they give the observations."""
    count, noise = len(observed.tb), np.broadcast_to(observed.noise, observed.tb.shape)
    observed = _with_infrared_cloud(observed, air.path)
    forward = _Sky(air, _cloud_depths(air, observed, view.frequency, medium), view, gas, count)
    warmest = air.path.temperature[:, : air.levels.count + 1].max(axis=1, keepdims=True) + _WORST_RESIDUAL
    used = (observed.tb > COSMIC_BACKGROUND - 3 * noise) & (observed.tb > 0) & (observed.tb < warmest)
    used &= ~anywhere(~used) if observed.usable is None else observed.usable
    used &= used.sum(axis=1, keepdims=True) >= 2
    result, used = _fitted(forward, observed.tb, noise, used, PRIOR_SIGMA * [1e-9 if is_clear else 1, 1])

    good = result.converged & ~(used & ~(abs(result.residual) < _WORST_RESIDUAL + 5 * noise)).any(axis=1)
    residual, rest, rows = result.residual, np.asarray(~used[good].all(axis=0)), np.flatnonzero(good)
    if rest.any():
        computed = forward(result.state[rows], rows, rest, slopes=False)[0]
        residual[np.ix_(rows, rest)] = observed.tb[np.ix_(rows, rest)] - computed
    pwv = sky.vapour_path(air.path) * np.exp(result.state[:, 1])
    sigma = np.sqrt(np.diagonal(result.covariance, axis1=1, axis2=2))
    dfs = np.trace(result.averaging_kernel, axis1=1, axis2=2)
    mask = np.where(good, 1.0, np.nan)
    return Retrieved(
        mask * result.state[:, 0],
        mask * sigma[:, 0],
        mask * pwv,
        mask * pwv * sigma[:, 1],
        mask * dfs,
        good,
        np.broadcast_to(observed.cloud_base, (count, 1))[:, 0],
        mask[:, None] * residual,
        used,
    )


def _fitted(forward: _Sky, tb: Floats, noise: Floats, used: Bools, prior_sigma: Floats) -> tuple[Estimate, Bools]:
    """The estimate, and the channels that went into it. One that alone contradicts the others is dropped."""
    channels = np.asarray(used.any(axis=0) | (not used.any()))
    slopes = np.zeros((*tb.shape, 2))

    def solve(rows: Ints) -> Estimate:
        def values(state: Floats, active: Ints) -> tuple[Floats, Floats]:
            computed, slopes[np.ix_(rows[active], channels)] = forward(state, rows[active], channels)
            weight = used[rows[active]]
            spread = np.zeros(weight.shape)
            spread[:, channels] = computed
            return np.where(weight, spread, 0), np.where(weight[..., None], slopes[rows[active]], 0)

        observed = np.where(used[rows], tb[rows], np.where(anywhere(used[rows]), 0, np.nan))
        return estimate(values, observed, noise[rows], np.zeros(2), prior_sigma, threshold=1e-3, steps=30)

    result = solve(np.arange(len(tb)))
    odd = _odd_one_out(result, slopes * used[..., None], noise, used)
    if (rows := np.flatnonzero(odd.any(axis=1))).size:
        used = used & ~odd
        for whole, part in zip(result, solve(rows), strict=True):
            whole[rows] = part
    return result, used


def _odd_one_out(result: Estimate, slopes: Floats, noise: Floats, used: Bools) -> Bools:
    """The channel, if any, that is far from what the others predict, and without which most of the misfit goes."""
    leverage = np.einsum("sci,sij,scj->sc", slopes, result.covariance, slopes) / noise**2
    misfit = (result.residual / noise) ** 2
    gain = np.nan_to_num(misfit / (1 - leverage))  # by how much χ² falls without each channel
    is_far = abs(result.residual / (1 - leverage)) > np.maximum(_ODD_KELVIN, 6 * noise)
    is_worst = np.arange(used.shape[1]) == gain.argmax(axis=1, keepdims=True)
    can_tell = used.sum(axis=1, keepdims=True) >= 4  # Any two of three channels fit.
    return is_worst & is_far & can_tell & (gain > 25) & (gain > 0.75 * misfit.sum(axis=1, keepdims=True))


def _with_infrared_cloud(observed: Observed, path: Path) -> Observed:
    """Where no height is given and the infrared sky is warm, the cloud starts where the air first cools to it."""
    surface = np.where(np.isnan(observed.air_temperature), path.temperature[:, :1], observed.air_temperature)
    is_seen = (observed.infrared > surface - CLEAR_CONTRAST) & np.isnan(observed.cloud_base)
    if not is_seen.any():
        return observed
    height = np.cumsum(np.pad(path.steps, [(0, 0), (1, 0)]), axis=1)
    excess = path.temperature - observed.infrared
    above = (excess <= 0).argmax(axis=1, keepdims=True)
    below = np.maximum(above - 1, 0)
    way_up = np.where(above > 0, at(excess, below) / (at(excess, below) - at(excess, above)), 0)
    base = at(height, below) + way_up * (at(height, above) - at(height, below))
    is_seen = is_seen & anywhere(excess <= 0)
    return observed._replace(
        cloud_base=np.where(is_seen, base, observed.cloud_base),
        cloud_top=np.where(is_seen, base + CLOUD_DEPTH, observed.cloud_top),
    )


def _cloud_depths(air: Atmosphere, observed: Observed, frequency: Floats, medium: Medium) -> Floats:
    """The optical depth of each step for 1 kg m-2 of liquid, as (channel, column, step)."""
    given = np.isfinite(observed.cloud_base + observed.cloud_top)
    base = np.where(given, observed.cloud_base, DEFAULT_CLOUD[0])
    top = np.where(given, observed.cloud_top, DEFAULT_CLOUD[1])
    uniform = _uniform_cloud(air.path, frequency, medium, base, top)
    if air.cloud.level.size == 0 or given.all():
        return uniform
    total = cloud.water_path(air.cloud).T
    total = np.nan_to_num(total) if air.cloud.skipna else total
    shaped = cloud.step_depths(air.cloud, frequency, medium, uniform.shape[-1]) / total
    return np.where(given | (total < CLEAR_BELOW), uniform, shaped)


def _uniform_cloud(path: Path, frequency: Floats, medium: Medium, base: Floats, top: Floats) -> Floats:
    """The same for a constant liquid water content between two heights above the instrument."""
    upper = path.steps.cumsum(axis=1)
    lower = upper - path.steps
    start, end = np.clip(base, lower, upper), np.clip(top, lower, upper)
    share = np.where(end > start, end - start, 0.0)
    way_up = (0.5 * (start + end) - lower) / path.steps
    temperature = path.temperature[:, :-1] + way_up * np.diff(path.temperature, axis=1)
    alpha = medium.mass_absorption(frequency[:, None, None], temperature, where=share > 0)
    return alpha * (share / share.sum(axis=1, keepdims=True))
