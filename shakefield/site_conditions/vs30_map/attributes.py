"""Parse the attributes of a Vs30 map: Vs30 or site class, and any other site parameters."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ... import quality_flags
from ...cancellation import check_cancelled
from ...diagnostics import warn, warn_in_report
from ...errors import InputError
from ...messages import format_list
from ...tabular.column_headers import ColumnHeader, QuantityColumn
from ...tabular.value_parsing import build_header_key, parse_cell_number
from ...type_aliases import Array, ColumnName, ColumnReader
from ..parameter_sources import build_parameter_column, read_parameter_column
from ..parameters import SITE_PARAMETERS
from ..vs30 import VS30, find_site_classes, parse_vs30

_VS30_FIELD_PATTERN = re.compile(r"vs30|avs|siteclass|nehrp|soil(type|class)|^class$|^sitecl")


class MapValues(NamedTuple):
    """The site parameters of each row of a map."""

    by_parameter: dict[str, Array]  # "vs30", and the map's other site parameters
    vs30_by_class: dict[str, float]  # the site classes that occur in the map

    @property
    def vs30(self) -> Array:
        return self.by_parameter["vs30"]

    def select_rows(self, rows: Array) -> MapValues:
        """Return the values of `rows`, which are indices or a mask."""
        return MapValues({name: values[rows] for name, values in self.by_parameter.items()}, self.vs30_by_class)


def read_map_values(columns: Mapping[str, Sequence[object]], vs30_field: str | None, map_name: str) -> MapValues:
    """Parse Vs30 and the other site parameters from `columns`. `vs30_field` is detected if it is None."""

    def read_column(column: ColumnName) -> Array:
        check_cancelled()
        cells = columns[str(column)]
        is_numeric = set(map(type, cells)) <= {int, float, type(None)}  # if so, text parsing is skipped
        return np.array(cells, float if is_numeric else object)

    names = list(columns)
    vs30_column = QuantityColumn.from_header(VS30, _find_vs30_header(names, vs30_field, map_name), names)
    cells = read_column(vs30_column.column)
    vs30, flag_bits = parse_vs30(cells, vs30_column.read_factors(read_column))
    if np.isnan(vs30).all():
        raise InputError(
            "The field {column!r} of {name} holds no Vs30 and no site class. Set `vs30_map_field`.",
            column=vs30_column.column,
            name=map_name,
        )
    _warn_invalid_values(cells[flag_bits & quality_flags.BAD_VS30 > 0], map_name)
    if (flag_bits & quality_flags.CLASS_F).any():
        warn_in_report(
            "{name} has class F, which needs a site-specific study. It was computed as class E.", name=map_name
        )
    return MapValues({"vs30": vs30, **_read_other_parameters(names, read_column)}, find_site_classes(cells))


def _find_vs30_header(columns: Sequence[str], vs30_field: str | None, map_name: str) -> ColumnHeader:
    header = VS30.select_header(columns, vs30_field, "vs30_map_field")
    if header is not None:
        return header
    candidates = [column for column in columns if _VS30_FIELD_PATTERN.search(build_header_key(column))]
    if len(candidates) != 1:
        raise InputError(
            "Cannot tell which field of {name} holds Vs30 or site classes: {columns}. Set `vs30_map_field`.",
            name=map_name,
            columns=format_list(columns),
        )
    return VS30.parse_header(candidates[0])


def _warn_invalid_values(cells: Array, map_name: str) -> None:
    """Warn about invalid `cells`, except 0 and "-", which conventionally mean nodata."""
    invalid_values = set()
    for cell in set(cells.tolist()):
        if cell != "-" and parse_cell_number(cell) != 0:
            invalid_values.add(str(cell).removesuffix(".0"))
    if invalid_values:
        warn(
            "These values of {name} are no Vs30, and count as gaps in it: {values}.",
            name=map_name,
            values=format_list(sorted(invalid_values), 5),
        )


def _read_other_parameters(columns: Sequence[str], read_column: ColumnReader) -> dict[str, Array]:
    parameters = {}
    for name, parameter in SITE_PARAMETERS.items():
        headers = parameter.quantity.find_headers(columns)
        if headers and name != "vs30_measured":  # a map's Vs30 was not measured at the site
            parameters[name] = read_parameter_column(
                name, build_parameter_column(name, headers[0], columns), read_column
            )
    return parameters
