"""Mie's theory of a sphere, in the series of Bohren and Huffman (1983), chapter 4."""

import math

import numpy as np

from xperm.arrays import Array, Floats
from xperm.engine.jit import inline, kernel
from xperm.errors import InputError

LARGEST = 20_000.0  # of the size parameter times the size of the index


def efficiencies(index: Array, size: Floats) -> Floats:
    """The efficiencies of extinction, scattering and radar backscatter, and the asymmetry, along a first axis.

    `index` is the refractive index n + ik, and `size` is πD/λ. Where the size is not positive, all are NaN.
    """
    index, size = np.broadcast_arrays(index, size)
    reach = float(np.fmax.reduce(size * np.maximum(abs(index), 1), axis=None, initial=0))
    if reach > LARGEST:
        raise InputError(
            f"A sphere is {reach / np.pi:,.0f} wavelengths across, too many for Mie's series. Check its size."
        )
    out = np.empty((4, size.size))
    _series(np.array(index, complex).ravel(), np.array(size, float).ravel(), int(1.1 * reach) + 60, out)
    return out.reshape(4, *size.shape)


@inline
def _over(a: complex, b: complex) -> complex:
    return a * b.conjugate() * (1.0 / (b.real * b.real + b.imag * b.imag))


@kernel
def _series(index: Array, size: Array, room: int, out: Array) -> None:
    inner, outer = np.empty(room, np.complex128), np.empty(room)
    for i in range(size.size):
        m, x = index[i], size[i]
        if not (x > 0.0 and abs(m) > 0.0):
            out[:, i] = math.nan
            continue
        last = int(x + 4.05 * x ** (1 / 3) + 2)  # Wiscombe (1980)
        # The logarithmic derivatives of ψ are stable downwards.
        per_z, per_m, derivative = _over(1 + 0j, m * x), _over(1 + 0j, m), 0j
        reach = abs(m) * x
        for n in range(max(last, int(reach)) + (10 if reach < 2 else 30 + int(reach / 20)), 0, -1):
            inner[n] = derivative
            derivative = n * per_z - _over(1 + 0j, derivative + n * per_z)
        if x < 1:  # Here ψ itself would lose its digits upwards, so it comes from the ratios of its orders.
            ratio = 0.0
            for n in range(last + 8, 0, -1):
                outer[n] = ratio = 1 / ((2 * n + 1) / x - ratio)

        sine, cosine = math.sin(x), math.cos(x)
        before, xi = complex(cosine, sine), complex(sine, -cosine)
        extinction = scattering = forward = 0.0
        back = last_a = last_b = 0j
        for n in range(1, last + 1):
            before, xi = xi, (2 * n - 1) / x * xi - before
            if x < 1:
                xi = complex(before.real * outer[n], xi.imag)
            electric, magnetic = inner[n] * per_m + n / x, inner[n] * m + n / x
            a = _over(electric * xi.real - before.real, electric * xi - before)
            b = _over(magnetic * xi.real - before.real, magnetic * xi - before)
            extinction += (2 * n + 1) * (a.real + b.real)
            scattering += (2 * n + 1) * (a * a.conjugate() + b * b.conjugate()).real
            back = (2 * n + 1) * (a - b) - back
            forward += (n * n - 1) / n * (last_a * a.conjugate() + last_b * b.conjugate()).real
            forward += (2 * n + 1) / (n * (n + 1)) * (a * b.conjugate()).real
            last_a, last_b = a, b
        out[0, i], out[1, i] = 2 * extinction / (x * x), 2 * scattering / (x * x)
        out[2, i], out[3, i] = (back * back.conjugate()).real / (x * x), 2 * forward / scattering if scattering else 0.0
