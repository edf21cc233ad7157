"""Rounding and formatting of the numbers in reports."""

import numpy as np
import pytest

from shakefield.imt import JMA, MMI, PGA
from shakefield.plots import number_format


@pytest.mark.parametrize(
    ("measure", "value", "text"),
    [(JMA, -0.7, "0.0"), (MMI, 0.2, "1.0"), (JMA, 5.96, "5.9"), (JMA, 6.04, "6.0"), (PGA, 0.2649, "0.26")],
)
def test_ground_motion_is_rounded_within_its_scale(measure, value, text):
    assert number_format.format_ground_motion(measure, value) == text


def test_rounding_preserves_intensity_class():
    class_bounds = [0.5, 1.5, 2.5, 3.5, 4.5, 5, 5.5, 6, 6.5]
    for value in np.random.default_rng(0).uniform(0, 7.4, 500):
        rounded = float(number_format.format_ground_motion(JMA, value))
        assert abs(rounded - value) <= 0.1
        assert np.digitize(rounded, class_bounds) == np.digitize(value, class_bounds)


def test_counts_and_probabilities_are_formatted():
    assert [
        number_format.format_amount(33190.0),
        number_format.format_expected_count(17785.2),
        number_format.format_expected_count(0.01),
    ] == [
        "33,190",
        "17,785",
        "< 0.1",
    ]
    assert list(map(number_format.format_probability, [0, 0.256, 1])) == ["< 1%", "26%", "> 99%"]
