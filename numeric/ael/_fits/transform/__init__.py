"""`Fit.transform`: inference on functions of the parameters."""
