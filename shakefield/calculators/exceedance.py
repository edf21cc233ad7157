"""Parsing of the `percentiles` and `exceed` options."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from ..errors import InputError, parse_number
from ..gmm.logic_tree import split_gmm_spec
from ..imt import JMA, JMA_CLASSES, MMI, MMI_NUMERALS, PGA, IntensityMeasureType, parse_imt
from ..messages import Message, format_list
from ..stations.intensities import parse_jma_class
from ..tabular.value_parsing import find_column, normalize_text
from ..type_aliases import ColumnName

ListOption = str | float | Iterable[str | float] | None  # a scalar, a list, or comma-separated text
ExceedanceOption = str | Iterable[str] | Mapping[str, ListOption] | None  # "PGA=0.2, 0.4", or levels by IMT

# The plausible exceedance levels, by unit or intensity scale. Any other is probably in another unit: the lower limits
# reject g as gal and m/s as cm/s, and the upper limits reject gal or %g as g.
_LEVEL_LIMITS = {
    "g": (1e-6, 10.0),
    "gal": (3.0, 10_000.0),
    "cm/s": (1.0, 1000.0),
    "MMI": (1.0, 10.0),
    "JMA": (0.5, 7.5),
}
_MAX_PGA_G = 5.0  # above any recording


def _flatten_items(option_value: object, columns: Sequence[ColumnName] = ()) -> list[object]:
    """Split `option_value` into single items.

    An item such as ``PGA=design level`` is not split at its space if its value is one of `columns`.
    """
    if option_value is None:
        return []
    items: list[object] = []
    if isinstance(option_value, str):
        for part in re.split("[,;]", option_value):
            _, _, level = part.partition("=")
            if find_column(columns, level):
                items.append(part)
            else:
                items += split_gmm_spec(part)
    elif isinstance(option_value, Iterable):
        for part in option_value:
            items += _flatten_items(part, columns)
    else:
        items.append(option_value)
    return items


def parse_percentiles(option_value: ListOption) -> list[float]:
    """Return the distinct percentiles in `option_value`, in percent."""
    percents = [parse_number(item, Message("Each of `percentiles`"), 0, 100) for item in _flatten_items(option_value)]
    if any(not 1 <= percent < 100 for percent in percents):
        raise InputError("`percentiles` are in percent, from 1 to under 100: write 84, not 0.84.")
    return list(dict.fromkeys(percents))


def parse_level(imt: IntensityMeasureType, level: object) -> float:
    """Return `level` in the unit of `imt`. A JMA class or an MMI numeral gives the lower bound of its range."""
    text = normalize_text(level).upper()
    if imt == JMA:
        if text in ("5", "6"):
            raise InputError(
                "JMA has no class {level}. Write {level}- or {level}+, or {level}.0 for that intensity.", level=text
            )
        class_name = parse_jma_class(level)
        if class_name and class_name != "0":
            return JMA_CLASSES[class_name]
    if imt == MMI and text in MMI_NUMERALS:
        return MMI_NUMERALS.index(text) + 0.5
    value = parse_number(level, Message("Each level of `exceed`"))
    low, high = _LEVEL_LIMITS[imt.unit or imt.name]
    if imt == PGA:
        high = min(high, _MAX_PGA_G * imt.unit_factor)
    if not low <= value <= high:
        raise InputError(
            "The level {level:g} of {measure} in `exceed` is outside the plausible range, {low:g} to {high}. "
            "Accelerations are in the unit that `unit` sets, and PGV is in cm/s.",
            level=value,
            measure=imt,
            low=low,
            high=f"{high:.0f} {imt.unit}" if imt.unit else f"{high:g}",
        )
    return value


def parse_exceedance_levels(
    option_value: ExceedanceOption, imts: Sequence[IntensityMeasureType]
) -> list[tuple[IntensityMeasureType, float]]:
    """Return the distinct (IMT, level) pairs in `option_value`. Each IMT must be in `imts`."""
    levels = [(imt, parse_level(imt, level)) for imt, level in split_exceedance_option(option_value, imts)]
    return list(dict.fromkeys(levels))


def split_exceedance_option(
    option_value: ExceedanceOption, imts: Sequence[IntensityMeasureType], columns: Sequence[ColumnName] = ()
) -> list[tuple[IntensityMeasureType, object]]:
    """Return (IMT, unparsed level) pairs from a mapping, or from text such as ``PGA=0.2, 0.4, SA(1.0)=0.1``.

    A level may also be one of `columns`, whose name may contain spaces.
    """
    pairs: list[tuple[IntensityMeasureType, object]] = []
    if isinstance(option_value, Mapping):
        for imt_name, levels in option_value.items():
            pairs += [(find_requested_imt(imt_name, imts), level) for level in _flatten_items(levels)]
        return pairs
    imt = None  # a level without an IMT belongs to the previous IMT
    for item in _flatten_items(option_value, columns):
        parts = re.split("[=:]", str(item), maxsplit=1)
        if len(parts) == 2:
            imt = find_requested_imt(parts[0], imts)
        if imt is None:
            raise InputError("`exceed` needs a measure with each level, such as PGA=0.2.")
        pairs.append((imt, parts[-1]))
    return pairs


def find_requested_imt(imt_name: object, imts: Sequence[IntensityMeasureType]) -> IntensityMeasureType:
    """Return the item of `imts` that `imt_name` names, which carries its unit. Raise InputError if none does."""
    imt = parse_imt(imt_name)
    if imt not in imts:
        raise InputError(
            "`exceed` names {measure}, which is not among `imts` ({measures}). Add it.",
            measure=imt,
            measures=format_list(imts),
        )
    return imts[imts.index(imt)]
