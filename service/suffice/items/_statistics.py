"""The figures that reviewers expect of measured values, as numbers and as a table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from suffice.items._display import Table
from suffice.items._fields import Output
from suffice.items._wording import share_text
from suffice.stats._arrays import Floats
from suffice.stats._descriptive import anderson_darling, bissell_interval, distribution_free_size
from suffice.stats._k_factor import k_factor, tolerance_factor

_REJECTED_BELOW = 0.05
_HUGE = 1e150
"""Values are cut off here, so that their squares can be added."""


class Statistics(Output):
    """Of the values that were measured. A figure is None where they cannot give it."""

    n: int
    mean: float
    sd: float | None = None
    min: float
    max: float
    outside: int
    pp: float | None = None
    ppk: float | None = None
    ppk_interval: tuple[float, float] | None = None
    anderson_darling: float | None = None
    normality_p: float | None = None


def _statistics(values: Floats, limits: list[float | None], confidence: float) -> Statistics:
    (lower, upper), ordered, n = limits, np.sort(values), len(values)
    sides = [(side, limit) for side, limit in ((1, lower), (-1, upper)) if limit is not None]
    cut, alike = np.clip(ordered, -_HUGE, _HUGE), ordered[0] == ordered[-1]
    mean, sd = (float(cut[0]), 0.0) if alike else (float(cut.mean()), float(cut.std(ddof=1)))
    basic = Statistics(
        n=n,
        mean=mean,
        sd=sd if n > 1 else None,
        min=ordered[0],
        max=ordered[-1],
        outside=sum(int((side * ordered < side * limit).sum()) for side, limit in sides),
    )
    if sd < 1 / _HUGE:
        return basic
    ppk = min(side * (mean - limit) for side, limit in sides) / (3 * sd)
    a_squared, p = anderson_darling((cut - mean) / sd) if n > 2 else (None, None)
    return basic.model_copy(
        update={
            "pp": None if lower is None or upper is None else (upper - lower) / (6 * sd),
            "ppk": ppk,
            "ppk_interval": bissell_interval(ppk, n, confidence),
            "anderson_darling": a_squared,
            "normality_p": p,
        }
    )


def _text(value: float | None, form: str = ".6g") -> str:
    return "n/a" if value is None else format(value, form if abs(value) < 1e9 else ".6g")


def _p_text(p: float | None) -> str:
    return "< 0.001" if p is not None and p < 0.001 else _text(p, ".3f")


@dataclass(frozen=True)
class Sample:
    """At least one measured value, in the order of testing."""

    values: Floats
    lower: float | None
    upper: float | None
    is_log: bool
    unit: str | None
    confidence: float

    @cached_property
    def statistics(self) -> Statistics:
        return _statistics(self.values, [self.lower, self.upper], self.confidence)

    @cached_property
    def on_scale(self) -> Statistics:
        """Of the natural logarithms, where the item has a log scale."""
        if not self.is_log:
            return self.statistics
        limits = [x if x is None else float(np.log(x)) for x in (self.lower, self.upper)]
        return _statistics(np.log(self.values), limits, self.confidence)

    def normality_remark(self, *, guarantee_assumes_it: bool) -> str | None:
        p = self.on_scale.normality_p
        if p is None or p >= _REJECTED_BELOW:
            return None
        guarantee = (
            "So does the guarantee, unless it is met by counting the values outside the limits; "
            "a plan that does not take the values to be normal only counts."
            if guarantee_assumes_it
            else "The guarantee of this item only counts, and is not affected."
        )
        return (
            f"Normality of the {'logarithms' if self.is_log else 'values'} is rejected "
            f"(p {'= ' * (p >= 0.001)}{_p_text(p)}). The k test, Ppk and the normal tolerance "
            f"interval assume it, so their stated confidence may not hold. {guarantee} Look at "
            "the probability plot for outliers, mixed lots or coarse rounding."
        )

    def _span(self, low: float, high: float) -> str:
        if self.lower is None:
            return f"up to {high:.6g}"
        return f"from {low:.6g}" if self.upper is None else f"{low:.6g} to {high:.6g}"

    def table(self, content: float) -> Table:
        own, limits = self.statistics, 2 - (None in (self.lower, self.upper))
        k = None
        if own.n > 1 and limits == 2:
            k = tolerance_factor(own.n, content, self.confidence)
        elif own.n > 1:
            k = k_factor(own.n, content, self.confidence, two_sided=False)
        level, rows = share_text(self.confidence), dict[str, list[str]]()
        for s in (own, self.on_scale)[: 1 + self.is_log]:
            half = None if k is None or s.sd is None else k * s.sd
            ends = np.array([s.mean - (half or 0), s.mean + (half or 0)])
            ends = ends if s is own else np.exp(np.clip(ends, -700, 700))
            interval = " to ".join(_text(x, ".3f") for x in s.ppk_interval or ()) or "n/a"
            for label, text in {
                "n; outside the limits": f"{s.n:,}; {own.outside:,}",
                "Mean": _text(s.mean, ".7g"),
                "Standard deviation s": _text(s.sd),
                "Minimum; maximum": f"{s.min:.7g}; {s.max:.7g}",
                "Pp": _text(s.pp, ".3f"),
                f"Ppk ({level} interval)": f"{_text(s.ppk, '.3f')} ({interval})",
                "Anderson-Darling A²; p": (
                    f"{_text(s.anderson_darling, '.3f')}; {_p_text(s.normality_p)}"
                ),
                "Normal tolerance interval": "n/a" if half is None else self._span(*ends),
            }.items():
                rows.setdefault(label, []).append(text)
        needed = distribution_free_size(content, self.confidence, limits)
        free = (
            f"needs {needed:,} values" if own.n < needed else f"is {self._span(own.min, own.max)}"
        )
        note = f"The tolerance intervals cover {share_text(content)} with {level} confidence. "
        if k is not None:
            note += f"The normal one is mean ± k s with k = {k:.4f}"
            note += "; for logarithms, exp(mean ± k s). " if self.is_log else ". "
        note += f"The distribution-free one {free}. These figures decide nothing."
        headings = ["Figure", f"Values ({self.unit})" if self.unit else "Values"]
        headings += ["Natural logarithms"] * self.is_log
        return Table("Statistics", headings, [[name, *row] for name, row in rows.items()], note)
