"""Run a quantity on values that come without a dataset: numbers, NumPy and dask arrays, or DataArrays."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xperm.arrays import Array, Chunk
from xperm.catalog import ModelLike, Models, get_model, get_models, is_many
from xperm.engine.blocks import check_room, is_single, map_blocks
from xperm.errors import InputError
from xperm.inputs.arguments import plain_values
from xperm.inputs.scene import Scene
from xperm.materials.evaluate import evaluate_point
from xperm.materials.limits import OUTSIDE, check_call
from xperm.materials.material import State
from xperm.materials.medium import Medium
from xperm.materials.model import Model
from xperm.materials.properties import PROPERTIES
from xperm.quantities.call import Request
from xperm.quantities.quantity import Quantity
from xperm.quantities.runner import run
from xperm.quantities.task import Task
from xperm.roles import FREQUENCY
from xperm.types import Frequency, Outside, Values

Result = xr.DataArray | Array | np.inexact  # It follows the arguments.


def of_temperature(
    quantity: Quantity[State], frequency: Frequency, temperature: Values, models: Models, outside: Outside
) -> Result:
    """A function of the permittivity, for models that need nothing but a temperature."""
    what = PROPERTIES[quantity.label.name]
    if isinstance(frequency, float | int) and isinstance(temperature, float | int) and not is_many(models):
        models = what.admit(get_model(cast(ModelLike, models)))
        value = evaluate_point(models, what, frequency, temperature) if outside in OUTSIDE else None
        if value is not None:
            return value
    for model in map(what.admit, get_models(models).values()):
        if more := [axis.replace("_", " ") for axis in model.state if axis != "temperature"]:
            raise InputError(
                f"{model.name} is a model of {model.material}, which needs its {' and '.join(more)}. "
                f"Use {'ds.perm' if model.substance.method == what.name else 'xperm'}.{model.substance.method}."
            )
    return of_state(quantity, frequency, {"temperature": temperature}, models, outside)


def of_state(
    quantity: Quantity[State], frequency: Frequency, state: Mapping[str, Any], models: Models, outside: Outside
) -> Result:
    """A quantity of a material, whose `state` is given by role."""
    if labelled(frequency, *state.values()):
        return run(quantity, Scene(xr.Dataset(), state), Request(frequency, models, outside))
    results = [_unlabelled(quantity, frequency, state, model, outside) for model in get_models(models).values()]
    return np.stack(results) if is_many(models) else results[0]


def _unlabelled(
    quantity: Quantity[State], frequency: Frequency, state: Mapping[str, Values], model: Model, outside: Outside
) -> Array:
    model = quantity.admit(model) if quantity.admit else model
    roles = {role.name: role for role in model.substance.roles}
    arrays = {name: plain_values(value, roles[name]) for name, value in state.items()}
    single = is_single(*(arrays[name] for name, value in state.items() if type(value) not in (float, int)))
    arrays["frequency"] = plain_values(frequency, FREQUENCY)
    check_call(model, None if hasattr(arrays["frequency"], "dask") else arrays["frequency"], outside)
    task = Task(quantity, Medium(model, outside, single), single)
    return broadcast_call(task, arrays, task.dtype)


def labelled(*values: object) -> bool:
    """Whether any is a DataArray, so that all broadcast by name."""
    return any(isinstance(value, xr.DataArray) for value in values)


def broadcast_call(function: Callable[[Chunk], Array], arrays: Mapping[str, Array], dtype: DTypeLike) -> Array:
    """Call `function` with NumPy's broadcasting. The result is a dask array if any is one, and a scalar if all are."""
    try:
        shape = np.broadcast_shapes(*(each.shape for each in arrays.values()))
    except ValueError as error:
        shapes = ", ".join(f"{name} {each.shape}" for name, each in arrays.items())
        raise InputError(
            f"The shapes {shapes} do not broadcast. For every frequency at every state, give the frequency an "
            "axis of its own, as in frequency[:, None], or pass DataArrays."
        ) from error
    if not any(hasattr(each, "dask") for each in arrays.values()):
        check_room(shape, dtype)
        with np.errstate(all="ignore"):
            return function(dict(arrays))[()]
    dims = tuple(f"axis {k}" for k in range(len(shape)))
    inputs = {}
    for name, each in arrays.items():
        variable = xr.Variable(dims[len(shape) - each.ndim :], each)
        inputs[name] = variable.squeeze([dim for dim, n in variable.sizes.items() if n != shape[dims.index(dim)]])
    return map_blocks(function, inputs, dtype, dims=dims).data
