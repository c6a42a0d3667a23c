"""A second opinion from PyMC, written from docs/methods.md with none of the engine's statistics.

Only `_opinion` may be imported by a server: the other modules import PyMC, which takes seconds.
"""
