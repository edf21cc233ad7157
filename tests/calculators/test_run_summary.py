"""Formatting of the run summary."""

import pytest

from shakefield.calculators.summary import RunSummary
from shakefield.messages import Message


@pytest.mark.parametrize(
    ("low", "high", "written"),
    [
        (1234.4, 1500, "1234 to 1500"),
        (999.6, 12345.6, "1000 to 12346"),
        (0.0123456, 999.4, "0.0123 to 999"),
        (0, 0.0000123, "0 to 0.000012"),
        (-1.234, 6.5, "-1.23 to 6.5"),
    ],
)
def test_range_is_formatted_without_exponents(low, high, written):
    assert str(RunSummary(ranges={Message("PGA"): (low, high)}).format_lines()[1]) == f"PGA: {written}"
