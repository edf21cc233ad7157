"""Users' environments: the lowest supported versions, and a clone in a directory named shakefield."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

pytestmark = pytest.mark.slow


def run_process(*command, **options):
    completed = subprocess.run([str(argument) for argument in command], text=True, capture_output=True, **options)
    assert completed.returncode == 0, completed.stdout + completed.stderr
    return completed.stdout


@pytest.fixture
def lowest_python():
    python = os.environ.get("SHAKEFIELD_LOWEST_PYTHON")
    if not python:
        pytest.skip("SHAKEFIELD_LOWEST_PYTHON names no Python 3.11 with the packages of scripts/lowest_versions.py")
    return python


def test_lowest_environment_has_the_lowest_allowed_versions(lowest_python):
    pins = run_process(sys.executable, ROOT / "scripts/lowest_versions.py").split()
    assert run_process(lowest_python, "--version").startswith("Python 3.11.")
    assert "Would install" not in run_process(lowest_python, "-m", "pip", "install", "--dry-run", "--no-deps", *pins)


def test_core_and_docs_examples_pass_on_the_lowest_versions(lowest_python, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    shutil.copytree(ROOT, "source", ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__"))
    shutil.copytree(ROOT / ".ci", "source/.ci")
    run_process(lowest_python, "-m", "pip", "install", "--quiet", "--no-deps", "--force-reinstall", "./source")
    tests = [f"tests/test_docs.py::test_examples[{page}.md]" for page in ("README", "usage", "analysis")]
    tests += ["tests/on_oldest", "tests/gmm/test_classic_gmms.py"]
    dask_tests = ("test_lazy_results_equal_eager_results", "test_cluster_damage_matches_local_results_and_totals")
    tests += [f"tests/geopandas_io/test_dask.py::{name}" for name in dask_tests]
    assert "passed" in run_process(
        lowest_python, "-m", "pytest", "-q", "--disable-warnings", *tests, cwd="source", timeout=600
    )


@pytest.fixture
def clone():
    shutil.copytree(ROOT, "shakefield", ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__"))
    return Path("shakefield")


def test_script_beside_clone_imports_library(clone):
    script = (
        "import pickle, shakefield as sf, shakefield.errors, shakefield.api.shake as home;"
        "assert sf.InputError is shakefield.errors.InputError and sf.shake is home.shake;"
        "print(home.__file__, pickle.loads(pickle.dumps(sf.Rupture.sample('kobe-m6.9'))).magnitude)"
    )
    assert run_process(sys.executable, "-c", script).split() == [
        str((clone / "shakefield/api/shake.py").resolve()),
        "6.9",
    ]
    assert "zhao06" in run_process(sys.executable, "-m", "shakefield", "relations")


def test_dask_tests_finish_in_clone(clone):
    assert "passed" in run_process(
        sys.executable, "-m", "pytest", "-q", "tests/geopandas_io/test_dask.py", "-k", "lazy", cwd=clone, timeout=200
    )


def test_zip_builds_without_make(clone):
    run_process(sys.executable, clone / "scripts/tasks.py", "zip", env={"PATH": ""})
    assert (clone / "dist/shakefield.zip").exists()


def test_unsupported_python_reports_required_version(clone):
    script = "import sys; sys.version_info = (3, 10, 0); import shakefield; shakefield.classFactory(None)"
    completed = subprocess.run([sys.executable, "-c", script], text=True, capture_output=True)
    assert "needs a QGIS with Python 3.11 or later" in completed.stderr
