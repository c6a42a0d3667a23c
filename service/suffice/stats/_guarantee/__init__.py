"""Evidence against "the requirement is not met". docs/guarantee.md has the method and its proof.

Every function gives the logarithm of an evidence, and broadcasts over arrays.
"""
