"""Fixtures for tests that run in QGIS's own Python, where `shakefield` is the installed plugin."""

import os
import sys
import warnings
from unittest.mock import patch

import pytest
from mirror import UNREACHABLE_URL
from qgis.core import QgsApplication, QgsProject

APPLICATION = QgsApplication([], True)
APPLICATION.initQgis()


@pytest.fixture(scope="session", autouse=True)
def plugin():
    from processing.core.Processing import Processing

    import shakefield

    Processing.initialize()
    # The plugin must not import these, even if they are installed.
    with patch.dict(sys.modules, dict.fromkeys(("geopandas", "pandas", "shapely", "rasterio", "pyproj"))):
        plugin = shakefield.classFactory(None)
        plugin.initProcessing()
        plugin.register_widget_factory()
        yield plugin


@pytest.fixture(autouse=True)
def isolate_and_check_errors(tmp_path, monkeypatch):
    """Run in `tmp_path`, and fail on an exception in a Qt callback or a plugin warning, which are only printed."""
    unhandled_errors = []
    monkeypatch.setattr(sys, "excepthook", lambda error_type, error, traceback: unhandled_errors.append(error))
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    QgsProject.instance().clear()
    assert not unhandled_errors
    assert not [
        f"{warning.filename}:{warning.lineno}: {warning.message}"
        for warning in caught
        if "/plugins/shakefield/" in warning.filename
    ]


@pytest.fixture(autouse=True)
def isolate_network_and_cache(tmp_path_factory, monkeypatch):
    """Keep tests and their subprocesses from reaching a data provider or the user's cache."""
    monkeypatch.setenv("SHAKEFIELD_MIRROR", UNREACHABLE_URL)
    monkeypatch.setenv("SHAKEFIELD_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def pytest_configure(config):
    config.addinivalue_line("markers", "version_independent: costly, and the same in every QGIS, so run in one only")


def pytest_sessionfinish(session):
    session.config.status = session.exitstatus


def pytest_unconfigure(config):
    sys.stdout.flush()
    os._exit(int(config.status))  # QGIS 3.22 can crash during interpreter shutdown
