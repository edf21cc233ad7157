"""Structured messages, and the gettext catalog that translates them."""

import ast
import logging
import pickle
import re
import warnings
from pathlib import Path
from string import Formatter

import pytest
from helpers import ROOT, import_script

import shakefield as sf
from shakefield.diagnostics import capture_messages, get_captured_info_messages, log_info, warn
from shakefield.gmm.registry import GMMS
from shakefield.i18n import tr, use_language
from shakefield.messages import Message, format_count, format_list

translations = import_script("translations")


def parse_format_fields(template):
    return {(name, spec, conversion) for _, name, spec, conversion in Formatter().parse(template) if name is not None}


@pytest.fixture(scope="module")
def japanese_texts():
    catalog = translations.read_catalog(translations.get_po_path("ja"))
    return {entry.id: entry.string for entry in catalog if entry.id and entry.string}


def test_every_text_is_translated(japanese_texts):
    assert [text for text in translations.extract_texts() if text not in japanese_texts] == []


def test_compiled_catalog_is_current(japanese_texts):
    with use_language("ja"):
        assert {text: tr(text) for text in japanese_texts} == japanese_texts, "run scripts/translations.py"
        assert tr("") == ""


def test_catalog_update_keeps_translations_and_drops_obsolete_texts(capsys):
    Path("ja.po").write_text('msgid "a"\nmsgstr "あ"\n\nmsgid "obsolete"\nmsgstr "去"\n', "utf-8")
    catalog = translations.read_catalog(Path("ja.po"))
    updated = translations.update_catalog(catalog, dict.fromkeys("ab", ROOT / "module.py"))
    assert {entry.id: entry.string for entry in updated if entry.id} == {"a": "あ", "b": ""}
    assert "module.py: 'b'" in capsys.readouterr().out


def test_translations_keep_placeholders_and_option_names(japanese_texts):
    for english, japanese in japanese_texts.items():
        assert parse_format_fields(japanese) == parse_format_fields(english), english
        assert set(re.findall(r"`\w+`", japanese)) == set(re.findall(r"`\w+`", english)), english


def test_templates_are_literals_with_matching_arguments():
    violations = []
    for file, name, call in translations.iter_calls():
        if name not in translations.TEXT_FUNCTIONS:
            continue
        template, keywords = call.args[0], {keyword.arg for keyword in call.keywords}
        if isinstance(template, (ast.JoinedStr, ast.BinOp)):
            violations.append((file.name, call.lineno, "is built from pieces"))
        is_formatted_here = isinstance(template, ast.Constant) and name not in ("N_", "tr") and None not in keywords
        if is_formatted_here and {name for name, _, _ in parse_format_fields(template.value)} != keywords:
            violations.append((file.name, call.lineno, "lacks a value, or has one too many"))
    assert not violations


def test_nested_messages_are_translated_but_user_text_is_not():
    items = format_list([format_count(1200, "site"), "none", "{x}"], max_items=2)
    assert str(items) == "1,200 sites, none and 1 more"
    with use_language("ja"):
        assert items.translate() == "1,200 地点、none ほか 1 件"
        assert str(items) == "1,200 sites, none and 1 more"


def test_front_end_substitutes_option_names():
    inner = Message("Set `crs` or `{name}`.", name="layer").with_option_labels({"crs": "--rupture-crs"})
    outer = Message("{file}: {cause}", file="a.shp", cause=inner).with_option_labels(
        {"crs": "--crs", "layer": "--layer"}
    )
    assert outer.translate() == "a.shp: Set --rupture-crs or --layer."


def test_input_error_survives_pickling():
    error = pickle.loads(pickle.dumps(sf.InputError("{count:,} sites", count=1200)))
    assert error.args == ("1,200 sites",)
    assert error.message.values == {"count": 1200}
    assert str(sf.InputError("a user's own {braces}")) == "a user's own {braces}"


def test_info_is_logged_and_warning_points_at_caller(caplog):
    with caplog.at_level(logging.INFO, "shakefield"), warnings.catch_warnings():
        warnings.simplefilter("error")
        log_info("Chose {name}.", name="this")
    assert caplog.messages == ["Chose this."]
    with pytest.warns(sf.ShakefieldWarning, match="Doubtful") as caught:
        warn("Doubtful.")
    assert caught[0].filename == __file__


def test_nested_capture_sees_outer_info_messages():
    with capture_messages():
        log_info("First.")
        warn("Doubtful.")
        with capture_messages():
            log_info("Second.")
            assert list(map(str, get_captured_info_messages())) == ["First.", "Second."]
    assert not get_captured_info_messages()


def test_every_gmm_component_is_translated(japanese_texts):
    assert {gmm.component for gmm in GMMS.values()} <= set(japanese_texts)
