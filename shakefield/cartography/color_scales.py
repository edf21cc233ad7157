"""The colour scale of each IMT and other map colours, fixed so that scenarios can be compared visually."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..i18n import N_, tr
from ..imt import JMA, JMA_CLASSES, MMI, MMI_NUMERALS, IntensityMeasureType
from ..type_aliases import Array

NO_RESULT_COLOUR = "#aaaaaa"
FAULT_COLOUR = "#004488"
EPICENTRE_COLOUR = "#ffdd00"
MAP_OPACITY = 0.62  # the map is paler than the sites on it, so that they and the names stand out

# The magma ramp is monotonic in lightness, so it is legible with any colour vision deficiency.
_MAGMA_COLOURS = (
    "#fcfdbf",
    "#fed194",
    "#fea36f",
    "#f8745c",
    "#e34e65",
    "#bd3977",
    "#942c80",
    "#6d1d81",
    "#471078",
    "#1e1149",
)
_BREAKS_BY_UNIT = {
    "g": (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1.0),
    "gal": (20, 50, 100, 150, 200, 300, 400, 600, 1000),
    "cm/s": (2, 5, 10, 15, 20, 30, 40, 60, 100),
}

# For each intensity class: the agency's official colour, its name, and its typical effects.
_MMI_CLASSES = (
    ("#ffffff", N_("not felt"), N_("Hardly anyone feels it")),
    ("#bfccff", N_("weak"), N_("A few people at rest feel it")),
    ("#a0e6ff", N_("weak"), N_("People indoors feel it")),
    ("#80ffff", N_("light"), N_("Dishes and windows rattle")),
    ("#7aff93", N_("moderate"), N_("Small objects tip over")),
    ("#ffff00", N_("strong"), N_("Furniture moves, and some plaster falls")),
    ("#ffc800", N_("very strong"), N_("Chimneys break, and weak buildings are damaged")),
    ("#ff9100", N_("severe"), N_("Ordinary buildings are damaged, and weak ones may collapse")),
    ("#ff0000", N_("violent"), N_("Even well-built buildings are damaged")),
    ("#c80000", N_("extreme"), N_("Many buildings are destroyed")),
)
_JMA_CLASSES = (
    ("#ffffff", "0", N_("Hardly anyone feels it")),
    ("#f2f2ff", "1", N_("A few people at rest feel it")),
    ("#00aaff", "2", N_("Many people at rest feel it")),
    ("#0041ff", "3", N_("People indoors feel it")),
    ("#fae696", "4", N_("Hanging lamps swing widely")),
    ("#ffe600", N_("5-"), N_("Dishes and books may fall from shelves")),
    ("#ff9900", N_("5+"), N_("Loose furniture and block walls may fall")),
    ("#ff2800", N_("6-"), N_("It is hard to stand, and weak wooden houses may lean")),
    ("#a50021", N_("6+"), N_("People are thrown down, and weak buildings often collapse")),
    ("#b40068", "7", N_("Even well-built buildings may lean")),
)


class ColourClass(NamedTuple):
    """The values from `low` (inclusive) to `high` (exclusive). Its texts are in the current language."""

    low: float
    high: float
    colour: str
    label: str
    effects: str = ""  # the typical effects of an intensity class


def _build_classes_from_breaks(
    breaks: Sequence[float], colours: Sequence[str], labels: Sequence[str], effects: Sequence[str]
) -> list[ColourClass]:
    return list(map(ColourClass, (-math.inf, *breaks), (*breaks, math.inf), colours, labels, map(tr, effects)))


def build_colour_classes(imt: IntensityMeasureType) -> list[ColourClass]:
    """Return the colour classes of `imt`, in ascending order."""
    if imt == JMA:
        colours, names, effects = zip(*_JMA_CLASSES, strict=True)
        return _build_classes_from_breaks(list(JMA_CLASSES.values())[1:], colours, list(map(tr, names)), effects)
    if imt == MMI:
        colours, names, effects = zip(*_MMI_CLASSES, strict=True)
        labels = [f"{numeral} {tr(name)}" for numeral, name in zip(MMI_NUMERALS, names, strict=False)]
        return _build_classes_from_breaks([step + 1.5 for step in range(9)], colours, labels, effects)
    breaks = _BREAKS_BY_UNIT[imt.unit]
    labels = [f"< {breaks[0]:g} {imt.unit}"]
    labels += [f"{low:g} – {high:g} {imt.unit}" for low, high in zip(breaks, breaks[1:], strict=False)]
    labels.append(f"> {breaks[-1]:g} {imt.unit}")
    return _build_classes_from_breaks(breaks, _MAGMA_COLOURS, labels, [""] * len(labels))


def classify_values(colour_classes: Sequence[ColourClass], values: Array) -> Array:
    """Return the index in `colour_classes` of each of `values`, or -1 for NaN."""
    class_indices = np.searchsorted([colour_class.low for colour_class in colour_classes], values, side="right") - 1
    return np.where(np.isnan(values), -1, class_indices)


def format_intensity_class(imt: IntensityMeasureType, value: float) -> str:
    """Return the class of `value` on the intensity scale `imt`, such as VIII or 6-."""
    colour_classes = build_colour_classes(imt)
    return colour_classes[classify_values(colour_classes, np.array(value))].label.split()[0]


def blend_with_white(colour: str) -> str:
    """Return the hex `colour` as it appears at `MAP_OPACITY` over white."""
    red, green, blue = (round(255 - MAP_OPACITY * (255 - channel)) for channel in bytes.fromhex(colour[1:]))
    return f"#{red:02x}{green:02x}{blue:02x}"
