"""Exact answers, for a model with at most two factors. The package is private.

Given the factors, the loss is a sum of independent binomials, and on a lattice its law is their
convolution ({eq}`exact-recursion`). Quadrature then averages that law over the factors
({eq}`exact-mixture`).

- `_convolve_and_mix`: those two steps.
- `_tails`: the method `Exact`, for tail probabilities and tail means.
- `_distribution`: the whole law.
- `_leave_one_out`: each obligor's part in the expected shortfall.
"""
