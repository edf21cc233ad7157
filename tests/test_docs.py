"""The docs' examples run and print the documented output, and their generated content is current."""

import doctest
import importlib
import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, import_script

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def extract_code_blocks(page):
    return re.findall(r"```(\w*)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if extract_code_blocks(page)], ids=lambda page: page.name)
def test_examples(page, request, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    shutil.copytree(ROOT / "sample_data", "sample_data")
    if re.search("published|shakefield ground", str(extract_code_blocks(page))):
        request.getfixturevalue("server")
    namespace, printed = {}, ""
    for language, code in extract_code_blocks(page):
        for name in re.findall(r"(?:tohoku2011|kobe1995)_\w+\.\w+", code):
            shutil.copyfile(next(request.getfixturevalue("shared").glob(f"real/*/{name}")), name)
        if language == "python":
            with redirect_stdout(io.StringIO()) as output:
                exec(code, namespace)
            printed = output.getvalue()
        elif language == "text":
            assert " ".join(code.split()) in " ".join(printed.split())
        elif language == "console":  # these build and test the project, and CI runs them itself
            ci_targets = " ".join(re.findall(r"make ([\w -]+)", (ROOT / ".ci/run").read_text())).split()
            assert all(line.split()[0] == "make" and line.split()[1] in ci_targets for line in code.splitlines())
        elif "qgis_process" in code:
            qgis = request.getfixturevalue("system_qgis")
            shutil.copytree("sample_data", qgis.directory / "sample_data", dirs_exist_ok=True)
            qgis.run("bash", "-ec", code.replace("qgis_process", qgis.qgis_process_executable))
        else:
            assert language == "sh"
            printed = subprocess.check_output(["bash", "-ec", code], text=True)


@pytest.mark.parametrize("name", ["api.predict", "api.rupture", "api.shake", "api.boreholes", "api.fragility"])
def test_docstring_examples(name):
    failed, attempted = doctest.testmod(importlib.import_module(f"shakefield.{name}"))
    assert attempted
    assert not failed


def test_link_targets_exist():
    for page in PAGES:
        for target in re.findall(r'(?:\]\(|src=")([^)"#]+)', page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_generated_tables_are_current():
    for path, content in import_script("reference").render_pages().items():
        assert path.read_text("utf-8") == content, "run make docs"


def test_toolbox_reference_is_current(system_qgis):
    system_qgis.run(system_qgis.python, ROOT / "scripts" / "toolbox_reference.py", "toolbox.md")
    assert (system_qgis.directory / "toolbox.md").read_text() == (ROOT / "docs/toolbox.md").read_text(), "run make docs"


def test_documented_scores_are_current(shared):
    for path, content in import_script("scores").render_pages(shared / "real").items():
        assert path.read_text("utf-8") == content, "run make docs"


def test_cross_validation_scores_match_reference(shared):
    scores, expected = import_script("scores"), pd.read_csv(shared / "verification/modern/conditioning_scores.csv")
    assert len(expected) == 6
    for row in expected.itertuples():
        actual = scores.cross_validate(
            *scores.read_usgs_recordings(shared / "real", row.event), row.relation, row.measure
        )
        assert actual[::2] == pytest.approx([row.rms_prior, row.rms_recipe], abs=0.005), row
        assert actual[1::2] == pytest.approx([row.within1_prior, row.within1_recipe], abs=0.02), row
