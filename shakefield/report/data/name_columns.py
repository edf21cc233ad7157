"""Detect the columns that name the sites."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...tabular.value_parsing import build_header_key, require_column
from ...type_aliases import ColumnName

# In order of preference. In each group, the first pattern matches the name, and the others match columns that
# distinguish rows with the same name.
_HEADER_PATTERNS = (
    ("(name|名称|施設名|地点名)$",),
    ("(school|site|facility|station|施設|学校|避難所)(name|名称?)$", "(building|bldg|建物|棟)(name|名称?)$"),
    (".*facilitycarried", ".*features?(intersected|desc)", ".*structurenumber"),  # a bridge, by its road and river
    ("(?!.*(district|state|county|city|place|都道府県|市区町村|団体)).*(name|名)",),
    (".*(name|名)",),
    ("(title|label|school|site|id|.*structurenumber.*)$",),
)


def _match_columns(columns: Sequence[ColumnName], pattern: str) -> list[ColumnName]:
    return [column for column in columns if re.match(pattern, build_header_key(column))]


def find_name_columns(columns: Sequence[ColumnName], label: str | None) -> list[ColumnName]:
    """Return the column `label` or, if that is None, those of `columns` that commonly name a site, if any."""
    if label:
        return [require_column(columns, label, "label")]
    for name_pattern, *detail_patterns in _HEADER_PATTERNS:
        matches = _match_columns(columns, name_pattern)
        if matches:
            return matches[:1] + [
                column for pattern in detail_patterns for column in _match_columns(columns, pattern)[:1]
            ]
    return []
