"""What an instrument sees through a slab of columns."""

from dataclasses import replace

import numpy as np

from xperm.arrays import Floats
from xperm.atmosphere.bands import Bands
from xperm.atmosphere.cloud import cell_depths, step_depths
from xperm.atmosphere.gases import Gas
from xperm.atmosphere.records import Air, Atmosphere, Cloud, Path
from xperm.atmosphere.refraction import shortening
from xperm.constants import DB_PER_NEPER
from xperm.materials.medium import Medium
from xperm.types import Looking
from xperm.view import View


def gas_absorption(air: Air, view: View, gas: Gas) -> Floats:
    """The absorption by the gases in m-1, as (channel, cell), for cells that each come as a column of one."""
    return gas.absorption(air, view.frequency)[..., 0]


def brightness_temperature(air: Atmosphere, view: View, medium: Medium, gas: Gas, bands: Bands | None = None) -> Floats:
    """The brightness temperature at the ground, looking up, as (channel, column)."""
    if bands is not None:
        return bands.mean(
            brightness_temperature(air, replace(view, frequency=bands.frequency), medium, gas)[bands.node]
        )
    path, cloud, frequency = air.path, air.cloud, view.frequency
    curved, count = shortening(path, view.air_mass), len(path.temperature)
    if (
        np.ndim(curved)
        or len(view.air_mass) > count
        or (cloud.ends.size > count or (cloud.level.size and cloud.ends.size < count))
    ):
        return radiate(frequency, path.temperature, _depths(air, view, medium, gas) * curved, view.air_mass)
    from xperm.atmosphere.transfer import downwelling_in_one_pass

    below, above, is_unknown = cell_depths(cloud, frequency, medium)
    slant = np.where(is_unknown & (cloud.level.size > 0), np.nan, view.air_mass[:, 0]) * np.ones(count)
    ends = cloud.ends if cloud.level.size else np.zeros(count, np.intp)
    gases = gas.absorption(path.air, frequency)
    return downwelling_in_one_pass(
        frequency.copy(), path.temperature, gases, path.steps, slant, ends, cloud.level, below, above
    )


def cloud_attenuation(cloud: Cloud, view: View, medium: Medium, looking: Looking, passes: int) -> Floats:
    """The liquid's attenuation in dB from one end of the column to each level, as (channel, column, level)."""
    depths = step_depths(cloud, view.frequency, medium, cloud.levels.count + 1)
    return to_each_level(depths, view, looking, passes)


def attenuation(air: Atmosphere, view: View, medium: Medium, gas: Gas, looking: Looking, passes: int) -> Floats:
    """As `cloud_attenuation`, with the gases too."""
    return to_each_level(_depths(air, view, medium, gas), view, looking, passes)


def gas_depths(path: Path, frequency: Floats, gas: Gas, vapour_scale: Floats | float = 1.0) -> Floats:
    """The zenith optical depth of the gases in each step, as (channel, column, step)."""
    from xperm.atmosphere.transfer import integrate_steps

    air = replace(path.air, vapour_density=path.vapour_density * vapour_scale)
    return integrate_steps(gas.absorption(air, frequency), np.ascontiguousarray(path.steps))


def vapour_path(path: Path) -> Floats:
    """The water vapour over each column, in kg m-2."""
    from xperm.atmosphere.transfer import integrate_steps

    return integrate_steps(np.array(path.vapour_density[None]), np.array(path.steps))[0].sum(axis=1)


def radiate(frequency: Floats, temperature: Floats, depths: Floats, air_mass: Floats) -> Floats:
    """Brightness temperatures, (channel, column), from arrays in which one column may stand for all."""
    from xperm.atmosphere.transfer import downwelling

    count = max(len(temperature), depths.shape[1], len(air_mass))

    def each(array: Floats, axis: int) -> Floats:
        return np.ascontiguousarray(array if array.shape[axis] == count else array.repeat(count, axis))

    return downwelling(frequency.copy(), each(temperature, 0), each(depths, 1), each(air_mass.reshape(-1), 0))


def _depths(air: Atmosphere, view: View, medium: Medium, gas: Gas) -> Floats:
    """The zenith optical depth of the gases and the liquid in each step."""
    gases = gas_depths(air.path, view.frequency, gas)
    if air.cloud.level.size == 0:  # The model is not asked, so its limits do not bind a clear sky.
        return gases
    return gases + step_depths(air.cloud, view.frequency, medium, gases.shape[-1])


def to_each_level(depths: Floats, view: View, looking: Looking, passes: int) -> Floats:
    """The attenuation in dB from one end of the column to each level, from the optical depths of the steps."""
    sums = depths[..., :-1].cumsum(axis=-1) if looking == "up" else depths[..., :0:-1].cumsum(axis=-1)[..., ::-1]
    return passes * DB_PER_NEPER * view.air_mass * sums
