"""Parse a column header into a name and qualifiers, for sites, inventories, boreholes and stations.

``Vs30 (ft/s)``, ``lat_min`` and ``緯度(日本測地系)`` each contain both. Any second header row has already been
merged into the first. A companion column, such as ``vs30_units``, gives a qualifier for each row. A header
with an unknown qualifier is never matched by its name alone.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..diagnostics import warn
from ..errors import InputError
from ..messages import Message, format_list, to_message
from ..type_aliases import Array, ColumnName, ColumnReader, FloatOrArray
from .qualifiers import ALL_QUALIFIERS, LENGTH_UNITS, NEUTRAL_WORDS, QualifierTable, is_unit
from .value_parsing import Cells, build_header_key, is_missing, normalize_text, parse_cell_number, require_column

_BRACKETS = re.compile(r"[(\[〔【<](.*)[)\]〕】>]")
# As in "43A - Main Span Material", which other programs rename to F43A___Main_Span_Material or x43a_main_span_material.
_ITEM_NUMBER = re.compile(r"^[FX_]?\d{1,3}[A-E]?[\s_.:)-]+(?=[^\W\d_])", re.IGNORECASE)
# An item of FHWA's Specifications for the National Bridge Inventory: BL05, "B.L.05 - Latitude" or "(B.L.05) Latitude".
_SNBI_ITEM = re.compile(r"\(?B[._ ]?(ID|L|G|SP|W)[._ ]?(\d\d)(?!\d)\)?(.*)", re.IGNORECASE | re.DOTALL)
_SNBI_COORDINATES = {"bl05": "latitude", "bl06": "longitude"}
# Variant spellings of qualifiers, and the replacements that give the spellings in `qualifiers`.
_SPELLING_REPLACEMENTS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"[\^*]|(?<=%) ", ""),  # s^2, % g
        (r"\s*/\s*|[\s_]per[\s_]", "/"),  # m / s, m per s
        (r"(?<![a-z])(c?m|km|ft)[\s_·.]s(?:ec)?-?(?:1|(2))?(?![a-z\d])", r"\1/s\2"),  # m s-1, cm_s2
        (r"/sec(?:ond)?", "/s"),
        (r"(wgs|nad|jgd|etrs|gda|epsg)[\s_:-]+(?=\d)", r"\1"),  # WGS 84
        (r"(?<![a-z])(d?dd)[\s.:°]*mm(?:[\s.:']*(ss))?(?:\.?[ms]+)?", r"\1mm\2"),  # DD.MM.SS
        (r"°", " ° "),
    )
]
_CAMEL_CASE = re.compile(r"(?<=[A-Za-z][a-z]{2})(?=[A-Z])")
_UNIT_COLUMN_NAMES = ("unit", "units", "uom", "単位")
_NUMBER_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,].*)")


def _tokenize(text: object) -> list[str]:
    """Split a header or cell `text` into lower-case tokens, with units in their canonical spelling."""
    normalized = _CAMEL_CASE.sub(" ", normalize_text(text)).lower()
    for pattern, replacement in _SPELLING_REPLACEMENTS:
        normalized = pattern.sub(replacement, normalized)
    return re.findall(r"(?:[^\W_]|[/%°])+", normalized)


def _drop_preposition(tokens: Sequence[str]) -> list[str]:
    """Remove "in" unless it is the last token, where it means inches."""
    return [word for word in tokens[:-1] if word != "in"] + list(tokens[-1:])


def get_snbi_item(column: ColumnName) -> str | None:
    """Return the lower-case SNBI item code that starts a header, such as ``bl05``, or None."""
    match = _SNBI_ITEM.fullmatch(normalize_text(column))
    return f"b{match[1]}{match[2]}".lower() if match else None


def _strip_item_number(column: ColumnName) -> str:
    """Return a header without its item number. An SNBI code identifies the item, so it replaces the label."""
    text = normalize_text(column)
    item = get_snbi_item(text)
    if item is None:
        return _ITEM_NUMBER.sub("", text)
    label = _SNBI_ITEM.sub(r"\3", text)
    units = [token for token in _tokenize(_BRACKETS.sub(" ", label))[-1:] if token in LENGTH_UNITS]
    return " ".join([_SNBI_COORDINATES.get(item, item), *units, *(match[0] for match in _BRACKETS.finditer(label))])


@lru_cache(maxsize=1 << 15)  # every quantity examines every header
def _tokenize_outside_brackets(column: ColumnName) -> tuple[str, ...]:
    return tuple(_tokenize(_BRACKETS.sub(" ", _strip_item_number(column))))


def _tokenize_inside_brackets(column: ColumnName) -> list[str]:
    return _tokenize(" ".join(_BRACKETS.findall(_strip_item_number(column))))


def normalize_name(header: str) -> str:
    """Return a header without qualifiers in the form that `Quantity.names` holds."""
    return "".join(_tokenize_outside_brackets(header))


def _keep_alphanumeric(column: ColumnName) -> str:
    return "".join(char for char in normalize_text(column).lower() if char.isalnum())


@dataclass(frozen=True)
class ColumnHeader:
    """A parsed header. ``Vs30 (ft/s)`` has the name ``vs30`` and the qualifiers ``{"unit": 0.3048}``."""

    column: ColumnName
    name: str
    qualifiers: dict[str, Any]  # each qualifier's value, by its type
    unknown_tokens: tuple[str, ...] = ()  # unrecognised tokens in brackets
    is_recognised: bool = False  # whether `name` is one of the quantity's names

    @property
    def conversion_count(self) -> int:
        """The number of qualifiers that change the column's values."""
        count = 0
        for qualifier_type, value in self.qualifiers.items():
            is_neutral = value in (1, "", None)  # a factor or sign of 1, a modern datum, or a neutral word
            if qualifier_type in ("packed", "length") or not is_neutral:
                count += 1
        return count


@dataclass(frozen=True, eq=False)
class Quantity:
    """A quantity that a column can hold, such as Vs30 or latitude, and the rules that recognise its header."""

    names: tuple[str, ...]  # lower case, without spaces
    qualifier_table: QualifierTable  # the qualifiers that apply to it
    assumption: Message | str = ""  # how a column with an unknown qualifier is read, such as "as m/s"
    has_thousands_comma: bool = False  # whether 1,100 always means 1100

    @cached_property
    def _qualifier_pattern(self) -> re.Pattern[str]:
        """A pattern that matches any one qualifier."""
        patterns = []
        for word in sorted(self.qualifier_table, key=len, reverse=True):
            if re.fullmatch("[a-z]|m[it]|yd", word):  # only as a whole token: "lats" is not south, nor "mix" miles
                patterns.append(rf"(?<![a-z\d]){word}(?![a-z\d])")
            else:
                patterns.append(re.escape(word))
        return re.compile("|".join(patterns) or "(?!)")

    @cached_property
    def _header_pattern(self) -> re.Pattern[str]:
        """A pattern that matches a name, with optional inner spaces and up to four qualifiers on each side."""
        longest_first = sorted(self.names, key=len, reverse=True)
        names = "|".join(" ?".join(map(re.escape, name)) for name in longest_first)
        if not names:
            names = "(?!)"  # never matches
        qualifiers = f"(?: ?(?:{self._qualifier_pattern.pattern}) ?){{0,4}}"
        return re.compile(f"(?P<before>{qualifiers}?)(?P<name>{names})(?P<after>{qualifiers})")

    def _partition_tokens(self, tokens: Sequence[str]) -> tuple[list[str], list[str]]:
        """Return the qualifiers in `tokens`, and the remaining tokens."""
        tokens = _drop_preposition(tokens)
        other_tokens = [token for token in tokens if self._qualifier_pattern.sub("", token)]
        known_tokens = [token for token in tokens if token not in other_tokens]
        return self._qualifier_pattern.findall(" ".join(known_tokens)), other_tokens

    def _resolve_qualifiers(self, words: Sequence[str]) -> dict[str, Any]:
        """Return the values of the qualifiers `words`, by type. The last of each type takes precedence."""
        return dict(self.qualifier_table[word] for word in words)

    def parse_qualifier(self, text: object, qualifier_type: str) -> Any:
        """Return the value of `text` as a qualifier of `qualifier_type`, or None if it is not one."""
        words, other_tokens = self._partition_tokens(_tokenize(text))
        if other_tokens:
            return None
        return self._resolve_qualifiers(words).get(qualifier_type)

    @lru_cache(maxsize=256)  # noqa: B019 - quantities live as long as the program
    def parse_header(self, column: ColumnName) -> ColumnHeader:
        """Parse `column` as a header of this quantity, whether or not it has one of the quantity's names."""
        outer_tokens = _tokenize_outside_brackets(column)
        match = self._header_pattern.fullmatch(" ".join(outer_tokens))
        if match:
            name = match["name"].replace(" ", "")
            words = self._qualifier_pattern.findall(match["before"]) + _drop_preposition(
                self._qualifier_pattern.findall(match["after"])
            )
            if name in self.qualifier_table:  # 南緯 is both a name and a hemisphere
                words.append(name)
        else:
            words, other_tokens = self._partition_tokens(outer_tokens)
            name = "".join(other_tokens)
        bracketed, other_tokens = self._partition_tokens(_tokenize_inside_brackets(column))
        unknown_tokens = tuple(token for token in other_tokens if token not in NEUTRAL_WORDS)
        return ColumnHeader(
            column, name, self._resolve_qualifiers(words + bracketed), unknown_tokens, is_recognised=bool(match)
        )

    def find_headers(self, columns: Sequence[ColumnName]) -> list[ColumnHeader]:
        """Return the parsed headers of the `columns` that have one of this quantity's names."""
        matches: dict[object, ColumnHeader] = {}
        for index, column in enumerate(columns):
            text = "".join(_tokenize_outside_brackets(column))
            if not any(name in text for name in self.names):  # much faster than parsing the header
                continue
            header = self.parse_header(column)
            if header.is_recognised:  # an export may repeat one SNBI item, as a code and as a label
                matches.setdefault(get_snbi_item(column) or index, header)
        return list(matches.values())

    def select_header(
        self, columns: Sequence[ColumnName], requested_name: str | None, option: str
    ) -> ColumnHeader | None:
        """Return the header of the column `requested_name` if that is set, or else the best match in `columns`."""
        if requested_name:
            return self.parse_header(require_column(columns, requested_name, option))
        return select_best_header(self.find_headers(columns), option)

    def reject_unknown_unit(self, header: ColumnHeader) -> None:
        """Raise InputError if the header names a unit that cannot be converted to this quantity's."""
        units = [token for token in header.unknown_tokens if is_unit(token)]
        if units:
            raise InputError(
                "The header {column!r} has the unit {units}, which is not supported for this column. Convert the "
                "values to a supported unit, and name that unit in the header.",
                column=header.column,
                units=format_list(map(repr, units)),
            )

    def validate_header(self, header: ColumnHeader) -> None:
        """Validate the header of a column in use. Unknown qualifiers occur only if the user selected the column."""
        self.reject_unknown_unit(header)
        if header.unknown_tokens and "unit" not in header.qualifiers:
            warn(
                "The header {column!r} says {unknown}, which Shakefield does not know. The column was read {assumed}.",
                column=header.column,
                unknown=format_list(map(repr, header.unknown_tokens)),
                assumed=to_message(self.assumption, {}),
            )

    def find_companion_column(
        self, columns: Sequence[ColumnName], header: ColumnHeader, suffixes: Sequence[str]
    ) -> ColumnName | None:
        """Return the column named after `header` plus one of `suffixes`, such as ``vs30_units``, or None."""
        expected_keys = {build_header_key(name + suffix) for name in (header.name, *self.names) for suffix in suffixes}
        expected_keys -= set(suffixes)  # an unnamed header would add the bare suffixes
        for column in columns:
            if _keep_alphanumeric(column) in expected_keys:
                return column
        return None


def make_qualifier_error(header: ColumnHeader, option: str) -> InputError:
    """Return the error for a header whose name matches but whose qualifier is unknown."""
    return InputError(
        "The header {column!r} has the unknown qualifier {unknown}, which may change the meaning of its values. "
        "Correct the header, or select a column with `{option}`.",
        column=header.column,
        unknown=repr(" ".join(header.unknown_tokens)),
        option=option,
    )


def select_best_header(headers: Sequence[ColumnHeader], option: str) -> ColumnHeader | None:
    """Return the fully recognised header that needs the fewest conversions, or None if `headers` is empty.

    Raise InputError on a tie, or if every header has an unknown qualifier.
    """

    def compute_rank(header: ColumnHeader) -> tuple[int, bool, bool]:
        has_qualifier = bool(header.qualifiers or _tokenize_inside_brackets(header.column))
        has_item_number = _strip_item_number(header.column) != normalize_text(header.column)
        return header.conversion_count, has_qualifier, has_item_number

    if not headers:
        return None
    candidates = [header for header in headers if not header.unknown_tokens]
    if not candidates:
        raise make_qualifier_error(headers[0], option)
    best_rank = min(map(compute_rank, candidates))
    best = [header for header in candidates if compute_rank(header) == best_rank]
    if len(best) > 1:
        raise InputError(
            "Several columns could be meant: {columns}. Choose one with `{option}`.",
            columns=format_list(header.column for header in best),
            option=option,
        )
    return best[0]


def has_unit_in_brackets(column: ColumnName) -> bool:
    """Return True if a header has a unit of any quantity in brackets."""
    return any(map(is_unit, _tokenize_inside_brackets(column)))


def is_qualifier(cell: object) -> bool:
    """Return True if `cell` contains only units or other qualifiers, as in a second header row."""
    tokens = _tokenize(cell)
    return bool(tokens) and ALL_QUALIFIERS.issuperset(tokens)


def parse_qualifier_cells(
    quantity: Quantity, cells: Cells, qualifier_type: str, column: ColumnName, default: object, strict: bool = True
) -> list[Any]:
    """Return the value of each of a companion column's `cells`, or `default`. If `strict`, reject unknown words.

    An unknown datum is only a warning, because a column named ``datum`` often holds the vertical datum.
    """
    texts = ["" if is_missing(cell) else normalize_text(cell) for cell in np.asarray(cells, object).tolist()]
    values_by_text = {text: quantity.parse_qualifier(text, qualifier_type) for text in set(texts)}
    unknown_texts = sorted(text for text, value in values_by_text.items() if text and value is None)
    if unknown_texts and strict and qualifier_type != "datum":
        raise InputError(
            "The column {column!r} has the unknown unit or hemisphere {unknown}. Correct these cells, or rename "
            "the column if it describes other data.",
            column=column,
            unknown=format_list(map(repr, unknown_texts), 5),
        )
    if unknown_texts and strict:
        warn(
            "The column {column!r} says {unknown}, which Shakefield does not know. Those rows were read {assumed}.",
            column=column,
            unknown=format_list(map(repr, unknown_texts), 5),
            assumed=to_message(quantity.assumption, {}),
        )
    return [default if values_by_text[text] is None else values_by_text[text] for text in texts]


@dataclass(frozen=True)
class QuantityColumn:
    """A column of a quantity, whose unit may be in the header, in a companion column or in each cell."""

    quantity: Quantity
    column: ColumnName
    factor: float = 1.0  # converts the header's unit to the internal unit
    unit_column: ColumnName = None
    is_unit_column_shared: bool = False  # a column named only "units" may describe another column
    has_header_unit: bool = False

    @classmethod
    def from_header(cls, quantity: Quantity, header: ColumnHeader, columns: Sequence[ColumnName]) -> QuantityColumn:
        """Validate `header`, and find its unit column among `columns`."""
        quantity.validate_header(header)
        factor = header.qualifiers.get("unit", 1.0)
        companion_column = quantity.find_companion_column(columns, header, _UNIT_COLUMN_NAMES)
        if companion_column:
            return cls(quantity, header.column, factor, companion_column, has_header_unit="unit" in header.qualifiers)
        generic_unit_columns = [column for column in columns if normalize_text(column).lower() in _UNIT_COLUMN_NAMES]
        if generic_unit_columns and "unit" not in header.qualifiers:
            return cls(quantity, header.column, factor, generic_unit_columns[0], is_unit_column_shared=True)
        return cls(quantity, header.column, factor, is_unit_column_shared=True)

    def read_factors(self, read_column: ColumnReader) -> FloatOrArray:
        """Return the conversion factor to the internal unit, as a scalar or as an array by row."""
        if self.unit_column is None:
            return self.factor
        cells = read_column(self.unit_column)
        factors = parse_qualifier_cells(
            self.quantity, cells, "unit", self.unit_column, self.factor, strict=not self.is_unit_column_shared
        )
        if self.has_header_unit and set(factors) - {self.factor}:
            raise InputError(
                "The header {column!r} and the column {unit_column!r} name different units. Remove the wrong one.",
                column=self.column,
                unit_column=self.unit_column,
            )
        return np.array(factors, float)

    def read_values(self, read_column: ColumnReader) -> Array:
        """Return the values in the internal unit, with NaN for invalid cells."""
        cells = np.asarray(read_column(self.column))
        factors = self.read_factors(read_column)
        if cells.dtype.kind in "iuf":
            return cells * factors
        pairs = zip(cells.tolist(), np.broadcast_to(factors, cells.shape).tolist(), strict=True)
        return np.array([parse_quantity_value(cell, self.quantity, factor) for cell, factor in pairs], float)


def parse_quantity_value(cell: object, quantity: Quantity, factor: float = 1.0) -> float:
    """Parse `cell` as a number times `factor`, or with its own unit as in ``1200 ft/s``. Return NaN if invalid."""
    if quantity.has_thousands_comma and isinstance(cell, str):
        cell = re.sub(r"^([1-9]),(\d{3})\b", r"\1\2", normalize_text(cell))
    number = parse_cell_number(cell)
    if not math.isnan(number):
        return number * factor
    match = _NUMBER_WITH_UNIT.fullmatch(normalize_text(cell))
    if match is None:
        return math.nan
    digits, unit = match.groups()
    cell_factor = quantity.parse_qualifier(unit, "unit")
    return parse_cell_number(digits) * cell_factor if cell_factor else math.nan
