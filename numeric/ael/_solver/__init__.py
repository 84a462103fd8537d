"""The dual problem for given rows: the kernel, then its rescue, then ball arithmetic."""
