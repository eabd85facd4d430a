"""`xperm.build_table`, for a material, the gases or a species of particles."""

# mypy: disable-error-code="overload-overlap"

from typing import Any, Literal, overload

import numpy as np

from xperm.arrays import Range
from xperm.atmosphere.gases import LINES
from xperm.atmosphere.particles.species import Species
from xperm.catalog import ModelLike, get_model
from xperm.errors import TableError, unknown
from xperm.inputs.arguments import values_of
from xperm.instruments import bands_of, is_for_the_ground, is_instrument, resolved
from xperm.materials.properties import MASS_ABSORPTION
from xperm.roles import FREQUENCY, PARTICLE_ROLES
from xperm.tables import gases, particles
from xperm.tables.build import build
from xperm.tables.opening import AnyTable
from xperm.tables.table import Table
from xperm.types import Channels, Scheme, TableAxis


@overload
def build_table(
    model: Literal["r17", "r24", "itu676"], *, channels: Channels, pressure: Range = ..., temperature: Range = ...
) -> gases.GasTable: ...
@overload
def build_table(
    model: Literal["rain", "cloud_ice", "falling_snow", "graupel", "hail"] | Species,
    *,
    channels: Channels,
    scheme: Scheme = ...,
    water: ModelLike = ...,
) -> particles.ParticleTable: ...
@overload
def build_table(
    model: ModelLike,
    *,
    frequency: TableAxis | None = ...,
    channels: Channels | None = ...,
    tolerance: float | None = ...,
    **axes: TableAxis | None,
) -> Table: ...
def build_table(
    model: ModelLike | Species,
    *,
    frequency: TableAxis | None = None,
    channels: Channels | None = None,
    tolerance: float | None = None,
    **axes: Any,
) -> AnyTable:
    """A lookup table of any model, of the gases or of a species of particles, with its errors measured.

    For a material, each axis is a `(low, high)` tuple, for which the builder chooses nodes; a list or array of nodes;
    or one number, which fixes it. By default it spans the model's limits, but wet snow is at melting. The gases and the
    particles have fixed nodes, and need `channels`.

    Args:
        model: A name, a `Model`, or the path of a fit. Or `"r17"`, `"r24"` or `"itu676"`, for `gas=`. Or a `Species`,
            or `"rain"`, `"cloud_ice"`, `"falling_snow"`, `"graupel"` or `"hail"`, for `particles=`.
        frequency: The axis in GHz. It starts at 0.5 GHz if the model has no lowest frequency.
        channels: In place of `frequency`: the table is exact at these frequencies, and refuses others. An instrument
            gives all that its passbands need.
        tolerance: For cubic reading. By default 1e-6 relative for water and ice, and 1e-5 absolute for snow. The
            manual has the others.
        **axes: `temperature` (K), and the rest of the model's `limits`, such as `salinity` or `dry_density`. The gases
            take a range of `temperature` and of `pressure` (Pa). Particles take a `scheme`, and a model of `water`.
    """
    given: Any = resolved(channels)
    if is_instrument(given):
        given = np.union1d(bands_of(given, is_for_the_ground(given)).frequency, given.values)
        given = given[np.diff(given, prepend=0) > 1e-9 * given]
    name = model.removesuffix("_fast") if isinstance(model, str) else "a species" if isinstance(model, Species) else ""
    if not (isinstance(model, Species) or name in (*LINES, *PARTICLE_ROLES)):
        return build(get_model(model), given, tolerance, {"frequency": frequency, **axes})
    if given is None or frequency is not None or tolerance is not None:
        raise TableError(f"A table of {name} has fixed nodes. Give channels=, and neither frequency= nor tolerance=.")
    nodes = np.unique(values_of(given, FREQUENCY).astype(float))
    if nodes.size == 0:
        raise TableError("The list of channels is empty. Give their frequencies in GHz, or an instrument.")
    if name in LINES:
        return gases.build(name, nodes, axes)
    for key in axes.keys() - {"scheme", "water"}:
        raise unknown(f"option for a table of {name}:", key, ("scheme", "water"))
    species = model if isinstance(model, Species) else Species.named(name, axes.get("scheme", "default"))
    return particles.build(name, species, nodes, MASS_ABSORPTION.admit(get_model(axes.get("water", "tkc16"))))
