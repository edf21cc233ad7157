"""Reader for the JSON files of FHWA's Specifications for the National Bridge Inventory (SNBI).

A file is an array of bridges. Each becomes one row: its scalar items, the items of its main span set, and each nested
data set as JSON text.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...cancellation import check_cancelled
from ...errors import InputError
from ..header_detection import Row
from ..table import Table
from ..value_parsing import parse_cell_number
from .encoding import detect_encoding

MAX_FILE_BYTES = 1_000_000_000
_SIGNATURE_BYTES = 65_536
_SIGNATURE = re.compile(rb'\W*?\[\s*\{(?=.*"BID01"\s*:)(?=.*"BL05"\s*:)', re.IGNORECASE | re.DOTALL)
_MAIN_SPAN_PREFIXES = ("M", "C", "V")  # of BSP01: main spans, culverts and culvert extensions
_SPAN_ITEMS = ("BSP01", "BSP02", "BSP04", "BSP05", "BSP06")
JsonObject = dict[str, Any]


def is_snbi_json(path: Path) -> bool:
    """Return True if `path` is a JSON array of SNBI bridge records."""
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_SIGNATURE_BYTES)
    return _SIGNATURE.match(start.replace(b"\0", b"")) is not None  # without the zero bytes of UTF-16


def _uppercase_keys(record: JsonObject) -> JsonObject:
    return {key.upper(): value for key, value in record.items()}


def _summarize_main_spans(span_sets: object) -> JsonObject:
    """Return the items of the main span set with the most spans. BSP02 is the total over all main span sets."""
    records = (
        [_uppercase_keys(item) for item in span_sets if isinstance(item, dict)] if isinstance(span_sets, list) else []
    )
    for prefix in _MAIN_SPAN_PREFIXES:
        matches = [record for record in records if str(record.get("BSP01")).strip().upper().startswith(prefix)]
        if matches:
            counts = [parse_cell_number(record.get("BSP02")) for record in matches]
            largest = matches[counts.index(max(counts))]
            total = int(sum(counts)) if sum(counts).is_integer() else None
            return {item: largest.get(item) for item in _SPAN_ITEMS} | {"BSP02": total}
    return dict.fromkeys(_SPAN_ITEMS)


def _flatten_bridge(record: JsonObject) -> JsonObject:
    """Flatten a bridge as soon as it is parsed, which bounds memory use. Nested objects pass through unchanged."""
    items = _uppercase_keys(record)
    if "BL05" not in items and "SPANSETS" not in items:
        return record
    check_cancelled()
    row = {
        key: json.dumps(value, ensure_ascii=False) if isinstance(value, (list, dict)) else value
        for key, value in record.items()
    }
    if "SPANSETS" in items:
        row |= _summarize_main_spans(items["SPANSETS"])
    return row


def read_snbi_json(path: Path, encoding: str | None = None) -> Table:
    """Return the bridges of an SNBI JSON file as a table."""
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(
            "{file} exceeds the limit of {gigabytes:g} GB for an SNBI file. Use one state's file.",
            file=path.name,
            gigabytes=MAX_FILE_BYTES / 1e9,
        )
    try:
        text = path.read_text(encoding or detect_encoding(path)).lstrip("\ufeff")
        bridges = json.loads(text, object_hook=_flatten_bridge)
        headers = list(dict.fromkeys(key for bridge in bridges for key in bridge.keys()))  # noqa: SIM118 - rejects non-objects
    except (json.JSONDecodeError, UnicodeError, RecursionError, AttributeError) as error:
        raise InputError(
            "{file} is not a valid SNBI JSON file: {error}. Download it again.", file=path.name, error=error
        ) from None

    def iterate_rows() -> Iterator[Row]:
        yield headers
        for bridge in bridges:
            yield [bridge.get(header) for header in headers]

    return Table(iterate_rows, lambda row: row is headers, path.name, typed=True)
