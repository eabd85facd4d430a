"""The plain functions. They take numbers, NumPy or dask arrays (NumPy broadcasting) or DataArrays (by name)."""

# The overloads go from the narrowest arguments to the widest, and the first that fits is right.
# mypy: disable-error-code="overload-overlap"

from collections.abc import Mapping, Sequence
from typing import overload

import numpy as np
import pandas as pd
import xarray as xr

from xperm.arrays import Array
from xperm.catalog import ModelLike, Models, get_model, get_models
from xperm.errors import InputError
from xperm.estimation import compare as comparing
from xperm.estimation import fit as fitting
from xperm.estimation.observations import Observations
from xperm.estimation.reading import Measurements
from xperm.materials.snow import transmission as slab
from xperm.quantities import material
from xperm.quantities.plain import Result, of_complex, of_roles, of_state, of_temperature
from xperm.roles import FREQUENCY, Role
from xperm.types import Frequency, Number, Numbers, Outside, Unlabelled, Values


@overload
def permittivity(
    frequency: xr.DataArray,
    temperature: Values | None = ...,
    *,
    model: Models = ...,
    outside: Outside = ...,
    **state: Values,
) -> xr.DataArray: ...
@overload
def permittivity(
    frequency: Frequency, temperature: xr.DataArray, *, model: Models = ..., outside: Outside = ..., **state: Values
) -> xr.DataArray: ...
@overload
def permittivity(
    frequency: Number,
    temperature: Number | None = ...,
    *,
    model: ModelLike = ...,
    outside: Outside = ...,
    **state: Number,
) -> np.complex128: ...
@overload
def permittivity(
    frequency: Unlabelled,
    temperature: Unlabelled | None = ...,
    *,
    model: Models = ...,
    outside: Outside = ...,
    **state: Unlabelled,
) -> Array: ...
@overload
def permittivity(
    frequency: Frequency,
    temperature: Values | None = ...,
    *,
    model: Models = ...,
    outside: Outside = ...,
    **state: Values,
) -> Result: ...
def permittivity(
    frequency: Frequency,
    temperature: Values | None = None,
    *,
    model: Models = "tkc16",
    outside: Outside = "nan",
    **state: Values,
) -> Result:
    """The complex relative permittivity ε′ + iε″ of the model's material.

    Args:
        frequency: In GHz.
        temperature: In K, unless the model has none.
        model: A name, a `Model`, the path of a table or a fit, or a list of these.
        outside: `"nan"`, `"clip"`, `"extrapolate"` or `"raise"`, for a state beyond the model's limits.
        **state: The rest of the state by role, such as `salinity` (g kg-1), or `soil_moisture` and `clay` (0 to 1).
    """
    if temperature is not None and not state:
        return of_temperature(material.PERMITTIVITY, frequency, temperature, model, outside)
    given = {name: value for name, value in {"temperature": temperature, **state}.items() if value is not None}
    return of_roles(material.PERMITTIVITY, frequency, given, model, outside)


@overload
def mass_absorption(
    frequency: xr.DataArray, temperature: Values, *, model: Models = ..., outside: Outside = ...
) -> xr.DataArray: ...
@overload
def mass_absorption(
    frequency: Frequency, temperature: xr.DataArray, *, model: Models = ..., outside: Outside = ...
) -> xr.DataArray: ...
@overload
def mass_absorption(
    frequency: Number, temperature: Number, *, model: ModelLike = ..., outside: Outside = ...
) -> np.float64: ...
@overload
def mass_absorption(
    frequency: Unlabelled, temperature: Unlabelled, *, model: Models = ..., outside: Outside = ...
) -> Array: ...
def mass_absorption(
    frequency: Frequency, temperature: Values, *, model: Models = "tkc16", outside: Outside = "nan"
) -> Result:
    """The mass absorption coefficient of cloud droplets in m2 kg-1, at a frequency in GHz and a temperature in K."""
    return of_temperature(material.MASS_ABSORPTION, frequency, temperature, model, outside)


@overload
def snow_permittivity(
    frequency: Frequency,
    density: xr.DataArray,
    liquid: Values = ...,
    *,
    dry_density: None = ...,
    temperature: Values = ...,
    model: Models = ...,
    outside: Outside = ...,
) -> xr.DataArray: ...
@overload
def snow_permittivity(
    frequency: Frequency,
    density: None = ...,
    liquid: Values = ...,
    *,
    dry_density: xr.DataArray,
    temperature: Values = ...,
    model: Models = ...,
    outside: Outside = ...,
) -> xr.DataArray: ...
@overload
def snow_permittivity(
    frequency: Number,
    density: Number | None = ...,
    liquid: Number = ...,
    *,
    dry_density: Number | None = ...,
    temperature: Number = ...,
    model: ModelLike = ...,
    outside: Outside = ...,
) -> np.complex128: ...
@overload
def snow_permittivity(
    frequency: Numbers,
    density: Numbers | None = ...,
    liquid: Numbers = ...,
    *,
    dry_density: Numbers | None = ...,
    temperature: Numbers = ...,
    model: Models = ...,
    outside: Outside = ...,
) -> Array: ...
@overload
def snow_permittivity(
    frequency: Frequency,
    density: Values | None = ...,
    liquid: Values = ...,
    *,
    dry_density: Values | None = ...,
    temperature: Values = ...,
    model: Models = ...,
    outside: Outside = ...,
) -> Result: ...
def snow_permittivity(
    frequency: Frequency,
    density: Values | None = None,
    liquid: Values = 0.0,
    *,
    dry_density: Values | None = None,
    temperature: Values = 273.15,
    model: Models = "hallikainen86_debye",
    outside: Outside = "nan",
) -> Result:
    """The complex relative permittivity of snow.

    Args:
        frequency: In GHz.
        density: The bulk density in kg m-3, with its liquid.
        liquid: The volume of liquid per volume of snow, from 0 to 1.
        dry_density: In place of `density`: (density − 1000·liquid)/(1 − liquid), in kg m-3.
        temperature: In K.
        model: One of `list_models("snow")`, or any other model of snow.
        outside: `"nan"`, `"clip"`, `"extrapolate"` or `"raise"`, for a state beyond the model's limits.
    """
    is_assumed = density is dry_density is None and all(each.assumes for each in get_models(model).values())
    if (density is None) == (dry_density is None) and not is_assumed:
        raise InputError("Give either density (bulk, with its liquid) or dry_density, and not both.")
    state = {} if is_assumed else {"dry_density": dry_density} if density is None else {"snow_density": density}
    state |= {"snow_liquid": liquid, "temperature": temperature}
    return of_state(material.SNOW_PERMITTIVITY, frequency, state, model, outside)


@overload
def invert_transmission(
    transmission: xr.DataArray, frequency: Frequency, thickness: Values, *, guess: complex | Values | None = ...
) -> xr.DataArray: ...
@overload
def invert_transmission(
    transmission: complex | Numbers,
    frequency: Numbers,
    thickness: Numbers,
    *,
    guess: complex | Numbers | None = ...,
) -> Array: ...
@overload
def invert_transmission(
    transmission: complex | Values, frequency: Frequency, thickness: Values, *, guess: complex | Values | None = ...
) -> Result: ...
def invert_transmission(
    transmission: complex | Values, frequency: Frequency, thickness: Values, *, guess: complex | Values | None = None
) -> Result:
    """ε′ + iε″ of a slab, from its measured complex transmission (Hallikainen et al. 1986, eqs. 2 to 4).

    Args:
        transmission: T = (1 − R²)e^(−γd)/(1 − R²e^(−2γd)), in which a delay is a negative phase, as a network
            analyser gives it. Multiply a ratio to the empty holder by exp(−2πi·d/λ₀) first.
        frequency: In GHz.
        thickness: In m.
        guess: An approximate ε. The phase wraps, so many values fit: the nearest is taken. Without a guess,
            just one of them may have an ε′ from 1 to 10. Otherwise the error lists the candidates.
    """
    measured = {"transmission": transmission} | ({} if guess is None else {"guess": guess})
    sizes = {FREQUENCY: frequency, Role("thickness", ("m",)): thickness}
    return of_complex(slab.invert, measured, sizes, material.PERMITTIVITY.label)


def fit(
    observations: Measurements,
    *,
    model: ModelLike = "ellison07_double",
    prior_sigma: float | Mapping[str, float] = 0.25,
    free: Sequence[str] | None = None,
    relative_error: float = 0.05,
    max_iterations: int = 50,
    columns: Mapping[str, str | None] | None = None,
    constants: Mapping[str, Values] | None = None,
    sheet: str | None = None,
) -> fitting.Fit:
    """Fit a model's coefficients to measurements, by optimal estimation.

    Args:
        observations: A DataFrame, a Dataset, or a CSV, Excel or NetCDF file, with `frequency`, the model's state,
            and any of `permittivity_real`, `permittivity_imag`, `mass_absorption` and `opacity_ratio` (with
            `reference_frequency`), each with an optional `<name>_sigma`.
        model: The formula, whose own coefficients are the prior.
        prior_sigma: The prior's standard deviation as a share of each coefficient, or a dict of such shares.
        free: The names of the coefficients to fit. By default, all that are not zero.
        relative_error: The error of a measurement that states none, as a share of its value.
        max_iterations: After this many, the fit gives up with a warning, and `converged` is false.
        columns: The heading of any column that is not recognised, as in `{"permittivity_real": "probe 2"}`.
            `{"a heading": None}` leaves that column out.
        constants: Values in plain units for what the rows do not state, as in `{"frequency": 1.4}`.
        sheet: The title of the sheet to read in a workbook. By default, the first that has measurements.
    """
    read = Observations(observations, columns, constants, sheet)
    return fitting.fit(read, get_model(model), prior_sigma, free, relative_error, max_iterations)


def compare(
    observations: Measurements,
    models: Models,
    *,
    frequency: tuple[float, float] | float | None = None,
    columns: Mapping[str, str | None] | None = None,
    constants: Mapping[str, Values] | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """How well each model matches measurements, on the rows within its limits.

    Args:
        observations: As for `fit`.
        models: A model or a list of them.
        frequency: Use only the rows from this low to this high frequency, in GHz. One number is the frequency of
            measurements that state none.
        columns: As for `fit`.
        constants: As for `fit`.
        sheet: As for `fit`.

    Returns:
        A row for each model and part, with `n`, `rms`, `relative_rms` (a share of the measurement), `rss`, `r2`,
            and the `slope` and `intercept` of the measurement's regression on the model. Its `attrs` has
            `columns_used` and `columns_ignored`.
    """
    if isinstance(frequency, int | float):
        constants, frequency = {**(constants or {}), "frequency": frequency}, None
    read = Observations(observations, columns, constants, sheet)
    if frequency is not None:
        read.table = read.table[read.table["frequency"].between(*frequency)]
    return comparing.compare(read, get_models(models))
