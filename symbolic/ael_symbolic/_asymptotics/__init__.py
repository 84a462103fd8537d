"""The asymptotic expansion of any smooth function of sample means."""
