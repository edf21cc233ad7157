"""The templates of the HTML reports escape every value and reject a missing one."""

import jinja2
import pytest
from helpers import import_script

from shakefield.plots.templating import render_template


@pytest.fixture
def template_path(tmp_path):
    path = tmp_path / "page.html"
    path.write_text('<p title="{{ name }}">{{ name }}</p>', "utf-8")
    return path


def test_values_are_escaped_in_text_and_attributes(template_path):
    escaped = "&#34;&gt;&lt;b&gt;{{ 1 }}"
    assert render_template(template_path, {"name": '"><b>{{ 1 }}'}) == f'<p title="{escaped}">{escaped}</p>'


def test_missing_variable_raises(template_path):
    with pytest.raises(jinja2.UndefinedError, match="'name' is undefined"):
        render_template(template_path, {})


def test_template_texts_are_extracted_for_translation():
    assert import_script("translations").extract_texts()["How sure is this?"].name == "report.html"
