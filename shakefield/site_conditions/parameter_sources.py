"""Read a site parameter from a column, a raster or a constant."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..i18n import N_
from ..messages import Message, Text, format_list, join_messages
from ..tabular.column_headers import ColumnHeader, QuantityColumn, parse_quantity_value
from ..tabular.value_parsing import find_column
from ..type_aliases import Array, ColumnName, ColumnReader
from .backend import Backend
from .parameters import (
    DEPTH,
    FALSE_OR_BLANK_TOKENS,
    SITE_PARAMETERS,
    TRUE_TOKENS,
    BooleanArgument,
    DepthArgument,
    ParameterSourceSpec,
    parse_booleans,
    validate_depths,
)
from .raster_bands import RasterSampler

PRIORITY_SEPARATOR = N_(", then ")  # joins sources in order of priority
_KM_PER_METRE = 0.001
_MIN_PLAUSIBLE_METRES = 4  # for the greatest depth of a column


class ParameterSource(NamedTuple):
    """The opened sources of one site parameter, in order of priority. If none is set, the maps supply it."""

    column: QuantityColumn | None = None
    raster: RasterSampler | None = None
    constant: float | None = None

    def read_values(self, name: str, read_column: ColumnReader, lon: Array, lat: Array) -> Array:
        """Return the site parameter `name` at `lon` and `lat`, with NaN where no source has a value."""
        values = np.full(len(lon), np.nan)
        if self.column is not None:
            values = read_parameter_column(name, self.column, read_column)
        if self.raster is not None:
            source_label = Message("The raster of `{name}`", name=name)
            values = fill_nan(values, validate_depths(name, self.raster(lon, lat), source_label))
        if self.constant is not None:
            values = fill_nan(values, self.constant)
        return values

    def describe(self) -> Message:
        """Return a description of the sources, which is empty if there are none."""
        sources: list[Text] = []
        if self.column is not None:
            sources.append(Message("column {column}", column=self.column.column))
        if self.raster is not None:
            sources.append(Message("a raster"))
        if self.constant is not None:
            sources.append(str(self.constant))
        return join_messages(sources, PRIORITY_SEPARATOR)


def fill_nan(values: Array, fallback: Array | float) -> Array:
    """Return `values` with NaN replaced by `fallback`."""
    return np.where(np.isnan(values), fallback, values)


def build_parameter_column(name: str, header: ColumnHeader, columns: Sequence[ColumnName]) -> QuantityColumn:
    """Return the column `header` of the site parameter `name`, with its unit conversion."""
    parameter = SITE_PARAMETERS[name]
    numeric_column = QuantityColumn.from_header(parameter.quantity, header, columns)
    if "unit" not in header.qualifiers and header.name in parameter.metre_headers:
        return replace(numeric_column, factor=_KM_PER_METRE)
    return numeric_column


def find_parameter_column(
    name: str, columns: Sequence[ColumnName], column_name: str | None = None
) -> QuantityColumn | None:
    """Return the column `column_name`, or else the one with a standard header for the parameter `name`."""
    header = SITE_PARAMETERS[name].quantity.select_header(columns, column_name, name)
    return build_parameter_column(name, header, columns) if header else None


def read_parameter_column(name: str, numeric_column: QuantityColumn, read_column: ColumnReader) -> Array:
    """Read and validate `numeric_column` as the site parameter `name`: depths in km, or booleans as 0 and 1."""
    source_label = Message("The column {column!r}", column=numeric_column.column)
    if not SITE_PARAMETERS[name].is_depth:
        return parse_booleans(read_column(numeric_column.column), source_label)
    depths = validate_depths(name, numeric_column.read_values(read_column), source_label)
    has_unit = (
        numeric_column.unit_column is not None
        or "unit" in numeric_column.quantity.parse_header(numeric_column.column).qualifiers
    )
    is_implicitly_metres = numeric_column.factor == _KM_PER_METRE and not has_unit
    if is_implicitly_metres and (depths > 0).any() and np.nanmax(depths) < _MIN_PLAUSIBLE_METRES * _KM_PER_METRE:
        raise InputError(
            "The column {column!r} is in metres by convention, but its values are under {limit} and look like km. "
            "Add (km) or (m) to its header.",
            column=numeric_column.column,
            limit=_MIN_PLAUSIBLE_METRES,
        )
    return depths


def _parse_depth_argument(name: str, text: str, columns: Sequence[ColumnName]) -> ParameterSourceSpec:
    depth = parse_quantity_value(text, DEPTH)
    if not math.isnan(depth):
        return ParameterSourceSpec(constant=depth)
    path = os.path.expanduser(text)
    if os.path.exists(path):
        return ParameterSourceSpec(raster=path)
    raise InputError(
        "`{name}` is {text!r}, which is not a number of km, a raster file or a column ({columns}).",
        name=name,
        text=text,
        columns=format_list(columns),
    )


def _parse_boolean_argument(name: str, text: str, columns: Sequence[ColumnName]) -> ParameterSourceSpec:
    if text.lower() in TRUE_TOKENS:
        return ParameterSourceSpec(constant=True)
    if text.lower() in FALSE_OR_BLANK_TOKENS:
        return ParameterSourceSpec(constant=False)
    raise InputError(
        "`{name}` is {text!r}, which is not true or false or a column ({columns}).",
        name=name,
        text=text,
        columns=format_list(columns),
    )


def _parse_argument(
    name: str, argument: DepthArgument | BooleanArgument, columns: Sequence[ColumnName]
) -> ParameterSourceSpec:
    """Classify `argument` as a column name, a raster path or a constant."""
    if isinstance(argument, ParameterSourceSpec):
        return argument
    text = os.fspath(argument) if isinstance(argument, os.PathLike) else str(argument)
    if np.ndim(argument):
        raise InputError(
            "`{name}` takes a column's name, not its values. Put them in a column of the sites.", name=name
        )
    if isinstance(argument, str) and find_column(columns, text) is not None:
        return ParameterSourceSpec(column=text)
    if SITE_PARAMETERS[name].is_depth:
        return _parse_depth_argument(name, text, columns)
    return _parse_boolean_argument(name, text, columns)


def _validate_constant_depth(name: str, depth: float) -> None:
    if np.isnan(validate_depths(name, np.array(depth, float), f"`{name}`")):
        raise InputError("`{name}` must be a depth in km, 0 or more, not {depth:g}.", name=name, depth=depth)


def open_parameter_source(
    name: str, argument: DepthArgument | BooleanArgument, columns: Sequence[ColumnName], backend: Backend
) -> ParameterSource:
    """Open the sources that `argument` specifies for the site parameter `name`."""
    sources = _parse_argument(name, argument, columns)
    if sources.constant is not None and SITE_PARAMETERS[name].is_depth:
        _validate_constant_depth(name, sources.constant)
    column = find_parameter_column(name, columns, sources.column) if sources.column else None
    raster = RasterSampler(sources.raster, SITE_PARAMETERS[name].quantity, backend) if sources.raster else None
    return ParameterSource(column, raster, sources.constant)
