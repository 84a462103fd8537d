"""Functions of a model's parameters, and the model in parameters that include them."""
