"""Run a quantity on values that come without a dataset: numbers, NumPy and dask arrays, or DataArrays."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xperm.arrays import Array, Chunk
from xperm.catalog import ModelLike, Models, get_model, get_models, is_many
from xperm.checks.findings import new_log
from xperm.engine.blocks import check_room, dims_of, is_single, map_blocks
from xperm.errors import InputError
from xperm.inputs.arguments import plain_values
from xperm.inputs.scene import Scene
from xperm.materials.evaluate import evaluate_point
from xperm.materials.limits import OUTSIDE, check_call
from xperm.materials.material import MATERIALS, State
from xperm.materials.medium import Medium
from xperm.materials.model import Model
from xperm.materials.properties import PROPERTIES
from xperm.materials.registry import check_roles
from xperm.quantities.call import Request, misses_frequencies
from xperm.quantities.quantity import Label, Quantity
from xperm.quantities.runner import run
from xperm.quantities.task import Task
from xperm.roles import FREQUENCY, Role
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
    return of_roles(quantity, frequency, {"temperature": temperature}, models, outside)


def of_roles(
    quantity: Quantity[State], frequency: Frequency, state: Mapping[str, Any], models: Models, outside: Outside
) -> Result:
    """`of_state`, after a check that the roles that are given are those of the models."""
    chosen = [quantity.admit(each) if quantity.admit else each for each in get_models(models).values()]
    check_roles(state)
    for name in state.keys() - {role.name for model in chosen for role in model.substance.roles}:
        others = [each.name for each in MATERIALS.values() if name in [role.name for role in each.roles]]
        raise InputError(
            f"{chosen[0].name} is a model of {chosen[0].material}, which has no {name}. "
            + "".join(f"Choose a model from xperm.list_models({each!r})." for each in others[:1])
        )
    for model in chosen:
        lacking = [
            each
            for each in model.substance.state
            if each.name in model.state and model.assumed(each) is None and not any(r.name in state for r in each.roles)
        ]
        if lacking:
            method = model.substance.method
            raise InputError(
                f"{model.name} is a model of {model.material}, which needs its "
                f"{' and '.join(each.name.replace('_', ' ') for each in lacking)}, as real numbers. "
                f"Give xperm.permittivity {' and '.join(f'{each.roles[0].name}=' for each in lacking)}"
                + (f", or use xperm.{method}." if method != "permittivity" else ".")
            )
    return of_state(quantity, frequency, state, models, outside)


def of_state(
    quantity: Quantity[State], frequency: Frequency, state: Mapping[str, Any], models: Models, outside: Outside
) -> Result:
    """A quantity of a material, whose `state` is given by role."""
    if labelled(frequency, *state.values()):
        assumed = {k: v for model in get_models(models).values() for k, v in _assumed(model, state).items()}
        return run(quantity, Scene(xr.Dataset(), {**assumed, **state}), Request(frequency, models, outside))
    results = [_unlabelled(quantity, frequency, state, each, models, outside) for each in get_models(models).values()]
    return np.stack(np.broadcast_arrays(*results)) if is_many(models) else results[0]


def _assumed(model: Model, state: Mapping[str, Any]) -> dict[str, float]:
    """By role, the values that a model takes for what is not given."""
    lacking = (each for each in model.substance.state if not any(role.name in state for role in each.roles))
    return {each.roles[-1].name: value for each in lacking if (value := model.assumed(each)) is not None}


def _unlabelled(
    quantity: Quantity[State],
    frequency: Frequency,
    state: Mapping[str, Values],
    model: Model,
    models: Models,
    outside: Outside,
) -> Array:
    model = quantity.admit(model) if quantity.admit else model
    roles = {role.name: role for role in model.substance.roles}
    state = {name: value for name, value in state.items() if name in roles} | _assumed(model, state)
    arrays = {name: plain_values(value, roles[name]) for name, value in state.items()}
    single = is_single(*(arrays[name] for name, value in state.items() if type(value) not in (float, int)))
    arrays["frequency"] = plain_values(frequency, FREQUENCY)
    known = None if hasattr(arrays["frequency"], "dask") else arrays["frequency"]
    is_partial = known is not None and misses_frequencies(model, known, models, outside, new_log())
    check_call(model, None if is_partial else known, outside)
    task = Task(quantity, Medium(model, outside, single, is_partial), single)
    return broadcast_call(task, arrays, task.dtype)


def of_complex(
    function: Callable[[Chunk], Array], numbers: Mapping[str, Any], others: Mapping[Role, Any], label: Label
) -> Result:
    """A complex function of complex `numbers` without units, and of `others` that are read as their roles."""
    if not labelled(*numbers.values(), *others.values()):
        arrays = {role.name: plain_values(value, role) for role, value in others.items()}
        arrays |= {name: plain_values(value, Role(name, ("1",)), kinds="fiuc") for name, value in numbers.items()}
        return broadcast_call(function, arrays, complex)
    scene = Scene(xr.Dataset(), {})
    if any(not labelled(value) and np.asarray(value).ndim for value in numbers.values()):
        raise InputError(f"Beside a DataArray, the {' and the '.join(numbers)} must be numbers or DataArrays.")
    inputs = {name: scene.grid.conform(xr.DataArray(value), name) for name, value in numbers.items()}
    inputs |= {role.name: scene.argument(value, role).load() for role, value in others.items()}
    return scene.grid.label(map_blocks(function, inputs, complex, dims=dims_of(inputs)), label.name, label.attrs)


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
