"""Shared fixtures and pytest hooks."""

import os
from pathlib import Path

import publishers
import pytest
from helpers import ROOT
from mirror import UNREACHABLE_URL, Mirror
from qgis_runner import QgisRunner, has_qgis

import shakefield as sf
from shakefield.storage import http

os.environ["SHAKEFIELD_MIRROR"] = UNREACHABLE_URL  # also covers module- and session-scoped fixtures


@pytest.fixture(scope="session")
def shared():
    """The directory of third-party reference data, which is not distributed with the repository."""
    directory = Path(os.environ.get("SHAKEFIELD_SHARED", ROOT.parent / "shared"))
    if not (directory / "verification").is_dir():
        pytest.skip("needs the reference data in ../shared, which is not ours to distribute")
    return directory


@pytest.fixture(scope="session")
def cascadia():
    return sf.Rupture.sample("cascadia-m9")


@pytest.fixture
def cities():
    return sf.read_sites(ROOT / "sample_data" / "cascadia_cities.csv")


def require_qgis(prefix, skip_reason):
    """Return a runner for the QGIS under `prefix`, or skip the test with `skip_reason`."""
    if not prefix or not has_qgis(Path(prefix)):
        pytest.skip(skip_reason)
    return QgisRunner(Path(prefix))


@pytest.fixture(scope="session")
def system_qgis():
    qgis = require_qgis("/usr", "QGIS was not found for /usr/bin/python3.")
    yield qgis
    qgis.cleanup()


@pytest.fixture(scope="session")
def conda_qgis():
    prefix = os.environ.get("SHAKEFIELD_QGIS_PREFIX")
    qgis = require_qgis(prefix, "No second QGIS was found: SHAKEFIELD_QGIS_PREFIX names its conda environment.")
    qgis.install_matplotlib()
    yield qgis
    qgis.cleanup()


@pytest.fixture(params=["system_qgis", "conda_qgis"])
def qgis(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(autouse=True)
def temporary_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def isolated_environment(tmp_path_factory, monkeypatch):
    """Keep every test and its subprocesses away from the data providers and the user's cache."""
    monkeypatch.setenv("SHAKEFIELD_MIRROR", UNREACHABLE_URL)
    monkeypatch.setenv("SHAKEFIELD_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server(isolated_environment, monkeypatch):
    """A loopback mirror of the data providers, with synthetic data. Downloads are retried without a delay."""
    monkeypatch.setattr(http, "RETRY_DELAYS", (0, 0))
    with Mirror() as mirror:
        publishers.populate_mirror(mirror)
        monkeypatch.setenv("SHAKEFIELD_MIRROR", mirror.url)
        yield mirror


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that start QGIS. All but the smoke test are slow."""
    for item in items:
        if {"qgis", "system_qgis", "conda_qgis"} & set(item.fixturenames):
            item.add_marker("qgis")
            if not item.get_closest_marker("smoke"):
                item.add_marker("slow")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("SHAKEFIELD_NO_SKIP"):
        report.outcome, report.longrepr = "failed", f"A skip is a failure here: {report.longrepr[2]}"
    return report


def pytest_terminal_summary(terminalreporter):
    reasons = {report.longrepr[2] for report in terminalreporter.stats.get("skipped", [])}
    for reason in sorted(reason for reason in reasons if "QGIS" in reason):
        terminalreporter.write_sep("!", f"THE PLUGIN WAS NOT FULLY TESTED. {reason}", red=True, bold=True)
