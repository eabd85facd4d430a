"""Section II of Hallikainen et al. (1986): independent ice spheres in a background of wet air."""

import numpy as np

from xperm.arrays import Array
from xperm.errors import InputError
from xperm.materials import limits
from xperm.materials.material import State
from xperm.materials.medium import Medium
from xperm.materials.model import Model
from xperm.materials.properties import wavenumber
from xperm.materials.snow.polder_van_santen import PVS3, MixtureModel, ice_fraction, mix
from xperm.view import View


def mixture_for(model: Model) -> Model:
    """The model that supplies the ice, the water and the shape of the water."""
    if isinstance(model, MixtureModel):
        return model
    if model.material not in PVS3.options:
        raise InputError(
            f"snow_extinction needs the ice and the water apart, and {model.name} gives only their mixture. "
            "Use 'pvs3', or a model of ice or water to take that constituent's place."
        )
    return PVS3.changed(**{model.material: model})


def extinction(state: State, view: View, medium: Medium) -> Array:
    """The absorption, the scattering, the albedo and the penetration depth, along a last axis."""
    from xperm.materials.mie import efficiencies

    model, frequency, diameter = medium.model, view.frequency, np.asarray(state["grain_diameter"], dtype=float)
    assert isinstance(model, MixtureModel)
    limits.check_call(model, frequency, medium.outside)
    dry_density, m_v, temperature = (
        limits.confine_axis(model, axis, np.asarray(state[axis], dtype=float), medium.outside) for axis in model.state
    )
    ice, water, aw1, aw2 = model.formula.constituents(frequency, m_v, temperature, model.coefficients)
    v_i = ice_fraction(dry_density, m_v)
    wetness = np.where(m_v == 0, 0.0, np.minimum(m_v / (1 - v_i), 1))  # of the space between the grains
    index = np.sqrt(mix(1, ice, water, 0, wetness, aw1, aw2))

    k = wavenumber(frequency)
    q_extinction, q_scattering, _, _ = efficiencies(np.sqrt(ice) / index.real, 0.5 * k * index.real * diameter)
    cross_section = 1.5 * v_i / diameter  # of the grains in a unit of volume
    scattering = cross_section * q_scattering
    absorption = cross_section * (q_extinction - q_scattering) + (1 - v_i) * 2 * k * index.imag  # eq. 1
    total = absorption + scattering
    return np.stack([absorption, scattering, scattering / total, 1 / total], axis=-1)
