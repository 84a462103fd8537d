"""One profiling routine for every model and method, in float64."""
