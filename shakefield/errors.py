"""The public exception and warning classes, and validation of numeric input."""

from __future__ import annotations

import math

from .messages import Message, Text, to_message


class InputError(ValueError):
    """Invalid input that the user can correct. The message states the cause and the remedy."""

    def __init__(self, template: Text = "", /, *more: object, **values: object) -> None:
        self.message = to_message(template if isinstance(template, Message) else str(template), values)
        super().__init__(self.message.translate(), *more)


class ShakefieldWarning(UserWarning):
    """A warning about a result that was still computed."""


def _to_float_or_nan(value: object) -> float:
    if isinstance(value, bool):
        return math.nan
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan


def parse_number(value: object, label: Text, low: float = -math.inf, high: float = math.inf, unit: Text = "") -> float:
    """Return `value` as a finite float from `low` to `high`, or raise `InputError` naming `label` and `unit`."""
    result = _to_float_or_nan(value)
    if math.isfinite(result) and low <= result <= high:
        return result
    value_text = repr(value) if isinstance(value, str) else str(value)
    unit_suffix = Message(" {unit}", unit=unit) if unit else ""
    if math.isinf(high):
        raise InputError("{what} must be a number{unit}, not {value}.", what=label, unit=unit_suffix, value=value_text)
    raise InputError(
        "{what} must be a number from {low:g} to {high:g}{unit}, not {value}.",
        what=label,
        low=low,
        high=high,
        unit=unit_suffix,
        value=value_text,
    )
