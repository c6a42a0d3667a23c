"""Which of a cell's readings count."""

from dataclasses import dataclass, field

from suffice.items._registry import AnyItem


@dataclass
class Tally:
    """A cell's totals, as its readings arrive."""

    subjects: int = 0
    n: int = 0
    """The subjects with a reading that counts."""
    retests: int = 0
    unit: str | None = None
    counted: dict[str, bool] = field(default_factory=dict)
    """Whether a subject seen before is among the `n`. Only those about to be added need be here."""

    def add(self, item: AnyItem, subject: str, *, usable: bool) -> bool:
        """Returns whether the reading counts.

        An unusable first reading is still the first: a retest cannot take its place.
        """
        if subject not in self.counted:
            self.subjects += 1
            self.counted[subject] = False
        elif not item.adds_up:
            self.retests += 1
            return False
        if usable and not self.counted[subject]:
            self.n += 1
            self.counted[subject] = True
        return usable
