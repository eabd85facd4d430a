"""Optimal estimation (Rodgers 2000), as in eqs. 11 to 16 of Turner et al. (2016), for many problems at once.

The errors of the prior and of the observations are uncorrelated. The work is done in units of those errors,
since the parameters may span 16 decades.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xperm.arrays import Array

# forward(x, rows) gives F (problem, observation) and K (problem, observation, parameter) for the problems `rows`.
Forward = Callable[[Array, Array], tuple[Array, Array]]


class Estimate(NamedTuple):
    """Each has the problems along its first axis."""

    state: Array
    covariance: Array
    averaging_kernel: Array
    residual: Array  # observed minus computed
    iterations: Array
    converged: Array


def averaging_kernel(covariance: Array, prior_sigma: Array) -> Array:
    """Eq. 16. Its diagonal holds the degrees of freedom for signal."""
    return np.eye(covariance.shape[-1]) - covariance / prior_sigma[..., None, :] ** 2


def estimate(
    forward: Forward,
    observed: Array,
    sigma: Array,
    prior: Array,
    prior_sigma: Array,
    *,
    threshold: float,
    steps: int,
) -> Estimate:
    """Gauss–Newton steps from the prior, each halved until it lowers the cost.

    A problem has converged when eq. 13, for the step that would come next, is below `threshold` times the
    number of parameters. What is returned then includes that step.
    """
    count, size = len(observed), len(prior_sigma)
    sigma = np.broadcast_to(sigma, observed.shape)
    scaled, step = np.zeros((count, size)), np.zeros((count, size))  # (x - prior) / prior_sigma
    cost = np.full(count, np.inf)
    covariance, residual = np.full((count, size, size), np.nan), np.full(observed.shape, np.nan)
    iterations, converged = np.zeros(count, int), np.zeros(count, bool)
    active = np.flatnonzero(np.isfinite(observed + sigma).all(axis=1))
    for _ in range(steps):
        if active.size == 0:
            break
        trial = scaled[active] + step[active]
        computed, jacobian = forward(prior + prior_sigma * trial, active)
        misfit = (observed[active] - computed) / sigma[active]
        k = jacobian * prior_sigma / sigma[active][..., None]
        trial_cost = (misfit**2).sum(axis=1) + (trial**2).sum(axis=1)
        better = (trial_cost < cost[active]) & np.isfinite(k).all(axis=(1, 2))
        step[active[~better]] /= 2

        rows, trial, misfit, k = active[better], trial[better], misfit[better], k[better]
        precision = np.eye(size) + k.mT @ k
        posterior = np.linalg.pinv(precision, rcond=1e-15, hermitian=True)  # eq. 12
        move = (posterior @ (k.mT @ misfit[..., None] - trial[..., None]))[..., 0]  # eq. 11, less xⁿ
        distance = (move[:, None, :] @ precision @ move[..., None])[:, 0, 0]  # eq. 13
        done = distance < threshold * size
        last = move * done[:, None]
        scaled[rows], step[rows], cost[rows], covariance[rows] = (
            trial + last,
            move,
            trial_cost[better],
            posterior,
        )
        residual[rows] = (misfit - (k @ last[..., None])[..., 0]) * sigma[rows]
        iterations[rows] += 1
        converged[rows] = done
        active = active[~converged[active] & np.isfinite(cost[active])]

    covariance *= np.outer(prior_sigma, prior_sigma)
    state = np.where(np.isfinite(cost)[:, None], prior + prior_sigma * scaled, np.nan)
    return Estimate(state, covariance, averaging_kernel(covariance, prior_sigma), residual, iterations, converged)
