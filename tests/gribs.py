"""Write synthetic fields as GRIB."""

import eccodes
import numpy as np
import pandas as pd


def message(name, values, when="2020-01-01", kind="isobaricInhPa", level=0, edition=2, **keys):
    """One field on a grid of whole degrees from 0° N and 0° E. A `name` such as "0.1.82" is the WMO's number."""
    rows, columns = np.shape(values)
    handle, when = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}"), pd.Timestamp(when)
    grid = {"Ni": columns, "Nj": rows, "jScansPositively": 1}
    grid |= {f"{axis}DirectionIncrementInDegrees": 1.0 for axis in "ij"}
    grid |= {f"{axis}OfFirstGridPointInDegrees": 0.0 for axis in ("latitude", "longitude")}
    grid |= {"latitudeOfLastGridPointInDegrees": rows - 1.0, "longitudeOfLastGridPointInDegrees": columns - 1.0}
    if keys.get("number") is not None:
        keys = {"productDefinitionTemplateNumber": 1} | keys
    numbers = zip(("discipline", "parameterCategory", "parameterNumber"), name.split("."), strict=False)
    parameter = {key: int(each) for key, each in numbers} if "." in name else {"shortName": name}
    place = {"dataDate": int(f"{when:%Y%m%d}"), "dataTime": 100 * when.hour, "typeOfLevel": kind, "level": int(level)}
    for key, each in (grid | keys | place | parameter | {"bitsPerValue": 24}).items():
        if key == "pv":
            eccodes.codes_set(handle, "PVPresent", 1)
            eccodes.codes_set_array(handle, key, each)
        elif each is not None:
            eccodes.codes_set(handle, key, each)
    eccodes.codes_set_values(handle, np.ravel(values, "F" if keys.get("jPointsAreConsecutive") else "C").astype(float))
    encoded = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return encoded


def messages(ds, **keys):
    """Every field of a dataset that has `time`, `latitude` and `longitude`, and perhaps `number` and `level`."""
    for name, array in ds.items():
        outer = [dim for dim in array.dims if dim not in ("latitude", "longitude")]
        for place in np.ndindex(*(array.sizes[dim] for dim in outer)):
            one = array.isel(dict(zip(outer, place, strict=True))).transpose("latitude", "longitude")
            kind, level = ("isobaricInhPa", one["level"].item()) if "level" in one.coords else ("surface", 0)
            number = one["number"].item() if "number" in one.coords else None
            yield message(name, one.values, one["time"].values[()], kind, level, number=number, **keys)
