"""Radiative transfer with scattering: the delta-Eddington method of Kummerow (1993) and Bauer et al. (2006).

A step has the optical depth τ, the albedo ω and the asymmetry g, and the diffuse field in it is I₀ + μI₁. At the
optical height w above its bottom,

    I₀ = B + P exp(−qw) + Q exp(−q(τ − w)),    I₁ = −(dI₀/dw) / (1 − ωg),    q² = 3(1 − ω)(1 − ωg).

The fluxes I₀ ± ⅔I₁ are continuous from step to step. One sweep upward adds each step to all that lies under it. One
sweep downward then finds the flux at each node, and from it P and Q, and takes the ray along with what they scatter
into it.
"""

import math

import numpy as np

from xperm.arrays import Array, Floats, Ints
from xperm.atmosphere.planck import planck
from xperm.atmosphere.solvers.lanes import (
    LANES,
    RAY,
    Beams,
    Record,
    descend,
    emitted,
    fetch,
    fields,
    load_node,
    load_step,
    mean_fade,
    start,
    store,
)
from xperm.columns.loops import row_of
from xperm.engine.jit import inline, kernel
from xperm.engine.vectormath import exp

_THIN, _BRIGHTEST = 1e-6, 1 - 1e-6  # an optical depth, and an albedo
_STEP = fields(
    "planck depth slant scattering forward "  # as given
    "albedo asymmetry "  # after `_delta_scale`
    "diffuse_depth fade flux_ratio gradient low high mirror gain "  # `_modes`
    "reflects passes emits_up emits_down "  # `_as_a_layer`
    "under_reflects under_emits echo "  # `_add_to_what_is_under`
    "rising_mode falling_mode "  # `_amplitudes`
    "passed with_ray against_ray"  # `_along_the_ray`
)
_FLUX = fields("reflects emits down")


@inline
def _delta_scale(step: Record) -> None:
    """Count the forward peak, a share f = g² of the scattering, as not scattered.

    τ′ = (1 − fω)τ,    ω′τ′ = (1 − f)ωτ,    g′ = g/(1 + g)
    """
    for i in range(LANES):
        g = step.forward[i] / step.scattering[i] if step.scattering[i] > 0 else 0.0
        peak = g * g if g > 0 else 0.0
        step.depth[i] -= peak * step.scattering[i]
        albedo = (1 - peak) * step.scattering[i] / step.depth[i]
        step.albedo[i] = (albedo if albedo < _BRIGHTEST else _BRIGHTEST) if step.depth[i] > 0 else 0.0
        step.asymmetry[i] = g / (1 + g) if g > 0 else g


@inline
def _modes(step: Record, above: Record) -> None:
    """The constants of the diffuse field. A thin step takes B as even, at the mean of its ends.

    diffuse_depth = qτ,    fade X = exp(−qτ),    flux_ratio h = q/(1 − ωg),    gradient s = (dB/dw)/(1 − ωg),
    mirror G = (3 − 2h)/(3 + 2h),    gain = 1/(1 − G²X²)
    """
    for i in range(LANES):
        transport = 1 - step.albedo[i] * step.asymmetry[i]
        q, per_transport = math.sqrt(3 * (1 - step.albedo[i]) * transport), 1 / transport
        step.diffuse_depth[i], step.flux_ratio[i] = q * step.depth[i], q * per_transport
        is_thin, middle = step.depth[i] < _THIN, 0.5 * (step.planck[i] + above.planck[i])
        rise = 0.0 if is_thin else above.planck[i] - step.planck[i]
        step.gradient[i] = per_transport * rise / (_THIN if is_thin else step.depth[i])
        step.low[i], step.high[i] = middle - 0.5 * rise, middle + 0.5 * rise
    for i in range(LANES):
        step.fade[i] = exp(-step.diffuse_depth[i])
    for i in range(LANES):
        step.mirror[i] = (3 - 2 * step.flux_ratio[i]) / (3 + 2 * step.flux_ratio[i])
        step.gain[i] = 1 / (1 - (step.mirror[i] * step.fade[i]) ** 2)


@inline
def _as_a_layer(step: Record) -> None:
    """What the step alone does to the fluxes. Without its modes they would be B ∓ ⅔s, upward and downward.

    reflects R = G(1 − X²) gain,    passes T = X(1 − G²) gain,
    emits = that flux as it leaves − R times what enters at that end − T times what enters at the other
    """
    for i in range(LANES):
        mirror, fade, drift = step.mirror[i], step.fade[i], 2 / 3 * step.gradient[i]
        step.reflects[i] = r = mirror * (1 - fade * fade) * step.gain[i]
        step.passes[i] = t = fade * (1 - mirror * mirror) * step.gain[i]
        step.emits_up[i] = step.high[i] - drift - r * (step.high[i] + drift) - t * (step.low[i] - drift)
        step.emits_down[i] = step.low[i] + drift - r * (step.low[i] - drift) - t * (step.high[i] + drift)


@inline
def _add_to_what_is_under(step: Record, under: Record) -> None:
    """All that lies under a node reflects A and emits Z. The flux goes to and fro between that and the step.

    echo = 1/(1 − RA),    A′ = R + T²A echo,    Z′ = emits_up + T(Z + A emits_down) echo
    """
    for i in range(LANES):
        a, z = under.reflects[i], under.emits[i]
        step.under_reflects[i], step.under_emits[i] = a, z
        step.echo[i] = echo = 1 / (1 - step.reflects[i] * a)
        under.emits[i] = step.emits_up[i] + step.passes[i] * echo * (z + a * step.emits_down[i])
        under.reflects[i] = step.reflects[i] + step.passes[i] ** 2 * a * echo


@inline
def _amplitudes(step: Record, flux: Record) -> None:
    """Take the downward flux V through the step. What enters at its ends, less the flux without modes, gives P and Q.

    V = (T V_above + RZ + emits_down) echo,    U = AV + Z
    P = ½(1 + G) gain (u − GXv),    Q = ½(1 + G) gain (v − GXu),    u = U − (B_low − ⅔s),    v = V_above − (B_high + ⅔s)
    """
    for i in range(LANES):
        drift, entering = 2 / 3 * step.gradient[i], flux.down[i]
        own = step.reflects[i] * step.under_emits[i] + step.emits_down[i]
        flux.down[i] = (step.passes[i] * entering + own) * step.echo[i]
        u = step.under_reflects[i] * flux.down[i] + step.under_emits[i] - step.low[i] + drift
        v = entering - step.high[i] - drift
        both, crossed = 0.5 * (1 + step.mirror[i]) * step.gain[i], step.mirror[i] * step.fade[i]
        step.rising_mode[i], step.falling_mode[i] = both * (u - crossed * v), both * (v - crossed * u)


@inline
def _along_the_ray(step: Record, above: Record, ray: Record, k: int) -> None:
    """Integrate the source (1 − ω)B + ω(I₀ + gμI₁) over the slant depth x = τ/μ, upward and downward.

    With φ(u) = (1 − exp(−u))/u, the mode that fades along the ray gives ω(1 + gμh) x max(exp(−x), X) φ(|x − qτ|) for
    each unit of its amplitude, and the other ω(1 − gμh) x φ(x + qτ). The gradient of B adds ∓ωgμs(1 − exp(−x)).
    """
    for i in range(LANES):
        step.passed[i] = exp(-step.depth[i] * step.slant[i])
    for i in range(LANES):
        x, y, passed, fade = step.depth[i] * step.slant[i], step.diffuse_depth[i], step.passed[i], step.fade[i]
        step.with_ray[i] = (
            step.albedo[i] * x * mean_fade(abs(x - y), abs(passed - fade), passed if passed > fade else fade)
        )
        step.against_ray[i] = step.albedo[i] * x * mean_fade(x + y, 1 - passed * fade, 1.0)
    for i in range(LANES):
        leaning, passed = step.asymmetry[i] / step.slant[i], step.passed[i]
        with_ray = step.with_ray[i] * (1 + leaning * step.flux_ratio[i])
        against_ray = step.against_ray[i] * (1 - leaning * step.flux_ratio[i])
        drift = step.albedo[i] * leaning * step.gradient[i] * (1 - passed)
        rising, falling = emitted(step.planck[i], above.planck[i], step.depth[i] * step.slant[i], passed)
        rising += step.rising_mode[i] * with_ray + step.falling_mode[i] * against_ray - drift
        falling += step.rising_mode[i] * against_ray + step.falling_mode[i] * with_ray + drift
        descend(ray, i, k, passed, rising, falling)


def solve(
    rays: Beams,
    optics: tuple[Array, Array, Array],
    skin: Floats,
    emissivity: Floats,
    columns: Ints,
    which: Ints,
    out: Array,
) -> None:
    """As `emission.solve`, over a surface of this `skin` temperature, (column, 1), and `emissivity`, (column, ray).

    `optics` has the zenith optical depths of the extinction, the scattering, and the scattering times its asymmetry,
    all of one shape.
    """
    work = np.empty(optics[0].shape[2] + 1, _STEP), np.empty(1, RAY), np.empty(1, _FLUX)
    _solve(rays, optics, skin, emissivity, columns, which, out, work)


@kernel
def _solve(
    rays: Beams,
    optics: tuple[Array, ...],
    skin: Floats,
    emissivity: Floats,
    columns: Ints,
    which: Ints,
    out: Array,
    work: tuple[Array, ...],
) -> None:
    count, kelvin, stretch = optics[0].shape[2], rays.temperature.ravel(), rays.stretch.ravel()
    depth, scattering, forward = optics[0].ravel(), optics[1].ravel(), optics[2].ravel()
    steps, ray, flux = work[0], work[1][0], work[2][0]
    for first in range(0, columns.size, LANES):
        some, these = columns[first : first + LANES], which[first : first + LANES]
        start(rays, optics[0], some, these, ray)
        for i in range(LANES):
            c, r = some[min(i, some.size - 1)], these[min(i, some.size - 1)]
            grey, ground = emissivity[row_of(emissivity, c), r], skin[row_of(skin, c), 0]
            flux.reflects[i], flux.emits[i] = 1 - grey, grey * planck(ray.quantum[i], ground, 1 / ground)
            flux.down[i] = ray.sky[i]
        load_node(kelvin, ray, 0, steps[0])
        for k in range(count):
            load_node(kelvin, ray, k + 1, steps[k + 1])
            load_step(depth, stretch, ray, k, steps[k])
            fetch(scattering, ray.depths, k, steps[k].scattering)
            fetch(forward, ray.depths, k, steps[k].forward)
            _delta_scale(steps[k])
            _modes(steps[k], steps[k + 1])
            _as_a_layer(steps[k])
            _add_to_what_is_under(steps[k], flux)
        for k in range(count - 1, -1, -1):
            _amplitudes(steps[k], flux)
            _along_the_ray(steps[k], steps[k + 1], ray, k)
        store(ray, some, these, out)
