"""The colour scale of damage probability, for sites that are drawn over a ground-motion map."""

from __future__ import annotations

import math

from .color_scales import ColourClass

_BREAKS_PERCENT = (1, 5, 10, 25, 50)  # percent
# White through blue to purple: monotonic in lightness, and distinct from the warm colours of strong shaking.
_COLOURS = ("#ffffff", "#c6dbef", "#7fa8d8", "#6a6fbf", "#78279b", "#35003f")


def build_probability_classes() -> list[ColourClass]:
    """Return the colour classes of a probability, ascending. Their limits are fractions, as in the results."""
    labels = [f"< {_BREAKS_PERCENT[0]}%"]
    labels += [f"{low} – {high}%" for low, high in zip(_BREAKS_PERCENT, _BREAKS_PERCENT[1:], strict=False)]
    labels.append(f"> {_BREAKS_PERCENT[-1]}%")
    limits = [percent / 100 for percent in _BREAKS_PERCENT]
    return list(map(ColourClass, (-math.inf, *limits), (*limits, math.inf), _COLOURS, labels))
