"""What a SUS cell reports."""

from pydantic import Field

from suffice.items._display import Fact, Table
from suffice.items._result import Result
from suffice.items._wording import share_text
from suffice.stats._sus.labels import Labels

_INTERVAL_NAMES = {"bayes": "Bayesian", "bca": "Bootstrap (BCa)", "t": "Student's t"}


class SusResult(Result):
    target: float
    mean: float | None = None
    method: str | None = None
    why: str | None = None
    intervals: dict[str, tuple[float, float]] = Field(default_factory=dict)
    labels: dict[str, Labels] = Field(default_factory=dict)
    question_means: dict[str, float] = Field(default_factory=dict)

    def _by_question(self) -> list[tuple[str, float]]:
        """The log sorts keys as text, which puts 10 before 2."""
        return sorted(self.question_means.items(), key=lambda pair: int(pair[0]))

    def facts(self) -> list[Fact]:
        if not self.method:
            return []
        return [Fact("Interval chosen", f"{_INTERVAL_NAMES[self.method]}. {self.why}")]

    def table(self, confidence: float) -> Table | None:
        if not self.method:
            return None
        low, high = self.intervals[self.method]
        rows = [
            [
                label,
                f"{score:.1f}",
                at.acceptability,
                at.grade,
                at.adjective,
                f"{at.percentile:.0f}",
            ]
            for label, score, at in (
                ("Low end", low, self.labels["low"]),
                ("Mean", self.mean, self.labels["mean"]),
                ("High end", high, self.labels["high"]),
            )
        ]
        every = (f"{_INTERVAL_NAMES[n]} {a:.1f} to {b:.1f}" for n, (a, b) in self.intervals.items())
        note = f"At {share_text(confidence)}: {'; '.join(every)}."
        if means := [f"Q{number} {mean:.1f}" for number, mean in self._by_question()]:
            note += f" Mean answer by question: {', '.join(means)}."
        headings = ["Of the interval", "Score", "Acceptability", "Grade", "Adjective", "Percentile"]
        return Table("", headings, rows, note, words=(2, 3, 4))

    def lines(self) -> list[str]:
        lines = [
            f"  {name:6} {low:.1f} to {high:.1f}" + " (recommended)" * (name == self.method)
            for name, (low, high) in self.intervals.items()
        ]
        lines += [self.why] if self.why else []
        lines += [
            f"  {where:6} {labels.acceptability}, grade {labels.grade}, {labels.adjective}, "
            f"percentile {labels.percentile:.0f}"
            for where, labels in self.labels.items()
        ]
        if means := [f"{number}: {mean:.1f}" for number, mean in self._by_question()]:
            lines.append(f"Mean answer by question: {', '.join(means)}.")
        return lines
