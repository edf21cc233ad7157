"""Japanese output from the command and the API, and the separation of stdout from stderr."""

import os
import re
import subprocess
import sys
import unicodedata
from pathlib import Path

import pytest
from helpers import CITIES_PATH, ROOT, run_cli

import shakefield as sf
from shakefield.cli import cli

JAPANESE_PATTERN = re.compile("[ぁ-んァ-ヶ一-龥]")
SITES_COMMAND = f"sites {CITIES_PATH} --rupture cascadia-m9"
COMMAND_NAMES = cli.list_commands(None)


def run_cli_subprocess(command_line, *python_options, **environment_overrides):
    argv = [sys.executable, *python_options, "-m", "shakefield", *command_line.split()]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1", **environment_overrides}
    return subprocess.run(argv, env=environment, capture_output=True, encoding="utf-8", check=True)


def test_info_and_summary_go_to_stdout_and_warnings_to_stderr():
    completed = run_cli_subprocess(f"{SITES_COMMAND} -o out.csv")
    assert completed.stdout.startswith("The recommended relation is cascadia-2023")
    assert "20 computed" in completed.stdout
    assert completed.stdout.endswith("Wrote out.csv\n")
    assert "Warning" not in completed.stdout
    assert "basin" in completed.stderr
    assert all(line.startswith("Warning: ") for line in completed.stderr.splitlines())


@pytest.mark.parametrize(("flag", "settings"), [("--language ja", {}), ("", {"SHAKEFIELD_LANGUAGE": "ja"})])
def test_japanese_run_translates_messages_but_not_output_file(flag, settings):
    run_cli(f"{SITES_COMMAND} -o english.csv")
    completed = run_cli_subprocess(f"{SITES_COMMAND} -o out.csv {flag}", **settings)
    assert completed.stdout.startswith("推奨の地震動予測式は")
    assert completed.stdout.endswith("out.csv を書き出しました\n")
    assert all(JAPANESE_PATTERN.search(line) for line in completed.stdout.splitlines())
    assert "--default-basins" in completed.stdout
    assert completed.stderr
    for line in completed.stderr.splitlines():
        assert line.startswith("警告: ")
        assert JAPANESE_PATTERN.search(line.removeprefix("警告: "))
    assert Path("out.csv").read_bytes() == Path("english.csv").read_bytes()


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        (f"{SITES_COMMAND} -o out.doc --language ja", 1, "形式を判別できません"),
        ("rupture --language=ja --hypocentre -122 47 10 --kind slab", 1, "点震源には --magnitude が必要です"),
        ("--language ja rupture", 1, "--hypocentre、--trace、--gregor02"),
        (f"{SITES_COMMAND} --language ja", 2, "指定されていません"),
        ("sites --language ja", 2, "引数 'SITES'"),
        ("sites --ruptur x --language ja", 2, "--rupture"),
        ("rupture --strike north --language ja", 2, "値が正しくありません"),
        ("shake --language ja", 2, "コマンド 'shake' はありません"),
    ],
)
def test_japanese_error_prints_one_line(line, code, words):
    output = run_cli(line, code)
    assert output.startswith("エラー: ")
    assert output.count("\n") == 1
    assert words in output


def test_language_flag_overrides_environment_for_one_run(monkeypatch):
    run_cli("rupture --language ja", 1)
    assert run_cli("rupture", 1).startswith("Error: Name a file")
    monkeypatch.setenv("SHAKEFIELD_LANGUAGE", "ja")
    assert run_cli("rupture --language en", 1).startswith("Error: Name a file")
    assert "'en', 'ja'" in run_cli("rupture --language fr", 2)


@pytest.mark.parametrize("name", ["", *COMMAND_NAMES])
def test_help_is_translated_and_fits_terminal_width(name, monkeypatch):
    english_help = run_cli(f"{name} --help")
    assert "--language [en|ja]" in english_help
    assert not JAPANESE_PATTERN.search(english_help)
    help_with_flag = run_cli(f"{name} --help --language ja")
    monkeypatch.setenv("SHAKEFIELD_LANGUAGE", "ja")
    japanese_help = run_cli(f"{name} --help")
    assert japanese_help == help_with_flag
    assert japanese_help.startswith("使い方: ")
    for entry in re.split(r"\n  (?=-)", japanese_help)[1:]:
        assert JAPANESE_PATTERN.search(entry), entry
    for line in filter(JAPANESE_PATTERN.search, japanese_help.splitlines()):
        assert sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in line) <= 80, line


def test_language_environment_variable_applies_to_api(monkeypatch, cascadia, cities):
    monkeypatch.setenv("SHAKEFIELD_LANGUAGE", "ja")
    with pytest.raises(sf.InputError, match="形式を判別できません"):
        sf.write_sites(cities, "out.doc")
    with pytest.warns(sf.ShakefieldWarning) as caught:
        sf.shake(cities, cascadia)
    assert all(JAPANESE_PATTERN.search(str(warning.message)) for warning in caught)


@pytest.mark.parametrize("line", ["--help", "sites --help", "rupture kobe-m6.9 -o kobe.geojson"])
def test_help_and_rupture_commands_skip_slow_imports(line):
    imported = {row.split("|")[-1].strip() for row in run_cli_subprocess(line, "-X", "importtime").stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"pandas", "pyproj", "shapely", "rasterio", "pyarrow", "matplotlib"}
