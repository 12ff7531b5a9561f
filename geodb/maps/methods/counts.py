"""What a map noticed while it predicted. The caller adds these up and hands them back."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Counts:
    """places : how many were predicted.

    gaps : by input layer, at how many of them it had no value.
    totals : further counts and sums, under names of the method's own.
    largest : under such names, the largest of some measure, and the estimate there.
    """

    places: int = 0
    gaps: Counter[str] = field(default_factory=Counter)
    totals: dict[str, float] = field(default_factory=dict)
    largest: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __add__(self, other: "Counts") -> "Counts":
        gaps = self.gaps.copy()
        gaps.update(other.gaps)  # unlike +, this keeps zeros, and so the order of the warnings
        totals = {name: self.totals.get(name, 0) + n for name, n in other.totals.items()}
        largest = {name: max(self.largest.get(name, n), n) for name, n in other.largest.items()}
        return Counts(
            self.places + other.places, gaps, self.totals | totals, self.largest | largest
        )

    def count(self, name: str) -> int:
        return int(self.totals.get(name, 0))
