"""How many usability problems there are, from how often each known one was met.

`detection` has the logit-normal model, `posterior` the matrix-based estimate, and `margins` and
`lnbzt` the estimators that are shown beside it. See docs/usability-methods.md.
"""
