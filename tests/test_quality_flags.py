"""Quality flags: their bit masks, the released values of the flag column, and their explanations."""

import numpy as np
import pytest

from shakefield import quality_flags
from shakefield.i18n import use_language


def test_flag_explanations_are_translated_but_column_stays_english():
    table = quality_flags.FlagTable(
        [quality_flags.build_out_of_range_flag("ab03"), quality_flags.build_out_of_range_flag("zhao06")]
    )
    bits = np.array([0, quality_flags.DEFAULT_VS30])
    for flag in (
        quality_flags.build_out_of_range_flag("zhao06"),
        quality_flags.FAR_FROM_RUPTURE,
        quality_flags.build_out_of_range_flag("ab03"),
    ):
        table.set_flag(bits, flag, np.array([False, True]))
    with use_language("ja"):
        column, _ = table.build_flag_column(bits)
        explanation = quality_flags.join_flags(column.flags[column.codes[1]]).translate()
    assert column.tolist() == [
        "",
        "default Vs30 used; over 3,000 km from the rupture; outside the data range of ab03, zhao06",
    ]
    assert "既定の Vs30" in explanation
    assert "ab03、zhao06 のデータ範囲外" in explanation
    assert "over" not in explanation


@pytest.mark.parametrize("relations", [2, 30])  # covers the counting path (few bits) and the sorting path (many)
def test_flag_counts_match_set_bits(relations):
    table = quality_flags.FlagTable(quality_flags.build_out_of_range_flag(f"r{number}") for number in range(relations))
    bits = np.random.default_rng(0).integers(0, 1 << len(table.flags), 40)
    column, counts = table.build_flag_column(bits)
    for bit_index, flag in enumerate(table.flags):
        assert counts[flag] == sum(value >> bit_index & 1 for value in bits.tolist())
    assert [quality_flags.NO_VS30 & value > 0 for value in bits] == ["no Vs30" in text for text in column.tolist()]
