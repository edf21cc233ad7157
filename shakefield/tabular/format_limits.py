"""Detect values that an output format cannot store exactly. Rounding is reported, and destruction is an error."""

from __future__ import annotations

import datetime
import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..diagnostics import log_info
from ..errors import InputError
from ..messages import Message, Text, format_count, to_message


class FormatLimit(NamedTuple):
    """A format's limit on values of one type."""

    value_type: type
    is_exceeded_by: Callable[[Any], object]  # true for a value that would change
    reason: Text  # a message or a translatable text
    is_fatal: bool = False  # True if the value would be destroyed, and not merely rounded or trimmed


_INFINITY_LIMIT = FormatLimit(float, math.isinf, Message("it cannot hold infinity"), is_fatal=True)
_MILLISECOND_LIMIT = FormatLimit(
    datetime.datetime,
    lambda time: time.microsecond % 1000 or getattr(time, "nanosecond", 0),
    Message("it keeps times to the millisecond"),
)
_GEOJSON_LIMITS = (
    _INFINITY_LIMIT,
    _MILLISECOND_LIMIT,
    FormatLimit(
        int, lambda n: not -(10**18) < n < 2**63 - 1, Message("GIS programs read a whole number so large as a decimal")
    ),
)
_LIMITS_BY_SUFFIX = {
    ".gpkg": (_MILLISECOND_LIMIT,),
    ".geojson": _GEOJSON_LIMITS,
    ".json": _GEOJSON_LIMITS,
    ".shp": (
        FormatLimit(float, lambda x: abs(x) >= 1e22, Message("it cannot hold a number so large"), is_fatal=True),
        FormatLimit(float, lambda x: 0 < abs(x) < 1e-6 and round(x, 15) != x, Message("it keeps 15 decimals")),
        FormatLimit(
            int, lambda n: not -(10**17) < n < 10**18, Message("it keeps 18 digits of a whole number"), is_fatal=True
        ),
        FormatLimit(str, lambda text: text != text.strip(" "), Message("it trims spaces from text")),
    ),
    ".xlsx": (
        _MILLISECOND_LIMIT,
        FormatLimit(str, lambda text: "\r" in text, Message("it changes the ends of lines")),
    ),
}


class LossTracker:
    """Counts the cells that the format `suffix` will alter."""

    def __init__(self, suffix: str, extra_limits: Iterable[FormatLimit] = ()) -> None:
        self._suffix = suffix
        self._limits = (*_LIMITS_BY_SUFFIX.get(suffix, ()), *extra_limits)
        self._counts: Counter[tuple[str, FormatLimit]] = Counter()
        self.checked_types = {limit.value_type for limit in self._limits}  # values of other types need no check

    def check_values(self, column: str, values: Iterable[Any]) -> None:
        """Count the `values` of `column` that will change, and raise InputError for one that would be destroyed."""
        for value in values:
            for limit in self._limits:
                if isinstance(value, limit.value_type) and limit.is_exceeded_by(value):
                    if limit.is_fatal:
                        raise InputError(
                            "Cannot write the value {value} of the column {column!r} to a {suffix} file: {reason}. "
                            "Write .gpkg or .parquet instead.",
                            value=value,
                            column=column,
                            suffix=self._suffix,
                            reason=to_message(limit.reason, {}),
                        )
                    self._counts[column, limit] += 1

    def report_losses(self) -> None:
        """Log an info message for each column that changed."""
        for (column, limit), count in self._counts.items():
            log_info(
                "{cells} of the column {column!r} changed in the {suffix} file: {reason}. A .parquet file holds "
                "every value.",
                cells=format_count(count, "cell"),
                column=column,
                suffix=self._suffix,
                reason=to_message(limit.reason, {}),
            )
