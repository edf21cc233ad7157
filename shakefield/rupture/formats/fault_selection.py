"""Select one fault from a file that contains several."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ...errors import InputError
from ...messages import Message, Text, format_list
from ...tabular.value_parsing import normalize_text, parse_cell_number


def _matches_value(value: object, requested_value: str) -> bool:
    return normalize_text(value).lower() == normalize_text(requested_value).lower() or parse_cell_number(
        value
    ) == parse_cell_number(requested_value)


def matches_fault(attributes: Mapping[str, Any], fault: str | None) -> bool:
    """Return True if `fault` is None, equals a text value in `attributes`, or matches one as in ``id=12``."""
    if fault is None:
        return True
    key, _, requested_value = str(fault).partition("=")
    for name, value in attributes.items():
        if _matches_value(name, key) and _matches_value(value, requested_value):
            return True
        if isinstance(value, str) and _matches_value(value, fault):
            return True
    return False


def build_fault_not_found_error(fault: str | None, names: Iterable[str]) -> InputError:
    """Return the error for a `fault` that matches no feature, suggesting some of `names`."""
    return InputError(
        "No fault matches {fault!r}. Set `fault` to a name (such as {names}), or to an attribute and its value, as "
        "in id=12.",
        fault=fault,
        names=format_list(names, 6),
    )


def build_multiple_faults_error(names: Iterable[Text], gap_km: float | None = None) -> InputError:
    """Return the error for a file of several faults, which are up to `gap_km` apart if that is known."""
    name_list = format_list(names, 6)
    if gap_km is None:
        faults = Message("several faults ({names})", names=name_list)
    else:
        faults = Message("several faults ({names}), up to {gap:,.0f} km apart", names=name_list, gap=gap_km)
    return InputError(
        "It holds {faults}, and not one earthquake. Choose one by name with `fault`, or in QGIS, select it and tick "
        "Selected features only.",
        faults=faults,
    )
