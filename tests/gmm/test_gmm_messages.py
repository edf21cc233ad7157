"""Warnings and info messages about the GMMs that a run uses."""

import warnings

import pytest
from assertions import raises_input_error

import shakefield as sf
from shakefield.diagnostics import capture_messages
from shakefield.i18n import use_language
from shakefield.messages import MessageCategory

INTERFACE_INPUTS = {"kind": "interface", "depth": 20, "ztor": 5, "rrup": 90, "vs30": 400}
CRUSTAL_INPUTS = {
    "kind": "crustal",
    "depth": 9,
    "ztor": 0,
    "dip": 60,
    "width": 15,
    "rrup": 9,
    "rjb": 9,
    "rx": -9,
    "vs30": 400,
}


def capture_predict_messages(gmm_spec, **inputs):
    with capture_messages() as messages:
        sf.predict(gmm_spec, "PGA", **inputs)
    return messages


def test_one_message_lists_all_extrapolated_papers():
    (message,) = capture_predict_messages("cascadia-2023", magnitude=9.3, **INTERFACE_INPUTS)
    assert message.category is MessageCategory.INFO  # these two branches have only a quarter of the weight
    assert str(message).startswith("Magnitude 9.3 is outside the range of earthquakes behind 2 of the 5 equations")
    assert "(Atkinson & Macias 2009: M7.5 to 9; Zhao et al. 2006: M5 to 8.3)" in str(message)
    with use_language("ja"):
        assert message.translate().startswith("マグニチュード 9.3 は")


@pytest.mark.parametrize("relation", ["japan-mix", {"ag20": 0.9, "zhao06": 0.1}])
def test_extrapolation_is_a_warning_for_half_the_weight_or_a_requested_gmm(relation):
    messages = capture_predict_messages(relation, magnitude=9, **INTERFACE_INPUTS)
    assert [message.category for message in messages if "Magnitude 9" in str(message)] == [
        MessageCategory.REPORT_WARNING
    ]


def test_variants_of_one_paper_count_once():
    (message,) = capture_predict_messages(["zhao06", "zhao06-linear"], magnitude=9, **INTERFACE_INPUTS)
    assert "behind the equation used to predict shaking (Zhao et al. 2006: M5 to 8.3)" in str(message)


def test_magnitude_limits_depend_on_mechanism():
    assert not capture_predict_messages("nga-west2", magnitude=7.8, rake=0, **CRUSTAL_INPUTS)
    (message,) = capture_predict_messages("nga-west2", magnitude=7.8, rake=-90, **CRUSTAL_INPUTS)
    assert "(Boore et al. 2014: M3 to 7; Campbell & Bozorgnia 2014: M3.3 to 7.5)" in str(message)


def test_one_warning_lists_all_unknown_rake_assumptions():
    (message,) = capture_predict_messages("nga-west2", magnitude=7, **CRUSTAL_INPUTS)
    assert "strike-slip by ask14, cb14, cy14" in str(message)
    assert "unknown mechanism is used by bssa14" in str(message)


def test_recommendation_is_logged_without_warning():
    (message,) = capture_predict_messages("recommended", magnitude=8, **INTERFACE_INPUTS)
    assert str(message) == "The recommended relation is nga-sub, because the earthquake is interface, and has no place."
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sf.predict("recommended", "PGA", magnitude=8, **INTERFACE_INPUTS)


@pytest.mark.parametrize(
    ("language", "words"), [("en", "covers interface and slab earth"), ("ja", "プレート間とスラブ内")]
)
def test_unsupported_type_error_is_fully_translated(language, words):
    with use_language(language), raises_input_error(words):
        sf.predict("ab03", "PGA", magnitude=7, **CRUSTAL_INPUTS)
