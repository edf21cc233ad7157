"""Resolution of a damage model's fields to the columns of an inventory, by the header rules that sites use."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..diagnostics import log_info
from ..errors import InputError
from ..geodesy import Locations
from ..messages import Message, format_list
from ..tabular.column_headers import (
    ColumnHeader,
    Quantity,
    QuantityColumn,
    make_qualifier_error,
    normalize_name,
    parse_quantity_value,
    select_best_header,
)
from ..tabular.qualifiers import QualifierTable
from ..tabular.value_parsing import MISSING_VALUES, find_column, normalize_text, parse_cell_number, require_column
from ..type_aliases import Array, ColumnName, ColumnReader

_TRAILING_BRACKETS = re.compile(r"(.+?)\s*\([^()]+\)")
_PROBE_ROW_COUNT = 50
_MIN_PARSED_FRACTION = 0.9


@dataclasses.dataclass(frozen=True)
class InventoryField:
    """An attribute that a model reads from each row."""

    name: str  # the key in `fields`
    description: Message
    aliases: tuple[str, ...]  # recognised headers, in order of preference
    # Units and other words of a header.
    qualifiers: QualifierTable = dataclasses.field(default_factory=dict, compare=False)
    implied_units: Mapping[str, float] = dataclasses.field(default_factory=dict, compare=False)  # by header

    @cached_property
    def quantity(self) -> Quantity:
        """The rules that recognise this field's headers."""
        names = tuple(dict.fromkeys(map(normalize_name, self.aliases)))
        return Quantity(names, self.qualifiers, Message("as it stands"), has_thousands_comma=True)

    @property
    def has_units(self) -> bool:
        """True if the field's values are amounts in some unit."""
        return any(qualifier_type == "unit" for qualifier_type, _ in self.qualifiers.values())


def _parse_selected_header(columns: Sequence[ColumnName], field: InventoryField, selected: str) -> ColumnHeader:
    """Return the header of a column selected with `fields`. ``span (ft)`` selects the column ``span``, in feet."""
    if field.has_units and find_column(columns, selected) is None:
        match = _TRAILING_BRACKETS.fullmatch(normalize_text(selected))
        header = field.quantity.parse_header(selected)
        if match and "unit" in header.qualifiers and (column := find_column(columns, match[1])) is not None:
            return dataclasses.replace(header, column=column)
    return field.quantity.parse_header(require_column(columns, selected, "fields"))


def _make_amounts(field: InventoryField, header: ColumnHeader, columns: Sequence[ColumnName]) -> QuantityColumn:
    """Return the reader of a field with units. Its `factor` is NaN if the header neither names nor implies a unit."""
    field.quantity.reject_unknown_unit(header)
    amounts = QuantityColumn.from_header(field.quantity, dataclasses.replace(header, unknown_tokens=()), columns)
    if "unit" in header.qualifiers:
        return amounts
    implied_units = {normalize_name(alias): factor for alias, factor in field.implied_units.items()}
    return dataclasses.replace(amounts, factor=implied_units.get(header.name, math.nan))


class Inventory:
    """The column of each field. `selected_columns` maps field names to the columns that the user selected."""

    def __init__(
        self, columns: Sequence[ColumnName], fields: Sequence[InventoryField], selected_columns: Mapping[str, str]
    ) -> None:
        self._column_names = list(columns)
        self.headers = {
            field: _parse_selected_header(columns, field, selected_columns[field.name])
            for field in fields
            if field.name in selected_columns
        }
        self._unresolved: dict[InventoryField, ColumnHeader] = {}  # the name matches, but a qualifier is unknown
        selected = {header.column for header in self.headers.values()}
        unselected = [column for column in columns if column not in selected]
        for field in fields:
            if field.name not in selected_columns:
                self._resolve_field(field, unselected)
        self.columns = {field: self.headers[field].column for field in fields if field in self.headers}
        self.amounts = {
            field: _make_amounts(field, header, columns) for field, header in self.headers.items() if field.has_units
        }
        # The columns that `InventoryRows.detect_column` has not ruled out yet.
        self.unassigned_columns = [column for column in columns if column not in self.columns.values()]

    def _resolve_field(self, field: InventoryField, columns: Sequence[ColumnName]) -> None:
        matches = field.quantity.find_headers(columns)
        for name in field.quantity.names:
            if candidates := [header for header in matches if header.name == name and not header.unknown_tokens]:
                self.headers[field] = select_best_header(candidates, "fields") or candidates[0]
                return
        if matches:
            self._unresolved[field] = matches[0]
            log_info(
                "The column {column!r} was not read: its header has an unknown qualifier.", column=matches[0].column
            )

    def has_field(self, field: InventoryField) -> bool:
        """Return True if `field` has a column."""
        return field in self.columns

    def reject_unresolved(self, *fields: InventoryField) -> None:
        """Raise InputError if the only candidate column of any of `fields` has an unknown qualifier."""
        for field in fields:
            if field in self._unresolved and not self.has_field(field):
                field.quantity.reject_unknown_unit(self._unresolved[field])
                raise make_qualifier_error(self._unresolved[field], "fields")

    def require_fields(self, *fields: InventoryField) -> None:
        """Raise InputError if any of `fields` has no column."""
        self.reject_unresolved(*fields)
        for field in fields:
            if not self.has_field(field):
                raise InputError(
                    "No column holds {meaning}. These names were looked for: {usual}. Rename a column, or name it "
                    "with `fields`, as in {name}=my_column. The columns are: {columns}.",
                    meaning=field.description,
                    usual=format_list(field.aliases, max_items=30),
                    name=field.name,
                    columns=format_list(self._column_names),
                )

    def is_unit_missing(self, field: InventoryField) -> bool:
        """Return True if `field` has a column whose header neither names nor implies a unit."""
        return field in self.amounts and math.isnan(self.amounts[field].factor)

    def make_unit_error(self, field: InventoryField) -> InputError:
        """Return the error for a length whose unit is not stated and affects the result."""
        return InputError(
            "The column {column!r} names no unit, and metres and feet give different results. End its header in (m) "
            "or (ft), or add the unit in `fields`, as in {name}={column} (ft).",
            column=self.columns[field],
            name=field.name,
        )


def normalize_value(text: str) -> str:
    """Return the letters and digits of a cell in lower case, including those in brackets."""
    return re.sub(r"[\W_]+", "", text.lower())


def format_cell(cell: object) -> str:
    """Return `cell` as normalized text: empty for a missing value, and an integer without a decimal point."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = normalize_text(cell)
    return "" if text.lower() in MISSING_VALUES else text


def _factorize_cells(cells: Array) -> tuple[list[object], Array]:
    """Return the distinct values of `cells`, and each row's index into them."""
    if cells.dtype.kind in "iuf":
        # So that all missing values compare equal.
        numbers = np.nan_to_num(cells.astype(float), nan=math.inf, posinf=math.inf)
        values = np.unique(numbers)
        return [None if math.isinf(value) else value for value in values.tolist()], np.searchsorted(values, numbers)
    cell_list = cells.astype(str).tolist() if cells.dtype.kind == "M" else cells.tolist()
    try:
        indexes_by_cell = dict.fromkeys(cell_list, 0)
    except TypeError:  # a cell holds a list
        return _factorize_cells(np.array([str(cell) for cell in cell_list], object))
    for index, cell in enumerate(indexes_by_cell):
        indexes_by_cell[cell] = index
    return list(indexes_by_cell), np.fromiter(map(indexes_by_cell.__getitem__, cell_list), np.intp, len(cell_list))


def _match_texts(texts: Sequence[str], indexes: Array, predicate: Callable[[str], object]) -> Array:
    return np.array([bool(predicate(text)) for text in texts], bool)[indexes]


class InventoryRows:
    """A batch of inventory rows. Columns repeat few distinct values, so each value is parsed only once."""

    def __init__(
        self, inventory: Inventory, read_column: ColumnReader, row_count: int, locations: Locations | None = None
    ) -> None:
        self.inventory = inventory
        self.row_count = row_count
        self.locations = locations
        self._read_column = read_column
        self._texts_by_column: dict[ColumnName, tuple[list[str], Array]] = {}

    def _read_texts(self, column: ColumnName) -> tuple[list[str], Array]:
        if column not in self._texts_by_column:
            cells, indexes = _factorize_cells(np.asarray(self._read_column(column)))
            self._texts_by_column[column] = [format_cell(cell) for cell in cells], indexes
        return self._texts_by_column[column]

    def factorize_field(self, field: InventoryField) -> tuple[list[str], Array]:
        """Return the distinct texts of `field`, and each row's index into them. Without a column, all are empty."""
        if not self.inventory.has_field(field):
            return [""], np.zeros(self.row_count, np.intp)
        return self._read_texts(self.inventory.columns[field])

    def parse_numbers(self, field: InventoryField, parse: Callable[[str], float] = parse_cell_number) -> Array:
        """Return the result of `parse` for each row's text of `field`."""
        texts, indexes = self.factorize_field(field)
        return np.array([parse(text) for text in texts], float)[indexes]

    def match_texts(self, field: InventoryField, predicate: Callable[[str], object] = bool) -> Array:
        """Return a mask of the rows whose text satisfies `predicate`; by default, of those that are not blank."""
        return _match_texts(*self.factorize_field(field), predicate)

    def read_amounts(self, field: InventoryField, default_factor: float = 1.0) -> Array:
        """Return a field in its base unit, or NaN. `default_factor` converts the values whose unit is not stated."""
        if not self.inventory.has_field(field):
            return np.full(self.row_count, np.nan)
        amounts = self.inventory.amounts[field]
        if self.inventory.is_unit_missing(field):
            amounts = dataclasses.replace(amounts, factor=default_factor)
        if amounts.unit_column is not None or np.asarray(self._read_column(amounts.column)).dtype.kind in "iuf":
            return amounts.read_values(self._read_column)
        return self.parse_numbers(field, lambda text: parse_quantity_value(text, field.quantity, amounts.factor))

    def has_values_without_unit(self, field: InventoryField) -> bool:
        """Return True if neither the header, a unit column nor the cell gives the unit of some positive value."""
        return self.inventory.is_unit_missing(field) and bool(
            (self.read_amounts(field) > self.read_amounts(field, 0)).any()
        )

    def detect_column(
        self, field: InventoryField, is_valid: Callable[[str], bool], is_specific: Callable[[str], bool]
    ) -> None:
        """Assign to `field` the column in which nearly all values are valid, and one is specific to that field."""
        detected = []
        for column in list(self.inventory.unassigned_columns):
            probed = [
                text for cell in np.asarray(self._read_column(column))[:_PROBE_ROW_COUNT] if (text := format_cell(cell))
            ]
            if probed and not any(map(is_valid, probed)):
                self.inventory.unassigned_columns.remove(column)
                continue
            texts, indexes = self._read_texts(column)
            min_valid_count = _MIN_PARSED_FRACTION * _match_texts(texts, indexes, bool).sum()
            if _match_texts(texts, indexes, is_valid).sum() >= min_valid_count and any(map(is_specific, texts)):
                detected.append(column)
        if header := select_best_header([ColumnHeader(column, field.name, {}) for column in detected], "fields"):
            self.inventory.columns[field] = header.column
            log_info(
                "The values of the column {column!r} identify it as {meaning}.",
                column=header.column,
                meaning=field.description,
            )
