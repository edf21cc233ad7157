"""Help sections that are generated from the GMM registry and the result columns."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from ...shakefield.calculators import columns as col
from ...shakefield.gmm.base import GroundMotionModel
from ...shakefield.gmm.builtin_trees import BUILTIN_LOGIC_TREES
from ...shakefield.gmm.registry import GMMS, describe_data_ranges
from ...shakefield.i18n import N_, tr
from ...shakefield.imt import IntensityMeasureType
from ..i18n import get_field_alias

_PGA = IntensityMeasureType(0)
MOTION_HELP_COLUMNS = (
    col.make_median_column(_PGA),
    col.make_median_column(IntensityMeasureType(0.2)),
    col.make_sigma_column(_PGA),
    col.make_percentile_column(_PGA, 84),
    col.make_exceedance_column(_PGA, 0.2),
)
VS30_HELP = N_(
    "Vs30 is the stiffness of the top 30 m of ground. A site takes it from its own field first, then from your map, "
    "then from published maps, and last from the one value that you give. Tick Combine to give several of these. "
    "A site with none gets no result, and a flag."
)
FLAG_HELP = N_(
    "Half of all outcomes exceed the median. Sigma is the scatter about it: at 0.7, one outcome in six is more "
    "than double. The flag is empty, or says why a result is missing or doubtful."
)


def build_columns_help(columns: Iterable[col.Column]) -> str:
    """Return an HTML list of the names and labels of `columns`."""
    items = "".join(f"<li><b>{column.name}</b>: {escape(get_field_alias(column))}</li>" for column in columns)
    return f"<h3>{tr('Results')}</h3><ul>{items}</ul>"


def _build_publication_help(variants: list[GroundMotionModel]) -> str:
    """Return an HTML paragraph with the names and the range of applicability of one publication's GMM `variants`."""
    first_variant = variants[0]
    names = ", ".join(gmm.name for gmm in variants)
    limits = describe_data_ranges(first_variant)
    if first_variant.periods:
        limits.append(f"SA {first_variant.periods[0]:g}–{first_variant.periods[-1]:g} s")
    heading = f"<b>{escape(tr(first_variant.title))}</b> ({names})"
    return f"<p>{heading}<br>{escape(tr(first_variant.usage_notes))}<br><i>{'; '.join(limits)}</i></p>"


def build_gmm_help() -> str:
    """Return the HTML section that describes each logic tree and GMM, and when to use it."""
    caution = tr(
        "Leave it at the recommended one unless you have a reason. "
        "Results are scenario estimates, not code design values."
    )
    entries = [
        f"<p><b>{escape(tr(definition.title))}</b> ({name})<br>{escape(tr(definition.usage_notes))}</p>"
        for name, definition in BUILTIN_LOGIC_TREES.items()
    ]
    gmms_by_publication: dict[tuple[str, str], list[GroundMotionModel]] = {}
    for gmm in GMMS.values():
        gmms_by_publication.setdefault((gmm.citation, gmm.usage_notes), []).append(gmm)
    entries += map(_build_publication_help, gmms_by_publication.values())
    return f"<h3>{tr('Which relation?')}</h3><p>{caution}</p>{''.join(entries)}"
