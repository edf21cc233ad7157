"""Site classes: the Vs30 ranges that older GMMs use instead of a continuous Vs30."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .type_aliases import Array


def to_exclusive_limit(limit: float) -> float:
    """Return the next float above `limit`, for a class whose lower limit belongs to the softer class."""
    return float(np.nextafter(limit, np.inf))


@dataclass(frozen=True)
class SiteClasses:
    """Class `names` from soft to hard, and as `limits` the minimum Vs30 of each class but the first."""

    names: tuple[str, ...]
    limits: tuple[float, ...]

    def classify_vs30(self, vs30: Array) -> Array:
        """Return the index into `names` of each value of `vs30`."""
        index = np.zeros(np.shape(vs30), np.int8)
        for limit in self.limits:  # faster than a binary search for so few limits
            index += vs30 >= limit
        return index.astype(np.intp)


NEHRP = SiteClasses(("E", "D", "C", "B"), (180, to_exclusive_limit(360), to_exclusive_limit(760)))
ZHAO = SiteClasses(
    ("IV", "III", "II", "I", "hard rock"),
    (to_exclusive_limit(200), to_exclusive_limit(300), to_exclusive_limit(600), to_exclusive_limit(1100)),
)
