"""Find the columns of recorded ground motion in a station table, and their units."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..imt import JMA, PGA, PGV, ImtSpec, IntensityMeasureType, match_imt, parse_imt, parse_imts
from ..messages import Message, Text, format_list
from ..tabular import qualifiers
from ..tabular.column_headers import ColumnHeader, Quantity, QuantityColumn
from ..tabular.value_parsing import build_header_key, find_column, find_columns_by_key, normalize_text, require_column
from ..type_aliases import ColumnName

ObservedSpec = str | Iterable[str] | Mapping[str, str] | None  # "PGA=peak", or column names by IMT

ACCELERATION_UNITS = ("g", "%g", "cm/s2", "gal", "m/s2")
ACCELERATION = Quantity(
    (), {**qualifiers.ACCELERATION_UNITS, "value": ("gem", True)}, Message("in the unit that it or `units` gives")
)
VELOCITY = Quantity(
    (),
    {
        **qualifiers.build_qualifier_table("unit", {"cm/s cms kine": 1.0, "m/s": 100.0, "mm/s": 0.1}),
        "value": ("gem", True),
    },
    Message("as cm/s"),
)
_INTENSITY = Quantity((), {"value": ("gem", True), "intensity": ("nothing", None)}, Message("as it stands"))
_IMT_HEADER_PATTERN = re.compile(
    r"(pga|pgv|mmi|jma|計測震度|(?:最大)?震度(?:階級?)?|shindo|p?sa\s*\([^)]*\)|p?sa[\s_]?[\d.,p]*\d(?:s(?![a-z]))?)(.*)",
    re.DOTALL,
)
_IMT_ALIASES = {
    "計測震度": JMA,
    "psa03": IntensityMeasureType(0.3),
    "psa10": IntensityMeasureType(1.0),
    "psa30": IntensityMeasureType(3.0),
}
_JMA_CLASS_HEADER_PATTERN = re.compile("(最大)?震度(階級?)?|shindo")
# Headers of a station identifier column, most reliable first.
_STATION_ID_HEADERS = (
    "stationid",
    "stationcode",
    "sta",
    "station",
    "code",
    "観測点コード",
    "観測点番号",
    "id",
    "stationname",
    "name",
    "観測点名",
)


@dataclass(frozen=True)
class StationColumns:
    """The role of each relevant column of a station table."""

    value_columns: Mapping[IntensityMeasureType, QuantityColumn]  # each with its conversion to g or cm/s
    sigma_columns: Mapping[IntensityMeasureType, ColumnName]  # in GEM's files, the ln sigma of each value
    # IMTs that were not requested; their unit may be unknown.
    unused_columns: Mapping[IntensityMeasureType, QuantityColumn]
    type_column: ColumnName | None
    code_column: ColumnName | None
    stated_component: str | None  # the `component` option
    is_gem_layout: bool  # implies the units and the component

    @property
    def component(self) -> Text:
        """A description of the recorded horizontal component, as far as it is known."""
        if self.stated_component:
            return self.stated_component
        if self.is_gem_layout:
            return Message("larger horizontal (in GEM's files, the one with the larger PGA)")
        return Message("not stated")


class _ImtHeader(NamedTuple):
    """A parsed header such as ``SA(1.0)_VALUE`` or ``PGA (gal)``: its IMT and its qualifiers."""

    imt: IntensityMeasureType | None
    header: ColumnHeader


def match_recorded_imt(name: str) -> IntensityMeasureType | None:
    """Return the IMT for the lower-case `name`, in Shakefield's, ShakeMap's or JMA's spelling, or None."""
    if _JMA_CLASS_HEADER_PATTERN.fullmatch(name):
        return JMA
    return _IMT_ALIASES.get(name) or match_imt(name)


def get_imt_quantity(imt: IntensityMeasureType | None) -> Quantity:
    """Return the quantity that defines the units and qualifiers allowed in a header of `imt`."""
    if imt is None or imt.is_acceleration:
        return ACCELERATION
    return VELOCITY if imt == PGV else _INTENSITY


def _parse_imt_header(name: ColumnName, declared_imt: IntensityMeasureType | None = None) -> _ImtHeader:
    """Parse the header `name`. `declared_imt` is the IMT that the user assigned to the column, if any."""
    match = _IMT_HEADER_PATTERN.fullmatch(normalize_text(name).lower())
    if match is None:
        return _ImtHeader(None, replace(get_imt_quantity(declared_imt).parse_header(name), column=name))
    imt_text, qualifier_text = match.groups()
    imt = match_recorded_imt(imt_text)
    header = get_imt_quantity(declared_imt or imt).parse_header(qualifier_text)
    if header.name:  # more than qualifiers follow, so this is another word that starts like an IMT
        imt = None
    return _ImtHeader(imt, replace(header, column=name, name=build_header_key(imt_text)))


def _parse_observed_option(
    observed: ObservedSpec, columns: Sequence[ColumnName]
) -> dict[IntensityMeasureType, list[ColumnName]]:
    """Return the columns by IMT that `observed` specifies, as a mapping or as items such as ``PGA=peak``."""
    if not observed:
        return {}
    if isinstance(observed, Mapping):
        pairs = dict(observed)
    else:
        pairs = {}
        items = re.split("[,;]", observed) if isinstance(observed, str) else observed
        for item in items:
            imt_name, separator, name = item.partition("=")
            if not separator:
                raise InputError("`observed` pairs each measure with a column, as in PGA=peak_acc.")
            pairs[imt_name] = name
    return {parse_imt(imt_name): [require_column(columns, name, "observed")] for imt_name, name in pairs.items()}


def _build_value_column(
    imt: IntensityMeasureType, name: ColumnName, columns: Sequence[ColumnName], units: str | None, is_gem_layout: bool
) -> QuantityColumn:
    """Return the column `name` of `imt`, with its conversion to g or cm/s. A unit is never assumed."""
    header = _parse_imt_header(name, imt).header
    value_column = QuantityColumn.from_header(get_imt_quantity(imt), header, columns)
    if imt.is_acceleration:
        factor = _resolve_factor_to_g(name, header, units, is_gem_layout)
        if factor is None and not value_column.unit_column:
            raise InputError(
                "The column {column!r} does not say its unit. Set `units` to one of: {choices}.",
                column=name,
                choices=format_list(ACCELERATION_UNITS),
            )
        return replace(value_column, factor=factor or np.nan)
    if imt == PGV and not (is_gem_layout or "unit" in header.qualifiers or value_column.unit_column):
        raise InputError(
            "The column {column!r} does not say its unit. Add (cm/s) or (m/s) to its header, or name only the other "
            "columns in `observed`.",
            column=name,
        )
    return value_column


def _resolve_factor_to_g(
    name: ColumnName, header: ColumnHeader, units: str | None, is_gem_layout: bool
) -> float | None:
    """Return the factor to g from `header` or from `units`, which must agree. GEM's files are in g."""
    header_factor = header.qualifiers.get("unit", 1.0 if is_gem_layout else None)
    if not units:
        return header_factor
    option_factor = ACCELERATION.parse_qualifier(units, "unit")
    if option_factor is None:
        raise InputError(
            "Unknown `units` {units!r}. Choose from: {choices}.", units=units, choices=format_list(ACCELERATION_UNITS)
        )
    if header_factor and option_factor != header_factor:
        names_by_factor = {ACCELERATION.parse_qualifier(unit, "unit"): unit for unit in ACCELERATION_UNITS}
        raise InputError(
            "The column {column!r} is in {stated}, but `units` says {units}. Leave `units` out.",
            column=name,
            stated=names_by_factor.get(header_factor) or Message("another unit"),
            units=units,
        )
    return option_factor


def _find_imt_columns(columns: Sequence[ColumnName]) -> dict[IntensityMeasureType, list[ColumnName]]:
    """Group `columns` by the IMT that their headers name."""
    columns_by_imt: dict[IntensityMeasureType, list[ColumnName]] = {}
    for name in columns:
        imt, header = _parse_imt_header(name)
        if imt and ("unit" in header.qualifiers or not header.unknown_tokens):
            columns_by_imt.setdefault(imt, []).append(name)
    # JMA's tables have both the class and the instrumental intensity, which is more precise.
    instrumental = [
        name
        for name in columns_by_imt.get(JMA, [])
        if not _JMA_CLASS_HEADER_PATTERN.fullmatch(_parse_imt_header(name).header.name)
    ]
    if instrumental:
        columns_by_imt[JMA] = instrumental
    return columns_by_imt


def _require_one_column(
    imt: IntensityMeasureType, columns_by_imt: Mapping[IntensityMeasureType, list[ColumnName]]
) -> None:
    if len(columns_by_imt.get(imt, [])) != 1:
        raise InputError(
            "Cannot tell which column holds the recorded {measure} (recognised: {found}). Name it with "
            "`observed`, as in {measure}=column, or change `imts`.",
            measure=imt,
            found=format_list(columns_by_imt),
        )


def find_station_columns(
    columns: Sequence[ColumnName],
    imts: ImtSpec,
    observed: ObservedSpec,
    units: str | None,
    component: str | None,
    include_all_imts: bool = False,
) -> StationColumns:
    """Find the observations of `imts` among `columns`, using the options `observed`, `units` and `component`.

    Without `imts`, use the IMTs in `observed`, or else the table's accelerations. If `include_all_imts` is true
    or there are no accelerations, use all the table's IMTs instead.
    """
    explicit_columns = _parse_observed_option(observed, columns)
    columns_by_imt = {**_find_imt_columns(columns), **explicit_columns}
    if imts is not None and np.size(np.asarray(imts, object)):
        selected_imts = parse_imts(imts)
    elif explicit_columns:
        selected_imts = list(explicit_columns)
    elif include_all_imts:
        selected_imts = list(columns_by_imt)
    else:
        selected_imts = [imt for imt in columns_by_imt if imt.is_acceleration] or list(columns_by_imt)
    for imt in selected_imts or [PGA]:
        _require_one_column(imt, columns_by_imt)
    selected_columns = {imt: columns_by_imt[imt][0] for imt in selected_imts}

    type_column = find_column(columns, "station_type")
    is_gem_layout = type_column is not None and all(
        "gem" in _parse_imt_header(name).header.qualifiers for name in selected_columns.values()
    )
    sigma_columns = {}
    for imt in selected_imts:
        sigma_column = find_column(columns, f"{imt}_LN_SIGMA")
        if sigma_column is not None:
            sigma_columns[imt] = sigma_column
    unused_columns = {}
    for imt, names in columns_by_imt.items():
        if imt not in selected_columns:
            unused_columns[imt] = QuantityColumn(get_imt_quantity(imt), names[0])
    code_columns = list(find_columns_by_key(columns, _STATION_ID_HEADERS))
    return StationColumns(
        value_columns={
            imt: _build_value_column(imt, name, columns, units, is_gem_layout) for imt, name in selected_columns.items()
        },
        sigma_columns=sigma_columns,
        unused_columns=unused_columns,
        type_column=type_column,
        code_column=code_columns[0] if code_columns else None,
        stated_component=component,
        is_gem_layout=is_gem_layout,
    )
