"""What runs the numerical code: tracing, compiled kernels, their cache, and dask."""
