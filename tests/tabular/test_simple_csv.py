"""The fast reader for long, machine-written CSV files."""

import io

import numpy as np
import pytest

from shakefield.tabular.readers.simple_csv import iter_byte_columns, parse_byte_column


def parse_cells(cells, line_ending="\n"):
    file = io.BytesIO("".join(f"a,{cell}{line_ending}" for cell in cells).encode())
    return np.concatenate(
        [parse_byte_column(column, blank_value=-7) for (column,) in iter_byte_columns(file, 2, [1])]
    ).tolist()


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_parsed_numbers_equal_python_floats(ending):
    rng = np.random.default_rng(4)
    values = rng.normal(0, 1, 60_000) * 10.0 ** rng.integers(-6, 9, 60_000)
    format_specs = rng.choice([".0f", ".1f", "9.4f", ".3e", ".17g", ".24f", "<12.2f"], len(values))
    cells = [format(value, format_spec) for value, format_spec in zip(values, format_specs, strict=False)] + [
        ".5",
        "5.",
        "007",
    ]
    assert parse_cells(cells, ending) == [float(cell) for cell in cells]


def test_blanks_and_dashes_give_blank_value():
    assert parse_cells(["1", "", "   -", " ", "2"]) == [1, -7, -7, -7, 2]


@pytest.mark.parametrize("cell", ["1.2.3", "1 2", ".", "D", "1,2"])
def test_malformed_number_raises_value_error(cell):
    with pytest.raises(ValueError):
        parse_cells(["1", cell, "2"])
