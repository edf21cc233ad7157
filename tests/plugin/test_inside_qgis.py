"""Runs each file of tests/in_qgis in its own QGIS process. `pytest tests/plugin -k threads` runs test_threads.py."""

import pytest
from helpers import ROOT

SMOKE_TEST = "test_smoke"
TEST_MODULES = sorted(path.stem for path in (ROOT / "tests" / "in_qgis").glob("test_*.py") if path.stem != SMOKE_TEST)


@pytest.mark.smoke
def test_smoke_in_system_qgis(system_qgis):
    print(system_qgis.run_pytest(SMOKE_TEST))


@pytest.mark.parametrize("name", TEST_MODULES)
def test_file_in_conda_qgis(conda_qgis, name):
    print(conda_qgis.run_pytest(name))


@pytest.mark.parametrize("name", TEST_MODULES)
def test_file_in_system_qgis(system_qgis, name):
    print(system_qgis.run_pytest(name, "-m", "not version_independent"))
