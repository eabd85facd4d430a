"""The channels of radiometers on the ground and in space. The manual gives the source of each figure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from xperm.atmosphere.bands import POLARISATIONS, Bands
from xperm.errors import InputError, one_of
from xperm.inputs.arguments import values_of
from xperm.roles import FREQUENCY, INCIDENCE
from xperm.types import Values
from xperm.view import check_incidence


class _Channel(NamedTuple):
    centre: float  # GHz
    width: float  # of each band, in MHz
    polarisation: str = ""
    offsets: tuple[float, float] = (0, 0)  # GHz
    incidence: float = 0.0


_CHANNELS = {
    "hatpro": (
        _Channel(22.24, 230),
        _Channel(23.04, 230),
        _Channel(23.84, 230),
        _Channel(25.44, 230),
        _Channel(26.24, 230),
        _Channel(27.84, 230),
        _Channel(31.4, 230),
        _Channel(51.26, 230),
        _Channel(52.28, 230),
        _Channel(53.86, 230),
        _Channel(54.94, 230),
        _Channel(56.66, 600),
        _Channel(57.3, 1000),
        _Channel(58.0, 2000),
    ),
    "atms": (
        _Channel(23.8, 270, "QV"),
        _Channel(31.4, 180, "QV"),
        _Channel(50.3, 180, "QH"),
        _Channel(51.76, 400, "QH"),
        _Channel(52.8, 400, "QH"),
        _Channel(53.596, 170, "QH", offsets=(0.115, 0)),
        _Channel(54.4, 400, "QH"),
        _Channel(54.94, 400, "QH"),
        _Channel(55.5, 330, "QH"),
        _Channel(57.290344, 330, "QH"),
        _Channel(57.290344, 78, "QH", offsets=(0.217, 0)),
        _Channel(57.290344, 36, "QH", offsets=(0.3222, 0.048)),
        _Channel(57.290344, 16, "QH", offsets=(0.3222, 0.022)),
        _Channel(57.290344, 8, "QH", offsets=(0.3222, 0.01)),
        _Channel(57.290344, 3, "QH", offsets=(0.3222, 0.0045)),
        _Channel(88.2, 2000, "QV"),
        _Channel(165.5, 3000, "QH"),
        _Channel(183.31, 2000, "QH", offsets=(7.0, 0)),
        _Channel(183.31, 2000, "QH", offsets=(4.5, 0)),
        _Channel(183.31, 1000, "QH", offsets=(3.0, 0)),
        _Channel(183.31, 1000, "QH", offsets=(1.8, 0)),
        _Channel(183.31, 500, "QH", offsets=(1.0, 0)),
    ),
    "amsu-a": (
        _Channel(23.8, 270, "QV"),
        _Channel(31.4, 180, "QV"),
        _Channel(50.3, 180, "QV"),
        _Channel(52.8, 400, "QV"),
        _Channel(53.596, 170, "QH", offsets=(0.115, 0)),
        _Channel(54.4, 400, "QH"),
        _Channel(54.94, 400, "QV"),
        _Channel(55.5, 330, "QH"),
        _Channel(57.290344, 330, "QH"),
        _Channel(57.290344, 78, "QH", offsets=(0.217, 0)),
        _Channel(57.290344, 36, "QH", offsets=(0.3222, 0.048)),
        _Channel(57.290344, 16, "QH", offsets=(0.3222, 0.022)),
        _Channel(57.290344, 8, "QH", offsets=(0.3222, 0.01)),
        _Channel(57.290344, 3, "QH", offsets=(0.3222, 0.0045)),
        _Channel(89.0, 1000, "QV", offsets=(1.0, 0)),
    ),
    "mhs": (
        _Channel(89.0, 2800, "QV"),
        _Channel(157.0, 2800, "QV"),
        _Channel(183.311, 500, "QH", offsets=(1.0, 0)),
        _Channel(183.311, 1000, "QH", offsets=(3.0, 0)),
        _Channel(190.311, 2200, "QV"),
    ),
    "gmi": (
        _Channel(10.65, 100, "V", incidence=52.8),
        _Channel(10.65, 100, "H", incidence=52.8),
        _Channel(18.7, 200, "V", incidence=52.8),
        _Channel(18.7, 200, "H", incidence=52.8),
        _Channel(23.8, 400, "V", incidence=52.8),
        _Channel(36.64, 1000, "V", incidence=52.8),
        _Channel(36.64, 1000, "H", incidence=52.8),
        _Channel(89.0, 6000, "V", incidence=52.8),
        _Channel(89.0, 6000, "H", incidence=52.8),
        _Channel(166.0, 3000, "V", incidence=49.2),
        _Channel(166.0, 3000, "H", incidence=49.2),
        _Channel(183.31, 2000, "V", offsets=(3.0, 0), incidence=49.2),
        _Channel(183.31, 2000, "V", offsets=(7.0, 0), incidence=49.2),
    ),
    "amsr2": (
        _Channel(6.925, 350, "V", incidence=55.0),
        _Channel(6.925, 350, "H", incidence=55.0),
        _Channel(7.3, 350, "V", incidence=55.0),
        _Channel(7.3, 350, "H", incidence=55.0),
        _Channel(10.65, 100, "V", incidence=55.0),
        _Channel(10.65, 100, "H", incidence=55.0),
        _Channel(18.7, 200, "V", incidence=55.0),
        _Channel(18.7, 200, "H", incidence=55.0),
        _Channel(23.8, 400, "V", incidence=55.0),
        _Channel(23.8, 400, "H", incidence=55.0),
        _Channel(36.5, 1000, "V", incidence=55.0),
        _Channel(36.5, 1000, "H", incidence=55.0),
        _Channel(89.0, 3000, "V", incidence=55.0),
        _Channel(89.0, 3000, "H", incidence=55.0),
    ),
}
_ORBITS = {"atms": 824e3, "amsu-a": 833e3, "mhs": 833e3}  # m, for those that scan across their track
_ON_THE_GROUND = ("hatpro",)
_ATTRS = {
    "frequency": {"units": "GHz", "long_name": "centre frequency"},
    "offset1": {"units": "GHz", "long_name": "distance of the bands from the centre"},
    "offset2": {"units": "GHz", "long_name": "distance of the bands from each of those"},
    "bandwidth": {"units": "GHz", "long_name": "width of each band"},
    "polarisation": {"long_name": "polarisation"},
    "incidence": {"units": "degree", "long_name": "angle of incidence, from the vertical"},
}
_MOST_CHANNELS = 1000


def instrument(
    name: str,
    *,
    frequency: Values | None = None,
    bandwidth: Values = 0.0,
    offset1: Values = 0.0,
    offset2: Values = 0.0,
    polarisation: str | Sequence[str] = "",
    incidence: Values = 0.0,
    orbit_height: float = 0.0,
) -> xr.DataArray:
    """An instrument's centre frequencies along `channel`, with the rest of each channel as coordinates.

    It can stand for `frequency` in any method, and so can a selection of its channels. To describe an instrument of
    your own, give its `frequency`, and each other argument once or for each channel.

    Args:
        name: `"hatpro"`, `"atms"`, `"amsu-a"`, `"mhs"`, `"gmi"` or `"amsr2"`, or any label for your own.
        frequency: The centres, in GHz.
        bandwidth: The width of each band, in GHz.
        offset1: The bands lie at the centre ± `offset1` ± `offset2`, in GHz.
        offset2: See `offset1`.
        polarisation: `"V"`, `"H"`, `"QV"` or `"QH"` (which turn with the scan), or `"RC"` or `""` for their mean.
        incidence: In degrees from the vertical at the ground.
        orbit_height: In m. `"QV"` and `"QH"` need it.
    """
    if frequency is None:
        given = (bandwidth, offset1, offset2, incidence, orbit_height)
        if len(polarisation) or any(np.any(np.asarray(each)) for each in given):
            raise InputError("An instrument of your own needs frequency=. A built-in one takes only its name.")
        return _built_in(name)
    numbers = {"frequency": frequency, "offset1": offset1, "offset2": offset2, "bandwidth": bandwidth}
    columns = {key: values_of(value, FREQUENCY).astype(float) for key, value in numbers.items()}
    columns |= {"polarisation": np.array(polarisation, str), "incidence": values_of(incidence, INCIDENCE).astype(float)}
    count = columns["frequency"].size
    if not 0 < count <= _MOST_CHANNELS or any(each.shape not in ((), (count,)) for each in columns.values()):
        raise InputError(
            f"An instrument has 1 to {_MOST_CHANNELS:,} channels. Give each argument once, or for each channel."
        )
    coords = {key: ("channel", np.broadcast_to(each, count).copy(), _ATTRS[key]) for key, each in columns.items()}
    coords["channel"] = ("channel", np.arange(1, count + 1, dtype="i4"), {"long_name": "channel number"})
    attrs = _ATTRS["frequency"] | {"instrument": str(name), "orbit_height": float(orbit_height)}
    channels = xr.DataArray(coords["frequency"][1], coords, "channel", attrs=attrs)
    bands_of(channels)  # It refuses what cannot be.
    return channels


def _built_in(name: str) -> xr.DataArray:
    spellings = {each.replace("-", ""): each for each in _CHANNELS}
    name = one_of("instrument", spellings.get(str(name).lower().replace("-", "").replace("_", ""), name), _CHANNELS)
    centre, width, polarisation, offsets, incidence = zip(*_CHANNELS[name], strict=True)
    first, second = np.array(offsets).T
    return instrument(
        name,
        frequency=centre,
        bandwidth=np.array(width) / 1000,
        offset1=first,
        offset2=second,
        polarisation=polarisation,
        incidence=incidence,
        orbit_height=_ORBITS.get(name, 0.0),
    )


def resolved(frequency: object) -> object:
    """The instrument of this name, or else the argument as it is."""
    return instrument(frequency) if isinstance(frequency, str) and frequency[:1].isalpha() else frequency


def is_instrument(frequency: object) -> bool:
    """Whether these are channels that `instrument` has made."""
    return isinstance(frequency, xr.DataArray) and frequency.coords.keys() >= {"offset1", "offset2", "bandwidth"}


def is_for_the_ground(channels: xr.DataArray) -> bool:
    """Whether it is a built-in radiometer that looks up. Three nodes in each band serve that to 0.06 K."""
    return channels.attrs.get("instrument") in _ON_THE_GROUND


def bands_of(channels: xr.DataArray, is_coarse: bool = False) -> Bands:
    """The nodes of an instrument's passbands. With `is_coarse` there are three in each, whatever lines are in it."""
    centre, first, second, width = (
        values_of(each, FREQUENCY).reshape(-1) for each in (channels, *(channels[name] for name in list(_ATTRS)[1:4]))
    )
    reach, orbit = first + second + width / 2, float(channels.attrs.get("orbit_height", 0))
    if not ((np.array([first, second, width]) >= 0).all() and (reach < 0.25 * centre).all()):
        raise InputError(
            "A channel's bands must lie within a quarter of its centre. Give widths and offsets in GHz, not MHz."
        )
    polarisation = np.array(channels.coords.get("polarisation", ""), str) + np.full(centre.size, "")
    for each in polarisation:
        one_of("polarisation", str(each), POLARISATIONS)
        if each.startswith("Q") and not orbit > 1e4:
            raise InputError(f"The polarisation {each} turns with the scan, so it needs the orbit_height, in m.")
    check_incidence(np.asarray(channels.coords.get("incidence", 0)))
    bands = Bands.of(centre, np.column_stack([first, second]), width, polarisation, orbit, is_coarse)
    numbers = np.ravel(channels.coords.get("channel", np.arange(centre.size) + 1))
    return replace(bands, labels=tuple(f"channel {k} ({f:g} GHz)" for k, f in zip(numbers, centre, strict=True)))
