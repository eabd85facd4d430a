"""The liquid water path and the water vapour path that explain brightness temperatures, on NumPy arrays."""

from typing import NamedTuple

import numpy as np

from xperm.arrays import Bools, Floats, Ints
from xperm.atmosphere import cloud, sky
from xperm.atmosphere.gases import Gas
from xperm.atmosphere.records import Atmosphere, Path
from xperm.constants import COSMIC_BACKGROUND
from xperm.estimation.optimal import estimate
from xperm.materials.medium import Medium
from xperm.view import View

DEFAULT_CLOUD = (1000.0, 2000.0)  # m above the instrument
CLEAR_BELOW = 1e-3  # kg m-2. A background with less liquid gives the cloud no shape.
# The state is the liquid path in kg m-2 and the logarithm of a factor on the background's vapour.
PRIOR_SIGMA = np.array([2.0, 1.0])
_DIFFERENCE = 1e-5
_WORST_RESIDUAL = 20.0  # K, beyond five times the noise. No cloud and vapour explain such an observation.


class Observed(NamedTuple):
    """What is known of each sample. The arrays have the samples along their first axis, or one row for all."""

    tb: Floats  # K, (sample, channel)
    noise: Floats  # K
    cloud_base: Floats  # m above the instrument, and NaN where it is not known
    cloud_top: Floats


class Retrieved(NamedTuple):
    """What is found for each sample. All but `converged` are NaN where that is false."""

    lwp: Floats
    lwp_uncertainty: Floats
    pwv: Floats
    pwv_uncertainty: Floats
    dfs: Floats
    converged: Bools
    residual: Floats  # (sample, channel)


def invert(air: Atmosphere, observed: Observed, view: View, medium: Medium, gas: Gas) -> Retrieved:
    """Scale the background's cloud and vapour until they give the observed brightness temperatures."""
    from xperm.atmosphere.transfer import integrate_steps

    frequency, count, noise = view.frequency, len(observed.tb), observed.noise
    per_kilogram = _cloud_depths(air, observed, frequency, medium)
    per_kilogram = np.broadcast_to(per_kilogram, (frequency.size, count, per_kilogram.shape[-1]))
    slant = np.broadcast_to(view.air_mass, (count, 1))

    def forward(state: Floats, rows: Ints) -> tuple[Floats, Floats]:
        path, liquid, factor = air.path.select(rows), per_kilogram[:, rows], np.exp(state[:, 1:])
        gases, moister = (sky.gas_depths(path, frequency, gas, factor * np.exp(d)) for d in (0, _DIFFERENCE))
        depths = liquid * state[:, :1]
        tb, *moved = (
            sky.radiate(frequency, path.temperature, each, slant[rows]).T
            for each in (gases + depths, gases + depths + _DIFFERENCE * liquid, moister + depths)
        )
        return tb, np.stack([(each - tb) / _DIFFERENCE for each in moved], axis=-1)

    warmest = air.path.temperature[:, : air.levels.count + 1].max(axis=1, keepdims=True) + _WORST_RESIDUAL
    possible = (observed.tb > COSMIC_BACKGROUND - 3 * noise) & (observed.tb > 0) & (observed.tb < warmest)
    tb = np.where(possible, observed.tb, np.nan)
    result = estimate(forward, tb, noise, np.zeros(2), PRIOR_SIGMA, threshold=1e-3, steps=30)

    good = result.converged & (abs(result.residual) < _WORST_RESIDUAL + 5 * noise).all(axis=1)
    vapour = integrate_steps(np.array(air.path.vapour_density[None]), np.array(air.path.steps))[0].sum(axis=1)
    pwv = vapour * np.exp(result.state[:, 1])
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
        mask[:, None] * result.residual,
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
