"""Suffice tells a team when its testing suffices. See docs/python.md for what is public.

    >>> import suffice
    >>> suffice.analyze("proportion", [True] * 118, content=0.975).decision == "pass"
    True

Nothing is imported until it is used, so `suffice.client` needs the standard library alone.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from suffice._errors import SufficeError
    from suffice.analysis._functions import analyze, compare, k_factor, simulate
    from suffice.analysis._results import Analysis, Comparison, Factors, Simulation

    __version__: str

__all__ = [
    "Analysis",
    "Comparison",
    "Factors",
    "Simulation",
    "SufficeError",
    "analyze",
    "compare",
    "k_factor",
    "simulate",
]

_MODULES = {
    "SufficeError": "suffice._errors",
    **dict.fromkeys(("analyze", "compare", "k_factor", "simulate"), "suffice.analysis._functions"),
    **dict.fromkeys(
        ("Analysis", "Comparison", "Factors", "Simulation"), "suffice.analysis._results"
    ),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # Or a type checker would take any misspelt name.

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            from importlib.metadata import version

            return version("suffice")
        if name not in _MODULES:
            raise AttributeError(f"module 'suffice' has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module(_MODULES[name]), name)
