"""The mixture model behind the continuous, probability and rate kinds.

Read in this order, beside docs/methods.md: `model` (the terms), one family such as `student`,
`sampler` (one sweep of a chain), `convergence` (the Monte Carlo error) and `posterior` (how long
to run).
"""
