"""The table reader's messages: their categories and their translation."""

import re

import pytest
from helpers import write_text_file

import shakefield as sf
from shakefield.diagnostics import capture_messages, filter_info_messages, filter_warnings
from shakefield.i18n import use_language


def read_messages(text, encoding="utf-8"):
    with capture_messages() as messages:
        sf.read_sites(write_text_file("s.csv", text, encoding))
    return " ".join(map(str, filter_info_messages(messages))), " ".join(map(str, filter_warnings(messages)))


@pytest.mark.parametrize(("name", "encoding"), [("国分高校", "cp932"), ("Montréal", "cp1252")])
def test_unambiguous_code_page_is_info(name, encoding):
    info_text, warning_text = read_messages(f"name,lon,lat\n{name},1,2\n", encoding)
    assert f"as {encoding}" in info_text
    assert not warning_text


def test_ambiguous_code_page_is_warning():
    assert "東".encode("cp932").decode("cp1252") == "“Œ"
    info_text, warning_text = read_messages("name,lon,lat\n東,1,2\n", "cp932")
    assert "as cp932" in warning_text
    assert not info_text


def test_trimmed_padding_and_skipped_comments_are_info():
    info_text, warning_text = read_messages("name,lon,lat\na  ,1,2\n#2 School\n")
    assert "trimmed" in info_text
    assert "Skipped 1 line" in info_text
    assert not warning_text


@pytest.mark.parametrize(
    "text",
    [
        "%PDF-1.4",
        "<html><body>",
        "x,y\n13511,3441\n",
        "lon,lat\n500000.5,5200070.5\n",
        'id,lon,lat\n"a,1,2\nb,1,2\n',
    ],
)
def test_japanese_error_has_no_english_phrase(text):
    with use_language("ja"), pytest.raises(sf.InputError) as caught:
        sf.read_sites(write_text_file("s.csv", text))
    assert "ください" in str(caught.value)
    assert not re.search("[a-z]{2,} [a-z]{2,}", str(caught.value))
