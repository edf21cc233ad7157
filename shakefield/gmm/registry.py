"""The registry of GMMs, and descriptions of their coverage."""

from __future__ import annotations

from collections.abc import Sequence

from ..i18n import N_
from ..imt import IntensityMeasureType
from ..messages import Message
from .base import GroundMotionModel
from .models import (
    ab03,
    ag20,
    am09,
    ask14,
    bchydro16,
    bssa14,
    cb14,
    cy14,
    gregor02,
    kuehn20,
    mf13,
    parker22,
    sea99,
    sm99,
    youngs97,
    zhao06,
)

CLASSIC_GMMS = [*ab03.GMMS, *youngs97.GMMS, *gregor02.GMMS, *zhao06.GMMS, *sea99.GMMS]
GMM_GROUPS = {
    N_("Subduction earthquakes"): [
        *parker22.GMMS,
        *ag20.GMMS,
        *kuehn20.GMMS,
        *bchydro16.GMMS,
        *am09.GMMS,
    ],
    N_("Crustal earthquakes (NGA-West2)"): [*ask14.GMMS, *bssa14.GMMS, *cb14.GMMS, *cy14.GMMS],
    N_("Japan's national relations"): [*mf13.GMMS, *sm99.GMMS],
    N_("The five papers of 1997 to 2006"): CLASSIC_GMMS,
}
GMMS = {gmm.name: gmm for group in GMM_GROUPS.values() for gmm in group}
_TECTONIC_TYPE_NAMES = {"interface": N_("interface"), "slab": N_("slab"), "crustal": N_("crustal")}


def find_applicable_gmms(tectonic_type: str, imts: Sequence[IntensityMeasureType] = ()) -> list[GroundMotionModel]:
    """Return the GMMs that support `tectonic_type` and all of `imts`."""
    candidates = [gmm for gmm in GMMS.values() if tectonic_type in gmm.data_ranges]
    return [gmm for gmm in candidates if all(map(gmm.supports_imt, imts))]


def format_tectonic_type(tectonic_type: str) -> Message:
    """Return the translatable name of `tectonic_type`, for use within a sentence."""
    return Message(_TECTONIC_TYPE_NAMES[tectonic_type])


def describe_period_range(gmm: GroundMotionModel) -> Message:
    """Describe the accelerations that `gmm` predicts: PGA, and its range of SA periods."""
    if not gmm.periods:
        return Message("PGA, and no spectral acceleration")
    return Message(
        "PGA and periods from {shortest:g} to {longest:g} s", shortest=gmm.periods[0], longest=gmm.periods[-1]
    )


def describe_data_ranges(gmm: GroundMotionModel) -> list[str]:
    """Return a line for each tectonic type with the magnitude and distance ranges of `gmm`.

    The tectonic types are not translated, because they are the values of the `kind` option.
    """
    lines = []
    for tectonic_type, limits in gmm.data_ranges.items():
        magnitudes = "M{:g}–{:g}".format(*limits.magnitude)
        distances = "{:g}–{:g} km".format(*limits.distance)
        lines.append(f"{tectonic_type}: {magnitudes}, {gmm.distance_metric.capitalize()} {distances}")
    return lines
