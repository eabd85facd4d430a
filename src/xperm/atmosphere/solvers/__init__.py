"""The solvers of the radiative transfer. Each takes optical depths and rays, and knows nothing of what absorbs."""
