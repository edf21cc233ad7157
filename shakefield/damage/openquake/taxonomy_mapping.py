"""OpenQuake's taxonomy mapping, which assigns weighted fragility functions to each taxonomy."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...messages import Message, format_list
from ...tabular.readers.dispatch import TEXT_TABLE_SUFFIXES, read_table
from ...tabular.value_parsing import build_header_key, find_columns_by_key, parse_cell_number
from ..inventory import format_cell

WeightedFunctionIds = list[tuple[float, str]]  # (weight, function id)

_TAXONOMY_KEYS = ("taxonomy",)
_FUNCTION_KEYS = ("conversion", "riskid")
_COLUMN_KEYS = (_TAXONOMY_KEYS, _FUNCTION_KEYS, ("weight", "weights"), ("peril",), ("losstype",), ("country",))
_WILDCARDS = ("", "*")
_WEIGHT_TOLERANCE = 0.0011  # so that three thirds may each be written as 0.333
_BATCH_SIZE = 10_000


class _MappingRow(NamedTuple):
    """The text of one row, in the order of `_COLUMN_KEYS`. A missing column gives empty text."""

    taxonomy: str
    function_id: str
    weight: str
    peril: str
    loss_type: str
    country: str


class TaxonomyMapping(NamedTuple):
    """The weighted functions of each valid taxonomy, and the error of each invalid one."""

    weighted_ids: dict[str, WeightedFunctionIds]
    errors: dict[str, Message]


def match_id(text: str, ids: Collection[str]) -> str | None:
    """Return the member of `ids` that equals `text`. Failing that, ``101.0`` matches ``101``."""
    if text in ids:
        return text
    integer = re.fullmatch(r"(\d+)\.0+", text)
    return integer[1] if integer and integer[1] in ids else None


def _is_header(row: Sequence[object]) -> bool:
    keys = set(map(build_header_key, row))
    return not keys.isdisjoint(_TAXONOMY_KEYS) and not keys.isdisjoint(_FUNCTION_KEYS)


def _parse_weight(text: str) -> float:
    """Parse a weight, which is 1 if `text` is empty. It is at most 1, so a comma is a decimal separator."""
    if text.endswith("%"):
        return _parse_weight(text[:-1]) / 100
    return parse_cell_number(text.replace(",", ".")) if text else 1.0


def _read_rows(path: Path) -> Iterator[_MappingRow]:
    table = read_table(path, _is_header, None)
    headers = list(table.types)
    if not _is_header(headers):
        raise InputError(
            "It needs a column called taxonomy, and one called conversion or risk_id. Its columns are: {columns}.",
            columns=format_list(headers),
        )
    if path.suffix.lower() in TEXT_TABLE_SUFFIXES:
        table.types = dict.fromkeys(headers, str)  # the id 1.10 is not the number 1.1
    columns = [find_columns_by_key(headers, keys) for keys in _COLUMN_KEYS]
    for batch in table.iter_batches(_BATCH_SIZE):
        for index in range(len(batch[headers[0]])):
            yield _MappingRow(*(format_cell(batch[matches[0]][index]) if matches else "" for matches in columns))


def _parse_weighted_id(row: _MappingRow, function_ids: Collection[str]) -> tuple[float, str]:
    function_id = match_id(row.function_id, function_ids)
    if function_id is None:
        raise InputError(
            "It maps {taxonomy!r} to {function!r}, which is not among the fragility file's functions: {functions}.",
            taxonomy=row.taxonomy,
            function=row.function_id,
            functions=format_list(function_ids, 5),
        )
    weight = _parse_weight(row.weight)
    if not 0 <= weight <= 1:
        raise InputError(
            "A weight of {taxonomy!r} is {weight!r}. It must be from 0 to 1.", taxonomy=row.taxonomy, weight=row.weight
        )
    return weight, function_id


def _parse_weighted_ids(
    taxonomy: str, rows: Sequence[_MappingRow], function_ids: Collection[str]
) -> WeightedFunctionIds:
    """Return the normalised weights of one taxonomy, which must be the same in every country."""
    ids_by_country: dict[str, WeightedFunctionIds] = defaultdict(list)
    for row in rows:
        ids_by_country[row.country].append(_parse_weighted_id(row, function_ids))
    weighted_ids, *other_countries = ids_by_country.values()
    if any(sorted(other) != sorted(weighted_ids) for other in other_countries):
        raise InputError(
            "The column country gives {taxonomy!r} different functions in {countries}. Keep the rows of one country.",
            taxonomy=taxonomy,
            countries=format_list(ids_by_country, 5),
        )
    total = math.fsum(weight for weight, _ in weighted_ids)
    if abs(total - 1) > _WEIGHT_TOLERANCE:
        raise InputError(
            "The weights of {taxonomy!r} sum to {total:g}. They must sum to 1.", taxonomy=taxonomy, total=total
        )
    return [(weight / total, function_id) for weight, function_id in weighted_ids if weight]


def _select_loss_type(taxonomy: str, rows: Sequence[_MappingRow], loss_type: str) -> list[_MappingRow]:
    """Return the rows that name `loss_type`, or else those that apply to every loss type."""
    selected = [row for row in rows if build_header_key(row.loss_type) == build_header_key(loss_type)]
    selected = selected or [row for row in rows if row.loss_type in _WILDCARDS]
    if not selected:
        raise InputError(
            "No row of {taxonomy!r} has the loss_type {loss_type!r}, which is the fragility file's lossCategory.",
            taxonomy=taxonomy,
            loss_type=loss_type,
        )
    return selected


def _group_rows(path: Path) -> dict[str, list[_MappingRow]]:
    """Return the rows for ground shaking, by taxonomy."""
    rows_by_taxonomy = defaultdict(list)
    for row in _read_rows(path):
        if row.peril.lower() not in (*_WILDCARDS, "groundshaking"):
            continue
        if not row.taxonomy:
            raise InputError(
                "A row for the function {function!r} has no taxonomy. Fill it in.", function=row.function_id
            )
        rows_by_taxonomy[row.taxonomy].append(row)
    if not rows_by_taxonomy:
        raise InputError("It maps no taxonomy. Give it a row for each.")
    return rows_by_taxonomy


def read_mapping(path: Path, function_ids: Collection[str], loss_type: str) -> TaxonomyMapping:
    """Read the mapping for a fragility file that has `function_ids`, and `loss_type` as its ``lossCategory``."""

    def add_file_name(error: InputError) -> Message:
        return Message("{file}: {error}", file=path.name, error=error.message)

    try:
        rows_by_taxonomy = _group_rows(path)
    except InputError as error:
        raise InputError(add_file_name(error)) from None
    mapping = TaxonomyMapping({}, {})
    for taxonomy, rows in rows_by_taxonomy.items():
        try:
            selected = _select_loss_type(taxonomy, rows, loss_type)
            mapping.weighted_ids[taxonomy] = _parse_weighted_ids(taxonomy, selected, function_ids)
        except InputError as error:
            mapping.errors[taxonomy] = add_file_name(error)
    return mapping
