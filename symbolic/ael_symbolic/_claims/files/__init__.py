"""A file of claims: reading it, judging each claim twice, and the report."""
